"""From a recorder's clock to a sampling rate, and to the place of each sample and each event.

Amplifiers sample evenly, and uneven times only show when the samples reached the computer. So samples are
taken as consecutive and never interpolated. The times give the rate, the pauses and the events' places.
"""

from dataclasses import dataclass, fields
from numbers import Real

import numpy as np

from wavemi.data.files.layout import Layout, ask_for_rate
from wavemi.data.recording import Recording
from wavemi.errors import InputError, Question, check_choice, listing

SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
PAUSE = 0.5  # seconds without a sample
WITHOUT_TIMES = "To read the rows as they come, leave the times out with data.ignore, and set data.sfreq."
OTHER_CLOCK = "For events on another clock, data.first_event=SECONDS says when in the EEG the first one came."

USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048]
)
_SLOWEST = 20  # Hz; of units 1000 times apart, just one gives a rate between this and 1000 times this
_UNIX = (1e9, 4e9)  # seconds since 1970, in the years 2001 to 2096
_LONGEST_GAP = 60  # seconds; a longer pause is shortened to this, to save memory
_MOST_LOST = 0.1
_EVENT_UNITS = {"samples": "samples", "s": "seconds", "ms": "milliseconds"}


@dataclass(frozen=True)
class Clock:
    """When each sample was recorded, and where it lies once the pauses are filled with missing samples.

    `times` are `(n_recorded,)` seconds since the first sample, which the recorder's clock calls `start`.
    `samples` are the `(n_recorded,)` places.
    """

    times: np.ndarray
    samples: np.ndarray
    sfreq: float
    start: float = 0.0

    @classmethod
    def of(cls, times: np.ndarray, gaps: np.ndarray, sfreq: float, start: float = 0.0) -> "Clock":
        """The clock of samples at `times`. `gaps` tells for each step between two whether it is a pause."""
        room = 20 * len(times) / max(gaps.sum(), 1)  # so that pauses never take far more memory than the file
        lengths = np.round(np.minimum(np.diff(times), _LONGEST_GAP) * sfreq).clip(2, max(room, 2))
        return cls(times, np.r_[0, np.cumsum(np.where(gaps, lengths, 1))].astype(np.int64), sfreq, start)

    def onsets(self, moments: np.ndarray) -> np.ndarray:
        """Seconds in the filled signal of events at `moments` since the first sample, and NaN in a pause."""
        times = np.maximum.accumulate(self.times)
        after = np.searchsorted(times, moments).clip(max=len(times) - 1)
        before = (after - 1).clip(min=0)
        nearest = np.where(moments - times[before] < times[after] - moments, before, after)
        # The median over the neighbouring samples removes jitter, and still steps at a pause.
        lead, reach = self.samples - self.times * self.sfreq, int(min(self.sfreq / 2, 1000))
        shifts = np.array([np.median(lead[max(i - reach, 0) : i + reach + 1]) for i in nearest])
        far = (moments - times[before] > PAUSE) & (times[after] - moments > PAUSE)
        paused = far & (self.samples[after] - self.samples[before] > 1)
        moved = np.where(np.abs(shifts) < 0.5, moments, np.rint(moments * self.sfreq + shifts) / self.sfreq)
        return np.where(paused, np.nan, moved)

    def fill(self, recording: Recording) -> "Clocked":
        """The recording with missing samples in its pauses. Its cues must have their places already."""
        values = {field.name: getattr(recording, field.name) for field in fields(Recording)}
        if (length := self.samples[-1] + 1) > len(self.samples):
            values["signals"] = np.full((*recording.signals.shape[:2], length), np.nan, np.float32)
            values["signals"][..., self.samples] = recording.signals
        return Clocked(**values, clock=self)


@dataclass(kw_only=True)
class Clocked(Recording):
    """A recording that keeps its clock, so that events from another file can be placed in it."""

    clock: Clock


def is_unix(times: np.ndarray, seconds: float = 1.0) -> bool:
    """Whether `times`, in a unit of that many seconds, count from 1970."""
    return bool(_UNIX[0] < times.min() * seconds and times.max() * seconds < _UNIX[1])


