"""`Recording`, what every reader returns: one file's EEG and its cues, before any trial is cut."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names, pick_channels
from wavemi.data.units import MICROVOLTS, amplitude, could_be_eeg, to_microvolts
from wavemi.errors import InputError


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
    def from_trials(cls, trials: Any, name: str = "the trials") -> Recording:
        """Treat each of the `Trials` as a stretch, so that epochs take the path of any recording."""
        cues = trials.table.assign(onset=-trials.tmin, stretch=np.arange(len(trials)))
        return cls(name, trials.signals, trials.sfreq, trials.ch_names, cues, epoched=True)

    @classmethod
    def from_raw(
        cls, raw: mne.io.BaseRaw, name: str, cues: pd.DataFrame, unit: str | None = None
    ) -> Recording:
        """The EEG channels of `raw` as one stretch. Onsets count from its first sample.

        `unit` is the unit of the file's numbers, for when MNE passes them on as volts unconverted.
        """
        picks = mne.pick_types(raw.info, eeg=True, exclude=())
        if not len(picks):
            raise InputError(f"{name} holds no EEG channel.")
        try:
            ch_names = canonical_names(raw.ch_names[i] for i in picks)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        numbers = raw.get_data(picks, verbose="error")
        if unit in MICROVOLTS and could_be_eeg(amplitude(numbers) * MICROVOLTS["V"]):
            unit = None  # the header names the unit too, and MNE has converted from it already
        signals, notes = to_microvolts(numbers, "V", unit, name)
        bads = canonical_names(raw.ch_names[i] for i in picks if raw.ch_names[i] in raw.info["bads"])
        return cls(name, signals[None], float(raw.info["sfreq"]), ch_names, cues, bads=bads, notes=notes)

    def pick(self, channels: str | Sequence[str]) -> Recording:
        """Keep the named channels in their order, or a named set of them, in any letter case."""
        try:
            picks = pick_channels(self.ch_names, channels)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if picks == list(range(len(self.ch_names))):
            return self
        names = tuple(self.ch_names[i] for i in picks)
        bads = tuple(name for name in self.bads if name in names)
        return replace(self, signals=self.signals[:, picks], ch_names=names, bads=bads)
