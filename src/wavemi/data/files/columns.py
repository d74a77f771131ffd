"""Tables with one row a sample: which column is what."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files.arrivals import came_twice
from wavemi.data.files.clock import SECONDS, Clock, in_seconds, read_clock
from wavemi.data.files.eeg import MOST_CHANNELS, NAME_THEM, from_numbers, is_electrode, named_otherwise
from wavemi.data.files.layout import File, Layout, as_list, ask_for_rate, chosen_axes, fold
from wavemi.data.files.markers import changes, cue_list, marker_text, starts_anew
from wavemi.data.files.people import level_columns
from wavemi.data.files.sheet import Sheet
from wavemi.data.recording import Recording
from wavemi.errors import InputError, Question, listing

_LABEL = re.compile(
    r"(label|class|marker|event|trigger|stim|stimulus|sti|condition|trialtype|direction|target|task|cue"
    r"|annotation)(e?s|id|name|code|value|valueint|channel|label|\d+)?|y"
)
_TIME = re.compile(r"t|times?|(unix|lsl)?timestamps?|time\d+hz|datetime|seconds")
_TRIAL = re.compile(r"(epoch|trial)(id|no|number)?")
_WITH_UNIT = re.compile(r"(.+?)[ _]*[ _(\[]([mnu]?[vs]|sec)[)\]]?", re.IGNORECASE)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsfreq|\bfs)(?:\W*hz)?\W+(\d+(?:\.\d+)?)", re.IGNORECASE
)
_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_MOST_LABELS = 64
_DAY = 86_400  # seconds


def _name_and_unit(column: str) -> tuple[str, str | None]:
    match = _WITH_UNIT.fullmatch(re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", column))
    return (match[1], match[2].casefold()) if match else (column, None)


def _named(table: Sheet, role: re.Pattern[str]) -> list[str]:
    return [column for column in table.cells if role.fullmatch(fold(_name_and_unit(column)[0]))]


def rate_in(text: str) -> float | None:
    """The sampling rate in Hz that some lines of text give."""
    return float(match[1]) if (match := _RATE.search(text)) else None


def stated_rate(table: Sheet) -> float | None:
    return table.rate or rate_in(table.preamble)


def _marks_events(table: Sheet, column: str) -> bool:
    """Whether a column of numbers changes as seldom as markers do."""
    values = pd.factorize(table.cells[column])[0]
    return bool(1 < np.count_nonzero(np.diff(values)) < len(values) / 40 and values.max() < _MOST_LABELS)


def _label_columns(table: Sheet, taken: list[str]) -> list[str]:
    """The columns that may hold the labels: by their name, or else by what they hold."""
    free = [column for column in table.cells if column not in taken]

    def levels(column: str) -> int:
        return table.cells[column].nunique(dropna=False)

    named = [
        c
        for c in _named(table, _LABEL)
        if c in free and levels(c) <= max(_MOST_LABELS, len(table.cells) / 20)
    ]
    return (
        [column for column in named if levels(column) > 1]
        or [c for c in free if not table.is_numeric(c) and 1 < levels(c) <= _MOST_LABELS]
        or [column for column in table.spare if column in free and _marks_events(table, column)]
        or named[:1]
    )


def _label_column(table: Sheet, taken: list[str], layout: Layout, notes: list[str]) -> str | None:
    if layout.label_column:
        return table.column(layout.label_column)
    found = _label_columns(table, taken)
    if len(found) > 1:
        raise Question(
            f"The labels may be in {listing(found)}. Name one in data.label_column.", label_column=found[0]
        )
    if found and found[0] in table.spare:
        notes.append(f"The markers are those of the column {found[0]}.")
    if not found and (coded := [c for c in table.cells if c not in taken and _marks_events(table, c)]):
        notes.append(f"These columns may hold the labels; name one in data.label_column: {listing(coded)}.")
    return found[0] if found else None


def _times(table: Sheet, column: str) -> tuple[np.ndarray, str | None]:
    """A time column as numbers, and their unit if it is known."""
    unit = _name_and_unit(column)[1]
    if table.is_numeric(column):
        return table.numbers(column), unit if unit in SECONDS else None
    text = table.cells[column].astype(str).str.strip().str.replace(",", ".")
    if not re.match(r"\d{4}", str(text.iloc[0])):
        # Day and month may be in either order, so only the time counts.
        text = text.str.replace(r"^\d.*\d{4},? +(?=\d+:)", "", regex=True)
    of_day = text.str.fullmatch(r"\d+:\d+:[\d.]+")
    dates = pd.to_datetime(
        text.mask(of_day, "2000-01-01 " + text), format="ISO8601", errors="coerce", utc=True
    )
    if dates.isna().any():
        line = dates.index[dates.isna()][0]
        raise InputError(
            f"Line {line} has {text[line]!r} under {column}, which is neither a number nor an ISO 8601 time. "
            "Leave the column out with data.ignore, and set data.sfreq."
        )
    seconds = (dates - dates.iloc[0]).dt.total_seconds().to_numpy()
    midnights = np.cumsum(np.diff(seconds, prepend=0) < -0.9 * _DAY) if of_day.all() else 0
    return seconds + _DAY * midnights, "s"


def _without_cut_row(table: Sheet, time: str | None) -> Sheet:
    """A recorder that is stopped abruptly leaves half a last row, whose time is missing or cut short."""
    if time is None or len(table.cells) < 3:
        return table
    with suppress(InputError):
        before, last = _times(replace(table, cells=table.cells.iloc[-3:]), time)[0][1:]
        if last >= before / 2 or before < 0:
            return table
    note = f"The last row, line {table.cells.index[-1]}, is cut short or holds no sample, and was left out."
    return replace(table, cells=table.cells.iloc[:-1], notes=[*table.notes, note])


def _signals(
    table: Sheet, taken: list[str], layout: Layout, notes: list[str]
) -> tuple[np.ndarray, list[str]]:
    """`(n_channels, n_rows)` numbers, scaled by the units in the header, and the channels' names."""
    names, rows, others = [], [], []
    free = [column for column in table.cells if column not in taken]
    all_named = len(free) == len(as_list(layout.ch_names))
    for column in free:
        name, unit = _name_and_unit(column)
        # An electrode's column counts whatever it holds, so that faulty numbers in it are reported.
        if all_named or (
            not named_otherwise(column, layout) and (is_electrode(name) or table.is_numeric(column))
        ):
            scale = _MICROVOLTS.get(unit or "")
            names.append(column if scale is None else name)
            rows.append(
                table.numbers(column, layout, notes) * (scale if scale and layout.unit is None else 1)
            )
        elif table.cells[column].count() or not column.startswith("Unnamed"):
            others.append(column)
    if others:
        notes.append(f"Left out, as not EEG: {listing(others)}.")
    if not names:
        raise InputError(f"None of the columns is EEG: {listing(table.cells)}. If some are, {NAME_THEM}")
    return np.array(rows), names


