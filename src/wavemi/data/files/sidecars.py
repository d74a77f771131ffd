"""The tables that lie beside a recording: its events, and in BIDS its channels."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi.data.files.clock import event_onsets
from wavemi.data.files.companions import Neighbours
from wavemi.data.files.layout import Layout, fold
from wavemi.data.files.markers import marker_text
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


def with_events(recording: Recording, path: Path, layout: Layout) -> Recording:
    """Replace the cues by those of a table with a row an event."""
    table = read_text(path, layout)
    filled = {fold(column): column for column in table.cells if table.cells[column].count()}
    if (time := next((name for name in _TIME_COLUMNS if name in filled), None)) is None:
        raise InputError(f"There are no times among {listing(table.cells)}. Name their column onset.")
    if layout.label_column:
        column = table.column(layout.label_column)
    elif not (column := next((filled[name] for name in _MARKER_COLUMNS.split() if name in filled), "")):
        raise Question(
            f"There is no trial_type or value among {listing(table.cells)}. Set data.label_column.",
            label_column=table.cells.columns[-1],
        )
    cues = pd.DataFrame({"onset": table.numbers(filled[time])})
    cues["marker"] = pd.Series([marker_text(value) for value in table.cells[column]], dtype=str)
    if "duration" in filled:
        cues["duration"] = table.numbers(filled["duration"])
    if (untimed := ~np.isfinite(cues["onset"]) & (cues["marker"] != "")).any():
        raise InputError(
            f"Line {table.cells.index[untimed][0]} has no onset. Fill it in, or delete the line."
        )
    notes = [
        *recording.notes,
        "The events are those of the events file beside the recording.",
        *(f"{path.name}: {note}" for note in table.notes),
    ]
    if blank := (cues["marker"] == "").sum():
        notes.append(f"Events left out for having no {column}: {blank}.")
    cues = cues[cues["marker"] != ""].sort_values("onset", kind="stable", ignore_index=True)
    recording = replace(recording, notes=notes)
    onsets = event_onsets(cues["onset"].to_numpy(), recording, layout, _TIME_COLUMNS[time])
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
