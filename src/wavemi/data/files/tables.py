"""CSV and TSV files with one row a sample: which column is what."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi.data.files.clock import SECONDS, place_rows
from wavemi.data.files.eeg import from_numbers, is_electrode, named_otherwise
from wavemi.data.files.layout import Layout, as_list
from wavemi.data.files.markers import changes, marker_text
from wavemi.data.files.text import Sheet, fold, read_text_table
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing

_LABEL = re.compile(
    r"(label|class|marker|event|trigger|stim|stimulus|sti|condition|trialtype|direction|target|task|cue"
    r"|annotation)(e?s|id|name|code|value|channel|label|\d+)?|y"
)
_TIME = re.compile(r"t|times?|(unix|lsl)?timestamps?|time\d+hz|datetime|seconds")
_TRIAL = re.compile(r"(epoch|trial)(id|no|number)?")
_LEVEL = re.compile(r"(subject|session|run)(?:id|no|number)?")
_WITH_UNIT = re.compile(r"(.+?)[ _]*[ _(\[]([mnu]?[vs]|sec)[)\]]?", re.IGNORECASE)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsfreq|\bfs)(?:\W*hz)?\W+(\d+(?:\.\d+)?)", re.IGNORECASE
)
_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}


def _name_and_unit(column: str) -> tuple[str, str | None]:
    match = _WITH_UNIT.fullmatch(re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", column))
    return (match[1], match[2].casefold()) if match else (column, None)


def _named(table: Sheet, role: re.Pattern[str]) -> list[str]:
    return [column for column in table.cells if role.fullmatch(fold(_name_and_unit(column)[0]))]


def _label_column(table: Sheet, taken: list[str]) -> str | None:
    """The column with a label's name, or else with words. One that never changes comes last."""
    words = [column for column in table.cells if column not in taken and not table.is_numeric(column)]
    levels = table.cells.nunique(dropna=False)
    named = [column for column in _named(table, _LABEL) if levels[column] <= max(64, len(table.cells) / 20)]
    for candidates in (named, [column for column in words if levels[column] <= 64]):
        changing = [column for column in candidates if levels[column] > 1]
        if len(changing) > 1:
            raise InputError(f"The labels may be in {listing(changing)}. Name one in data.label_column.")
        if changing:
            return changing[0]
    return named[0] if named else None


def _times(table: Sheet, column: str) -> tuple[np.ndarray, str | None]:
    """A time column as numbers, and their unit if it is known."""
    unit = _name_and_unit(column)[1]
    if table.is_numeric(column):
        return table.numbers(column), unit if unit in SECONDS else None
    text = table.cells[column].astype(str).str.strip().str.replace(",", ".")
    of_day = text.str.fullmatch(r"\d+:\d+:[\d.]+")
    dates = pd.to_datetime(
        text.mask(of_day, "2000-01-01 " + text), format="ISO8601", errors="coerce", utc=True
    )
    if dates.isna().any():
        line = dates.index[dates.isna()][0]
        raise InputError(
            f"Line {line} has {text[line]!r} under {column}, which is neither a number nor an ISO 8601 time. "
            "Correct it, or leave the column out with data.ignore and set data.sfreq."
        )
    return (dates - dates.iloc[0]).dt.total_seconds().to_numpy(), "s"


def _is_signal(table: Sheet, column: str, layout: Layout) -> bool:
    """An electrode's column counts whatever it holds, so that faulty numbers in it are reported."""
    if named_otherwise(column, layout):
        return False
    return is_electrode(_name_and_unit(column)[0]) or table.is_numeric(column)


def _signals(table: Sheet, columns: list[str], layout: Layout) -> tuple[np.ndarray, list[str]]:
    """`(n_channels, n_rows)` numbers, scaled by the units in the header, and the channels' names."""
    names, rows = [], []
    for column in columns:
        name, unit = _name_and_unit(column)
        scale = _MICROVOLTS.get(unit or "")
        names.append(column if scale is None else name)
        rows.append(table.numbers(column) * (scale if scale and layout.unit is None else 1))
    return np.array(rows), names