def _epoch_starts(table: Sheet, trial: str | None, times: np.ndarray) -> np.ndarray | None:
    """The first row of each epoch, if time starts again with each trial number."""
    if trial is None:
        return None
    starts = np.flatnonzero(starts_anew(table.cells[trial]))
    return None if len(starts) < 2 or (times[starts] != times[0]).any() else starts


def _time_and_trial(table: Sheet, layout: Layout) -> tuple[str | None, str | None]:
    time = table.column(layout.time_column) if layout.time_column else next(iter(_named(table, _TIME)), None)
    return time, next(iter(_named(table, _TRIAL)), None)


def _rows_as_trials(
    table: Sheet, file: File, label: str | None, taken: list[str], notes: list[str]
) -> Recording:
    """A table of one channel, whose rows are trials and whose columns of numbers are samples."""
    layout = file.layout
    samples = [
        c for c in table.cells if c not in taken and not c.startswith("Unnamed") and table.is_numeric(c)
    ]
    is_numbered = label is not None and all(column.isdecimal() for column in samples)  # as pandas does
    if not chosen_axes(layout) and not is_numbered:
        raise Question(
            f"The table has {len(samples)} columns of numbers, too many to be channels. Set 'data.axes="
            "[channels,times]' if each row is a channel, or 'data.axes=[trials,times]' if each is a trial.",
            axes=["trials" if label else "channels", "times"],
        )
    signals = np.column_stack([table.numbers(column) for column in samples])[:, np.newaxis]
    markers = [marker_text(value) for value in table.cells[label]] if label else ""
    cues = pd.DataFrame({"onset": 0.0, "stretch": range(len(signals)), "marker": markers})
    sfreq = layout.rate(stated_rate(table), notes)
    notes.append("Each row of the table was read as a trial of one channel.")
    return from_numbers(
        file.name, signals, ["Channel 1"], cues, layout, sfreq=sfreq, notes=notes, epoched=True
    )


