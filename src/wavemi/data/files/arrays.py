"""From the variables of NumPy and MATLAB files to recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from wavemi.data.files.clock import PAUSE, Clock, event_onsets, in_seconds, read_clock
from wavemi.data.files.eeg import MOST_CHANNELS, from_numbers
from wavemi.data.files.layout import File, Layout, as_list, chosen_axes, fold, parsing
from wavemi.data.files.markers import changes, cue_list, marker_text
from wavemi.data.files.people import LEVELS, level_columns
from wavemi.data.files.roles import NAMES, Roles, Struct, by_role, unnamed_labels
from wavemi.data.files.variables import Variables, flatten, load, matrix_size
from wavemi.data.recording import Recording
from wavemi.errors import InputError, Question, listing, unknown

_EPOCHS, _CONTINUOUS, _ROWS = ("trials", "channels", "times"), ("channels", "times"), ("trials", "times")
_SHORTEST_TRIAL = 0.5  # seconds


def is_one_hot(labels: np.ndarray) -> bool:
    return labels.ndim == 2 and min(labels.shape) > 1 and bool(np.isin(labels, (0, 1)).all())


def class_numbers(labels: np.ndarray) -> np.ndarray:
    """`(n,)` labels. One-hot rows or columns give their class's number from 0, and NaN if they have none."""
    if not is_one_hot(labels):
        return labels.ravel()
    rows = labels if labels.shape[0] >= labels.shape[1] else labels.T
    if (rows.sum(axis=1) > 1).any():
        raise InputError(
            f"The labels of shape {labels.shape} give some trials several classes. Keep one each."
        )
    return np.where(rows.any(axis=1), rows.argmax(axis=1), np.nan)


def _markers(found: Roles, layout: Layout, notes: list[str]) -> np.ndarray:
    labels = class_numbers(found["label"])
    if "class_names" not in found or labels.dtype.kind not in "iuf":
        return labels
    names, known = np.ravel(found["class_names"]), ~np.isnan(labels.astype(float))
    if len(names) == 2 and set(labels[known]) == {-1, 1}:
        labels = (labels + 1) / 2
    firsts = [first for first in (0, 1) if np.isin(labels[known], np.arange(len(names)) + first).all()]
    if len(firsts) != 1 and not (firsts and is_one_hot(found["label"])):
        fault = (
            f"The labels {listing(np.unique(labels))} do not plainly count {listing(names)} from 0 or from 1."
        )
        layout.tolerate(fault, "the numbers are the classes", notes)
        return labels
    return np.where(known, names[np.where(known, labels - firsts[0], 0).astype(int)].astype(str), "")


def _has_row_a_trial(found: Roles) -> bool:
    """Whether a matrix has a label for each trial of one channel, and not for each sample of several."""
    shape, labels = found["signals"].shape, found.get("label", np.empty(0))
    if labels.size not in shape or "onsets" in found:
        return False
    other = shape[1 - shape.index(labels.size)]
    if np.size(found.get("ch_names", ())) == other:
        return False
    changing = np.mean(np.diff(pd.factorize(labels)[0]) != 0) if labels.size > 1 else 0
    return bool(other > min(labels.size, MOST_CHANNELS) or (changing > 0.2 and other >= 32))


