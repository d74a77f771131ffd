"""Whether a score is above chance, and how far it may lie from the truth.

The unit is always the trial or the subject, never the segment. `benchmarks/error_rates.py` measures how often
these verdicts are wrong.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from wavemi.data.protocols import Fold

ALPHA = 0.05

CROSS_VALIDATION_INFLATION = 2.0
"""How many times the binomial variance a cross-validated accuracy is taken to have.

If two trials happen to look alike and share a label, each helps to classify the other in its own fold. One
piece of luck is then counted twice, which doubles the variance of a score that is linear in the labels.
"""

SESSION_CORRELATION = 0.04
"""How far the outcomes of one session's trials are taken to go together, for the interval.

A decoder has good and bad days, so one test session never says more than 25 independent trials would.
The value was chosen on simulated subjects other than the benchmark's.
"""

BINOMIAL_TEST, CORRECTED_TEST = "binomial test", "binomial test with doubled variance"


@dataclass(frozen=True)
class Design:
    """What the data and the folds say about guessing, before any trial is scored.

    Attributes
    ----------
    chances : mapping
        For each subject, the share of the commonest class among all of their trials, tested or not.
    cross_validated : bool
        Whether a trial that one fold tests helps to train another fold.
    cross_validated_subjects : frozenset of str
        The subjects for whom that holds among the folds that test them.
    test_ratio : float
        A fold's test trials for each of its training trials.
    new_session : bool
        Whether the test trials come from other sessions than their subjects' training trials.
    repeats : mapping
        For a subject with copies or crops, how many trials were made from each original. They count as one.
    """

    chances: Mapping[str, float] = field(default_factory=dict)
    cross_validated: bool = False
    cross_validated_subjects: frozenset[str] = frozenset()
    test_ratio: float = 0.0
    new_session: bool = False
    repeats: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        folds: Sequence[Fold] = (),
        samples_per_trial: int = 1,
        originals: np.ndarray | None = None,
    ) -> Design:
        """The design of the trials in `table`, a `Trials.table`, when they are split into `folds`.

        `originals` has one number for all the trials that were cut from the same one.
        """
        counts = table.groupby(["subject", "label"]).size().groupby("subject")
        chances = (counts.max() / counts.sum()).to_dict()
        if not folds:
            return cls(chances)
        subjects = table["subject"].to_numpy(str).repeat(samples_per_trial)
        sessions = table.groupby(["subject", "session"]).ngroup().to_numpy().repeat(samples_per_trial)
        tested = np.zeros(len(subjects), dtype=bool)
        tested[np.concatenate([fold.test for fold in folds])] = True

        def on_both_sides(groups: np.ndarray, only: np.ndarray | None = None) -> frozenset[Any]:
            sides = (
                (fold.train if only is None else fold.train[only[fold.train]], fold.test) for fold in folds
            )
            return frozenset().union(*(set(groups[train]) & set(groups[test]) for train, test in sides))

        original = np.arange(len(table)) if originals is None else originals
        repeats = table.groupby(["subject", original])["label"].transform("size").groupby(table["subject"])
        return cls(
            chances,
            cross_validated=any(tested[fold.train].any() for fold in folds),
            cross_validated_subjects=on_both_sides(subjects, only=tested),
            test_ratio=float(np.mean([len(fold.test) / (len(fold.train) or np.inf) for fold in folds])),
            new_session=bool(on_both_sides(subjects) and not on_both_sides(sessions)),
            repeats={subject: n for subject, n in repeats.mean().items() if n > 1},
        )

    def judge(self, predictions: pd.DataFrame) -> dict[str, Any]:
        """Set the mean accuracy over subjects against guessing, from one row a trial.

        Returns the metrics `chance`, `chance_threshold`, `p_value` (one-sided), `significance_test`,
        `effective_trials` and `confidence_interval`.
        """
        subjects, labels, guesses = (
            predictions[key].to_numpy(str) for key in ("subject", "label", "predicted")
        )
        names = np.unique(subjects)
        own = [(labels[subjects == name], guesses[subjects == name]) for name in names]
        accuracies = np.array([np.mean(truth == guess) for truth, guess in own])
        chances = [self.chances[name] for name in names]
        corrected = self.cross_validated if len(names) > 1 else names[0] in self.cross_validated_subjects
        inflation = CROSS_VALIDATION_INFLATION if corrected else 1.0
        # A mean over subjects with unequal numbers of trials is as uncertain as this many of equal weight.
        n_trials = round(len(names) ** 2 / sum(1 / len(truth) for truth, _ in own))
        # The test trials may happen to be mostly of the class that a blind model prefers.
        blind = np.mean([_blind_accuracy(*pair, chance) for pair, chance in zip(own, chances, strict=True)])
        repeats = float(np.mean([self.repeats.get(name, 1) for name in names]))
        p_values = _p_values(n_trials, float(max(np.mean(chances), blind)), inflation * repeats)
        return {
            "chance": float(np.mean(chances)),
            "chance_threshold": _threshold(p_values, ALPHA),
            "p_value": float(p_values[round(accuracies.mean() * n_trials)]),
            "significance_test": CORRECTED_TEST if corrected else BINOMIAL_TEST,
            "effective_trials": n_trials / repeats / inflation,
            "confidence_interval": _interval(
                accuracies, n_trials / repeats / self._spread(n_trials / repeats / len(names), inflation)
            ),
        }

    def _spread(self, n_trials: float, inflation: float) -> float:
        """How many times the binomial variance a subject's accuracy has, once there is an effect to learn.

        It then also depends on which trials trained the decoder (Nadeau and Bengio 2003), and on the day.
        """
        session = (n_trials - 1) * SESSION_CORRELATION if self.new_session else 0.0
        return max(inflation, 1 + min(self.test_ratio, 1), 1 + session)


def above_chance(scores: Mapping[str, Any]) -> bool:
    """Whether the metrics of a run, or of one of its subjects, show a significant accuracy."""
    return bool(scores["p_value"] < ALPHA)


def chance_threshold(n_trials: int, chance: float, alpha: float = ALPHA) -> float:
    """The highest accuracy on one fixed test set that is not significantly above chance.

    It follows the binomial law, which is too narrow for a cross-validated score. For that, read
    `chance_threshold` in the metrics of the run.

    Parameters
    ----------
    n_trials : int
        The number of test trials.
    chance : float
        The probability that one guess is right.
    alpha : float, default=0.05
        The significance level.

    Returns
    -------
    float
        The accuracy, from 0 to 1, that guessing exceeds with a probability of at most `alpha`.

    Examples
    --------
    >>> chance_threshold(40, 0.5)
    0.625
    """
    return _threshold(_p_values(n_trials, chance, 1.0), alpha)


def _p_values(n_trials: int, chance: float, inflation: float) -> np.ndarray:
    """`(n_trials + 1,)` for each count from 0 up, the probability of guessing at least that many right.

    This is the binomial tail, written as a beta function so that the counts can be divided by `inflation`.
    """
    hits = np.arange(1, n_trials + 1) - 0.5
    return np.append(
        1.0, special.betainc(hits / inflation + 0.5, (n_trials - hits) / inflation + 0.5, chance)
    )


def _threshold(p_values: np.ndarray, alpha: float) -> float:
    return float(np.flatnonzero(p_values > alpha)[-1] / (len(p_values) - 1))


def _blind_accuracy(labels: np.ndarray, guesses: np.ndarray, default: float) -> float:
    """How often one trial's prediction matches another trial's label."""
    if len(labels) < 2:
        return default
    matches = sum(np.sum(labels == name) * np.sum(guesses == name) for name in np.unique(labels))
    return float((matches - np.sum(labels == guesses)) / (len(labels) * (len(labels) - 1)))


def wilson_interval(accuracy: float, n_trials: float) -> tuple[float, float]:
    """The 95% interval of an accuracy on so many independent trials."""
    shift = special.ndtri(1 - ALPHA / 2) ** 2 / n_trials
    margin = np.sqrt(shift * accuracy * (1 - accuracy) + shift**2 / 4)
    return (accuracy + shift / 2 - margin) / (1 + shift), (accuracy + shift / 2 + margin) / (1 + shift)


def _interval(accuracies: np.ndarray, n_trials: float) -> list[float]:
    """Wilson's interval over trials. With several subjects, Student's over them wherever that is wider."""
    mean = accuracies.mean()
    low, high = wilson_interval(mean, n_trials)
    if (n_subjects := len(accuracies)) > 1:
        margin = special.stdtrit(n_subjects - 1, 1 - ALPHA / 2) * accuracies.std(ddof=1) / np.sqrt(n_subjects)
        low, high = min(low, mean - margin), max(high, mean + margin)
    return [max(float(low), 0.0), min(float(high), 1.0)]
