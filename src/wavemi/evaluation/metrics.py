"""Scores from a table of predictions, by scikit-learn's definitions."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn import metrics as sk

from wavemi.data.trials import KEY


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


def class_scores(predictions: pd.DataFrame, class_names: Sequence[str]) -> pd.DataFrame:
    """One row a class, scored against the rest. What the trials leave undefined is NaN."""
    truth, guess = predictions["label"].to_numpy(), predictions["predicted"].to_numpy()
    rows = {}
    for name, column in zip(class_names, probability_columns(class_names), strict=True):
        actual, called = truth == name, guess == name
        hits, occurs = (actual & called).sum(), actual.any() or called.any()
        rows[name] = {
            "accuracy": (actual == called).mean(),
            # As in scikit-learn, a class that is only true, or only predicted, scores zero.
            "precision": hits / max(called.sum(), 1) if occurs else np.nan,
            "recall": hits / max(actual.sum(), 1) if occurs else np.nan,
            "specificity": (~called[~actual]).mean() if occurs and not actual.all() else np.nan,
            "f1": 2 * hits / (actual.sum() + called.sum()) if occurs else np.nan,
            "roc_auc": sk.roc_auc_score(actual, predictions[column]) if 0 < actual.mean() < 1 else np.nan,
            "n_trials": actual.sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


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