def _arrange(found: Roles, layout: Layout, sfreq: float) -> tuple[np.ndarray, bool]:
    """The signals as `(n_stretches, n_channels, n_times)`, and whether they are epochs."""
    x = found["signals"]
    if x.ndim not in (2, 3) or x.dtype.kind not in "iuf" or not x.size:
        raise InputError(
            f"The signals must be real numbers with 2 or 3 axes, not {x.dtype} of shape {x.shape}."
        )
    stated = chosen_axes(layout) or found.get("axes", ())
    wanted: tuple[str, ...] = _EPOCHS
    if x.ndim == 2:
        wanted = _ROWS if "trials" in stated or (not stated and _has_row_a_trial(found)) else _CONTINUOUS
    if stated and sorted(stated) != sorted(wanted):
        raise InputError(f"For signals of shape {x.shape}, data.axes must put {listing(wanted)} in order.")
    sizes = {"ch_names": "channels", "times": "times", "label": "trials" if "trials" in wanted else "times"}
    known = {role: axis for role, axis in sizes.items() if role in found and axis in wanted}
    if wanted == _CONTINUOUS and "onsets" in found:  # then the labels are the events'
        known.pop("label", None)

    def consistent(order: tuple[str, ...]) -> bool:
        return all(x.shape[order.index(axis)] == found[role].size for role, axis in known.items())

    def plausible(order: tuple[str, ...]) -> bool:
        size = dict(zip(order, x.shape, strict=True))
        return size.get("channels", 1) <= MOST_CHANNELS and size["times"] >= _SHORTEST_TRIAL * sfreq

    orders = [order for order in ([stated] if stated else permutations(wanted)) if consistent(order)]
    if not orders:
        counts = listing(
            f"{role} has {found[role].size} values for the {axis}" for role, axis in known.items()
        )
        raise InputError(
            f"The signals have shape {x.shape}, but {counts}. Check them, data.axes and data.variables."
        )
    if len(orders) > 1:
        orders = [order for order in orders if plausible(order)] or orders
    if len(orders) > 1:
        likely = max(orders, key=lambda order: x.shape[order.index("times")])
        raise Question(
            f"The order of the axes in {x.shape} is ambiguous. "
            f"State it, as in 'data.axes=[{','.join(likely)}]'.",
            axes=list(likely),
        )
    x = x.transpose([orders[0].index(axis) for axis in wanted])
    shape = [x.shape[wanted.index(axis)] if axis in wanted else 1 for axis in _EPOCHS]
    return x.reshape(shape), "trials" in wanted


def _scalar(found: Roles, role: str) -> float | None:
    if role not in found:
        return None
    if len(values := np.unique(found[role])) != 1:
        raise InputError(f"{role} must be one number, not {listing(values, 5)}.")
    return float(values[0])


def _rate(found: Roles, layout: Layout, notes: list[str]) -> float:
    """The rate that is set or stored, or else the one that the samples' times show."""
    if "sfreq" in found or layout.sfreq is not None or np.size(found.get("times", ())) < 2:
        return layout.rate(_scalar(found, "sfreq"), notes)
    times = found["times"].ravel().astype(float)
    return read_clock(in_seconds(times, None, None), np.arange(len(times)) + 1, None, layout, notes).sfreq


def _clock(found: Roles, n_times: int, sfreq: float) -> Clock:
    """The clock of a continuous signal. Its times, in seconds or milliseconds, may show pauses."""
    samples = np.arange(n_times)
    times = np.ravel(found.get("times", ())).astype(float)
    steps = np.diff(times)
    if len(steps) and np.isfinite(times).all() and steps.min() >= 0:
        for seconds in (1, 1e-3):
            if abs(np.median(steps) * seconds * sfreq - 1) < 0.3:
                return Clock.of(
                    (times - times[0]) * seconds, steps * seconds > PAUSE, sfreq, times[0] * seconds
                )
    return Clock(samples / sfreq, samples, sfreq, _scalar(found, "tmin") or 0.0)


