"""Which of a recording's channels are electrodes on the scalp, and where, beyond what their names say.

Names settle most channels, in `eeg.py`. Those that are only numbered, or have a name that is not known,
are judged here by their signal.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names, standard_montage
from wavemi.data.files.eeg import FEW_VALUES, is_code, is_electrode
from wavemi.data.files.layout import as_list
from wavemi.data.pins import without_pins
from wavemi.data.recording import Recording
from wavemi.data.units import LEAST_AMPLITUDE, channel_amplitudes, some_windows
from wavemi.errors import InputError, listing

_BAND = (8, 40)  # Hz; EEG has power there, and positions, clocks and batteries have none
_LARGEST_CODE = 2**16


def renamed(recording: Recording, ch_names: Sequence[str] | None) -> Recording:
    """The recording with these names, if there is one for each of its channels."""
    old, new = recording.ch_names, canonical_names(as_list(ch_names))
    if len(new) != len(old):
        return recording
    return replace(recording, ch_names=new, bads=tuple(new[old.index(name)] for name in recording.bads))


@dataclass
class Montages:
    """Judges each set of channels once, so that a bad electrode in one file does not set that file apart.

    `needed` channels keep their names, and are never left out. `ch_names` is the setting of `Files`.
    """

    needed: Collection[str]
    ch_names: Sequence[str] | None = None
    _others: dict[tuple[str, ...], list[str]] = field(default_factory=dict)

    def recognise(self, recording: Recording) -> Recording:
        """The recording with its EEG alone, and with no pin that could be taken for a site."""
        wanted = canonical_names(as_list(self.ch_names))
        if recording.ch_names == wanted:
            return recording
        needed = {name.casefold() for name in self.needed}
        placed, notes = without_pins(recording.ch_names, self.needed)
        notes = [*recording.notes, *(f"{note} data.ch_names can give their sites." for note in notes)]
        recording = renamed(recording, placed)
        if (names := recording.ch_names) not in self._others:
            self._others[names] = [name for name in _sensors(recording) if name.casefold() not in needed]
        if others := self._others[names]:
            recording = recording.pick([name for name in names if name not in others])
            notes.append(
                f"Left out, as their signals are unlike the EEG's: {listing(others)}. "
                "data.channels can keep them."
            )
        recording = renamed(recording, wanted)
        if self.ch_names is not None and recording.ch_names != wanted:
            raise InputError(
                f"data.ch_names has {len(wanted)} names, but there are {len(recording.ch_names)} EEG "
                f"channels: {listing(recording.ch_names)}. Name them all, or leave some out with data.ignore."
            )
        rows = zip(recording.ch_names, recording.signals.swapaxes(0, 1), strict=True)
        if not wanted and (doubtful := [name for name, x in rows if not is_electrode(name) or is_code(x)]):
            notes.append(
                f"Taken as EEG, but may not be: {listing(doubtful)}. data.ignore leaves channels out."
            )
        return replace(recording, notes=notes)


def _is_counter_or_marker(signal: np.ndarray) -> bool:
    """Whether `(n_stretches, n_times)` values are a code, and not an electrode that lies on its rail."""
    if not is_code(signal):
        return False
    levels = pd.unique(signal[np.isfinite(signal)])
    are_codes = (levels == levels.round()).all() and abs(levels).max() < _LARGEST_CODE
    return bool(len(levels) > FEW_VALUES or (are_codes and np.mean(np.diff(signal) != 0) < 0.1))


def _rhythms(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """`(n_channels,)` typical microvolts in the band of the EEG's rhythms, and 0 for a flat channel."""
    windows = np.nan_to_num(windows - windows.mean(axis=-1, keepdims=True, dtype=float))
    taper, frequencies = np.hanning(windows.shape[-1]), np.fft.rfftfreq(windows.shape[-1], 1 / sfreq)
    spectra = np.fft.rfft(windows * taper)[..., (frequencies >= _BAND[0]) & (frequencies <= _BAND[1])]
    sizes = np.linalg.norm(spectra, axis=-1) * np.sqrt(2 / len(taper)) / np.linalg.norm(taper)
    return np.ma.median(np.ma.masked_where(np.ptp(windows, axis=-1) == 0, sizes), axis=0).filled(0)


def _sensors(recording: Recording) -> list[str]:
    """The channels without a site's name that hold no EEG."""
    names = np.array(recording.ch_names)
    is_site = np.isin(names, standard_montage().ch_names)
    if is_site.all() or recording.signals.shape[-1] < 16:
        return []
    windows = some_windows(recording.signals, 16)
    rhythms = _rhythms(windows, recording.sfreq)
    coded = np.array([_is_counter_or_marker(signal) for signal in recording.signals.swapaxes(0, 1)])
    is_live = ~coded & (rhythms >= LEAST_AMPLITUDE)
    if not is_live.any():
        return []
    is_faint = ~coded & ~is_live & (rhythms > 0) & (rhythms < np.median(rhythms[is_live]) / 50)
    found = coded | _behind_the_eeg(coded, is_faint, is_live)

    is_named = np.array([is_electrode(name) for name in names])
    if (model := is_named & is_live & ~found).sum() > 1:  # a name that is not known must earn its place
        share = rhythms / channel_amplitudes(windows).clip(min=1e-30)
        is_unlike = (rhythms < np.quantile(rhythms[model], 0.25) / 4) | (share < share[model].min() / 10)
        found |= ~is_named & is_unlike
        # Among the electrodes, a faint or slow channel may be a bad one. After them it is another sensor.
        is_slow = (share < np.median(share[model]) / 10) & (rhythms < np.median(rhythms[model]) / 4)
        found |= np.logical_and.accumulate((found | is_faint | (is_slow & (rhythms > 0)))[::-1])[::-1]
    return names[found & ~is_site].tolist()


def _behind_the_eeg(coded: np.ndarray, is_faint: np.ndarray, is_live: np.ndarray) -> np.ndarray:
    """Recorders put the EEG first. So the few channels from the first other sensor on are sensors too.

    One or two faint channels may be a reference or dead. Three in a row are the axes of an accelerometer.
    """
    axes = np.convolve(is_faint, np.ones(3))[2:] == 3
    for first in np.flatnonzero(coded | axes):
        n_behind = is_live[first:].sum()
        if 2 * n_behind <= is_live[:first].sum() and (coded[first:].any() or n_behind % 3 == 0):
            return np.arange(len(coded)) >= first
    return np.zeros(len(coded), bool)
