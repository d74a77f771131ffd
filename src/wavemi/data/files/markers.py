"""From a file's own markers to class names."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wavemi.data.raw import GDF_REJECTED, rejected
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing

Events = Mapping[str | int, str]

_GDF_CUES = {"769": "left_hand", "770": "right_hand", "771": "feet", "772": "tongue", "783": ""}
_GDF_OTHER_CUES = range(773, 781)
_STAGE = "(experiment|recording|session|run|block|trial|task)"
_EDGE = "(start|begin|end|stop)(s|ed|ped)?"
_HOUSEKEEPING = re.compile(
    rf"(bad|edge|new_segment|response|sync|syncstatus|impedance|fixation|beep)(_.*)?|boundary|cross|feedback"
    rf"|start|begin|end|pause|break|{_EDGE}_?(of_)?{_STAGE}|{_STAGE}_?{_EDGE}"
)
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")
_MISSING = {"nan", "n/a", "na", "<na>", "null", "#n/a"}
PULSE = 0.5  # seconds; a code held for less marks a moment and not a stretch


def marker_text(value: object) -> str:
    """A marker as trimmed text: a whole number without its decimals, and a missing value empty."""
    text = _CONTROL.sub(" ", unicodedata.normalize("NFC", "" if value is None else str(value)))
    text = " ".join(text.split())
    if re.fullmatch(r"[+-]?\d+([.,]0*)?|[+-]?\d\.\d+[eE]\+\d\d", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return "" if text.casefold() in _MISSING else text


def class_name(marker: object) -> str:
    """The spelling that classes share: ` Left Hand`, `LEFT-HAND` and `Comment/left_hand` give `left_hand`."""
    text = re.sub(r"^(stimulus|comment)/", "", marker_text(marker).casefold())
    return re.sub(r"[\s_/]+|(?<=\w)-(?=\w)", "_", text).strip("_")


def _key(marker: object) -> str:
    """What must agree for a key of `events` to find a marker. `S1` finds `S  1`, which is awkward to type."""
    return class_name(marker).replace("_", "")


def changes(markers: ArrayLike, times: np.ndarray, trial: ArrayLike | None = None) -> pd.DataFrame:
    """A cue wherever `(n_times,)` markers, or the `trial` number beside them, take a new value.

    `held` is for how many seconds the value stays. Blanks are no cues.
    """
    codes, values = pd.factorize(np.asarray(markers), use_na_sentinel=False)
    names = np.array([class_name(value) for value in values], dtype=object)[codes]
    new = np.r_[True, names[1:] != names[:-1]]
    if trial is not None:
        new[1:] |= np.diff(pd.factorize(np.asarray(trial))[0]) != 0
    starts = np.flatnonzero(new)
    end = times[-1] + (times[-1] - times[0]) / max(len(times) - 1, 1)
    cues = pd.DataFrame(
        {
            "onset": times[starts],
            "marker": [marker_text(values[code]) for code in codes[starts]],
            "held": np.diff(times[starts], append=end),
        }
    )
    return cues[cues["marker"] != ""].reset_index(drop=True)


def _zero_is_idle(cues: pd.DataFrame, names: pd.Series) -> bool:
    """Whether 0 fills the time between events, and so is not a class as it is in a column of 0 and 1."""
    zero = (names == "0").to_numpy()
    if "held" not in cues or zero.all():
        return "held" in cues
    separates = (zero[1:] != zero[:-1]).all() and names[~zero].nunique() > 1
    return bool(separates or cues["held"][~zero].median() < PULSE)


def _default_classes(recording: Recording, names: pd.Series) -> dict[str, str]:
    found = set(names)
    if found & set(_GDF_CUES):
        found = {name for name in found if not name.isdecimal() or int(name) in _GDF_OTHER_CUES}
    if not recording.epoched:
        found = {name for name in found if not _HOUSEKEEPING.fullmatch(name)}
        if _zero_is_idle(recording.cues, names):
            found.discard("0")
    return {name: name for name in found} | _GDF_CUES


def _chosen_classes(events: Events, names: pd.Series) -> dict[str, str]:
    if not isinstance(events, Mapping):
        raise InputError("data.events maps markers to classes, as in 'data.events={T1:left_hand,T2:feet}'.")
    lookup: dict[str, str] = {}
    for marker, label in events.items():
        if lookup.setdefault(_key(marker), class_name(label)) != class_name(label):
            raise InputError(f"data.events gives the marker {marker!r} two classes. Keep one.")
    classes = set(lookup.values())
    # What is unlabelled, or already has the name of a chosen class, needs no entry.
    known = {name: label for name, label in _GDF_CUES.items() if label in classes or not label}
    known |= {name: name for name in classes} | {"": ""}
    return known | {name: lookup[key] for name in set(names) if (key := _key(name)) in lookup}


def classes_of(recording: Recording, events: Events | None) -> pd.Series:
    """Each cue's class: empty for a trial without a label, and NaN for an event that is no trial."""
    names = recording.cues["marker"].map(class_name).astype(object)
    return names.map(_default_classes(recording, names) if events is None else _chosen_classes(events, names))


def label(recording: Recording, events: Events | None) -> Recording:
    """Add the column `label` of `classes_of` to the cues, and a note on the events that are no trials."""
    cues = recording.cues.assign(label=classes_of(recording, events))
    notes = list(recording.notes)
    if (cues["marker"] == "").all():
        notes.append("No labels were found. data.label_column or data.variables can say where they are.")
    if not recording.epoched and (twice := cues.duplicated(["onset", "label"]) & cues["label"].notna()).any():
        notes.append("Cues that are listed twice were taken once.")
        cues = cues[~twice]
    if others := sorted(set(cues["marker"][cues["label"].isna()])):
        notes.append(f"Events not taken as classes: {listing(others)}. data.events chooses the classes.")
    present = {_key(marker) for marker in set(cues["marker"])}
    if absent := [marker for marker in events or () if _key(marker) not in present]:
        notes.append(f"Markers of data.events that do not occur: {listing(absent)}.")
    if not recording.epoched:
        onsets = cues["onset"][cues["label"].notna()]
        flagged = onsets.index[rejected(onsets, cues["onset"][cues["marker"] == GDF_REJECTED])]
        cues = cues.assign(artifact=cues.index.isin(flagged) | cues.get("artifact", False))
    return replace(recording, cues=cues, notes=notes)
