"""What a trial's window runs into: the next class, or a stretch that the file marks as bad."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files.classes import classes_of
from wavemi.data.files.marker_codes import code
from wavemi.data.files.markers import PULSE, class_name
from wavemi.data.recording import Recording
from wavemi.errors import InputError

SHORTEST_WINDOW = 0.5  # seconds; a shorter one is never advised

_BAD = re.compile(r"(bad|edge|new_segment)(_.*)?|boundary|-99|32766")  # a bad stretch, or a cut in the signal


def _to_next_cue(recording: Recording) -> np.ndarray:
    """`(n_events,)` seconds from each event to the next cue, whether or not its class is chosen."""
    cues = recording.cues
    is_cue = cues["label"].notna()
    if "marker" in cues:
        is_cue |= classes_of(recording, None).notna()
    onsets = cues["onset"].to_numpy(float)
    return np.append(onsets[is_cue], np.inf)[np.searchsorted(onsets[is_cue], onsets, "right")] - onsets


def room_after(recording: Recording) -> np.ndarray:
    """`(n_events,)` seconds from each event to the next cue, or to the end of its label or the signal."""
    cues = recording.cues
    room = recording.signals.shape[-1] / recording.sfreq - cues["onset"].to_numpy(float)
    if recording.epoched:
        return room
    return np.minimum(room, _to_next_cue(recording) if (held := _held(cues)) is None else held)


def _held(cues: pd.DataFrame) -> np.ndarray | None:
    """For how many seconds each label lasts, if the labels mark stretches and not moments."""
    marks_stretches = "held" in cues and cues["held"][cues["label"].notna()].median() >= PULSE
    return cues["held"].to_numpy() if marks_stretches else None


def round_down(seconds: float) -> float:
    """A limit for `tmax` that is short to type."""
    return float(np.floor(seconds * 100 + 1e-6) / 100)


def _advice(rooms: np.ndarray) -> str:
    """What to do about windows that have only `rooms` seconds before the next cue."""
    if rooms.min() >= SHORTEST_WINDOW:
        return f"data.tmax={round_down(rooms.min()):g} fits them all."
    if (usable := rooms[rooms >= SHORTEST_WINDOW]).size > len(rooms) / 2:
        return f"data.tmax={round_down(usable.min()):g} fits most of them."
    return (
        f"The next cue follows after about {np.median(rooms):.2g} s, too soon for a trial. "
        "Check that data.label_column and data.events choose the cues."
    )


def check_windows(recording: Recording, tmin: float, tmax: float) -> Recording:
    """Drop the trials whose window runs into the next class, and flag those that touch a bad stretch.

    Trials are dropped only where each sample has a label. A marker of one moment does not say how long its
    class lasts, so an overlap after it only gets a note.
    """
    cues, notes = recording.cues.copy(), list(recording.notes)
    if recording.epoched or cues.empty:
        return recording
    is_trial, slack = cues["label"].notna(), 0.5 / recording.sfreq
    room = _to_next_cue(recording)
    overlaps = is_trial & (room + slack < tmax)
    held = _held(cues)
    if overlaps.any():
        fix = _advice(room[overlaps])
        if held is None:
            notes.append(f"Trials whose window reaches past the next cue: {overlaps.sum()}. {fix}")
        elif overlaps.sum() >= is_trial.sum() / 2:
            raise InputError(
                f"{overlaps.sum()} of {is_trial.sum()} windows that end {tmax:g} s after the cue "
                f"run into the next class. {fix}"
            )
        else:
            notes.append(
                f"Trials dropped because the window runs into the next class: {overlaps.sum()}. {fix}"
            )
            cues["label"] = cues["label"].mask(overlaps)
    if held is not None and (beyond := is_trial & ~overlaps & (held + slack < tmax)).any():
        notes.append(f"Trials whose window outlasts their label: {beyond.sum()}.")

    marks = [marker for marker in set(cues["marker"]) if _BAD.fullmatch(code(class_name(marker)))]
    bad = cues[~is_trial & cues["marker"].isin(marks)]
    starts, onsets = bad["onset"].to_numpy(), cues["onset"].to_numpy()
    ends = starts + np.nan_to_num(bad.get("duration", 0))
    begun = np.searchsorted(np.sort(starts), onsets + tmax)
    touched = is_trial & (begun > np.searchsorted(np.sort(ends), onsets + tmin, "right"))
    if touched.any():
        notes.append(f"Trials flagged as artifacts for touching a stretch marked bad: {touched.sum()}.")
        cues["artifact"] |= touched
    return replace(recording, cues=cues, notes=notes)
