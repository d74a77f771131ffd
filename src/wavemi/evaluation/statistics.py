"""How sure a score is. The unit is always the trial or the subject, never the segment."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

ALPHA = 0.05


def chance_level(labels: Sequence[Any] | np.ndarray | pd.Series) -> float:
    """The accuracy of always guessing the commonest class."""
    return float(pd.Series(labels).value_counts(normalize=True).max())


def chance_threshold(n_trials: int, chance: float, alpha: float = ALPHA) -> float:
    """The accuracy that guessing exceeds with a probability of at most `alpha` (binomial)."""
    return float(stats.binom.isf(alpha, n_trials, chance) / n_trials)


def effective_trials(counts: pd.Series) -> int:
    """A mean over subjects with these trial counts is as uncertain as so many trials of equal weight."""
    return round(len(counts) ** 2 / (1 / counts).sum())


def against_chance(predictions: pd.DataFrame) -> dict[str, Any]:
    """Set the mean accuracy over subjects against guessing, from one row a trial.

    Returns `chance`, `chance_threshold`, the one-sided `p_value` and the 95% `confidence_interval`.
    The test counts trials. The interval is Wilson's over trials for one subject, and Student's over
    subjects for more, though never narrower than their trials allow.
    """
    subjects = predictions.assign(correct=predictions["label"] == predictions["predicted"]).groupby("subject")
    accuracies = subjects["correct"].mean()
    chance = float(subjects["label"].agg(chance_level).mean())
    n_trials = effective_trials(subjects.size())
    test = stats.binomtest(round(accuracies.mean() * n_trials), n_trials, chance, alternative="greater")
    low, high = stats.binomtest(test.k, n_trials).proportion_ci(1 - ALPHA, method="wilson")
    if len(accuracies) > 1:
        margin = stats.t.ppf(1 - ALPHA / 2, len(accuracies) - 1) * accuracies.sem()
        low, high = min(low, accuracies.mean() - margin), max(high, accuracies.mean() + margin)
    return {
        "chance": chance,
        "chance_threshold": chance_threshold(n_trials, chance),
        "p_value": float(test.pvalue),
        "confidence_interval": [max(float(low), 0.0), min(float(high), 1.0)],
    }


def above_chance(scores: dict[str, Any]) -> bool:
    """For the metrics of a run, or of one of its subjects."""
    return bool(scores["p_value"] < ALPHA)


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's correction for multiple comparisons. NaN stays NaN, and does not count as a comparison."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return corrected


def paired_tests(
    scores: Mapping[str, Mapping[str, float]], pairs: Sequence[tuple[str, str]] | None = None
) -> pd.DataFrame:
    """Two-sided paired t and Wilcoxon tests between methods, over the subjects that both have.

    Args:
        scores: Each method's score by subject.
        pairs: The comparisons to make; all by default.

    Returns:
        One row a pair: `first`, `second`, `n_subjects`, the mean `difference` (first minus second), `p_t`,
        `p_wilcoxon`, and both corrected as `p_t_holm` and `p_wilcoxon_holm`. One subject gives NaN.
    """
    rows = []
    for first, second in combinations(scores, 2) if pairs is None else pairs:
        shared = [subject for subject in scores[first] if subject in scores[second]]
        # Rounded, so that equal differences tie whatever their floating-point history.
        differences = np.round([scores[first][s] - scores[second][s] for s in shared], 12)
        rows.append((first, second, len(shared), pd.Series(differences).mean(), *_p_values(differences)))
    table = pd.DataFrame(rows, columns=["first", "second", "n_subjects", "difference", "p_t", "p_wilcoxon"])
    for column in ("p_t", "p_wilcoxon"):
        table[f"{column}_holm"] = holm(table[column].to_numpy(dtype=float))
    return table


def _p_values(differences: np.ndarray) -> tuple[float, float]:
    if len(differences) < 2:
        return np.nan, np.nan
    if not differences.any():
        return 1.0, 1.0
    p_t = stats.ttest_1samp(differences, 0).pvalue if np.ptp(differences) else np.nan  # no spread, no t
    return float(p_t), float(stats.wilcoxon(differences).pvalue)
