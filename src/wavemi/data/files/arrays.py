"""NumPy and MATLAB files of named arrays."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

import numpy as np
import pandas as pd
from scipy.io import loadmat

from wavemi.data.files.eeg import from_numbers
from wavemi.data.files.layout import Layout, as_list
from wavemi.data.files.markers import changes, marker_text
from wavemi.data.recording import Recording
from wavemi.errors import InputError, check_choice, listing, unknown

_NAMES = {
    "signals": "signals x data eeg epochs trials",
    "label": "label labels y classes targets target",
    "sfreq": "sfreq fs srate sampling_rate sample_rate",
    "ch_names": "ch_names channels channel_names chan_names clab",
    "class_names": "class_names label_names",
    "tmin": "tmin",
    "times": "times",
    "events": "events",
    "subject": "subject subjects",
    "session": "session sessions",
    "run": "run runs",
    "artifact": "artifact artifacts",
}
_AXES = {3: ("trials", "channels", "times"), 2: ("channels", "times")}
_MOST_CHANNELS = 256
_SHORTEST_TRIAL = 0.5  # seconds


def _flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in struct.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif not key.startswith("__"):
            yield prefix + key, value


def _load(path: Path) -> dict[str, Any]:
    """The file's variables. One that only unpickling could read is `None`."""
    if path.suffix.casefold() == ".mat":
        try:
            return dict(_flatten(loadmat(path, simplify_cells=True)))
        except NotImplementedError:
            raise InputError("MATLAB's -v7.3 format is not read. Save the file again with -v7.") from None
    if not is_zipfile(path):
        raise InputError("This is not an .npz archive, or it is cut short. Save it with numpy.savez.")
    variables = {}
    with np.load(path, allow_pickle=False) as archive:
        for key in archive:
            try:
                variables[key] = archive[key]
            except ValueError:
                variables[key] = None
    return variables


def _by_role(variables: Mapping[str, Any], chosen: Mapping[str, str]) -> dict[str, np.ndarray]:
    for role, key in chosen.items():
        check_choice("key of data.variables", role, _NAMES)
        if key not in variables:
            raise unknown("variable", key, variables)
    found = {}
    for role, names in _NAMES.items():
        keys = [key for key in variables if key.rpartition(".")[2].casefold() in names.split()]
        keys = [chosen[role]] if role in chosen else [key for key in keys if key not in chosen.values()]
        if role == "signals":
            arrays = [key for key, v in variables.items() if isinstance(v, np.ndarray) and v.ndim > 1]
            keys = [key for key in keys if key in arrays or variables[key] is None] or arrays
        if len(keys) > 1 or (role == "signals" and not keys):
            raise InputError(
                f"Which of {listing(keys or variables)} holds the {role}? "
                f"Set 'data.variables={{{role}:NAME}}'."
            )
        if keys and variables[keys[0]] is None:
            raise InputError(
                f"{keys[0]} holds Python objects, which are never unpickled. "
                "Save it as numbers or text, as with numpy.asarray(values, dtype=str)."
            )
        if keys:
            value = np.asarray(variables[keys[0]])
            found[role] = value.astype(str) if value.dtype.kind == "S" else value
    return found


def _arrange(found: Mapping[str, np.ndarray], axes: object, sfreq: float) -> np.ndarray:
    """The signals as `(n_stretches, n_channels, n_times)`, if only one order of their axes makes sense."""
    x = found["signals"]
    if x.ndim not in _AXES or x.dtype.kind not in "iuf" or not x.size:
        raise InputError(
            f"The signals must be real numbers with 2 or 3 axes, not {x.dtype} of shape {x.shape}."
        )
    wanted = _AXES[x.ndim]
    stated = tuple(" ".join(as_list(axes)).replace(",", " ").split())
    if stated and sorted(stated) != sorted(wanted):
        raise InputError(f"For signals of shape {x.shape}, data.axes must put {listing(wanted)} in order.")
    sizes = {"ch_names": "channels", "times": "times", "label": "trials" if x.ndim == 3 else "times"}
    known = {role: axis for role, axis in sizes.items() if role in found}

    def consistent(order: tuple[str, ...]) -> bool:
        return all(x.shape[order.index(axis)] == found[role].size for role, axis in known.items())

    def plausible(order: tuple[str, ...]) -> bool:
        size = dict(zip(order, x.shape, strict=True))
        return size["channels"] <= _MOST_CHANNELS and size["times"] >= _SHORTEST_TRIAL * sfreq

    orders = [order for order in ([stated] if stated else permutations(wanted)) if consistent(order)]
    if not orders:
        counts = listing(
            f"{role} has {found[role].size} values for the {axis}" for role, axis in known.items()
        )
        raise InputError(f"The signals have shape {x.shape}, but {counts}. Check them and data.axes.")
    if len(orders) > 1:
        orders = [order for order in orders if plausible(order)] or orders
    if len(orders) > 1:
        raise InputError(
            f"The order of the axes in {x.shape} is ambiguous. "
            f"State it, as in 'data.axes=[{','.join(orders[0])}]'."
        )
    x = x.transpose([orders[0].index(axis) for axis in wanted])
    return x if x.ndim == 3 else x[np.newaxis]