def _unit_in_seconds(times: np.ndarray, sfreq: float | None) -> float:
    for seconds in SECONDS.values():
        if is_unix(times, seconds):
            return seconds
    steps = np.diff(times)
    if np.median(steps) == 1 and (steps == np.round(steps)).all() and (steps >= 1).all():
        if sfreq is None:
            raise ask_for_rate("The times rise by 1, so they may count samples or milliseconds.")
        return 1 / sfreq
    typical = np.mean(np.minimum(steps, 100 * np.median(steps[steps > 0])))
    for seconds in SECONDS.values():
        if typical > 0 and _SLOWEST <= 1 / (typical * seconds) < 1000 * _SLOWEST:
            return seconds
    raise InputError(
        f"The time column rises by about {typical:g} a row, which is no EEG rate in s, ms, us or ns. "
        "Name another in data.time_column, or leave it out with data.ignore and set data.sfreq."
    )


def in_seconds(times: np.ndarray, unit: str | None, sfreq: float | None) -> np.ndarray:
    """A table's `times` as seconds, from their `unit` if that is known."""
    if not np.isfinite(times).all():
        row = np.isfinite(times).argmin() + 1
        raise InputError(f"Row {row} of the samples has no time. {WITHOUT_TIMES}")
    if not (np.diff(times) > 0).any() or times[-1] <= times[0]:
        raise InputError(f"The time column does not rise. {WITHOUT_TIMES}")
    return times * (SECONDS[unit] if unit else _unit_in_seconds(times, sfreq))


def _nominal_rate(measured: float) -> float:
    """The usual rate that delivers `measured` rows a second, given that rows get lost but never added."""
    fitting = USUAL_RATES[(0.995 * measured <= USUAL_RATES) & (measured >= (1 - _MOST_LOST) * USUAL_RATES)]
    if not len(fitting):
        raise ask_for_rate(f"The time column is uneven, with {measured:.1f} rows a second.")
    return float(fitting[0])


def pauses(steps: np.ndarray) -> np.ndarray:
    """Which of the uneven `steps` between samples, in seconds, are pauses of the recording."""
    longest = max(PAUSE, 3 * np.median(steps[steps > 0]))
    # Some drivers deliver half a second or more at once. Nearly all the time then passes in such waits.
    waits = steps[(steps > 0.1) & (steps <= 2)]
    if len(waits) > 4 and waits.sum() > 4 * steps[steps <= 0.1].sum():
        longest = max(longest, 2 * np.median(waits))
    return steps > longest


def read_clock(
    seconds: np.ndarray, lines: np.ndarray, stated: float | None, layout: Layout, notes: list[str]
) -> Clock:
    """The clock of a table's rows, from their times in `seconds` and any `stated` rate."""
    given, steps = layout.known_rate(stated), np.diff(seconds)
    if steps.min() < -PAUSE:
        raise InputError(
            f"Time runs backwards at line {lines[steps.argmin() + 1]}. If a column numbers the parts, "
            f"name it in 'data.variables={{run:NAME}}'. {WITHOUT_TIMES}"
        )
    step = np.median(steps[steps > 0])
    gaps = steps > 1.7 * step
    even = gaps.mean() < 0.01 and (np.abs(steps[~gaps] / step - 1) < 0.3).all()
    if not even:
        gaps = pauses(steps)
    measured = float(1 / max(steps[~gaps].mean(), 1e-9))
    if even:
        rounded = round(measured) if abs(round(measured) / measured - 1) < 1e-3 else round(measured, 3)
        # The amplifier's crystal is better than the computer's clock, unless the header is of another rate.
        believed = stated if stated and abs(rounded / stated - 1) <= _MOST_LOST else rounded
        sfreq = layout.rate(believed, notes)
        if stated and abs(rounded / stated - 1) > 1e-3:
            notes.append(
                f"Read at {sfreq:g} Hz. The header gives {stated:g} Hz, and the times {measured:.1f} Hz."
            )
    elif stated and layout.sfreq is None and measured > (1 + _MOST_LOST) * stated:
        raise ask_for_rate(f"The header gives {stated:g} Hz, but there are {measured:.1f} rows a second.")
    else:
        sfreq = given or _nominal_rate(measured)
        lost = f", so about {1 - measured / sfreq:.0%} were lost" if measured < 0.99 * sfreq else ""
        advice = "" if given else " Set data.sfreq if the amplifier's rate is another."
        notes.append(
            f"The time column is uneven, with {measured:.1f} rows a second. "
            f"The rows are taken as consecutive samples at {sfreq:g} Hz{lost}.{advice}"
        )
    if gaps.any():
        notes.append(
            f"The time column has gaps: {gaps.sum()}, the first before line {lines[gaps.argmax() + 1]}. "
            "Their samples count as missing."
        )
    return Clock.of(seconds - seconds[0], gaps, sfreq, float(seconds[0]))


