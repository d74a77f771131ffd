"""From a table's time column to a sampling rate, and to each row's place among the samples.

Amplifiers sample evenly, and an uneven time column shows when the rows reached the computer. So rows are
taken as consecutive samples and never interpolated. The times give only the rate and the gaps.
"""

import numpy as np

from wavemi.data.files.layout import Layout
from wavemi.errors import InputError

SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048]
)
_SLOWEST = 20  # Hz; of units 1000 times apart, just one gives a rate between this and 1000 times this
_PAUSE = 0.5  # seconds
_LONGEST_GAP = 60  # seconds; a longer pause is shortened to this, to save memory
_MOST_LOST = 0.1


def _in_seconds(steps: np.ndarray, unit: str | None, sfreq: float | None) -> np.ndarray:
    if unit is not None:
        return steps * SECONDS[unit]
    if np.median(steps) == 1 and (steps == np.round(steps)).all() and (steps >= 1).all():
        if sfreq is None:
            raise InputError("The time column rises by 1, so may count samples or ms. Set data.sfreq, in Hz.")
        return steps / sfreq
    typical = np.mean(np.minimum(steps, 100 * np.median(steps[steps > 0])))
    for seconds in SECONDS.values():
        if _SLOWEST <= 1 / (typical * seconds) < 1000 * _SLOWEST:
            return steps * seconds
    raise InputError(
        f"The time column rises by about {typical:g} a row, which is no EEG rate in s, ms, us or ns. "
        "Name another in data.time_column, or leave it out with data.ignore and set data.sfreq."
    )


def _nominal_rate(measured: float) -> float:
    """The usual rate that delivers `measured` rows a second, given that rows get lost but never added."""
    fitting = _USUAL_RATES[(0.995 * measured <= _USUAL_RATES) & (measured >= (1 - _MOST_LOST) * _USUAL_RATES)]
    if not len(fitting):
        raise InputError(
            f"The time column is uneven, with {measured:.1f} rows a second. "
            "Set data.sfreq to the amplifier's rate."
        )
    return float(fitting[0])


def place_rows(
    times: np.ndarray,
    lines: np.ndarray,
    unit: str | None,
    stated: float | None,
    layout: Layout,
    notes: list[str],
) -> tuple[float, np.ndarray]:
    """The rate in Hz, and the sample that each row is, from their `times` and any `stated` rate."""
    if not np.isfinite(times).all():
        raise InputError(f"Line {lines[~np.isfinite(times)][0]} has no time. Fill it in, or delete the line.")
    steps = np.diff(times)
    if not (steps > 0).any() or times[-1] <= times[0]:
        raise InputError("The time column does not rise. Sort the rows, or leave it out with data.ignore.")
    steps = _in_seconds(steps, unit, layout.sfreq or stated)
    if steps.min() < -_PAUSE:
        raise InputError(
            f"Time runs backwards at line {lines[steps.argmin() + 1]}. Sort the rows, keep one recording in "
            "each file, or number the parts in a column named run or epoch."
        )
    step = np.median(steps[steps > 0])
    gaps = steps > 1.7 * step
    even = gaps.mean() < 0.01 and (np.abs(steps[~gaps] / step - 1) < 0.3).all()
    if not even:
        gaps = steps > max(_PAUSE, 3 * step)
    measured = float(1 / steps[~gaps].mean())
    if even:
        rounded = round(measured) if abs(round(measured) / measured - 1) < 1e-3 else round(measured, 3)
        sfreq = layout.rate(rounded, notes)
    else:
        sfreq = layout.rate(layout.sfreq or stated or _nominal_rate(measured), notes)
        lost = f", so about {1 - measured / sfreq:.0%} were lost" if measured < 0.99 * sfreq else ""
        advice = "" if layout.sfreq or stated else " Set data.sfreq if the amplifier's rate is another."
        notes.append(
            f"The time column is uneven, with {measured:.1f} rows a second. "
            f"The rows are taken as consecutive samples at {sfreq:g} Hz{lost}.{advice}"
        )
    if gaps.any():
        notes.append(
            f"The time column has gaps: {gaps.sum()}, the first before line {lines[gaps.argmax() + 1]}. "
            "Their samples count as missing."
        )
    advance = np.where(gaps, np.round(np.minimum(steps, _LONGEST_GAP) * sfreq).clip(min=2), 1)
    return sfreq, np.r_[0, np.cumsum(advance)].astype(np.int64)
