"""What there is to say about one run, in sentences and tables."""

import json
from datetime import datetime

import pandas as pd

from wavemi._support.phrases import counted, p_clause, percent
from wavemi._support.shell import command_line
from wavemi.errors import listing
from wavemi.evaluation.cautions import DIVERGED, main_failure
from wavemi.evaluation.chance import BINOMIAL_TEST, above_chance
from wavemi.reports.metric_names import METRICS
from wavemi.reports.reliance import importance_sentence
from wavemi.reports.tables import Table
from wavemi.results.result import Result, RunInfo, breakdown


def describe_data(info: RunInfo, n_trials: int) -> str:
    parts = [f"{counted(n_trials, 'trial')} of {listing(info.class_names, 8)}"]
    parts.append(f"{counted(len(info.ch_names), 'channel')} at {info.sfreq:g} Hz")
    if info.window:
        parts.append(f"{info.window[0]:.3g} to {info.window[1]:.3g} s")
    return f"{info.data}: {'; '.join(parts)}"


def facts(result: Result) -> dict[str, str]:
    info, metrics = result.info, result.metrics
    return {
        "Test data": describe_data(info, metrics["n_trials"]),
        "Channels": listing(info.ch_names, 70),
        "Protocol": f"{info.protocol}, {counted(len(metrics['by_fold']), 'fold')}",
        "Budget": info.budget,
        **({"Weights": info.weights} if info.weights else {}),
        "Seed": str(info.seed),
        "Time": f"{metrics['fit_seconds']:.1f} s to fit and {metrics['predict_seconds']:.1f} s to predict, "
        f"on {info.device}",
        **({"Made": made(info)} if info.created else {}),
    }


def made(info: RunInfo) -> str:
    return f"{datetime.fromisoformat(info.created):%Y-%m-%d %H:%M} UTC" if info.created else ""


def headline(result: Result) -> str:
    metrics = result.metrics
    standing = "above chance" if above_chance(metrics) else "not above chance"
    if failure := main_failure(result):
        failed = (
            "the training diverged" if failure == DIVERGED else "the model gives one answer to every trial"
        )
        standing = f"{standing}, although {failed} in some folds" if above_chance(metrics) else failed
    return f"Accuracy {percent(metrics['accuracy'])}: {standing}{', but leaky' if metrics['leaky'] else ''}"


def evidence(result: Result) -> str:
    """The numbers behind the headline."""
    metrics = result.metrics
    low, high = metrics["confidence_interval"]
    over = "over subjects" if metrics["n_subjects"] > 1 else "over trials"
    text = (
        f"95% interval {over}: {percent(low)} to {percent(high)}. "
        f"Chance is {percent(metrics['chance'])}, and up to "
        f"{percent(metrics['chance_threshold'])} by luck in {counted(metrics['n_trials'], 'trial')} "
        f"({metrics.get('significance_test', BINOMIAL_TEST)}, {p_clause(metrics['p_value'])})."
    )
    if metrics["n_subjects"] > 1:
        n_above = sum(map(above_chance, metrics["by_subject"].values()))
        text += f" Subjects above chance: {n_above} of {metrics['n_subjects']}."
    if scores_samples(result):
        text += f" Accuracy by sample: {percent(metrics['sample_accuracy'])}."
    return text


def remarks(result: Result) -> list[str]:
    """What the model relies on, if that was measured, and where to look if the user's files do not decode."""
    info, found = result.info, [importance_sentence(result)] if len(result.importance) else []
    if (
        info.data == "files"
        and info.control == "none"
        and not info.debug
        and not above_chance(result.metrics)
    ):
        found.append(f"To see whether the recording is the cause: {_quality_command(result)}")
    return found


def _quality_command(result: Result) -> str:
    data = {key: value for key, value in result.config.get("data", {}).items() if value is not None}
    path = data.pop("path", "." if "root" in data else "PATH")
    words = [
        f"data.{key}={result.info.overrides.get(f'data.{key}') or json.dumps(value, ensure_ascii=False)}"
        for key, value in data.items()
        if key not in ("name", "_target_", "download")
    ]
    first = path[0] if isinstance(path, list) else path
    return command_line(["wavemi", "quality", str(first), *words, "--out", "quality"])


def scores_samples(result: Result) -> bool:
    """Whether the score by sample says anything that the score by trial does not."""
    subjects = breakdown(result, "subject")
    pairs = [key for key in ("accuracy", "recall", "f1") if f"sample_{key}" in subjects]
    return any((subjects[f"sample_{key}"] - subjects[key]).abs().max() > 1e-9 for key in pairs)


def subject_table(result: Result, keys: list[str] | None = None) -> Table:
    """The scores by subject: all of them, or `keys`."""
    table = breakdown(result, "subject")
    keys = keys or [key for key in table if key in METRICS or key == "p_value"]
    return Table.of("by_subject", "Scores by subject", _telling(table.filter(keys), result).reset_index())


def _telling(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """`table` without the scores by sample, where those would only repeat the scores by trial."""
    return table if scores_samples(result) else table.drop(columns=table.filter(regex="^sample_").columns)


def run_tables(result: Result) -> list[Table]:
    overall = {key: result.metrics[key] for key in breakdown(result, "subject") if key in METRICS}
    folds = breakdown(result, "fold")
    folds["subjects"] = [listing(subjects, 4) for subjects in folds["subjects"]]
    fold_keys = [
        "subjects",
        "n_train",
        "n_trials",
        "accuracy",
        "validation_accuracy",
        "n_epochs",
        "fit_seconds",
    ]
    return [
        Table.of("scores", "Scores", _telling(pd.DataFrame([overall]), result), ["Means over subjects."]),
        subject_table(result),
        Table.of(
            "by_class",
            "Scores by class",
            _telling(breakdown(result, "class"), result).reset_index(),
            ["Each class against the rest, over the test trials of all subjects."],
        ),
        Table.of("by_fold", "Scores by fold", folds[[*fold_keys, "chosen"]].reset_index()),
    ]