def _infer_unit(readings: dict[str, np.ndarray], duration: float, usual: str, notes: list[str]) -> str:
    """The unit in which the events lie inside the recording and are spaced as trials can be."""
    inside = {unit: np.mean((at >= -PAUSE) & (at <= duration + PAUSE)) for unit, at in readings.items()}
    share = {unit: np.ptp(at) / duration for unit, at in readings.items()}

    def spaced(unit: str) -> bool:
        steps = np.diff(np.unique(readings[unit]))
        return len(steps) < 2 or share[unit] > 0.1 or np.median(steps) >= PAUSE

    fitting = [unit for unit in readings if inside[unit] >= 0.9 and spaced(unit)]
    filling = [unit for unit in fitting if share[unit] >= 0.7]
    # At 1000 Hz, samples and milliseconds are the same reading.
    filling = list({round(share[unit], 4): unit for unit in filling}.values())
    if usual in fitting:
        if filling and share[usual] < 0.6:
            notes.append(
                f"The events' times were read as {_EVENT_UNITS[usual]}, and fill {share[usual]:.0%} of the "
                f"recording. If they are {_EVENT_UNITS[filling[0]]}, set data.event_unit={filling[0]}."
            )
        return usual
    cut_short = inside[usual] > 0.5 and spaced(usual)  # the recording may simply end before its events do
    if cut_short and not filling:
        return usual
    if len(filling) == 1 and not cut_short:
        notes.append(f"The events' times were read as {_EVENT_UNITS[filling[0]]}, which fits the recording.")
        return filling[0]
    if not fitting and inside[usual] >= 0.9:  # no unit spreads them; the check of plausibility judges that
        return usual
    spans = (f"{at.min():.4g} to {at.max():.4g} s as {_EVENT_UNITS[unit]}" for unit, at in readings.items())
    raise Question(
        f"The unit of the events' times is unclear. The recording lasts {duration:.4g} s, and they run from "
        f"{listing(spans)}. Set data.event_unit=samples, s or ms. {OTHER_CLOCK}",
        event_unit=(fitting or [usual])[0],
    )


def from_first_event(moments: np.ndarray, layout: Layout) -> np.ndarray:
    """Seconds on another clock as seconds since the first sample, by the setting `first_event`."""
    if not isinstance(layout.first_event, Real) or not np.isfinite(float(layout.first_event)):
        raise InputError(f"data.first_event must be a number of seconds, not {layout.first_event!r}.")
    return moments - moments.min() + float(layout.first_event)


def event_onsets(
    values: np.ndarray, recording: Recording, layout: Layout, usual: str, first: int = 0
) -> np.ndarray:
    """The onsets in `recording` of events whose times may be samples, seconds or milliseconds.

    `usual` is the unit that the format suggests, and `first` is the number of the first sample.
    A note on the choice is added to the recording's.
    """
    clock = recording.clock if isinstance(recording, Clocked) else None
    duration = recording.signals.shape[-1] / recording.sfreq if clock is None else clock.times[-1]
    readings = {"samples": (values - first) / recording.sfreq, "s": values, "ms": values / 1000}
    if layout.event_unit is not None:
        check_choice("unit of the events' times", layout.event_unit, readings)
    if not len(values):
        return values
    if layout.first_event is not None:
        readings = {unit: from_first_event(at, layout) for unit, at in readings.items()}
        values = readings["samples"] * recording.sfreq + first
    elif clock is not None:  # times may count from the first sample, or be those of the recorder's clock
        for unit in ("s", "ms"):
            choices = readings[unit], readings[unit] - clock.start
            readings[unit] = max(choices, key=lambda at: np.sum((at >= 0) & (at <= duration)))
    unit = layout.event_unit or _infer_unit(readings, duration, usual, recording.notes)
    if clock is None:
        return readings[unit]
    if unit != "samples":
        return clock.onsets(readings[unit])
    rows = np.rint(values - first).clip(0, len(clock.samples) - 1).astype(int)
    return (values - first + clock.samples[rows] - rows) / recording.sfreq
