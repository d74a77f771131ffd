"""The command that `wavemi inspect` prints: the settings under which the baseline trains on some files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavemi.data.datasets.base import PublicDataset
from wavemi.data.epoching import DEFAULT_WINDOW
from wavemi.data.files import Files
from wavemi.data.files.cycles import sent_again
from wavemi.data.files.paths import natural
from wavemi.data.files.windows import SHORTEST_WINDOW, round_down
from wavemi.data.inspection.contents import Contents, no_classes
from wavemi.data.overlaps import with_groups
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.protocols import GROUP, Protocol, run_numbers
from wavemi.data.recording import Recording
from wavemi.data.trials import Trials
from wavemi.errors import InputError, listing

BASELINE = "csp_lda"

# What that experiment sets.
_TMIN = 0.5  # seconds
_HIGHPASS = 8  # Hz
_FOLDS = 5

_FEWEST_TRIALS = 3  # of a class: two to train on, and one to test


@dataclass
class Advice:
    """The overrides that fit, or none if nothing can be trained, and what the user should know."""

    overrides: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(kw_only=True)
class _AlreadyRead(Files):
    """Files whose recordings are in memory, so that trying the advice need not read them again."""

    kept: list[Recording]

    def with_all_events(self) -> Iterator[Recording]:
        return iter(self.kept)


def advise_dataset(dataset: type[PublicDataset], path: Path, contents: Contents) -> Advice:
    name, subject = dataset.ORIGIN.name, str(contents.cues["subject"].iloc[0])
    overrides: dict[str, Any] = {"data": name, "data.root": path.parent, "data.subjects": [subject]}
    tasks = [label for label in dataset.CLASSES if label in set(contents.trials["label"]) - {"rest"}]
    if len(tasks) > 1 and not set(tasks) & set(dataset().class_names()):
        overrides["data.classes"] = tasks
    note = (
        f"This file is part of {name}. The command reads the dataset's usual runs of this subject, "
        "and downloads any that are missing."
    )
    return Advice(overrides, [*contents.notes, note])


def _choose_trials(
    files: Files, contents: Contents, settings: dict[str, Any], notes: list[str]
) -> pd.DataFrame:
    """The trials to train on. Classes and subjects that have too few are left out, in `settings`."""
    trials, named = contents.trials, files.class_names()
    trials = trials if named is None else trials[trials["label"].isin(named)]
    counts = trials["label"].value_counts()
    real = counts.drop(list(contents.steps), errors="ignore")
    common = real[real >= max(_FEWEST_TRIALS, real.median() / 10)]  # a rare event is more likely a remark
    if 1 < len(common) < len(counts):
        settings["classes"] = sorted(common.index, key=natural)
        trials = trials[trials["label"].isin(common.index)]
        if rare := sorted(real.index.difference(common.index), key=natural):
            notes.append(f"Too rare to train on: {listing(rare)}.")
    fewest = pd.crosstab(trials["subject"], trials["label"]).replace(0, np.nan)
    usable = (fewest.count(axis=1) > 1) & (fewest.min(axis=1) >= _FEWEST_TRIALS)
    if usable.any() and not usable.all():
        settings["subjects"] = sorted(usable.index[usable], key=natural)
        notes.append(
            f"Subjects left out for having too few trials of a class: {listing(usable.index[~usable])}."
        )
        trials = trials[trials["subject"].isin(settings["subjects"])]
    return trials


def _choose_window(files: Files, trials: pd.DataFrame, settings: dict[str, Any]) -> None:
    """Fit the window to the time that the trials have, in `settings`, as far as the user left it open."""
    # A trial that was broken off should be dropped, and not shorten all the others.
    room = trials["room"][trials["room"] >= trials["room"].median() * 0.75].min()
    if files.tmax is None and not trials["epoched"].all() and room < DEFAULT_WINDOW[1]:
        if files.occurrence is None and sent_again(trials).mean() > 0.5:
            raise InputError(
                f"Most cues repeat the one before after about {trials['room'].median():.2g} s. If a row of "
                "them is one trial, set data.occurrence=1. If each is a trial of its own, set data.tmax."
            )
        if room < SHORTEST_WINDOW:
            raise InputError(
                f"The cues are only about {trials['room'].median():.2g} s apart, too little for a trial. "
                "Check that data.label_column and data.events choose the cues, and that data.sfreq is right."
            )
        settings["tmax"] = round_down(room)
    start, end = max(0.0, -trials["onset"].min()), room if files.tmax is None else files.tmax
    if files.tmin is None and (start > _TMIN or end < _TMIN + SHORTEST_WINDOW):
        settings["tmin"] = start


def _trains(table: pd.DataFrame, split_by: str) -> bool:
    """Whether such folds all train on every class, and on more trials than classes, as LDA needs."""
    try:
        folds = Protocol(split_by, n_folds=_FOLDS).folds(table)
    except InputError:
        return False
    return all(len(fold.train) > table["label"].nunique() for fold in folds)


def _originals(trials: Trials) -> pd.DataFrame:
    """The table with one row for all the copies and crops of a trial."""
    if not trials.origin.shared:
        return trials.table
    return with_groups(trials, Protocol(keep_together=True)).table.drop_duplicates(["subject", GROUP])


def _choose_protocol(table: pd.DataFrame, notes: list[str]) -> dict[str, Any]:
    """Test on another session where that can be done, else on other runs, in folds that every class fills."""
    by_session = by_run = True
    fewest, fewest_in_one_run = _FOLDS, _FOLDS
    for subject, own in table.groupby("subject"):
        counts = own["label"].value_counts()
        if len(counts) < 2 or counts.min() < _FEWEST_TRIALS:
            found = listing(f"{n} of {name}" for name, n in counts.items())
            raise InputError(
                f"Subject {subject} has too few trials: {found}. "
                f"A score needs two classes with at least {_FEWEST_TRIALS} each. data.classes chooses them."
            )
        runs = run_numbers(own)
        by_session &= _trains(own, "session")
        by_run &= not runs.any() or _trains(own, "run")
        fewest = min(fewest, counts.min())
        fewest_in_one_run = min(fewest_in_one_run, _FOLDS if runs.any() else counts.min())
    if by_session:
        return {"protocol": "cross_session"}
    if by_run:
        return {"protocol.n_folds": int(fewest_in_one_run)} if fewest_in_one_run < _FOLDS else {}
    notes.append(
        "Some classes occur in only one run, so the command splits trials at random. "
        "Its score may then show how the runs differ, and not how the classes do."
    )
    return {"protocol.split_by": "trial"} | ({"protocol.n_folds": int(fewest)} if fewest < _FOLDS else {})


def advise_files(files: Files, given: dict[str, Any], contents: Contents) -> Advice:
    """Add settings to the `given` ones, then load with them, so that the notes are those of training."""
    if contents.trials.empty:
        return Advice(notes=[*contents.notes, no_classes(files)])
    settings: dict[str, Any] = {}
    notes = [f"Training would stop: {stop}" for stop in contents.stops]
    rates = contents.facts["sfreq"]
    resample = float(rates.min()) if rates.nunique() > 1 else None
    try:
        if len(chosen := _choose_trials(files, contents, settings, notes)):
            if contents.has_question or (contents.stops and "classes" not in settings):
                return Advice(notes=[*contents.notes, *notes, "To go on as it is, set data.check=false."])
            _choose_window(files, chosen, settings)
        start: dict[str, Any] = {"tmin": _TMIN} if files.tmin is None else {}
        if contents.recordings is not None and "subjects" not in settings:
            files = _AlreadyRead(**vars(files), kept=contents.recordings)
        trials = replace(files, **(start | settings)).load(Preprocess(resample=resample))
        if trials.sfreq <= 2 * _HIGHPASS:
            raise InputError(f"{trials.sfreq:g} samples a second are too few for EEG. Check data.sfreq.")
        protocol = _choose_protocol(_originals(trials), notes)
        if trials.origin.shared:
            protocol["protocol.keep_together"] = True
    except InputError as error:
        return Advice(notes=[*contents.notes, *notes, f"Training would stop: {error}"])

    if contents.stops:
        notes.insert(
            len(contents.stops), f"The command below therefore leaves out {listing(sorted(contents.steps))}."
        )
    if (fewest := trials.table["label"].value_counts().min()) < 10:
        notes.append(f"The smallest class has only {fewest} of the trials, so a score will say little.")
    if (length := trials.tmax - trials.tmin) < SHORTEST_WINDOW - 1 / trials.sfreq:
        notes.append(f"The trials last only {length:.2g} s, so a score will say little.")
    if codes := [name for name in trials.class_names if re.fullmatch(r"[a-z]?_?-?\d+", name)]:
        example = ",".join(f"{code}:CLASS" for code in codes)
        notes.append(f"To name the classes or leave some out, add 'data.events={{{example}}}'.")
    overrides = {"data": "files"} | {
        f"data.{k}": v for k, v in ({"path": files.path} | given | settings).items()
    }
    overrides |= {"preprocess.resample": resample} if resample else {}
    return Advice(overrides | protocol, [*trials.origin.notes, *notes])
