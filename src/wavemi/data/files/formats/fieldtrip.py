"""FieldTrip's raw data: a cell of `trial` matrices, each with its `time`. `label` names the channels."""

import numpy as np

from wavemi.data.files.layout import Layout
from wavemi.data.files.roles import Roles
from wavemi.data.files.variables import Variables, struct
from wavemi.errors import InputError, Question, check_choice, listing


def _classes(info: np.ndarray, n_trials: int, layout: Layout) -> np.ndarray:
    """The column of `trialinfo` that holds the classes. Others may count trials or time responses."""
    columns = {str(i + 1): column for i, column in enumerate(info.reshape(n_trials, -1).T)}
    if layout.label_column:
        check_choice("column of trialinfo", str(layout.label_column), columns)
        return columns[str(layout.label_column)]
    likely = [name for name, column in columns.items() if 1 < len(np.unique(column)) <= n_trials / 2] or ["1"]
    if len(likely) > 1:
        raise Question(
            f"The classes may be in column {listing(likely)} of trialinfo. "
            "Give its number in data.label_column.",
            label_column=likely[0],
        )
    return columns[likely[0]]


def _continuous(data: Variables, found: Variables) -> Roles:
    """One long trial. Its events count samples from the start of the file that it was read from."""
    known = {"signals": np.atleast_2d(data["trial"]), "axes": ("channels", "times")}
    if (events := struct(found, "sample", "value")) is None:
        return known | {"tmin": np.ravel(data["time"])[0]}
    first = np.ravel(data.get("sampleinfo", 1))[0]
    return known | {"onsets": np.ravel(events["sample"]).astype(float) - first + 1, "label": events["value"]}


def roles(found: Variables, layout: Layout) -> Roles | None:
    if (data := struct(found, "trial", "time", "label")) is None:
        return None
    trials, times = data["trial"], data["time"]
    clock = times[0] if isinstance(times, list) else np.ravel(times)
    sfreq = float(data["fsample"]) if "fsample" in data else round(1 / float(np.mean(np.diff(clock))), 3)
    known: Roles = {"sfreq": np.array(sfreq), "ch_names": data["label"]}
    if isinstance(trials, np.ndarray) and trials.ndim < 3:
        return known | _continuous(data, found)
    trials = [np.atleast_2d(trial) for trial in trials]
    firsts = np.rint(
        sfreq * np.array([t[0] for t in times] if isinstance(times, list) else [clock[0]] * len(trials))
    )
    lasts = firsts + [trial.shape[1] for trial in trials]
    start, stop = firsts.max(), lasts.min()
    if start >= stop:
        raise InputError("The trials' times do not overlap. Make each trial's time count from its cue.")
    if (firsts < start).any() or (lasts > stop).any():
        known["note"] = (
            f"The trials were cut to the times that all have: {start / sfreq:g} to {stop / sfreq:g} s."
        )
    if "trialinfo" in data:
        known["label"] = _classes(data["trialinfo"], len(trials), layout)
    signals = np.stack(
        [x[:, int(start - first) : int(stop - first)] for x, first in zip(trials, firsts, strict=True)]
    )
    return known | {
        "signals": signals,
        "axes": ("trials", "channels", "times"),
        "tmin": np.array(start / sfreq),
    }
