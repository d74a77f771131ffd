"""Scores from a table of predictions, by scikit-learn's definitions."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn import metrics as sk

from wavemi.data.trials import KEY

SAMPLE_SCORES = ("sample_precision", "sample_recall", "sample_specificity", "sample_f1", "sample_kappa")
"""The scores that count images or segments, besides `sample_accuracy`."""


def probability_columns(class_names: Sequence[str]) -> list[str]:
    return [f"p_{name}" for name in class_names]


def prediction_table(
    trials: pd.DataFrame, probabilities: np.ndarray, class_names: Sequence[str], fold: int | None
) -> pd.DataFrame:
    """The rows of predictions.csv, from rows of a `Trials.table` and their `(n_trials, n_classes)` scores."""
    table = trials[KEY].reset_index(drop=True)
    table["fold"] = fold
    table["label"] = trials["label"].to_numpy()
    table["predicted"] = np.asarray(class_names)[probabilities.argmax(axis=1)]
    table[probability_columns(class_names)] = probabilities.astype(np.float64)
    return table


def one_row_a_trial(predictions: pd.DataFrame, class_names: Sequence[str]) -> pd.DataFrame:
    """Average the rows of a trial that a leaky split tested in several folds."""
    mean = predictions.groupby([*KEY, "label"], sort=False)[probability_columns(class_names)].mean()
    return prediction_table(mean.index.to_frame(), mean.to_numpy(), class_names, None).drop(columns="fold")


def confusion(labels: np.ndarray, guesses: np.ndarray, n_classes: int) -> np.ndarray:
    """`(n_classes, n_classes)` counts from class numbers. Rows are the true classes."""
    return np.bincount(labels * n_classes + guesses, minlength=n_classes**2).reshape(n_classes, n_classes)


def count_scores(counts: np.ndarray, class_names: Sequence[str]) -> pd.DataFrame:
    """One row a class, scored against the rest, from a `confusion`. What it leaves undefined is NaN."""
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
    return pd.DataFrame({"accuracy": (hits + rejected) / total, **occurring}, index=list(class_names))


def class_scores(predictions: pd.DataFrame, class_names: Sequence[str]) -> pd.DataFrame:
    """One row a class, scored against the rest. What the trials leave undefined is NaN."""
    truth, guess = (pd.Index(class_names).get_indexer(predictions[key]) for key in ("label", "predicted"))
    counts = confusion(truth, guess, len(class_names))
    areas = [
        sk.roc_auc_score(truth == i, predictions[column]) if 0 < counts[i].sum() < len(truth) else np.nan
        for i, column in enumerate(probability_columns(class_names))
    ]
    return count_scores(counts, class_names).assign(roc_auc=areas, n_trials=counts.sum(axis=1))


def sample_scores(counts: np.ndarray | None, class_names: Sequence[str]) -> dict[str, float]:
    """The `SAMPLE_SCORES` from the `confusion` of some samples. Without counts they are NaN."""
    if counts is None:
        return dict.fromkeys(SAMPLE_SCORES, np.nan)
    by_luck = counts.sum(axis=0) @ counts.sum(axis=1) / counts.sum() ** 2
    kappa = (counts.trace() / counts.sum() - by_luck) / (1 - by_luck) if by_luck < 1 else np.nan
    means = count_scores(counts, class_names).mean().to_dict() | {"kappa": kappa}
    return {key: means[key.removeprefix("sample_")] for key in SAMPLE_SCORES}


def scores(predictions: pd.DataFrame, class_names: Sequence[str]) -> dict[str, Any]:
    """Overall scores of one set of predictions. Those that are defined by class are averaged over classes."""
    truth, guess = predictions["label"].to_numpy(), predictions["predicted"].to_numpy()
    by_class = class_scores(predictions, class_names)
    with warnings.catch_warnings(action="ignore"):  # about absent classes
        return {
            "accuracy": sk.accuracy_score(truth, guess),
            "balanced_accuracy": sk.balanced_accuracy_score(truth, guess),
            "kappa": sk.cohen_kappa_score(truth, guess),
            "mcc": sk.matthews_corrcoef(truth, guess),
            **by_class[["roc_auc", "precision", "recall", "specificity", "f1"]].mean(),
            "n_trials": len(predictions),
        }


def max_mutual_information(
    train: np.ndarray,
    train_is_class: np.ndarray,
    test: np.ndarray,
    test_is_class: np.ndarray,
    n_bins: int = 4,
) -> float:
    """Bits that the most informative of `(n_samples, n_features)` features carries about a class.

    Each feature is cut at its quantiles. The training samples set the cuts and choose the feature, and the
    test samples measure it: a maximum taken over the test samples would be inflated by the choice.
    """
    edges = np.quantile(train, np.arange(1, n_bins) / n_bins, axis=0)  # (n_bins - 1, n_features)

    def information(x: np.ndarray, is_class: np.ndarray) -> np.ndarray:
        bins = (x[:, None] > edges).sum(axis=1)
        joint = np.array(
            [[(bins[side] == b).sum(0) for b in range(n_bins)] for side in (is_class, ~is_class)]
        )
        joint = joint / len(x)  # (2, n_bins, n_features)
        independent = joint.sum(0, keepdims=True) * joint.sum(1, keepdims=True)
        ratio = np.divide(joint, independent, out=np.ones_like(joint), where=joint > 0)
        return (joint * np.log2(ratio)).sum((0, 1))

    return float(information(test, test_is_class)[information(train, train_is_class).argmax()])
