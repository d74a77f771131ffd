"""What one fold found, and the metrics of a whole run from its folds."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavemi._support.atomic import write_text
from wavemi.evaluation.chance import Design
from wavemi.evaluation.leaks import Leaks
from wavemi.evaluation.metrics import (
    class_scores,
    confusion,
    count_scores,
    one_row_a_trial,
    sample_scores,
    scores,
)
from wavemi.results.result import FORMAT_VERSION, plain


@dataclass
class FoldOutcome:
    """One fold's findings as plain data, so that a run that starts again can pick them up."""

    predictions: list[dict[str, Any]]
    """Rows of predictions.csv."""
    sample_counts: list[dict[str, Any]]
    """For each subject: `subject`, how many test samples were `correct` of the `total`, and their
    `confusion`, which the folds of the first release lack."""
    n_train: int
    fit_seconds: float
    predict_seconds: float
    validation_accuracy: float | None = None
    chosen: str | None = None
    """The settings that the inner search chose."""
    mutual_information: dict[str, float] = field(default_factory=dict)
    curves: list[dict[str, float]] = field(default_factory=list)
    arrays: dict[str, Any] = field(default_factory=dict)
    importance: list[dict[str, Any]] = field(default_factory=list)

    def save(self, path: Path) -> None:
        # Without indentation, the arrays of the first fold are written several times as fast.
        write_text(path, json.dumps(plain({"format_version": FORMAT_VERSION, **vars(self)})))

    @classmethod
    def load(cls, path: Path) -> FoldOutcome | None:
        """The stored outcome, or `None` if it is missing or damaged and the fold has to run."""
        try:
            fields = json.loads(path.read_text(encoding="utf-8"))
            return cls(**fields) if fields.pop("format_version") == FORMAT_VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None


def count_samples(
    subjects: np.ndarray, labels: np.ndarray, probabilities: np.ndarray
) -> list[dict[str, Any]]:
    """A fold's `sample_counts`, from each test sample's subject, class number and probabilities."""
    rows = []
    for subject in dict.fromkeys(subjects):
        own = subjects == subject
        counts = confusion(labels[own], probabilities[own].argmax(axis=1), probabilities.shape[1])
        rows.append({"subject": subject, "correct": counts.trace(), "total": own.sum(), "confusion": counts})
    return plain(rows)


def summarise(
    outcomes: Sequence[FoldOutcome], class_names: Sequence[str], leaks: Leaks, design: Design | None = None
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The content of metrics.json and of predictions.csv. Top-level scores are means over subjects.

    Without a `design`, the tested trials are taken for one fixed test set that holds all the data.
    """
    predictions = pd.DataFrame([row for outcome in outcomes for row in outcome.predictions])
    trials = one_row_a_trial(predictions, class_names)
    design = design or Design.of(trials)
    by_fold = pd.DataFrame([_fold_row(outcome, class_names) for outcome in outcomes])
    counts = [row for outcome in outcomes for row in outcome.sample_counts]

    subjects = dict(iter(trials.groupby("subject", sort=False)))
    by_subject = pd.DataFrame(
        [
            _all_scores(rows, [row for row in counts if row["subject"] == subject], class_names)
            for subject, rows in subjects.items()
        ],
        index=list(subjects),
    )
    # A fold's own figures count for the subjects that it tested.
    fold_figures = (
        by_fold[["validation_accuracy", "mutual_information"]].astype(float).dropna(axis=1, how="all")
    )
    tested = predictions[["subject", "fold"]].drop_duplicates().join(fold_figures, on="fold")
    by_subject = by_subject.join(tested.groupby("subject").mean().drop(columns="fold"))

    by_class, means = class_scores(trials, class_names), by_subject.drop(columns="n_trials").mean().to_dict()
    if (total := _total(counts)) is None:
        means |= sample_scores(None)  # or a mean over some subjects would look complete
    else:
        by_class = by_class.join(count_scores(total, class_names).add_prefix("sample_"))
    if "mutual_information" in fold_figures:
        by_class["mutual_information"] = pd.DataFrame([o.mutual_information for o in outcomes]).mean()

    metrics = {
        "accuracy": means.pop("accuracy"),
        "sample_accuracy": means.pop("sample_accuracy"),
        "n_trials": len(trials),
        "leaky": leaks.leaky,
        "validation_accuracy": None,
        **means,
        **design.judge(trials),
        "n_subjects": len(subjects),
        **by_fold[["fit_seconds", "predict_seconds"]].sum(),
        "leaks": asdict(leaks),
        "by_class": by_class.to_dict("index"),
        "by_subject": {
            subject: row | design.judge(subjects[subject])
            for subject, row in by_subject.to_dict("index").items()
        },
        "by_fold": by_fold.reset_index(names="fold").to_dict("records"),
    }
    return plain(metrics), predictions


def _total(counts: Sequence[dict[str, Any]]) -> np.ndarray | None:
    """The sum of the samples' confusions, unless a fold did not store its own."""
    stored = all("confusion" in row for row in counts)
    return np.sum([row["confusion"] for row in counts], axis=0) if stored else None


def _all_scores(
    predictions: pd.DataFrame, counts: Sequence[dict[str, Any]], class_names: Sequence[str]
) -> dict[str, Any]:
    by_trial = scores(predictions, class_names)
    return {
        "accuracy": by_trial["accuracy"],
        "sample_accuracy": sum(row["correct"] for row in counts) / sum(row["total"] for row in counts),
        **by_trial,
        **sample_scores(_total(counts)),
    }


def _fold_row(outcome: FoldOutcome, class_names: Sequence[str]) -> dict[str, Any]:
    return {
        "subjects": [row["subject"] for row in outcome.sample_counts],
        **_all_scores(pd.DataFrame(outcome.predictions), outcome.sample_counts, class_names),
        "validation_accuracy": outcome.validation_accuracy,
        "mutual_information": pd.Series(outcome.mutual_information, dtype=float).mean(),
        "n_train": outcome.n_train,
        "n_epochs": len(outcome.curves) or None,
        "chosen": outcome.chosen,
        "fit_seconds": outcome.fit_seconds,
        "predict_seconds": outcome.predict_seconds,
    }