def _listed_events(found: Roles) -> tuple[np.ndarray, np.ndarray]:
    """The times and the markers of a continuous signal's events."""
    if "onsets" in found:
        times = np.ravel(found["onsets"])
        markers = found.get("label", np.full(len(times), ""))
        if len(markers) != len(times):
            raise InputError(
                f"There are {len(times)} onsets, but {len(markers)} labels. Check data.variables."
            )
        return times.astype(float), markers
    events = found.get("events", np.empty((0, 3)))
    if events.ndim == 2 and events.shape[0] in (2, 3) and events.shape[1] > 3:
        events = events.T
    if events.ndim != 2 or events.shape[1] not in (2, 3):
        raise InputError(
            f"events must have a row (time, code) or (time, 0, code) a cue, not shape {events.shape}. "
            "If times and labels are apart, set 'data.variables={onsets:NAME,label:NAME}'."
        )
    if events.dtype.kind in "iuf" and len(set(events[:, 0])) < len(events) / 2 < len(set(events[:, -1])):
        events = events[:, ::-1]  # the codes come first
    # MNE puts the code last, after a column of zeros. Others put it second, before a duration.
    is_second = len(set(events[:, -1])) == 1 < len(set(events[:, 1])) and events[:, 1].astype(bool).all()
    return events[:, 0].astype(float), events[:, 1 if is_second else -1]


def _continuous(
    file: File, found: Roles, x: np.ndarray, names: list[str], sfreq: float, notes: list[str]
) -> Recording:
    layout, per_sample = file.layout, found.get("label") if "onsets" not in found else None
    has_markers = any(role in found for role in ("label", "events", "onsets"))
    if layout.label_column and not has_markers:  # a channel holds them
        wanted = fold(layout.label_column), fold(f"Channel {layout.label_column}")
        if (row := next((i for i, name in enumerate(names) if fold(name) in wanted), None)) is None:
            raise unknown("channel", layout.label_column, names)
        per_sample, layout = x[0, row], replace(layout, ignore=[*as_list(layout.ignore), names[row]])
    clock = _clock(found, x.shape[-1], sfreq)
    recording = clock.fill(
        from_numbers(file.name, x, names, pd.DataFrame(), layout, sfreq=sfreq, notes=notes)
    )
    if per_sample is not None:
        return replace(recording, cues=changes(per_sample, clock.samples / sfreq))
    times, markers = _listed_events(found)
    if not (is_timed := np.isfinite(times)).all():
        recording.notes.append(f"Events left out for having no time: {(~is_timed).sum()}.")
        times, markers = times[is_timed], markers[is_timed]
    # MATLAB counts samples from 1. A matrix of events is MNE's, which counts from 0.
    first = int("onsets" in found and file.path.suffix.casefold() == ".mat" and (times >= 1).all())
    onsets = event_onsets(times, recording, layout, found.get("event_unit", "samples"), first)
    return replace(recording, cues=cue_list(onsets, markers))


def _epoch_cues(found: Roles, n_trials: int, n_times: int, sfreq: float) -> pd.DataFrame:
    tmin = _scalar(found, "tmin") or 0.0
    if "times" in found and n_times > 1:  # in seconds or milliseconds, so count in samples
        first, last = found["times"].ravel()[[0, -1]].astype(float)
        if not first < last < np.inf:
            raise InputError("The epochs' times do not rise. Correct them, or save tmin in their place.")
        tmin = float(np.round(first / (last - first) * (n_times - 1))) / sfreq
    if not np.isfinite(tmin):
        raise InputError(f"tmin must be a number of seconds, not {tmin}.")
    markers = [marker_text(value) for value in found["label"]] if "label" in found else ""
    return pd.DataFrame({"onset": -tmin, "stretch": np.arange(n_trials), "marker": markers})


def _with_columns(cues: pd.DataFrame, found: Roles, unused: Variables, layout: Layout) -> pd.DataFrame:
    """The cues with their subject, session, run, split and artifact flag, where the file has those."""
    vectors = {key: v for key, v in unused.items() if isinstance(v, np.ndarray) and v.size in (1, len(cues))}
    if "subject" not in found and len(cues):
        table = pd.DataFrame({key.rpartition(".")[2]: np.resize(v, len(cues)) for key, v in vectors.items()})
        if name := level_columns(table, cues["marker"], replace(layout, variables=None)).get("subject"):
            found = found | {"subject": table[name].to_numpy()}
    for column in (column for column in (*LEVELS, "split", "artifact") if column in found):
        values = np.ravel(found[column])
        if len(values) not in (1, len(cues)):
            raise InputError(f"There are {len(cues)} trials, but {column} has {len(values)} values.")
        values = values.astype(bool) if column == "artifact" else np.array([marker_text(v) for v in values])
        cues = cues.assign(**{column: np.broadcast_to(values, len(cues))})
    return cues