def _markers(found: Mapping[str, np.ndarray]) -> np.ndarray:
    labels = found["label"].ravel()
    if "class_names" not in found or labels.dtype.kind not in "iuf":
        return labels
    names = found["class_names"].ravel()
    firsts = [first for first in (0, 1) if np.isin(labels, np.arange(len(names)) + first).all()]
    if len(firsts) != 1:
        raise InputError(
            f"The labels {listing(np.unique(labels))} do not plainly count {listing(names)} "
            "from 0 or from 1. Save each trial's class name as its label."
        )
    return names[labels.astype(int) - firsts[0]]


def _scalar(found: Mapping[str, np.ndarray], role: str) -> float | None:
    if role not in found:
        return None
    if len(values := np.unique(found[role])) != 1:
        raise InputError(f"{role} must be one number, not {listing(values, 5)}.")
    return float(values[0])


def _cues(found: Mapping[str, np.ndarray], n_stretches: int, n_times: int, sfreq: float) -> pd.DataFrame:
    if found["signals"].ndim == 3:
        tmin = _scalar(found, "tmin") or 0.0
        if "times" in found:  # in seconds or milliseconds, so count in samples
            first, last = found["times"].ravel()[[0, -1]]
            tmin = float(np.round(first / (last - first) * (n_times - 1))) / sfreq
        markers = [marker_text(value) for value in _markers(found)] if "label" in found else ""
        return pd.DataFrame({"onset": -tmin, "stretch": np.arange(n_stretches), "marker": markers})
    if "label" in found:
        return changes(_markers(found), np.arange(n_times) / sfreq)
    events = found.get("events", np.empty((0, 3)))
    if events.ndim != 2 or events.shape[1] not in (2, 3):
        raise InputError(
            f"events must have a row (sample, code) or (sample, 0, code) a cue, not shape {events.shape}."
        )
    cues = pd.DataFrame(
        {"onset": events[:, 0] / sfreq, "marker": [marker_text(code) for code in events[:, -1]]}
    )
    return cues.sort_values("onset", kind="stable", ignore_index=True)


def read_arrays(path: Path, name: str, layout: Layout) -> Recording:
    """Read epochs with a label a trial, or a continuous signal with a label a sample or a list of events."""
    found = _by_role(_load(path), layout.variables or {})
    notes: list[str] = []
    sfreq = layout.rate(_scalar(found, "sfreq"), notes)
    signals = _arrange(found, layout.axes, sfreq)
    epoched = found["signals"].ndim == 3
    cues = _cues(found, len(signals), signals.shape[-1], sfreq)
    for column in ("subject", "session", "run", "artifact"):
        if column in found:
            values = found[column].ravel()
            if len(values) not in (1, len(cues)):
                raise InputError(f"There are {len(cues)} trials, but {column} has {len(values)} values.")
            values = (
                values.astype(bool) if column == "artifact" else np.array([marker_text(v) for v in values])
            )
            cues[column] = np.broadcast_to(values, len(cues))
    numbered = [f"Channel {i + 1}" for i in range(signals.shape[1])]
    names = [str(channel) for channel in np.ravel(found.get("ch_names", numbered))]
    return from_numbers(name, signals, names, cues, layout, sfreq=sfreq, notes=notes, epoched=epoched)
