"""The tables that lie beside a recording: its events, and in BIDS its channels."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi.data.files.classes import classes_of
from wavemi.data.files.clock import event_onsets
from wavemi.data.files.companions import Neighbours
from wavemi.data.files.cycles import REGULAR
from wavemi.data.files.layout import Events, Layout, fold
from wavemi.data.files.markers import cue_list, marker_text
from wavemi.data.files.sheet import Sheet
from wavemi.data.files.text import decode, read_text
from wavemi.data.recording import Recording
from wavemi.errors import InputError, Question, listing

# In the order of preference: BIDS, then Emotiv's and OpenViBE's tables, then what people write themselves.
_TIME_COLUMNS = {
    "onset": "s",
    "latency": "s",
    "times": "s",
    "time": "s",
    "timestamp": "s",
    "sample": "samples",
}
_MARKER_COLUMNS = "trialtype value markervalue identifier label marker class event code type description"


def bids_table(path: Path, kind: str, neighbours: Neighbours) -> Path | None:
    """The `_events.tsv` or `_channels.tsv` of a recording: its own, or else the nearest that it inherits."""
    stem = re.sub(r"(_eeg)?\.\w+(\.gz)?$", "", path.name.casefold())
    entities = set(stem.split("_"))
    in_bids = stem.startswith("sub-")
    n_levels = 4 if in_bids else 1  # eeg, session, subject, dataset
    for folder in path.absolute().parents[:n_levels]:
        found = {}
        for file in neighbours.bids_tables(folder):
            if match := re.fullmatch(rf"(.+)_{kind}\.[tc]sv", file.name.casefold()):
                own = set(match[1].split("_"))
                if match[1] == stem or (in_bids and own <= entities):
                    found[len(own)] = file
        if found:
            return found[max(found)]
        if (folder / "dataset_description.json").exists():
            break
    return None


def _rises(values: np.ndarray) -> bool:
    """Whether numbers rise as times do, and not as a count of the rows."""
    steps = np.diff(values)
    return bool(len(steps) and (steps >= 0).all() and np.median(steps) > 1)


def _marker_column(
    table: Sheet, filled: dict[str, str], onsets: np.ndarray, recording: Recording, events: Events | None
) -> str:
    """The first of the usual columns that gives several classes."""
    if not (columns := [filled[name] for name in _MARKER_COLUMNS.split() if name in filled]):
        raise Question(
            f"There is no trial_type or value among {listing(table.cells)}. Set data.label_column.",
            label_column=table.cells.columns[-1],
        )
    for column in columns if len(columns) > 1 else ():
        cues = cue_list(onsets, table.cells[column]).query("marker != ''")
        counts = classes_of(replace(recording, cues=cues), events).value_counts()
        if (counts >= REGULAR).sum() > 1 or (column == columns[0] and events and len(counts)):
            return column
    return columns[0]


def with_events(recording: Recording, path: Path, layout: Layout, events: Events | None) -> Recording:
    """Replace the cues by those of a table with a row an event."""
    table = read_text(path, layout)
    filled = {fold(column): column for column in table.cells if table.cells[column].count()}
    if (time := next((name for name in _TIME_COLUMNS if name in filled), None)) is None:
        rising = (
            key for key, name in filled.items() if table.is_numeric(name) and _rises(table.numbers(name))
        )
        if (time := next(rising, None)) is None:
            raise InputError(
                f"There are no times among {listing(table.cells)}. Move it from the recording's side."
            )
    cues = pd.DataFrame({"onset": table.numbers(filled[time])})
    if layout.label_column:
        column = table.column(layout.label_column)
    else:
        column = _marker_column(table, filled, cues["onset"].to_numpy(), recording, events)
    cues["marker"] = pd.Series([marker_text(value) for value in table.cells[column]], dtype=str)
    if "duration" in filled:
        cues["duration"] = table.numbers(filled["duration"])
    notes = [
        *recording.notes,
        "The events are those of the events file beside the recording.",
        *(f"{path.name}: {note}" for note in table.notes),
    ]
    if blank := (cues["marker"] == "").sum():
        notes.append(f"Events left out for having no {column}: {blank}.")
    is_timed = np.isfinite(cues["onset"])
    if len(untimed := cues["marker"][~is_timed & (cues["marker"] != "")]):
        if (lost := untimed.isin(cues["marker"][is_timed])).any():  # a cue, and no remark
            layout.tolerate(f"Line {table.cells.index[lost.idxmax()]} has no onset.", "it is left out", notes)
        notes.append(f"Events left out for having no onset: {len(untimed)} ({listing(untimed.unique(), 5)}).")
    if fold(column) != "trialtype" and "trialtype" in filled and not layout.label_column:
        notes.append(f"The classes are those of the column {column}, as trial_type has fewer than two.")
    cues = cues[(cues["marker"] != "") & is_timed].sort_values("onset", kind="stable", ignore_index=True)
    recording = replace(recording, notes=notes)
    onsets = event_onsets(cues["onset"].to_numpy(), recording, layout, _TIME_COLUMNS.get(time, "s"))
    return replace(recording, cues=cues.assign(onset=onsets))


def read_channels(path: Path, layout: Layout) -> tuple[list[str], list[str]]:
    """The names of the channels that are not EEG, and of those marked bad."""
    lines = [line for line in decode(path, layout.encoding).splitlines() if line.strip(' \t,;|"')]
    header = next((i for i, line in enumerate(lines) if "name" in map(fold, re.split("[\t,;|]", line))), None)
    if header is None:
        raise InputError("The column name is missing.")
    text, delimiter = io.StringIO("\n".join(lines[header:])), max("\t,;|", key=lines[header].count)
    table = pd.read_csv(text, sep=delimiter, dtype=str, keep_default_na=False, index_col=False)
    table = table.rename(columns=fold).reindex(columns=["name", "type", "status"]).fillna("").astype(str)
    others = ~table["type"].map(fold).isin(["eeg", "na", ""])
    return list(table["name"][others]), list(table["name"][table["status"].map(fold) == "bad"])
