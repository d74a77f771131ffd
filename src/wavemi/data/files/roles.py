"""Which variable of an array file holds the signals, which the labels, and so on."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wavemi.data.files.eeg import is_electrode
from wavemi.data.files.layout import Layout, chosen_names, fold
from wavemi.data.files.markers import starts_anew
from wavemi.data.files.people import LEVELS
from wavemi.data.files.variables import Variables, is_matrix
from wavemi.errors import InputError, Question, check_choice, listing, unknown

Roles = dict[str, Any]
"""Arrays under the keys of `NAMES`. A `Struct` may add `axes`, `event_unit`, `split` and a `note`."""

Struct = Callable[[Variables, Layout], Roles | None]
"""Knows one program's layout of variables, and returns None for any other."""

# EEGLAB calls an electrode's coordinates X and Y.
_POSITION = re.compile(r"chanlocs\.(?!labels$)|urchanlocs\.")
LATER_CUE = "Time zero is the sample in {}. If the cue came later, add its delay to data.tmin and data.tmax."

NAMES = {
    "signals": ("signals x data eeg epochs trials", "signal|samples|cnt|s|eegdata"),
    "ch_names": (
        "ch_names channels channel_names chan_names clab",
        "ch(an|annel)?(names|labels)|chans|electrodes",
    ),
    "label": (
        "label labels y classes targets target",
        r".*(labels?|markers?)|class|type?|codes?|trig(gers?)?|arr1",
    ),
    "sfreq": ("sfreq fs srate sampling_rate sample_rate", r"samp\w*(rate|freq(uency)?)|fsample"),
    "class_names": ("class_names label_names", "classnames?"),
    "onsets": ("onsets", ".*"),
    "tmin": ("tmin", ""),
    "times": ("times", "time|t|timestamps"),
    "events": ("events", "event|stims"),
    "subject": ("subject subjects", ""),
    "session": ("session sessions", ""),
    "run": ("run runs", ""),
    "artifact": ("artifact artifacts", ""),
}
"""Each role's usual names, and a pattern for further names, which count only if the shape fits too."""


def _is_words(value: Any) -> bool:
    return (
        isinstance(value, np.ndarray) and value.dtype.kind in "US" and len(set(value.ravel())) == value.size
    )


def _fits(role: str, value: Any, found: Roles) -> bool:
    """Whether a variable that has only one of a role's further names has its shape too."""
    if not isinstance(value, np.ndarray):
        return False
    shape, numeric = np.shape(found.get("signals", ())), value.dtype.kind in "iuf"
    if role in ("ch_names", "times"):
        return value.ndim == 1 and value.size in shape and numeric == (role == "times")
    steps = np.diff(value.ravel().astype(float)) if numeric else np.zeros(0)
    rises = len(steps) > 1 and (steps >= 0).all() and np.mean(steps > 0) > 0.5
    if role == "onsets":  # a continuous signal's labels that are not one for each sample need their times
        n_labels = np.size(found.get("label", ()))
        return bool(len(shape) == 2 and value.size == n_labels not in shape and rises and (steps != 1).any())
    if role == "label":
        has_one_a_trial = len(shape) < 3 or value.shape[:1] in [(size,) for size in shape]
        return value.size > 1 and has_one_a_trial and not rises and not _is_words(value)
    fits = {
        "signals": is_matrix(value),
        "sfreq": numeric and value.size == 1,
        "events": numeric and value.ndim == 2,
    }
    return fits.get(role, True)


def _field(key: str) -> str:
    return key.rpartition(".")[2].casefold()


def _names_electrodes(value: Any) -> bool:
    return _is_words(value) and sum(is_electrode(str(name)) for name in value.ravel()) > value.size / 2


