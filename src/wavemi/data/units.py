"""Microvolts from whatever a file holds, since headers are often wrong about their unit."""

import numpy as np

from wavemi.errors import InputError, unknown

MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0}
"""Each unit in microvolts."""

# Amplitudes in microvolts. A stated unit is believed within the wide range. It is replaced only by one that
# gives the narrow range, which spans less than a factor of 1000, so that no two units can both fit.
_POSSIBLE = (0.1, 2000.0)
_TYPICAL = (0.5, 200.0)

_READINGS = {"volts": 1e6, "millivolts": 1e3, "microvolts": 1.0, "volts divided by a million": 1e12}
_WINDOW, _MAX_WINDOWS = 256, 200


def channel_amplitudes(signals: np.ndarray) -> np.ndarray:
    """`(n_channels,)` typical deviations of `(..., n_channels, n_times)` signals, and 0 for a flat channel.

    They are medians within and over short windows, so offsets, drift, spikes, NaN and padding do not count.
    """
    stretches = signals.reshape(-1, *signals.shape[-2:])
    length = min(_WINDOW, signals.shape[-1])
    per_stretch = signals.shape[-1] // length
    total = len(stretches) * per_stretch
    chosen = np.linspace(0, total - 1, min(total, _MAX_WINDOWS)).astype(int)
    windows = np.stack(
        [
            stretches[i, :, k * length : (k + 1) * length]
            for i, k in zip(*divmod(chosen, per_stretch), strict=True)
        ],
        axis=1,
    )
    amplitudes = np.zeros(len(windows))
    for channel, rows in enumerate(windows):
        values = np.ma.masked_invalid(rows.astype(np.float64))
        spread = np.ma.median(abs(values - np.ma.median(values, axis=1, keepdims=True)), axis=1).filled(0)
        if spread.any():
            amplitudes[channel] = np.median(spread[spread > 0])
    return amplitudes


def amplitude(signals: np.ndarray) -> float:
    """The typical deviation of the channels that are not flat, in the signals' unit, or 0 if all are flat."""
    amplitudes = channel_amplitudes(signals) if signals.size else np.zeros(0)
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
    signals: np.ndarray, assumed: str, unit: str | None, name: str
) -> tuple[np.ndarray, list[str]]:
    """Float32 microvolts from `(..., n_channels, n_times)` numbers, with a note on any correction.

    Args:
        signals: The numbers as they were read.
        assumed: "V", "mV" or "uV": what the file or its reader claims.
        unit: What the user says that the numbers are. It is always obeyed.
        name: What messages call the file.
    """
    scale, size, notes = _scale(unit or assumed), amplitude(signals), []
    if size and not could_be_eeg(size * scale):
        fitting = [word for word, factor in _READINGS.items() if _TYPICAL[0] <= size * factor <= _TYPICAL[1]]
        if unit:
            extent = "small" if size * scale < _POSSIBLE[0] else "large"
            notes.append(f"Read as {unit}, as asked, the signals are too {extent} for scalp EEG.")
        elif fitting:
            scale = _READINGS[fitting[0]]
            notes.append(f"The signals have the size of {fitting[0]}, not {assumed}, and were read as such.")
        else:
            raise InputError(
                f"{name}: the signals vary by about {size:.3g}, which is not the size of EEG in {assumed} or "
                f"plainly in another unit. Say what they are with data.unit={'|'.join(MICROVOLTS)}."
            )
    return np.multiply(signals, scale, dtype=np.float32, casting="unsafe"), notes
