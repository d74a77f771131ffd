"""Flat, railed, noisy and bridged electrodes, and the hum of the mains, from one-second windows."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import detrend, get_window
from scipy.sparse.csgraph import connected_components

from wavemi.data.channels import region
from wavemi.data.recording import Recording
from wavemi.data.units import some_windows

FLAT, RAILED, NOISY, BRIDGED = "flat", "railed", "noisy", "bridged"
FREQS = np.arange(1, 71)  # Hz, of the spectra

_MAINS = (50, 60)  # Hz
_MOST_WINDOWS = 300
_SLOW, _RHYTHMS, _FAST = (2, 8), (8, 30), (25, 42)  # Hz
_LEAST_SIZE, _LEAST_SHARE = 0.2, 0.1  # microvolts, and of the other electrodes' size
_STUCK_SHARE = 0.03  # of the samples
_ALWAYS, _OFTEN = 3.0, 6.0  # times the other electrodes' size, in half and in a quarter of the windows
# The power of two electrodes' difference, over the sum of their own.
_SAME, _NEARLY_SAME, _FAR_CLOSER = 0.003, 0.015, 1 / 8
_STRONG_HUM, _OWN_HUM = 7.0, 4.0  # microvolts, as a root mean square


@dataclass
class Hum:
    """The mains at this frequency in Hz: its microvolts if it is `strong`, and where it is far `stronger`."""

    frequency: int
    strong: float
    stronger: list[str]


@dataclass
class Electrodes:
    """The state of one recording's electrodes.

    `spectra` is `(n_channels, len(FREQS))` in squared microvolts a Hz, and NaN beyond the Nyquist frequency.
    `bridges` are groups of names.
    """

    ch_names: tuple[str, ...]
    spectra: np.ndarray
    faults: dict[str, str]
    bridges: list[list[str]]
    hums: list[Hum]


def examine(recording: Recording) -> Electrodes:
    windows, names = _windows(recording), np.array(recording.ch_names)
    n = windows.shape[-1]
    taper, freqs = get_window("hann", n), np.fft.rfftfreq(n, 1 / recording.sfreq)
    # Scaled so that the squares add up to the signal's power.
    spectrum = np.fft.rfft(detrend(windows) * taper) * np.sqrt(2 / (n * (taper**2).sum()))
    power = abs(spectrum) ** 2
    typical = np.median(power, axis=0)
    is_clear = np.all([abs(freqs - _folded(mains, recording.sfreq)) > 3 for mains in _MAINS], axis=0)

    def within(low: float, high: float) -> np.ndarray:
        return (low <= freqs) & (freqs < high) & is_clear

    def sizes(low: float, high: float) -> np.ndarray:
        return np.sqrt(power[..., within(low, high)].sum(-1))

    size = np.median(sizes(_SLOW[0], _FAST[1]), axis=0)
    is_flat = size < max(_LEAST_SIZE, _LEAST_SHARE * _lower_median(size))
    at_a_limit = (windows == windows.max(-1, keepdims=True)) | (windows == windows.min(-1, keepdims=True))
    is_railed = ~is_flat & (at_a_limit.mean(axis=(0, 2)) - 2 / n > _STUCK_SHARE)
    works = ~is_flat & ~is_railed
    near_the_eyes = np.array([region(name) == "eyes" for name in names])  # blinks are no fault of theirs
    is_noisy = _is_noisy(sizes(*_RHYTHMS), works) | _is_noisy(sizes(*_FAST), works)
    is_noisy |= _is_noisy(sizes(*_SLOW), works) & ~near_the_eyes

    groups = _bridges(spectrum[:, works][..., within(2, 15)])  # amplifiers add least there
    bridges = [names[works][group].tolist() for group in groups]
    faults = {name: BRIDGED for group in bridges for name in group}
    for fault, found in {NOISY: is_noisy, RAILED: is_railed, FLAT: is_flat}.items():
        faults |= dict.fromkeys(names[found].tolist(), fault)
    density = typical * n / recording.sfreq
    spectra = np.array([np.interp(FREQS, freqs, own, right=np.nan) for own in density])
    hums = [_hum(typical[works], names[works], freqs, mains, recording.sfreq) for mains in _MAINS]
    return Electrodes(recording.ch_names, spectra, faults, bridges, hums)


def _windows(recording: Recording) -> np.ndarray:
    """`(n_windows, n_channels, n_times)`, spread evenly. One with a missing sample is flat."""
    length = max(round(recording.sfreq), 2)
    windows = some_windows(recording.signals, _MOST_WINDOWS, length).astype(np.float64, order="C")
    windows[~np.isfinite(windows).all(axis=-1)] = 0
    is_recorded = np.ptp(windows, axis=-1).any(axis=1)  # a pause or a padding is no electrode's fault
    return windows[is_recorded] if is_recorded.any() else windows


def _lower_median(values: np.ndarray) -> np.ndarray:
    """Along the last axis. Of two electrodes, the quiet one is thus the usual one."""
    if not values.shape[-1]:
        return np.zeros(values.shape[:-1])
    return np.sort(values)[..., (values.shape[-1] - 1) // 2]


def _is_noisy(sizes: np.ndarray, works: np.ndarray) -> np.ndarray:
    """From each window's `(n_windows, n_channels)` sizes, which electrodes are far over the working ones."""
    ratios = sizes / _lower_median(sizes[:, works]).clip(min=1e-9)[:, None]
    return works & ((np.median(ratios, axis=0) > _ALWAYS) | (np.quantile(ratios, 0.75, axis=0) > _OFTEN))