def _recording(variables: Variables, file: File, structs: Sequence[Struct]) -> Recording:
    notes: list[str] = []
    found, unused = by_role(variables, file.layout, structs, notes)
    notes += as_list(found.get("note"))
    x = found["signals"]  # networks often want an extra axis of length 1, and one channel needs no axis
    found["signals"] = np.atleast_2d(x.squeeze() if x.ndim > 3 else x)
    if "label" not in found and x.ndim == 3 and (key := unnamed_labels(unused, x.shape)):
        found["label"] = unused.pop(key)
        notes.append(
            f"The labels are those of {key}, which has one for each trial. data.variables can name others."
        )
    if "label" in found:
        found["label"] = _markers(found, file.layout, notes)
    sfreq = _rate(found, file.layout, notes)
    x, epoched = _arrange(found, file.layout, sfreq)
    names = [str(name) for name in np.ravel(found.get("ch_names", ()))]
    if len(names) != x.shape[1]:
        names = [f"Channel {i + 1}" for i in range(x.shape[1])]
    if epoched:
        if found["signals"].ndim == 2:
            notes.append("Each row of the matrix was read as a trial of one channel.")
        cues = _epoch_cues(found, len(x), x.shape[-1], sfreq)
        recording = from_numbers(
            file.name, x, names, cues, file.layout, sfreq=sfreq, notes=notes, epoched=True
        )
    else:
        recording = _continuous(file, found, x, names, sfreq, notes)
    return replace(recording, cues=_with_columns(recording.cues, found, unused, file.layout))


def _runs(variables: Variables) -> list[Variables]:
    """The variables of each run, if a cell or an array of structs holds several, or else all as one."""
    key = max(variables, key=lambda name: matrix_size(variables[name]), default="")
    if not isinstance(cells := variables.get(key), list):
        return [variables]
    if all(isinstance(cell, dict) for cell in cells):
        shared = {name: value for name, value in variables.items() if name != key}
        return [shared | dict(flatten(cell)) for cell in cells]
    # Runs may also be a cell for each field, as MATLAB 7.3 keeps them. Then each has its own rate or labels.
    parent = key.rpartition(".")[0]
    fields = {
        name: values
        for name, values in variables.items()
        if name.rpartition(".")[0] == parent
        and (isinstance(values, list) or np.ndim(values) == 1)
        and len(values) == len(cells)
    }
    for name, values in fields.items():
        own = name.rpartition(".")[2].casefold()
        if own in NAMES["sfreq"][0].split() or (
            own in NAMES["label"][0].split() and isinstance(values, list)
        ):
            return [variables | {k: np.asarray(v[i]) for k, v in fields.items()} for i in range(len(cells))]
    return [variables]


def read_arrays(file: File, structs: Sequence[Struct]) -> Iterator[Recording]:
    """Read epochs with a label a trial, or continuous runs with a label a sample or a list of events."""
    with parsing():  # a struct can have any field in any shape
        runs = [_recording(variables, file, structs) for variables in _runs(load(file))]
    if len(runs) == 1:
        yield runs[0]
        return
    cued = [run for run in runs if len(run.cues)] or runs
    notes = [f"Runs left out for having no events: {len(runs) - len(cued)}."] if len(cued) < len(runs) else []
    for number, run in enumerate(cued, start=1):
        cues = run.cues if "run" in run.cues else run.cues.assign(run=str(number))
        yield replace(run, cues=cues, notes=run.notes + notes)
