"""One file a trial, with its class in the path: joining such files into epochs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files.clock import Clocked
from wavemi.data.files.people import first_levels
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing

_BROKEN_OFF = 0.75  # of the usual length


def as_trial(recording: Recording, marker: str) -> Recording:
    """A file's signal as one epoch of the class `marker`, or as several if it holds epochs."""
    own, notes = recording.cues, list(recording.notes)
    if set(own["marker"]) - {"", "0", marker}:
        notes.append("The path gives the class, so the file's own markers were not used.")
    if recording.epoched:
        return replace(recording, cues=own.assign(marker=marker), notes=notes)
    start = recording.clock.start if isinstance(recording, Clocked) else 0.0
    onset = round(-start * recording.sfreq) / recording.sfreq if start < 0 else 0.0
    cues = pd.DataFrame([{"onset": onset, "stretch": 0, "marker": marker, **first_levels(own)}])
    return replace(recording, cues=cues, epoched=True, notes=notes)


def join(parts: Sequence[Recording]) -> Recording:
    """The epochs of several files as one recording, cut to the length that they share."""
    lengths = np.array([part.signals.shape[-1] for part in parts])
    whole = lengths >= _BROKEN_OFF * np.median(lengths)
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if len(notes) > 8:  # notes that give a figure differ from file to file
        notes = [
            *notes[:7],
            f"The files have {len(notes) - 7} more notes. wavemi inspect FILE shows a file's.",
        ]
    if short := [part.name for part, kept in zip(parts, whole, strict=True) if not kept]:
        notes.append(f"Files left out for being much shorter than the others: {listing(short, 5)}.")
    parts, length = [part for part, kept in zip(parts, whole, strict=True) if kept], lengths[whole].min()
    first = parts[0]
    if (longest := lengths.max()) > length:
        notes.append(f"The files have {length} to {longest} samples, and were all cut to the shortest.")
    for part in parts:
        if not np.isclose(part.sfreq, first.sfreq, rtol=5e-3):
            raise InputError(
                f"{part.name} is sampled at {part.sfreq:g} Hz, but {first.name} at {first.sfreq:g} Hz. "
                "If they come from one amplifier, set data.sfreq to its rate."
            )
    if extra := [name for part in parts for name in part.ch_names if name not in first.ch_names]:
        notes.append(f"Channels left out because the first file lacks them: {listing(dict.fromkeys(extra))}.")
    signals = np.concatenate([part.pick(first.ch_names).signals[..., :length] for part in parts])
    cues = pd.concat([part.cues.assign(file=part.name) for part in parts], ignore_index=True)
    cues = cues.assign(stretch=range(len(signals)))
    name = first.name if len(parts) == 1 else f"{first.name} and {len(parts) - 1} more"
    bads = tuple(channel for channel in first.ch_names if any(channel in part.bads for part in parts))
    return Recording(name, signals, first.sfreq, first.ch_names, cues, True, bads, notes)
