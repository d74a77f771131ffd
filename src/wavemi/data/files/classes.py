"""Which of a recording's markers are the cues of trials, and of which class."""

import re
from collections.abc import Collection, Mapping, Set
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files import marker_codes
from wavemi.data.files.cycles import find_cycle, find_repeats, sent_again
from wavemi.data.files.layout import Events, Layout
from wavemi.data.files.marker_parts import plain_markers
from wavemi.data.files.markers import PULSE, class_name, marker_key
from wavemi.data.raw import GDF_REJECTED, rejected
from wavemi.data.recording import Recording
from wavemi.errors import InputError, check_choice, listing

REST = re.compile(r"rest|relax|idle|baseline|neutral|none|nothing|^t0$")

_MOVEMENT = re.compile(r"(imagine_)?((left|right|both|hands?|fists?|f(oo|ee)t|tongue)_?)+")
_OUTCOME = re.compile(r"hit|miss|(in)?correct|wrong|error|success|fail(ure)?")
_BOUNCE = 0.05  # seconds within which a marker that comes again is the same event


def _zero_is_idle(cues: pd.DataFrame, names: pd.Series) -> bool:
    """Whether 0 fills the time between events, and so is not a class as it is in a column of 0 and 1."""
    zero = (names == "0").to_numpy()
    if "held" not in cues or zero.all():
        return "held" in cues
    separates = (zero[1:] != zero[:-1]).all() and names[~zero].nunique() > 1
    return bool(separates or cues["held"][~zero].median() < PULSE)


def _taking_turns(cues: pd.DataFrame, names: pd.Series, candidates: Set[str]) -> set[str]:
    """The candidates that are classes by their place in the trials' cycle, or all if that is not clear."""
    cycle = find_cycle(names) if len(candidates) > 2 else None
    turns = [own for turn in cycle.turns if len(own := candidates & set(turn)) > 1] if cycle else []
    if cycle is None or len(turns) != 1 or candidates & set(cycle.strays):
        return set(candidates)
    steps = [marker_codes.usual_class(step) for step in candidates & set(cycle.steps)]
    if any(map(_MOVEMENT.fullmatch, steps)) or any(map(_OUTCOME.fullmatch, turns[0])):
        return set(candidates)  # a file of one class, in which only the feedback takes turns
    # Where a rest and a task simply alternate, the rest is a class too.
    waits = pd.Series(np.diff(cues["onset"], append=np.nan), names.index).groupby(names).median()
    is_rest = len(cycle.steps) == 1 and REST.search(cycle.steps[0]) and waits[list(turns[0])].min() >= PULSE
    return {*turns[0], *(cycle.steps if is_rest else ())}


def _default_classes(
    recording: Recording, names: pd.Series, named: Collection[str], by_cycle: bool
) -> dict[str, str]:
    found = set(names)
    classes = found - marker_codes.steps(found, continuous=not recording.epoched)
    if not recording.epoched and _zero_is_idle(recording.cues, names):
        classes.discard("0")
    # BrainVision's recorder logs its own state in comments, such as "DC mode".
    markers = recording.cues["marker"].astype(str)
    if markers.str.startswith("Stimulus/").any():
        comments = names[markers.str.startswith("Comment/")].value_counts()
        classes -= set(comments.index[comments < 3])
    if by_cycle and not recording.epoched:
        wanted = {name for name in classes if marker_codes.usual_class(name) in named}
        classes = _taking_turns(recording.cues, names, classes) | wanted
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


def classes_of(
    recording: Recording, events: Events | None, named: Collection[str] = (), by_cycle: bool = True
) -> pd.Series:
    """Each cue's class: empty for a trial without a label, and NaN for an event that is no trial.

    `named` are classes that the user asked for. A marker of such a name is always a class.
    """
    names = _names(recording.cues)
    if events is None:
        return names.map(_default_classes(recording, names, named, by_cycle))
    return names.map(_chosen_classes(events, names))


def _once_a_trial(
    cues: pd.DataFrame, layout: Layout, named: Collection[str], notes: list[str]
) -> pd.DataFrame:
    """The cues without the further markers of a trial whose class is sent more than once.

    Where it is not clear which is the cue, all stay, and the column `repeats` says what was found.
    """
    trials = cues.dropna(subset="label")
    twice = trials.duplicated(["onset", "label"])
    twice |= (trials["marker"] == trials["marker"].shift()) & (trials["onset"].diff() < _BOUNCE)
    if twice.any():
        notes.append("Cues that are listed twice were taken once.")
        cues = cues.drop(trials.index[twice])
    if (chosen := layout.occurrence) == "all":
        return cues
    is_class = (cues["label"].isin(list(named)) if named else cues["label"].notna()).to_numpy()
    if (repeats := find_repeats(cues, is_class)) is None:
        if chosen == 1 and (again := sent_again(cues[is_class])).any():
            notes.append(f"Markers left out because they repeat the cue before them: {again.sum()}.")
            return cues.drop(again.index[again])
        if chosen:
            notes.append("data.occurrence was not used, as no class seems to be sent twice a trial.")
        return cues
    if chosen is not None:
        check_choice("data.occurrence", chosen, [*range(1, len(repeats.waits) + 1), "all"])
    elif layout.check is False or (chosen := repeats.cue) is None:
        return cues.assign(repeats=str(repeats))
    notes.append(f"{repeats} Number {chosen} was taken as the cue. data.occurrence chooses it.")
    return cues.drop(cues.index[is_class][repeats.places != chosen])


def absence_note(markers: Collection[object]) -> str:
    return f"Markers of data.events that do not occur: {listing(markers)}."


def label(
    recording: Recording, events: Events | None, layout: Layout, named: Collection[str] = ()
) -> Recording:
    """Add the column `label` of `classes_of` to the cues, and notes on the events that are no trials."""
    asked = {marker_key(marker) for marker in (*(events if isinstance(events, Mapping) else ()), *named)}
    recording = plain_markers(recording, asked)
    notes = list(recording.notes)
    cues = recording.cues.assign(label=classes_of(recording, events, named, layout.check is not False))
    if events is None and classes_of(recording, None, named, by_cycle=False).count() > cues["label"].count():
        notes.append(
            f"The markers repeat a cycle, whose classes are {listing(sorted(set(cues['label'].dropna())))}. "
            "To make one of its steps a class, name it in data.classes."
        )
    if (paused := cues["onset"].isna()).any():
        notes.append(f"Events left out because they lie in a pause of the recording: {paused.sum()}.")
        if n_lost := cues["label"][paused].count():
            notes.append(f"So {n_lost} of the {cues['label'].count()} cues have no signal.")
        cues = cues[~paused]
    if (cues["marker"] == "").all():
        notes.append("No labels were found. data.label_column or data.variables can say where they are.")
    if not recording.epoched:
        cues = _once_a_trial(cues, layout, named, notes)
    if others := sorted(set(cues["marker"][cues["label"].isna()])):
        notes.append(f"Events not taken as classes: {listing(others)}. data.events chooses the classes.")
    codes = _names(cues).map({name: marker_codes.code(name) for name in set(_names(cues))})
    present = {marker_key(marker) for marker in {*cues["marker"], *codes}}
    if absent := [marker for marker in events or () if marker_key(marker) not in present]:
        notes.append(absence_note(absent))
    if not recording.epoched:
        onsets = cues["onset"][cues["label"].notna()]
        flagged = onsets.index[rejected(onsets, cues["onset"][codes == GDF_REJECTED])]
        cues = cues.assign(artifact=cues.index.isin(flagged) | cues.get("artifact", False))
    return replace(recording, cues=cues, notes=notes)