def _candidates(role: str, free: Variables, found: Roles) -> list[str]:
    """The variables that may have a role. More than one is a question for the user."""
    usual, further = NAMES[role][0].split(), re.compile(NAMES[role][1])
    keys = [key for key in free if _field(key) in usual]
    class_names = [key for key in free if _field(key) == "classes" and _is_words(free[key])]
    if role == "signals" and len(free) > 1:
        keys = [key for key in keys if is_matrix(free[key]) or not isinstance(free[key], np.ndarray)]
    elif role == "ch_names" and not keys:  # many programs call a channel's name its label
        labels = [key for key in free if _field(key) in ("label", "labels")]
        keys = [key for key in labels if _names_electrodes(free[key])][:1]
    elif role == "label" and len(keys) > 1:
        keys = [key for key in keys if key not in class_names]
    elif role == "class_names" and not keys:
        keys = class_names
    keys = keys or [
        key for key in free if further.fullmatch(fold(_field(key))) and _fits(role, free[key], found)
    ]
    return keys or [key for key in free if role == "signals" and is_matrix(free[key])]


def unnamed_labels(unused: Variables, shape: tuple[int, ...]) -> str | None:
    """The one vector that has a few values which take turns, and one for each trial of epochs of `shape`."""
    found = []
    for key, values in unused.items():
        if isinstance(values, np.ndarray) and values.size == max(values.shape, default=0) in shape:
            n_values, n_changes = len(pd.unique(values.ravel())), starts_anew(pd.Series(values.ravel())).sum()
            if 1 < n_values <= min(values.size / 3, 12) and n_changes > values.size / 3:
                found.append(key)
    return found[0] if len(found) == 1 else None


def _is_free(key: str, value: Any, known: Roles) -> bool:
    """Whether a variable can still get a role by its name, once a program's layout has given the `known`."""
    if _POSITION.search(key) or (isinstance(value, np.ndarray) and not value.size):
        return False
    if known and "." in key:
        return key.count(".") == 1 and _field(key) in LEVELS
    return not any(value is taken for taken in known.values())


def _array(key: str, value: Any, layout: Layout, notes: list[str]) -> np.ndarray:
    if value is None:
        raise InputError(
            f"{key} holds Python objects, which are never unpickled. "
            "Save it as numbers or text, as with numpy.asarray(values, dtype=str)."
        )
    if isinstance(value, list):  # a cell with a matrix for each trial
        if not all(isinstance(x, np.ndarray) and x.ndim == np.ndim(value[0]) for x in value):
            raise InputError(f"The cells of {key} are not all matrices. Name another in data.variables.")
        if len(shapes := {x.shape for x in value}) > 1:
            layout.tolerate(f"The cells of {key} differ in shape.", "they are cut to the shortest", notes)
        value = np.stack([x[tuple(map(slice, np.min(list(shapes), axis=0)))] for x in value])
    return value.astype(str) if value.dtype.kind == "S" else value


def by_role(
    variables: Variables, layout: Layout, structs: Sequence[Struct], notes: list[str]
) -> tuple[Roles, Variables]:
    """The variables under their roles, and those that have none.

    The user's `variables` setting comes first, then a known program's layout, then the variables' names.
    """
    chosen = chosen_names(layout)
    for role, key in chosen.items():
        check_choice("key of data.variables", role, NAMES)
        if key not in variables:
            raise unknown("variable", key, variables)
    found: Roles = next(filter(None, (known(variables, layout) for known in structs)), {})
    if "signals" in chosen and found.get("signals") is not variables[chosen["signals"]]:
        found = {}
    free = {key: v for key, v in variables.items() if key not in chosen.values() and _is_free(key, v, found)}
    for key in (key for key in free if found and key.casefold() in NAMES["label"][0].split()):
        # Labels that someone saved beside a program's struct, one a trial or a sample, replace its events.
        if found["signals"].ndim == 3 or np.size(free[key]) == max(found["signals"].shape):
            found = {role: value for role, value in found.items() if role not in ("label", "onsets")}
    found |= {role: _array(key, variables[key], layout, notes) for role, key in chosen.items()}
    for role in NAMES:
        if role in found:
            continue
        keys = _candidates(role, free, found)
        if len(keys) > 1 or (role == "signals" and not keys):
            guess = max(keys, key=lambda key: getattr(free[key], "size", 0), default=None)
            other = "" if keys else " If they are in another file, give that file or its folder."
            raise Question(
                f"Which of {listing(keys or variables)} holds the {role}? "
                f"Set 'data.variables={{{role}:NAME}}'.{other}",
                **({} if guess is None else {"variables": chosen | {role: guess}}),
            )
        if keys:
            found[role] = _array(keys[0], free.pop(keys[0]), layout, notes)
    return found, free
