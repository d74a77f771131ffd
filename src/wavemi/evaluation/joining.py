"""Join the runs that fitted each subject alone and differ only in their subjects."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wavemi._support.settings import is_free
from wavemi.errors import listing
from wavemi.evaluation.chance import CORRECTED_TEST, CROSS_VALIDATION_INFLATION, Design
from wavemi.evaluation.metrics import class_scores, one_row_a_trial
from wavemi.results.result import Result, RunInfo, breakdown, plain

COUNTED_ONCE = "is in several runs, and counts once: from the newest, or from the last if none has a date."

SUBJECT_KEYS = ("data.subjects", "data.n_subjects", "data.exclude")
_MAY_DIFFER = (*SUBJECT_KEYS, "data.path", "data.root", "data.download", "data.mirror", "seed", "save_folds")
_AS_IF_ABSENT = (None, False, "none", "wavemi.models.ClassifierModule")  # the defaults of later releases
_IMPLIED = {"model.version": 1}  # the same, for settings whose default is none of those


def can_be_joined(first: Result, second: Result) -> bool:
    """Whether two runs on one dataset gave each subject what a run over all their subjects would."""
    config = first.config
    if not (config.get("protocol") or {}).get("per_subject") or config.get("start_from") == "others":
        return False
    has_start = bool(first.info.created and second.info.created)  # the first two releases kept no hash of it
    if _circumstances(first.info, has_start) != _circumstances(second.info, has_start):
        return False
    a, b = dict(_settings(config)), dict(_settings(second.config))
    return all(
        a[key] == b[key] if key in a and key in b else (a | b)[key] in (*_AS_IF_ABSENT, _IMPLIED.get(key))
        for key in a.keys() | b.keys()
    )


def _circumstances(info: RunInfo, has_start: bool) -> tuple[Any, ...]:
    _, code, start = [*info.fingerprint.split(":"), "", ""][:3]
    layout = info.ch_names, info.sfreq, info.window, info.class_names
    return *layout, info.weights, info.debug, code, start if has_start else ""


def _settings(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in node.items():
        if not is_free(key := f"{prefix}{name}") and key not in (*_MAY_DIFFER, "study"):
            yield from _settings(value, f"{key}.") if isinstance(value, dict) else [(key, value)]


def joined(results: Sequence[Result]) -> Result:
    """One result for runs with one seed. A subject who is in several counts once, from the newest."""
    by_age = sorted(results, key=lambda result: result.info.created or "")
    source = {subject: result for result in by_age for subject in result.metrics["by_subject"]}
    tables = []
    folds: list[dict[str, Any]] = []
    for subject, result in source.items():
        own = [fold for fold in result.metrics["by_fold"] if subject in fold["subjects"]]
        numbers = {fold["fold"]: len(folds) + i for i, fold in enumerate(own)}
        rows = result.predictions[result.predictions["subject"] == subject]
        tables.append([_renumbered(table, numbers) for table in (rows, result.curves)])
        folds += [fold | {"fold": numbers[fold["fold"]]} for fold in own]
    predictions, curves = (pd.concat(parts, ignore_index=True) for parts in zip(*tables, strict=True))

    newest = by_age[-1]
    used = [result for result in by_age if any(result is other for other in source.values())]
    by_subject = {subject: result.metrics["by_subject"][subject] for subject, result in source.items()}
    metrics = newest.metrics | {"by_subject": by_subject, "by_fold": folds}
    notes = [note for result in used for note in result.info.notes]
    if twice := [s for s in source if sum(s in result.metrics["by_subject"] for result in results) > 1]:
        notes.append(f"Subject {listing(twice)} {COUNTED_ONCE}")
    recordings = {run: digest for result in used for run, digest in result.info.recordings.items()}
    info = replace(newest.info, notes=list(dict.fromkeys(notes)), recordings=recordings, fingerprint="")
    config = newest.config | {"data": newest.config["data"] | {"subjects": list(source)}}
    whole = Result(info, metrics, predictions, curves, config=config)
    return replace(whole, metrics=plain(metrics | _overall(whole, used)))


def _renumbered(table: pd.DataFrame, numbers: dict[int, int]) -> pd.DataFrame:
    if table.empty:
        return table
    rows = table[table["fold"].isin(numbers)]
    return rows.assign(fold=rows["fold"].map(numbers))


def _overall(whole: Result, parts: Sequence[Result]) -> dict[str, Any]:
    """The top-level metrics, from those of the subjects and the folds."""
    subjects, folds, names = breakdown(whole, "subject"), breakdown(whole, "fold"), whole.info.class_names
    trials = one_row_a_trial(whole.predictions, names)
    is_corrected = any(part.metrics.get("significance_test") == CORRECTED_TEST for part in parts)
    inflation = CROSS_VALIDATION_INFLATION if is_corrected else 1
    repeats = subjects["n_trials"] / subjects.get("effective_trials", np.inf) / inflation
    design = Design(
        subjects["chance"].to_dict(),
        cross_validated=is_corrected,
        cross_validated_subjects=frozenset(subjects.index if is_corrected else ()),
        test_ratio=float((folds["n_trials"] / folds["n_train"].replace(0, np.inf)).mean()),
        new_session=whole.config["protocol"].get("split_by") == "session",
        repeats=repeats[repeats > 1 + 1e-9].to_dict(),
    )
    leaks = pd.DataFrame([part.metrics["leaks"] for part in parts]).sum().astype(int)
    return {
        **subjects.select_dtypes("number").mean(),
        **design.judge(trials),
        **folds[["fit_seconds", "predict_seconds"]].sum(),
        "n_trials": len(trials),
        "n_subjects": len(subjects),
        "leaks": leaks.to_dict(),
        "leaky": bool(leaks.any()),
        "by_class": class_scores(trials, names).to_dict("index"),
    }