def _epoch_length(starts: np.ndarray, n_rows: int, layout: Layout, notes: list[str]) -> int:
    if len(lengths := set(np.diff(starts, append=n_rows))) > 1:
        fault = f"The epochs differ in length: {listing(sorted(lengths), 5)} rows."
        layout.tolerate(fault, "they are cut to the shortest", notes)
    return int(min(lengths))


def _counted_clock(table: Sheet, layout: Layout, notes: list[str]) -> Clock:
    """The clock of a table that has no times."""
    if not (table.n_named or layout.known_rate(stated_rate(table))):
        raise ask_for_rate(
            "The table has no header, so data.time_column would have to name its times, if any."
        )
    rows, sfreq = np.arange(len(table.cells)), layout.rate(stated_rate(table), notes)
    return Clock(rows / sfreq, rows, sfreq)


def _cues_in_rows(
    markers: np.ndarray, trial: pd.Series | None, values: np.ndarray, twice: np.ndarray, clock: Clock
) -> pd.DataFrame:
    """A row that came `twice` counts only if it carries a marker that its first arrival did not."""
    rows = ~twice
    if twice.any():
        rows |= ~pd.DataFrame({"sample": values.sum(axis=0), "marker": markers}).duplicated().to_numpy()
    places = clock.samples[np.cumsum(~twice) - 1]
    return changes(markers[rows], places[rows] / clock.sfreq, None if trial is None else trial[rows])


def _recording(table: Sheet, file: File, levels: list[str]) -> Recording:
    layout, notes = file.layout, list(table.notes)
    time, trial = _time_and_trial(table, layout)
    taken = [column for column in (time, trial, *levels) if column]
    label = _label_column(table, taken, layout, notes) if table.events is None else None
    taken += [label] if label else []
    is_wide = len(table.cells.columns) > max(len(table.cells), MOST_CHANNELS + len(taken))
    if chosen_axes(layout) == ("trials", "times") or (is_wide and not chosen_axes(layout)):
        return _rows_as_trials(table, file, label, taken, notes)
    values, names = _signals(table, taken, layout, notes)
    markers = table.cells[label].to_numpy() if label else np.full(values.shape[1], "")

    if time is None:
        clock, starts, twice = _counted_clock(table, layout, notes), None, np.zeros(len(markers), bool)
    else:
        times, unit = _times(table, time)
        starts = _epoch_starts(table, trial, times)
        times = times if starts is None else times[: _epoch_length(starts, len(times), layout, notes)]
        rate = layout.known_rate(stated_rate(table))
        seconds, lines = in_seconds(times, unit, rate), table.cells.index.to_numpy()[: len(times)]
        twice = came_twice(values, seconds, rate, notes) if starts is None else np.zeros(len(times), bool)
        clock = read_clock(seconds[~twice], lines[~twice], stated_rate(table), layout, notes)

    if starts is not None:
        signals = values[:, starts[:, None] + np.arange(len(times))].swapaxes(0, 1)
        cue = np.round(-times[0] / (times[-1] - times[0]) * clock.samples[-1])
        own = [marker_text(value) for value in markers[starts + np.abs(times).argmin()]]
        cues = pd.DataFrame({"onset": cue / clock.sfreq, "stretch": range(len(starts)), "marker": own})
    else:
        signals = (values[:, ~twice] if twice.any() else values)[np.newaxis]
        if table.events is None:
            cues = _cues_in_rows(markers, table.cells.get(trial), values, twice, clock)
        else:
            moments = table.events["time"].to_numpy(float) - clock.start
            cues = cue_list(clock.onsets(moments), table.events["marker"])
    epoched = starts is not None
    return clock.fill(
        from_numbers(file.name, signals, names, cues, layout, sfreq=clock.sfreq, notes=notes, epoched=epoched)
    )


