"""Results with chosen scores, built by the same code that summarises real folds."""

import io
from copy import deepcopy
from functools import cache

import numpy as np
import pandas as pd
import yaml
from rich.console import Console

from wavemi.evaluation.fold_outcomes import FoldOutcome, count_samples, summarise
from wavemi.evaluation.leaks import Leaks
from wavemi.evaluation.metrics import prediction_table
from wavemi.reports import write_report
from wavemi.results.result import Failure, Result, RunInfo

CLASSES = ("left_hand", "right_hand")


@cache
def _summary(accuracies, n_trials, classes, subjects, leaky):
    outcomes = []
    for fold, (subject, accuracy) in enumerate(zip(subjects, accuracies, strict=True)):
        index, n_correct = np.arange(n_trials), round(accuracy * n_trials)
        labels = index % len(classes)
        guesses = np.where(index < n_correct, labels, (labels + 1) % len(classes))
        scores = np.eye(len(classes))[guesses] + np.random.default_rng(fold).random((n_trials, len(classes)))
        names = np.array(classes)[labels]
        trials = pd.DataFrame(
            {"subject": subject, "session": "1", "run": "1", "trial": index + 1, "label": names}
        )
        rows = prediction_table(trials, scores / scores.sum(1, keepdims=True), classes, fold)
        counts = count_samples(np.full(n_trials, subject), labels, scores)
        outcomes.append(FoldOutcome(rows.to_dict("records"), counts, 4 * n_trials, 1.5, 0.1))
    return summarise(outcomes, classes, Leaks(n_trials * leaky, 0, 0))


def result(*accuracies, n_trials=100, classes=CLASSES, subjects=None, leaky=False, config=None, **info):
    """One subject and one fold for each of `accuracies`."""
    subjects = subjects or tuple(str(i + 1) for i in range(len(accuracies)))
    metrics, predictions = deepcopy(_summary(accuracies, n_trials, classes, subjects, leaky))
    info = {"budget": "full", "ch_names": ["Fp1", "C3", "Cz", "C4"], "sfreq": 128.0, "window": [0, 4]} | info
    return Result(RunInfo(class_names=list(classes), **info), metrics, predictions, config=config or {})


def save_sweep(folder, outcomes):
    """Numbered subfolders for results and failures. `None` leaves one unfinished."""
    for number, outcome in enumerate(outcomes):
        (folder / str(number)).mkdir(parents=True)
        if outcome:
            outcome.save(folder / str(number))
            if not isinstance(outcome, Failure) and outcome.config:
                (folder / str(number) / "config.yaml").write_text(yaml.safe_dump(outcome.config))
    return folder


def printed(function, *arguments, width=200, **options):
    """What `function(*arguments, console)` prints."""
    console = Console(file=io.StringIO(), width=width)
    function(*arguments, console, **options)
    return console.file.getvalue()


def report(folder, outcomes, **options):
    """Report on a sweep of `outcomes`; returns the terminal's text and the page."""
    text = printed(write_report, [save_sweep(folder, outcomes)], None, **options)
    return text, (folder / "report.html").read_text(encoding="utf-8")