def _epoch_starts(table: Sheet, trial: str | None, times: np.ndarray) -> np.ndarray | None:
    """The first row of each epoch, if time starts again with each trial number."""
    if trial is None:
        return None
    starts = np.flatnonzero(np.diff(pd.factorize(table.cells[trial])[0], prepend=-2))
    if len(starts) < 2 or (times[starts] != times[0]).any():
        return None
    if len(lengths := set(np.diff(starts, append=len(times)))) > 1:
        raise InputError(
            f"The epochs differ in length: {listing(sorted(lengths), 5)} rows. Crop them to one."
        )
    return starts


def _recording(table: Sheet, name: str, layout: Layout) -> Recording:
    notes = list(table.notes)
    time = table.column(layout.time_column) if layout.time_column else next(iter(_named(table, _TIME)), None)
    trial = next(iter(_named(table, _TRIAL)), None)
    taken = [column for column in (time, trial) if column] + _named(table, _LEVEL)
    label = table.column(layout.label_column) if layout.label_column else _label_column(table, taken)
    rest = [column for column in table.cells if column not in (*taken, label)]
    columns = [column for column in rest if _is_signal(table, column, layout)]
    rest = [column for column in rest if table.cells[column].count() or not column.startswith("Unnamed")]
    if others := [column for column in rest if column not in columns]:
        notes.append(f"Left out, as not EEG: {listing(others)}.")
    if not columns:
        raise InputError(f"None of the columns is EEG: {listing(table.cells)}.")
    values, names = _signals(table, columns, layout)
    markers = table.cells[label].to_numpy() if label else np.full(values.shape[1], "")

    stated = float(match[1]) if (match := _RATE.search(table.preamble)) else None
    starts, samples = None, np.arange(values.shape[1])
    if time is None:
        sfreq = layout.rate(stated, notes)
    else:
        times, unit = _times(table, time)
        starts = _epoch_starts(table, trial, times)
        times = times if starts is None else times[: starts[1]]
        lines = table.cells.index.to_numpy()[: len(times)]
        sfreq, samples = place_rows(times, lines, unit, stated, layout, notes)

    if starts is None:
        signals = np.full((1, len(names), samples[-1] + 1), np.nan)
        signals[0][:, samples] = values
        cues = changes(markers, samples / sfreq, None if trial is None else table.cells[trial])
    else:
        signals = np.full((len(starts), len(names), samples[-1] + 1), np.nan)
        signals[..., samples] = values.reshape(len(names), len(starts), -1).swapaxes(0, 1)
        cue = np.round(-times[0] / (times[-1] - times[0]) * samples[-1])
        own = [marker_text(value) for value in markers[starts + np.abs(times).argmin()]]
        cues = pd.DataFrame({"onset": cue / sfreq, "stretch": range(len(starts)), "marker": own})
    return from_numbers(
        name, signals, names, cues, layout, sfreq=sfreq, notes=notes, epoched=starts is not None
    )


def read_table(path: Path, name: str, layout: Layout) -> Iterator[Recording]:
    """Read a table as one recording, or as one for each subject, session and run that its columns name."""
    table = read_text_table(path, layout)
    ignored = {fold(column) for column in as_list(layout.ignore)}
    if dropped := [column for column in table.cells if fold(column) in ignored]:
        table.cells = table.cells.drop(columns=dropped)
        table.notes.append(f"Left out, as data.ignore says: {listing(dropped)}.")
    levels = {_LEVEL.sub(r"\1", fold(column)): column for column in _named(table, _LEVEL)}
    if not levels:
        yield _recording(table, name, layout)
        return
    # A spreadsheet often has these only in the first row that they apply to.
    keys = [table.cells[column].ffill().map(marker_text) for column in levels.values()]
    for key, cells in table.cells.groupby(keys, sort=False):
        recording = _recording(replace(table, cells=cells), name, layout)
        yield replace(recording, cues=recording.cues.assign(**dict(zip(levels, key, strict=True))))
