"""What a trial's window runs into: the next class, or a stretch that the file marks as bad."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files.markers import PULSE, class_name, classes_of
from wavemi.data.recording import Recording
from wavemi.errors import InputError

_BAD = re.compile(r"(bad|edge)(_.*)?|boundary")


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


def check_windows(recording: Recording, tmin: float, tmax: float) -> Recording:
    """Drop trials that would pass from their labelled stretch into the next class, and flag bad ones.

    A marker of one moment does not say how long its class lasts, so there an overlap only gets a note.
    """
    cues, notes = recording.cues.copy(), list(recording.notes)
    if recording.epoched or cues.empty:
        return recording
    is_trial, slack = cues["label"].notna(), 0.5 / recording.sfreq
    room = _to_next_cue(recording)
    overlaps = is_trial & (room + slack < tmax)
    held = _held(cues)
    if overlaps.any():
        fix = f"data.tmax={round_down(room[overlaps].min()):g} fits them all."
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

    bad = cues[~is_trial & cues["marker"].map(lambda marker: bool(_BAD.fullmatch(class_name(marker))))]
    starts, onsets = bad["onset"].to_numpy(), cues["onset"].to_numpy()[:, np.newaxis]
    ends = starts + np.nan_to_num(bad.get("duration", 0))
    touched = is_trial & ((starts < onsets + tmax) & (ends > onsets + tmin)).any(axis=1)
    if touched.any():
        notes.append(f"Trials flagged as artifacts for touching a stretch marked bad: {touched.sum()}.")
        cues["artifact"] |= touched
    return replace(recording, cues=cues, notes=notes)
