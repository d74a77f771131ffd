"""What a trial's window runs into: the next class, or a stretch that the file marks as bad."""

import re
from dataclasses import replace

import numpy as np

from wavemi.data.files.markers import PULSE, class_name, classes_of
from wavemi.data.recording import Recording
from wavemi.errors import InputError

_BAD = re.compile(r"(bad|edge)(_.*)?|boundary")


def seconds_to_next(recording: Recording) -> np.ndarray:
    """`(n_events,)` time from each event of a labelled recording to the next cue, chosen or not."""
    cues = recording.cues
    if recording.epoched:
        return np.full(len(cues), np.inf)
    onsets = cues["onset"][cues["label"].notna() | classes_of(recording, None).notna()].to_numpy(float)
    return (
        np.append(onsets, np.inf)[np.searchsorted(onsets, cues["onset"], "right")] - cues["onset"].to_numpy()
    )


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
    room = seconds_to_next(recording)
    overlaps = is_trial & (room + slack < tmax)
    held = cues["held"] if "held" in cues and cues["held"][is_trial].median() >= PULSE else None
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