def _folded(frequency: float, sfreq: float) -> float:
    """Where a frequency appears at this sampling rate."""
    return abs(frequency - sfreq * round(frequency / sfreq))


def _hum(power: np.ndarray, names: np.ndarray, freqs: np.ndarray, mains: int, sfreq: float) -> Hum:
    """From the `(n_channels, n_freqs)` power. Only a peak that stands out of the spectrum counts."""
    place = _folded(mains, sfreq)
    distance = abs(freqs - place) / freqs[1]
    peak, beside = distance < 1.6, (distance >= 2.5) & (distance < 7)
    if place < _RHYTHMS[1] or not (peak.any() and beside.any()):  # a rhythm would pass for it
        return Hum(mains, 0.0, [])
    floor, total = np.median(power[:, beside], axis=1) * peak.sum(), power[:, peak].sum(axis=1)
    sizes = np.sqrt(np.where(total > 4 * floor, total - floor, 0))
    usual = float(_lower_median(sizes))
    margin = max(_OWN_HUM, min(usual, 10 * float(_lower_median(abs(sizes - usual)))))
    return Hum(mains, usual if usual >= _STRONG_HUM else 0.0, names[sizes > usual + margin].tolist())


def _bridges(spectrum: np.ndarray) -> list[np.ndarray]:
    """The groups that record the same, from `(n_windows, n_channels, n_freqs)` Fourier coefficients."""
    if spectrum.shape[1] < 2:
        return []
    products = (spectrum @ spectrum.conj().mT).real
    own = np.einsum("wii->wi", products)
    distances = np.median(1 - 2 * products / (own[:, :, None] + own[:, None]).clip(min=1e-30), axis=0)
    np.fill_diagonal(distances, np.inf)
    # Where the two are most of the electrodes, the others' distances cannot tell what is usual.
    usual = np.quantile(distances.min(axis=1), 0.75, method="higher")
    is_close = distances < max(_SAME, min(_NEARLY_SAME, _FAR_CLOSER * usual))
    numbers = connected_components(is_close)[1]
    return [np.flatnonzero(numbers == number) for number in np.flatnonzero(np.bincount(numbers) > 1)]