def _levels(table: Sheet, layout: Layout) -> dict[str, str]:
    """The columns that name the subject, session and run. Only the rows that start a trial count."""
    taken = [column for column in _time_and_trial(table, layout) if column]
    labels = [table.column(layout.label_column)] if layout.label_column else _label_columns(table, taken)[-1:]
    trial = _named(table, _TRIAL)[:1]
    steps = [starts_anew(table.cells[column]) for column in (*labels, *trial)]
    starts = np.any(steps, axis=0) if steps else np.arange(len(table.cells)) == 0
    known = [column for column in (*taken, *labels) if layout.label_column or _LABEL.fullmatch(fold(column))]
    others = table.cells.drop(columns=list({*taken, *known}))
    rows = pd.DataFrame({column: others[column].ffill()[starts] for column in others})
    return level_columns(rows, (table.cells[labels[0]] if labels else table.cells.iloc[:, 0])[starts], layout)


def _without_surplus(table: Sheet, layout: Layout) -> Sheet:
    """A recorder may add a column of markers after it wrote the header. Other cells beyond it are a fault."""
    extra = list(table.cells.columns[table.n_named :]) if table.n_named else []
    if not extra or not (surplus := table.cells[extra].notna().any(axis=1)).any():
        return table
    if surplus.mean() > 0.5 and all(_marks_events(table, column) for column in extra):
        return replace(table, spare=[*table.spare, *extra])
    notes = list(table.notes)
    fault = f"Line {surplus.idxmax()} has more cells than the header's {table.n_named}."
    layout.tolerate(fault, "the cells beyond the header are left out", notes)
    return replace(table, cells=table.cells.drop(columns=extra), notes=notes)


def read_table(table: Sheet, file: File) -> Iterator[Recording]:
    """A table as one recording, or as one for each subject, session and run that its columns name."""
    table = _without_surplus(table, file.layout)
    ignored = {fold(column) for column in as_list(file.layout.ignore)}
    if dropped := [column for column in table.cells if fold(column) in ignored]:
        notes = [*table.notes, f"Left out, as data.ignore says: {listing(dropped)}."]
        table = replace(table, cells=table.cells.drop(columns=dropped), notes=notes)
    if table.cells.empty:
        raise InputError("The table has no rows of samples, or data.ignore leaves out all of its columns.")
    table = _without_cut_row(table, _time_and_trial(table, file.layout)[0])
    if not (levels := _levels(table, file.layout)):
        yield _recording(table, file, [])
        return
    # A spreadsheet often has these only in the first row that they apply to.
    keys = [table.cells[column].ffill().map(marker_text) for column in levels.values()]
    for key, cells in table.cells.groupby(keys, sort=False):
        recording = _recording(replace(table, cells=cells), file, list(levels.values()))
        yield replace(recording, cues=recording.cues.assign(**dict(zip(levels, key, strict=True))))


def outline(table: Sheet) -> dict[str, str]:
    """What a table holds, for a user who must say how to read it."""
    levels = table.cells.nunique()
    columns = (f"{name} ({n} values)" if 1 < n <= _MOST_LABELS else name for name, n in levels.items())
    rate = {"Rate": f"{stated:g} Hz"} if (stated := stated_rate(table)) else {}
    return rate | {"Rows": str(len(table.cells)), "Columns": f"{len(levels)}: {listing(columns, 70)}"}
