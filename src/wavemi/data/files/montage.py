"""Which of a recording's channels are electrodes on the scalp, and where, beyond what their names say.

Names settle most channels, in `eeg.py`. Those that are only numbered, or have a name that is not known,
are judged here by their signal.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import mne
import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names, standard_montage
from wavemi.data.files.eeg import FEW_VALUES, is_code, is_electrode
from wavemi.data.files.layout import as_list
from wavemi.data.recording import Recording
from wavemi.data.units import LEAST_AMPLITUDE, channel_amplitudes, some_windows
from wavemi.errors import InputError, listing

_FAST = 20  # Hz; EEG has power there, and positions, clocks and batteries have none
_LARGEST_CODE = 2**16
_FEWEST_PINS = 7  # of one letter; fewer may be the sites C1 to C6
_ON_A_SITE = 0.008  # metres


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
        recording = _with_pins_placed(recording, needed)
        if (names := recording.ch_names) not in self._others:
            self._others[names] = [name for name in _sensors(recording) if name.casefold() not in needed]
        notes = list(recording.notes)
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


def _sensors(recording: Recording) -> list[str]:
    """The channels without a site's name that hold no EEG."""
    names, windows = np.array(recording.ch_names), some_windows(recording.signals, 16)
    is_site, lag = np.isin(names, standard_montage().ch_names), max(round(recording.sfreq / _FAST / 2), 1)
    if is_site.all() or windows.shape[-1] < 4 * lag:
        return []
    fast = channel_amplitudes(windows[..., 2 * lag :] - 2 * windows[..., lag:-lag] + windows[..., : -2 * lag])
    coded = np.array([_is_counter_or_marker(signal) for signal in recording.signals.swapaxes(0, 1)])
    is_live = ~coded & (fast >= LEAST_AMPLITUDE)
    if not is_live.any():
        return []
    is_faint = ~coded & ~is_live & (fast > 0) & (fast < np.median(fast[is_live]) / 50)
    found = _beyond_the_eeg(coded, is_faint, is_live)

    is_named = np.array([is_electrode(name) for name in names])
    if (model := is_named & is_live & ~found).sum() > 1:  # a name that is not known must earn its place
        sharpness = fast / channel_amplitudes(windows).clip(min=1e-30)
        is_unlike = (fast < np.median(fast[model]) / 4) | (sharpness < np.median(sharpness[model]) / 10)
        found |= ~is_named & is_unlike
    return names[found & ~is_site].tolist()


def _beyond_the_eeg(coded: np.ndarray, is_faint: np.ndarray, is_live: np.ndarray) -> np.ndarray:
    """Recorders keep the EEG together. So a few channels behind other sensors are sensors too.

    One faint channel may be the reference, but several in a row are an accelerometer or the like.
    """
    divides = coded.copy()
    for faint, run in groupby(range(len(coded)), is_faint.__getitem__):
        if faint and len(rows := list(run)) > 1:
            divides[rows] = True
    parts = np.cumsum(divides)
    sizes = np.bincount(parts, is_live)
    return divides | (sizes[parts] <= sizes.max() / 2)


def _with_pins_placed(recording: Recording, needed: Collection[str]) -> Recording:
    """A letter with every number from 1 names the pins of a connector, though C3 is also a site's name."""
    sites, series = set(standard_montage().ch_names), {}
    for name in recording.ch_names:
        if match := re.fullmatch(r"([A-Za-z])([1-9]\d*)", name):
            series.setdefault(match[1].upper(), set()).add(int(match[2]))
    long = {
        letter: max(own) for letter, own in series.items() if len(own) >= max(_FEWEST_PINS, 0.75 * max(own))
    }
    pins = [name for name in recording.ch_names if name[0].upper() in long and name[1:].isdecimal()]
    plain = {name.casefold() for name in pins if name not in sites}
    if len(plain) < 2 or len(plain) == len(pins) or not plain.isdisjoint(needed):
        return recording
    is_biosemi = "".join(sorted(long)) in "ABCDEFGH"[: len(long)] and max(long.values()) == 32
    cap = _biosemi_cap(32 * len(long)) if is_biosemi else {}
    cap = {pin: site for pin, site in cap.items() if site in pins or site not in recording.ch_names}
    names = [cap.get(name.upper(), f"Pin {name}") if name in pins else name for name in recording.ch_names]
    where = "None is taken for a site of the same name."
    if "C3" in cap.values():
        example = next(pin for pin, site in cap.items() if site == "C3")
        where = f"They were placed as on BioSemi's cap, where the site C3 is the pin {example}."
    note = f"The channels {pins[0]} to {pins[-1]} are pins. {where} data.ch_names can give their sites."
    return replace(renamed(recording, names), notes=[*recording.notes, note])


def _biosemi_cap(n_pins: int) -> dict[str, str]:
    """The site of each pin that lies on one, in BioSemi's standard cap of that size."""
    if n_pins not in (64, 128, 160, 256):
        return {}
    small, cap = (
        mne.channels.make_standard_montage(f"biosemi{n}").get_positions()["ch_pos"] for n in (64, n_pins)
    )
    if n_pins == 64:
        return {f"{'AB'[i // 32]}{i % 32 + 1}": site for i, site in enumerate(small)}
    distances = np.linalg.norm(
        np.array(list(small.values()))[:, None] - np.array(list(cap.values())), axis=-1
    )
    nearest = zip(small, distances.argmin(axis=1), distances.min(axis=1), strict=True)
    return {list(cap)[pin]: site for site, pin, distance in nearest if distance < _ON_A_SITE}
