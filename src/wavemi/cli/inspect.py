"""`wavemi inspect`: what a recording holds, what is wrong with it, and the command that trains on it."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wavemi.data.datasets import DATASETS
from wavemi.data.datasets.base import PublicDataset
from wavemi.data.epoching import DEFAULT_WINDOW
from wavemi.data.files import Files
from wavemi.data.files.identity import natural
from wavemi.data.files.windows import room_after, round_down
from wavemi.data.notes import Notes
from wavemi.data.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.units import amplitude
from wavemi.errors import InputError, listing

_BASELINE = "csp_lda"
_BASELINE_TMIN = 0.5  # seconds; what that experiment sets
_BASELINE_FOLDS = 5
_SHORTEST_WINDOW = 0.5  # seconds


@dataclass
class _Contents:
    """Recordings without their signals: a row each in `facts`, and a row an event in `cues`."""

    facts: pd.DataFrame
    cues: pd.DataFrame
    notes: list[str]

    @property
    def trials(self) -> pd.DataFrame:
        return self.cues[self.cues["label"].fillna("") != ""]


@dataclass
class _Advice:
    """The overrides that fit, or none if nothing can be trained, and what the user should know."""

    overrides: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def inspect(path: Path, console: Console) -> None:
    """Describe a recording, or a folder or glob of them, and print the command that trains on it."""
    for dataset in DATASETS:
        if path.is_file() and (recordings := dataset.read_file(path)) is not None:
            contents = _summarise(recordings)
            advice = _advise_dataset(dataset, path, contents)
            break
    else:
        contents = _summarise(Files(path=path).with_all_events())
        advice = _advise_files(path, contents)

    console.print(Text(str(path), style="bold"), soft_wrap=True)
    console.print(_overview(contents), "")
    if len(contents.cues):
        console.print(_events(contents.cues), "")
    notes = Table.grid(padding=(0, 1))
    notes.add_column()
    notes.add_column(overflow="fold")
    for note in advice.notes or ["No problem was found."]:
        notes.add_row("-", Text(note))
    console.print(notes)
    if advice.overrides:
        words = [f"{key}={_override(value)}" for key, value in advice.overrides.items()]
        command = shlex.join(["wavemi", "train", f"experiment={_BASELINE}", *words])
        console.print("\nTo train the baseline:")
        console.print(Text(command, style="bold"), soft_wrap=True)


def _summarise(recordings: Iterable[Recording]) -> _Contents:
    facts, cues, notes = [], [], Notes()
    for recording in recordings:
        notes.begin(recording.name)
        for note in recording.notes:
            notes.say(note)
        facts.append(
            {
                "sfreq": recording.sfreq,
                "channels": recording.ch_names,
                "epochs": len(recording.signals) if recording.epoched else 0,
                "seconds": recording.signals.shape[-1] / recording.sfreq,
                "amplitude": amplitude(recording.signals),
            }
        )
        own = recording.cues.assign(marker=recording.cues.get("marker", recording.cues["label"]))
        cues.append(own.assign(room=room_after(recording), epoched=recording.epoched))
    return _Contents(pd.DataFrame(facts), pd.concat(cues, ignore_index=True), notes.lines())


def _overview(contents: _Contents) -> Table:
    facts, cues = contents.facts, contents.cues
    channels = dict.fromkeys(name for names in facts["channels"] for name in names)
    lengths = []
    if len(continuous := facts[facts["epochs"] == 0]):
        lengths.append(f"{continuous['seconds'].sum():.1f} s, continuous")
    if len(epochs := cues[cues["epoched"]]):
        start, end = 0.0 - epochs["onset"].min(), epochs["room"].min()
        lengths.append(f"{len(epochs)} epochs, from {start:g} to {end:g} s")
    rows = {
        "Rate": listing(f"{sfreq:g} Hz" for sfreq in facts["sfreq"].unique()),
        "Length": "; ".join(lengths),
        "Channels": f"{len(channels)} EEG: {listing(channels, 70)}",
        "Units": f"read into microvolts, with a typical deviation of {facts['amplitude'].median():.3g}",
    }
    for level in ("subject", "session", "run"):
        if level in cues and len(cues):
            rows[f"{level.title()}s"] = listing(sorted(cues[level].unique(), key=natural), 12)
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim")
    table.add_column(overflow="fold")
    for name, value in rows.items():
        table.add_row(name, Text(value))
    return table


def _events(cues: pd.DataFrame) -> Table:
    table = Table("Event", "Count", "Class", box=None, pad_edge=False)
    table.columns[1].justify = "right"
    classes = cues["label"].replace("", "(no label)").fillna("(not a class)")
    counts = cues.groupby([cues["marker"].astype(str), classes]).size()
    for (marker, label), count in sorted(counts.items(), key=lambda item: natural(item[0][0])):
        table.add_row(Text(marker), str(count), Text(label))
    return table


def _advise_dataset(dataset: type[PublicDataset], path: Path, contents: _Contents) -> _Advice:
    name, subject = dataset.ORIGIN.name, str(contents.cues["subject"].iloc[0])
    overrides: dict[str, Any] = {"data": name, "data.root": path.parent, "data.subjects": [subject]}
    tasks = [label for label in dataset.CLASSES if label in set(contents.trials["label"]) - {"rest"}]
    if len(tasks) > 1 and not set(tasks) & set(dataset().class_names()):
        overrides["data.classes"] = tasks
    note = (
        f"This file is part of {name}. The command reads the dataset's usual runs of this subject, "
        "and downloads any that are missing."
    )
    return _Advice(overrides, [*contents.notes, note])


def _fitting_settings(contents: _Contents) -> dict[str, Any]:
    """The settings of `Files` that these recordings need beyond the baseline's."""
    settings: dict[str, Any] = {}
    trials = contents.trials
    counts = trials["label"].value_counts()
    common = counts[counts >= max(2, counts.median() / 10)]
    if 1 < len(common) < len(counts):  # a rare event is more likely a remark than a class
        settings["classes"] = sorted(common.index, key=natural)
        trials = trials[trials["label"].isin(common.index)]
    # A trial that was broken off should be dropped, and not shorten all the others.
    room = trials["room"][trials["room"] >= trials["room"].median() * 0.75].min()
    if not trials["epoched"].all() and room < DEFAULT_WINDOW[1]:
        settings["tmax"] = round_down(room)
    start = max(0.0, -trials["onset"].min())
    if start > _BASELINE_TMIN or room < _BASELINE_TMIN + _SHORTEST_WINDOW:
        settings["tmin"] = start
    return settings


