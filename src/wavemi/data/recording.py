"""`Recording`, what every reader returns: one file's EEG and its cues, before any trial is cut."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wavemi.data.trials import Trials


@dataclass
class Recording:
    """Stretches of EEG without gaps, and the cues within them.

    A continuous run is one stretch with many cues. Epochs are many stretches with one cue each.

    Attributes:
        name: What messages call it, usually the file's name.
        signals: `(n_stretches, n_channels, n_times)` in microvolts, EEG only. May hold NaN.
        sfreq: The sampling rate in Hz.
        ch_names: One canonical name a channel.
        cues: One row a cue, in the order of recording. It needs `onset` (seconds from the start of its
            stretch) and `label`. It may have `stretch` (else 0), `marker` (the file's own name for the
            event) and any other column of `Trials.table`.
        epoched: Whether the stretches were cut around their cues already, and so set the default window.
        bads: Channels that the file marks as bad.
        notes: What the reader corrected or left out, as short sentences.
    """

    name: str
    signals: np.ndarray
    sfreq: float
    ch_names: tuple[str, ...]
    cues: pd.DataFrame
    epoched: bool = False
    bads: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_trials(cls, trials: Trials, name: str = "the trials") -> Recording:
        """Treat each trial as a stretch, so that epochs take the same path as continuous recordings."""
        cues = trials.table.assign(onset=-trials.tmin, stretch=np.arange(len(trials)))
        return cls(name, trials.signals, trials.sfreq, trials.ch_names, cues, epoched=True)
