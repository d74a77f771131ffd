"""The BIDS tables that lie beside a recording: its events and its channels."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi.data.files.layout import Layout
from wavemi.data.files.markers import marker_text
from wavemi.data.files.text import decode, fold, read_text_table
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing


def sidecar(path: Path, kind: str) -> Path | None:
    """The `_events.tsv` or `_channels.tsv` of a recording: its own, or else the nearest that it inherits."""
    stem = re.sub(r"(_eeg)?\.\w+(\.gz)?$", "", path.name.casefold())
    entities = set(stem.split("_"))
    in_bids = stem.startswith("sub-")
    for folder in path.absolute().parents[: 4 if in_bids else 1]:  # eeg, session, subject, dataset
        found = {}
        for file in folder.iterdir():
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
    """Replace the cues by those of an events file: `onset` in seconds, and `trial_type` or else `value`."""
    table = read_text_table(path, layout)
    onsets = table.numbers(table.column("onset"))
    if layout.label_column:
        column = table.column(layout.label_column)
    else:
        filled = {fold(column): column for column in table.cells if table.cells[column].count()}
        if (column := filled.get("trialtype", filled.get("value", ""))) == "":
            raise InputError(
                f"There is no trial_type or value among {listing(table.cells)}. Set data.label_column."
            )
    cues = pd.DataFrame({"onset": onsets, "marker": [marker_text(value) for value in table.cells[column]]})
    if "duration" in map(fold, table.cells):
        cues["duration"] = table.numbers(table.column("duration"))
    if (untimed := ~np.isfinite(onsets) & (cues["marker"] != "")).any():
        raise InputError(
            f"Line {table.cells.index[untimed][0]} has no onset. Fill it in, or delete the line."
        )
    notes = [
        "The events are those of the events file beside the recording.",
        *(f"{path.name}: {note}" for note in table.notes),
    ]
    if blank := (cues["marker"] == "").sum():
        notes.append(f"Events left out for having no {column}: {blank}.")
    cues = cues[cues["marker"] != ""].sort_values("onset", kind="stable", ignore_index=True)
    return replace(recording, cues=cues, notes=recording.notes + notes)


def read_channels(path: Path, layout: Layout) -> tuple[list[str], list[str]]:
    """The names of the channels that are not EEG, and of those marked bad."""
    text = io.StringIO(decode(path, layout.encoding))
    table = pd.read_csv(text, sep=None, engine="python", dtype=str, keep_default_na=False).rename(
        columns=fold
    )
    if "name" not in table:
        raise InputError("The column name is missing.")
    table = table.reindex(columns=["name", "type", "status"], fill_value="").fillna("")
    others = ~table["type"].map(fold).isin(["eeg", "na", ""])
    return list(table["name"][others]), list(table["name"][table["status"].map(fold) == "bad"])
