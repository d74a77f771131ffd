"""Microvolts from whatever a file holds, since headers are often wrong about their unit."""

import numpy as np

from wavemi.errors import Question, unknown

MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0}
"""Each unit in microvolts."""

# Amplitudes in microvolts. A stated unit is believed within the wide range. It is replaced only by one that
# gives the narrow range, which spans less than a factor of 1000, so that no two units can both fit.
LEAST_AMPLITUDE = 0.1
_POSSIBLE = (LEAST_AMPLITUDE, 2000.0)
_TYPICAL = (0.5, 200.0)

_READINGS = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e12: "volts divided by a million"}
_WINDOW, _MAX_WINDOWS, _GLANCE_WINDOWS = 256, 200, 9


def some_windows(signals: np.ndarray, n_windows: int, length: int = _WINDOW) -> np.ndarray:
    """`(n_windows, n_channels, up to length)`, spread evenly over `(..., n_channels, n_times)` signals."""
    stretches = signals.reshape(-1, *signals.shape[-2:])
    length = min(length, signals.shape[-1])
    per_stretch = signals.shape[-1] // length
    total = len(stretches) * per_stretch
    chosen = np.linspace(0, total - 1, min(total, n_windows)).astype(int)
    places = zip(*divmod(chosen, per_stretch), strict=True)
    return np.stack([stretches[i, :, k * length : (k + 1) * length] for i, k in places])


def channel_amplitudes(signals: np.ndarray, n_windows: int = _MAX_WINDOWS) -> np.ndarray:
    """`(n_channels,)` typical deviations of `(..., n_channels, n_times)` signals, and 0 for a flat channel.

    They are medians within and over short windows, so offsets, drift, spikes, NaN and padding do not count.
    """
    windows = some_windows(signals, n_windows).swapaxes(0, 1)
    values = np.where(np.isfinite(windows), windows, np.nan).astype(np.float64, copy=False)
    spread = _median(abs(values - _median(values)[..., None]))
    return np.nan_to_num(_median(np.where(spread > 0, spread, np.nan)))


def _median(values: np.ndarray) -> np.ndarray:
    """As `np.nanmedian` along the last axis, which is many times slower and warns of an empty row."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(-1)


def amplitude(signals: np.ndarray, n_windows: int = _MAX_WINDOWS) -> float:
    """The typical deviation of the channels that are not flat, in the signals' unit, or 0 if all are flat."""
    amplitudes = channel_amplitudes(signals, n_windows) if signals.size else np.zeros(0)
    return float(np.median(amplitudes[amplitudes > 0])) if amplitudes.any() else 0.0


def could_be_eeg(microvolts: float) -> bool:
    """Whether scalp EEG can have this `amplitude`."""
    return _POSSIBLE[0] <= microvolts <= _POSSIBLE[1]


def _scale(unit: str) -> float:
    spelling = str(unit).strip().casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    for name, scale in MICROVOLTS.items():
        if spelling == name.casefold():
            return scale
    raise unknown("unit", unit, MICROVOLTS)


def to_microvolts(
    signals: np.ndarray, assumed: str, unit: str | None, name: str, stored: str | None = None
) -> tuple[np.ndarray, list[str]]:
    """Convert numbers to microvolts, and correct their unit if their size plainly is that of another.

    Parameters
    ----------
    signals : ndarray, shape (..., n_channels, n_times)
        The numbers as they were read.
    assumed : {"V", "mV", "uV"}
        The unit that the file or its reader claims for them.
    unit : str or None
        The unit that the user gives them. It is always obeyed.
    name : str
        What messages call the file.
    stored : {"V", "mV", "uV"} or None
        The unit in the file's header, if a reader has converted from it to `assumed`. Notes name it.

    Returns
    -------
    microvolts : ndarray of float32, shape (..., n_channels, n_times)
    notes : list of str
        A sentence on any correction.
    """
    scale, notes = find_scale(signals, assumed, unit, name, stored)
    return np.multiply(signals, scale, dtype=np.float32, casting="unsafe"), notes


def find_scale(
    signals: np.ndarray, assumed: str, unit: str | None, name: str, stored: str | None = None
) -> tuple[float, list[str]]:
    """The factor that `to_microvolts` multiplies by, and its notes."""
    scale = _scale(unit or assumed)
    if _TYPICAL[0] <= amplitude(signals, _GLANCE_WINDOWS) * scale <= _TYPICAL[1]:
        return scale, []
    size, notes = amplitude(signals), []
    if size and not could_be_eeg(size * scale):
        fitting = [factor for factor in _READINGS if _TYPICAL[0] <= size * factor <= _TYPICAL[1]]
        if unit:
            extent = "small" if size * scale < _POSSIBLE[0] else "large"
            notes.append(f"Read as {unit}, as asked, the signals are too {extent} for scalp EEG.")
        elif fitting:
            claimed = stored or assumed
            real = _READINGS.get(fitting[0] * MICROVOLTS[claimed] / scale, "another unit")
            notes.append(f"The signals have the size of {real}, not {claimed}, and were read as such.")
            scale = fitting[0]
        else:
            raise Question(
                f"{name}: the signals vary by about {size:.3g}, which is not the size of EEG in {assumed} or "
                f"plainly in another unit. Say what they are with data.unit={'|'.join(MICROVOLTS)}.",
                unit=assumed,
            )
    return scale, notes
