"""`Recording`, what every reader returns: one file's EEG and its cues, before any trial is cut."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names, pick_channels
from wavemi.data.raw import raw_microvolts
from wavemi.errors import InputError, prefixed


@dataclass
class Recording:
    """One file's EEG and its cues, before any trial is cut. Every reader returns these.

    The signal is kept as stretches without gaps. A continuous run is one stretch with many cues, and
    epochs are many stretches with one cue each.

    Parameters
    ----------
    name : str
        What messages call it, usually the file's name.
    signals : ndarray, shape (n_stretches, n_channels, n_times)
        The EEG in microvolts. A missing sample is NaN.
    sfreq : float
        The sampling rate in Hz.
    ch_names : tuple of str
        One name for each channel, spelt as in the 10-05 system where it is an electrode's.
    cues : pandas.DataFrame
        One row for each cue, in the order of recording. It needs `onset` (seconds from the start of its
        stretch) and `label`. It may have `stretch` (else 0), `marker` (the file's own name for the event)
        and any other column of `Trials.table`.
    epoched : bool
        Whether the stretches were cut around their cues already. Their length is then the default window.
    bads : tuple of str
        The channels that the file marks as bad.
    notes : list of str
        What the reader corrected or left out, as short sentences.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> microvolts = np.random.default_rng(0).normal(0, 10, (1, 2, 1000))
    >>> cues = pd.DataFrame({"onset": [1.0, 5.5], "label": ["left_hand", "right_hand"]})
    >>> Recording("run 1", microvolts, 100.0, ("C3", "C4"), cues).pick("c4").signals.shape
    (1, 1, 1000)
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
        """Treat each trial as a stretch, so that epochs can be cleaned and cut as any recording is.

        Parameters
        ----------
        trials : Trials
        name : str
            What messages call them.

        Returns
        -------
        Recording
        """
        cues = trials.table.assign(onset=-trials.tmin, stretch=np.arange(len(trials)))
        return cls(name, trials.signals, trials.sfreq, trials.ch_names, cues, epoched=True)

    @classmethod
    def from_raw(
        cls, raw: mne.io.BaseRaw, name: str, cues: pd.DataFrame, unit: str | None = None
    ) -> Recording:
        """Take the EEG channels of MNE's continuous recording as one stretch.

        Parameters
        ----------
        raw : mne.io.Raw
        name : str
            What messages call it.
        cues : pandas.DataFrame
            As in `Recording`. The onsets count from the first sample of `raw`.
        unit : {"V", "mV", "uV"}, optional
            The unit of the file's numbers, for a file whose numbers MNE calls volts without converting them.

        Returns
        -------
        Recording
        """
        picks = mne.pick_types(raw.info, eeg=True, exclude=())
        if not len(picks):
            raise InputError(f"{name} holds no EEG channel.")
        with prefixed(f"{name}:"):
            ch_names = canonical_names(raw.ch_names[i] for i in picks)
        signals, notes = raw_microvolts(raw.get_data(picks, verbose="error"), raw, picks, unit, name)
        bads = canonical_names(raw.ch_names[i] for i in picks if raw.ch_names[i] in raw.info["bads"])
        return cls(name, signals[None], float(raw.info["sfreq"]), ch_names, cues, bads=bads, notes=notes)

    def pick(self, channels: str | Sequence[str]) -> Recording:
        """Keep some channels.

        Parameters
        ----------
        channels : str or list of str
            Their names in the wanted order and in any letter case, or the name of a set such as "motor".

        Returns
        -------
        Recording
        """
        with prefixed(f"{self.name}:"):
            picks = pick_channels(self.ch_names, channels)
        if picks == list(range(len(self.ch_names))):
            return self
        names = tuple(self.ch_names[i] for i in picks)
        bads = tuple(name for name in self.bads if name in names)
        return replace(self, signals=self.signals[:, picks], ch_names=names, bads=bads)
