"""From a file's own markers to class names."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wavemi.data.files import marker_codes
from wavemi.data.files.layout import Events
from wavemi.data.raw import GDF_REJECTED, rejected
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing

PULSE = 0.5  # seconds; a code held for less marks a moment and not a stretch

_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")
_MISSING = {"nan", "n/a", "na", "<na>", "null", "#n/a"}


def marker_text(value: object) -> str:
    """A marker as trimmed text: a whole number without its decimals, and a missing value empty."""
    text = _CONTROL.sub(" ", unicodedata.normalize("NFC", "" if value is None else str(value)))
    text = " ".join(text.split())
    if re.fullmatch(r"[+-]?\d+([.,]0*)?|[+-]?\d[.,]\d+[eE]\+\d\d", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return "" if text.casefold() in _MISSING else text


def class_name(marker: object) -> str:
    """The spelling that classes share: ` Left Hand`, `LEFT-HAND` and `Comment/left_hand` give `left_hand`."""
    text = re.sub(r"^(stimulus|comment)/", "", marker_text(marker).casefold())
    return re.sub(r"[\s_/]+|(?<=\w)-(?=\w)", "_", text).strip("_")


def starts_anew(values: pd.Series) -> np.ndarray:
    """For each row, whether it is the first or differs from the one before."""
    return np.diff(pd.factorize(values)[0], prepend=-2) != 0


def marker_key(marker: object) -> str:
    """What must agree for a key of `events` to find a marker. `S1` finds `S  1`, which is awkward to type."""
    return class_name(marker).replace("_", "")


def cue_list(onsets: ArrayLike, markers: ArrayLike) -> pd.DataFrame:
    """Cues at `onsets` in seconds, in the order of time."""
    text = pd.Series([marker_text(marker) for marker in np.asarray(markers, dtype=object)], dtype=str)
    cues = pd.DataFrame({"onset": np.asarray(onsets, dtype=float), "marker": text})
    return cues.sort_values("onset", kind="stable", ignore_index=True)


def changes(markers: ArrayLike, times: np.ndarray, trial: ArrayLike | None = None) -> pd.DataFrame:
    """A cue wherever `(n_times,)` markers, or the `trial` number beside them, take a new value.

    `held` is for how many seconds the value stays. Blanks are no cues.
    """
    codes, values = pd.factorize(np.asarray(markers), use_na_sentinel=False)
    names = pd.factorize(np.array([class_name(value) for value in values], dtype=object))[0][codes]
    new = np.r_[True, names[1:] != names[:-1]]
    if trial is not None:
        new[1:] |= np.diff(pd.factorize(np.asarray(trial))[0]) != 0
    starts = np.flatnonzero(new)
    end = times[-1] + (times[-1] - times[0]) / max(len(times) - 1, 1)
    cues = pd.DataFrame(
        {
            "onset": times[starts],
            "marker": np.array([marker_text(value) for value in values])[codes[starts]],
            "held": np.diff(times[starts], append=end),
        }
    )
    return cues[cues["marker"] != ""].reset_index(drop=True)


def _parts(marker: str) -> list[str]:
    """The markers that a program joined in one cell, as in `769:33282`, or else the marker alone."""
    if marker_codes.code(class_name(marker)) != class_name(marker):
        return [marker]
    only_numbers = re.fullmatch(r"[\d\s:;|,+/\[\]]+", marker)
    parts = re.findall(r"\d+", marker) if only_numbers else re.split(r"\s*[:;|,+]\s*|[ /](?=OVTK_)", marker)
    return parts if any(marker_codes.is_protocols(class_name(part)) for part in parts) else [marker]


def _separated(recording: Recording, asked: Collection[str]) -> pd.DataFrame:
    """The cues with a row for each of the joined markers. An epoch keeps one row, without the steps."""
    cues = recording.cues
    parts = {marker: _parts(marker) for marker in set(cues["marker"]) if marker_key(marker) not in asked}
    if not (parts := {marker: own for marker, own in parts.items() if len(own) > 1}):
        return cues
    if recording.epoched:
        steps = marker_codes.steps(
            {class_name(part) for own in parts.values() for part in own}, continuous=True
        )
        kept = {marker: [p for p in own if class_name(p) not in steps] for marker, own in parts.items()}
        return cues.assign(marker=["/".join(kept.get(marker) or [marker]) for marker in cues["marker"]])
    rows = cues.assign(marker=[parts.get(marker, [marker]) for marker in cues["marker"]])
    rows = rows.explode("marker", ignore_index=True).astype({"marker": str})
    return rows[rows["marker"] != ""].reset_index(drop=True)


def _zero_is_idle(cues: pd.DataFrame, names: pd.Series) -> bool:
    """Whether 0 fills the time between events, and so is not a class as it is in a column of 0 and 1."""
    zero = (names == "0").to_numpy()
    if "held" not in cues or zero.all():
        return "held" in cues
    separates = (zero[1:] != zero[:-1]).all() and names[~zero].nunique() > 1
    return bool(separates or cues["held"][~zero].median() < PULSE)


def _default_classes(recording: Recording, names: pd.Series, named: Collection[str]) -> dict[str, str]:
    found = set(names)
    classes = found - marker_codes.steps(found, continuous=not recording.epoched)
    if not recording.epoched and _zero_is_idle(recording.cues, names):
        classes.discard("0")
    # BrainVision's recorder logs its own state in comments, such as "DC mode".
    markers = recording.cues["marker"].astype(str)
    if markers.str.startswith("Stimulus/").any():
        comments = names[markers.str.startswith("Comment/")].value_counts()
        classes -= set(comments.index[comments < 3])
    return {name: marker_codes.usual_class(name) for name in classes} | {n: n for n in found if n in named}


def _chosen_classes(events: Events, names: pd.Series) -> dict[str, str]:
    if not isinstance(events, Mapping):
        raise InputError("data.events maps markers to classes, as in 'data.events={T1:left_hand,T2:feet}'.")
    lookup: dict[str, str] = {}
    for marker, label in events.items():
        if lookup.setdefault(marker_key(marker), class_name(label)) != class_name(label):
            raise InputError(f"data.events gives the marker {marker!r} two classes. Keep one.")
    # A marker needs no entry if it has no class, or if it already stands for a chosen class.
    classes, found = {*lookup.values(), ""}, set(names)
    known = {name: usual for name in found if (usual := marker_codes.usual_class(name)) in classes}
    known |= {name: name for name in classes}
    keys = {
        name: key for name in found for key in (marker_codes.code(name), marker_key(name)) if key in lookup
    }
    return known | {name: lookup[key] for name, key in keys.items()}


def _names(cues: pd.DataFrame) -> pd.Series:
    return cues["marker"].map({marker: class_name(marker) for marker in set(cues["marker"])}).astype(object)


def classes_of(recording: Recording, events: Events | None, named: Collection[str] = ()) -> pd.Series:
    """Each cue's class: empty for a trial without a label, and NaN for an event that is no trial.

    `named` are classes that the user asked for. A marker of such a name is always a class.
    """
    names = _names(recording.cues)
    classes = _default_classes(recording, names, named) if events is None else _chosen_classes(events, names)
    return names.map(classes)


def label(recording: Recording, events: Events | None, named: Collection[str] = ()) -> Recording:
    """Add the column `label` of `classes_of` to the cues, and a note on the events that are no trials."""
    notes = list(recording.notes)
    asked = {marker_key(marker) for marker in (*(events if isinstance(events, Mapping) else ()), *named)}
    cues = _separated(recording, asked)
    cues = cues.assign(label=classes_of(replace(recording, cues=cues), events, named))
    if (paused := cues["onset"].isna()).any():
        notes.append(f"Events left out because they lie in a pause of the recording: {paused.sum()}.")
        cues = cues[~paused]
    if (cues["marker"] == "").all():
        notes.append("No labels were found. data.label_column or data.variables can say where they are.")
    if not recording.epoched and (twice := cues.duplicated(["onset", "label"]) & cues["label"].notna()).any():
        notes.append("Cues that are listed twice were taken once.")
        cues = cues[~twice]
    if others := sorted(set(cues["marker"][cues["label"].isna()])):
        notes.append(f"Events not taken as classes: {listing(others)}. data.events chooses the classes.")
    codes = _names(cues).map({name: marker_codes.code(name) for name in set(_names(cues))})
    present = {marker_key(marker) for marker in {*cues["marker"], *codes}}
    if absent := [marker for marker in events or () if marker_key(marker) not in present]:
        notes.append(f"Markers of data.events that do not occur: {listing(absent)}.")
    if not recording.epoched:
        onsets = cues["onset"][cues["label"].notna()]
        flagged = onsets.index[rejected(onsets, cues["onset"][codes == GDF_REJECTED])]
        cues = cues.assign(artifact=cues.index.isin(flagged) | cues.get("artifact", False))
    return replace(recording, cues=cues, notes=notes)