def _fitting_protocol(table: pd.DataFrame) -> dict[str, Any]:
    """Test on another session if every subject has one, and else use no more folds than a class can fill."""
    subjects = table.groupby("subject")
    if subjects["session"].nunique().min() > 1:
        return {"protocol": "cross_session"}
    in_one_run = table[subjects["run"].transform("nunique") == 1]
    fewest = in_one_run.groupby(["subject", "label"]).size().min()
    return {"protocol.n_folds": max(2, int(fewest))} if fewest < _BASELINE_FOLDS else {}


def _advise_files(path: Path, contents: _Contents) -> _Advice:
    """Choose settings, then load with them, so that the notes are those that training would give."""
    if contents.trials.empty:
        problem = "No event has a class, so there is nothing to train on. wavemi predict needs no labels."
        return _Advice(notes=[*contents.notes, problem])
    settings = _fitting_settings(contents)
    overrides = {"data": "files", "data.path": path} | {
        f"data.{key}": value for key, value in settings.items()
    }
    rates = contents.facts["sfreq"]
    resample = float(rates.min()) if rates.nunique() > 1 else None
    if resample:
        overrides["preprocess.resample"] = resample
    try:
        files = replace(Files(path=path, tmin=_BASELINE_TMIN), **settings)
        trials = files.load(Preprocess(resample=resample))
    except InputError as error:
        return _Advice(notes=[*contents.notes, f"Training would stop: {error}"])
    notes = list(trials.origin.notes)
    overrides |= _fitting_protocol(trials.table)
    if "classes" in settings:
        rare = sorted(set(contents.trials["label"]) - set(trials.class_names), key=natural)
        notes.append(f"Too rare to train on: {listing(rare)}.")
    if (fewest := trials.table["label"].value_counts().min()) < 10:
        notes.append(f"The smallest class has only {fewest} of the trials, so a score will say little.")
    if codes := [name for name in trials.class_names if re.fullmatch(r"[a-z]?_?\d+", name)]:
        example = ",".join(f"{code}:CLASS" for code in codes)
        notes.append(f"To name the classes or leave some out, add 'data.events={{{example}}}'.")
    return _Advice(overrides, notes)


def _override(value: Any) -> str:
    """A value in Hydra's override grammar."""
    if isinstance(value, list):
        return f"[{','.join(map(_override, value))}]"
    text = f"{value:g}" if isinstance(value, float) else str(value)
    is_word = re.fullmatch(
        r"(?!(null|true|false|inf|nan)$)([a-z_/]|\.+/|\.+$)[\w./*-]*", text, re.I | re.ASCII
    )
    if is_word or isinstance(value, float) or re.fullmatch(r"0|[1-9][0-9]*", text):
        return text
    return '"' + re.sub(r'(\\*)("|\$\{|$)', lambda m: m[1] * 2 + ("\\" + m[2] if m[2] else ""), text) + '"'
