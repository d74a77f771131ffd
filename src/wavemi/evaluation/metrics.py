"""Scores from a table of predictions, by scikit-learn's definitions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wavemi.data.trials import KEY
from wavemi.errors import InputError

SAMPLE_SCORES = ("sample_precision", "sample_recall", "sample_specificity", "sample_f1", "sample_kappa")
"""The scores that count images or segments, besides `sample_accuracy`."""


def probability_columns(class_names: Sequence[str]) -> list[str]:
    return [f"p_{name}" for name in class_names]


def prediction_table(
    trials: pd.DataFrame, probabilities: np.ndarray, class_names: Sequence[str], fold: int | None
) -> pd.DataFrame:
    """The rows of predictions.csv, from rows of a `Trials.table` and their `(n_trials, n_classes)` scores."""
    return pd.DataFrame(
        {
            **{key: trials[key].array for key in KEY},
            "fold": fold,
            "label": trials["label"].to_numpy(),
            "predicted": np.asarray(class_names)[probabilities.argmax(axis=1)],
            **dict(zip(probability_columns(class_names), probabilities.astype(np.float64).T, strict=True)),
        }
    )


def one_row_a_trial(predictions: pd.DataFrame, class_names: Sequence[str]) -> pd.DataFrame:
    """Average the rows of a trial that a leaky split tested in several folds."""
    mean = predictions.groupby([*KEY, "label"], sort=False)[probability_columns(class_names)].mean()
    return prediction_table(mean.index.to_frame(), mean.to_numpy(), class_names, None).drop(columns="fold")


def confusion(labels: np.ndarray, guesses: np.ndarray, n_classes: int) -> np.ndarray:
    """`(n_classes, n_classes)` counts from class numbers. Rows are the true classes."""
    return np.bincount(labels * n_classes + guesses, minlength=n_classes**2).reshape(n_classes, n_classes)


def count_scores(counts: np.ndarray, class_names: Sequence[str]) -> pd.DataFrame:
    """One row a class, scored against the rest, from a `confusion`. What it leaves undefined is NaN."""
    return pd.DataFrame(_against_the_rest(counts), index=list(class_names))


def class_scores(predictions: pd.DataFrame, class_names: Sequence[str]) -> pd.DataFrame:
    """One row a class, scored against the rest. What the trials leave undefined is NaN."""
    counts, areas = _tally(predictions, class_names)
    return count_scores(counts, class_names).assign(roc_auc=areas, n_trials=counts.sum(axis=1))


def sample_scores(counts: np.ndarray | None) -> dict[str, float]:
    """The `SAMPLE_SCORES` from the `confusion` of some samples. Without counts they are NaN."""
    if counts is None:
        return dict.fromkeys(SAMPLE_SCORES, np.nan)
    overall = _overall(counts)
    return {key: overall[key.removeprefix("sample_")] for key in SAMPLE_SCORES}


def scores(predictions: pd.DataFrame, class_names: Sequence[str]) -> dict[str, Any]:
    """Overall scores of one set of predictions. Those that are defined by class are averaged over classes."""
    counts, areas = _tally(predictions, class_names)
    return {**_overall(counts, roc_auc=areas), "n_trials": len(predictions)}


def _tally(predictions: pd.DataFrame, class_names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The `confusion`, and each class's area under the ROC curve."""
    numbers = {name: number for number, name in enumerate(class_names)}
    truth, guess = (np.array([numbers[name] for name in predictions[key]]) for key in ("label", "predicted"))
    columns = enumerate(probability_columns(class_names))
    areas = [_area(truth == number, predictions[column].to_numpy()) for number, column in columns]
    return confusion(truth, guess, len(class_names)), np.array(areas)


def _area(is_class: np.ndarray, probability: np.ndarray) -> float:
    """How often a trial of the class outranks one of another. A tie counts half."""
    if not np.isfinite(probability).all():
        raise InputError("The model gave probabilities that are no numbers, so they cannot be scored.")
    own, others = probability[is_class], np.sort(probability[~is_class])
    wins = np.searchsorted(others, own, "left").sum() + np.searchsorted(others, own, "right").sum()
    return wins / (2 * len(own) * len(others)) if len(own) and len(others) else np.nan


def _against_the_rest(counts: np.ndarray) -> dict[str, np.ndarray]:
    hits, actual, called, total = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0), counts.sum()
    rejected = total - actual - called + hits
    with np.errstate(invalid="ignore"):
        shares = {
            # As in scikit-learn, a class that is only true, or only predicted, scores zero.
            "precision": hits / called.clip(min=1),
            "recall": hits / actual.clip(min=1),
            "specificity": rejected / (total - actual),
            "f1": 2 * hits / (actual + called),
        }
    occurring = {key: np.where(actual + called > 0, values, np.nan) for key, values in shares.items()}
    return {"accuracy": (hits + rejected) / total, **occurring}


def _overall(counts: np.ndarray, **by_class: np.ndarray) -> dict[str, float]:
    """The scores of a `confusion`, with the means over classes of its own and of any in `by_class`."""
    actual, called, total = counts.sum(axis=1), counts.sum(axis=0), float(counts.sum())
    beyond_luck = counts.trace() * total - actual @ called
    room, spread = total**2 - actual @ called, (total**2 - actual @ actual) * (total**2 - called @ called)
    by_class |= {key: values for key, values in _against_the_rest(counts).items() if key != "accuracy"}
    return {
        "accuracy": float(counts.trace() / total),
        "balanced_accuracy": _mean(by_class["recall"][actual > 0]),
        "kappa": float(beyond_luck / room) if room else np.nan,
        "mcc": float(beyond_luck / np.sqrt(spread)) if spread else 0.0,
        **{key: _mean(values) for key, values in by_class.items()},
    }


def _mean(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def max_mutual_information(
    train: np.ndarray, train_is_class: np.ndarray, test: np.ndarray, test_is_class: np.ndarray
) -> float:
    """Bits that the most informative of `(n_samples, n_features)` features carries about a class.

    Each feature is cut at its quartiles. The training samples set the cuts and choose the feature, and the
    test samples measure it: a maximum taken over the test samples would be inflated by the choice.
    """
    edges = np.quantile(train, [0.25, 0.5, 0.75], axis=0)  # (3, n_features)

    def information(x: np.ndarray, is_class: np.ndarray) -> np.ndarray:
        bins = (x[:, None] > edges).sum(axis=1)
        joint = np.array([[(bins[side] == b).sum(0) for b in range(4)] for side in (is_class, ~is_class)])
        joint = joint / len(x)  # (2, 4, n_features)
        independent = joint.sum(0, keepdims=True) * joint.sum(1, keepdims=True)
        ratio = np.divide(joint, independent, out=np.ones_like(joint), where=joint > 0)
        return (joint * np.log2(ratio)).sum((0, 1))

    return float(information(test, test_is_class)[information(train, train_is_class).argmax()])
