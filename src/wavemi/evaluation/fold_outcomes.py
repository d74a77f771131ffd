"""What one fold found, and the metrics of a whole run from its folds."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from wavemi.evaluation.leaks import Leaks
from wavemi.evaluation.metrics import class_scores, one_row_a_trial, scores
from wavemi.evaluation.result import FORMAT_VERSION, plain, write_json
from wavemi.evaluation.statistics import against_chance


@dataclass
class FoldOutcome:
    """One fold's findings as plain data, so that a run that starts again can pick them up."""

    predictions: list[dict[str, Any]]
    """Rows of predictions.csv."""
    sample_counts: list[dict[str, Any]]
    """For each subject: `subject`, and how many test samples were `correct` of the `total`."""
    n_train: int
    fit_seconds: float
    predict_seconds: float
    validation_accuracy: float | None = None
    chosen: str | None = None
    """The settings that the inner search chose."""
    mutual_information: dict[str, float] = field(default_factory=dict)
    curves: list[dict[str, float]] = field(default_factory=list)
    arrays: dict[str, Any] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        write_json(path, {"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def load(cls, path: Path) -> FoldOutcome | None:
        """The stored outcome, or `None` if it is missing or damaged and the fold has to run."""
        try:
            fields = json.loads(path.read_text(encoding="utf-8"))
            return cls(**fields) if fields.pop("format_version") == FORMAT_VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None


def summarise(
    outcomes: Sequence[FoldOutcome], class_names: Sequence[str], leaks: Leaks
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The content of metrics.json and of predictions.csv. Top-level scores are means over subjects."""
    predictions = pd.DataFrame([row for outcome in outcomes for row in outcome.predictions])
    trials = one_row_a_trial(predictions, class_names)
    by_fold = pd.DataFrame([_fold_row(outcome, class_names) for outcome in outcomes])
    counts = pd.DataFrame([row for outcome in outcomes for row in outcome.sample_counts])
    counts = counts.groupby("subject").sum()

    subjects = dict(iter(trials.groupby("subject", sort=False)))
    by_subject = pd.DataFrame([scores(rows, class_names) for rows in subjects.values()], index=list(subjects))
    by_subject.insert(1, "sample_accuracy", counts["correct"] / counts["total"])
    # A fold's own figures count for the subjects that it tested.
    fold_figures = (
        by_fold[["validation_accuracy", "mutual_information"]].astype(float).dropna(axis=1, how="all")
    )
    tested = predictions[["subject", "fold"]].drop_duplicates().join(fold_figures, on="fold")
    by_subject = by_subject.join(tested.groupby("subject").mean().drop(columns="fold"))

    by_class = class_scores(trials, class_names)
    if "mutual_information" in fold_figures:
        by_class["mutual_information"] = pd.DataFrame([o.mutual_information for o in outcomes]).mean()

    means = by_subject.drop(columns="n_trials").mean().to_dict()
    metrics = {
        "accuracy": means.pop("accuracy"),
        "sample_accuracy": means.pop("sample_accuracy"),
        "n_trials": len(trials),
        "leaky": leaks.leaky,
        "validation_accuracy": None,
        **means,
        **against_chance(trials),
        "n_subjects": len(subjects),
        **by_fold[["fit_seconds", "predict_seconds"]].sum(),
        "leaks": asdict(leaks),
        "by_class": by_class.to_dict("index"),
        "by_subject": {
            subject: row | against_chance(subjects[subject])
            for subject, row in by_subject.to_dict("index").items()
        },
        "by_fold": by_fold.reset_index(names="fold").to_dict("records"),
    }
    return plain(metrics), predictions


def _fold_row(outcome: FoldOutcome, class_names: Sequence[str]) -> dict[str, Any]:
    predictions, counts = pd.DataFrame(outcome.predictions), pd.DataFrame(outcome.sample_counts)
    return {
        "subjects": list(counts["subject"]),
        **scores(predictions, class_names),
        "sample_accuracy": counts["correct"].sum() / counts["total"].sum(),
        "validation_accuracy": outcome.validation_accuracy,
        "mutual_information": pd.Series(outcome.mutual_information, dtype=float).mean(),
        "n_train": outcome.n_train,
        "n_epochs": len(outcome.curves) or None,
        "chosen": outcome.chosen,
        "fit_seconds": outcome.fit_seconds,
        "predict_seconds": outcome.predict_seconds,
    }
