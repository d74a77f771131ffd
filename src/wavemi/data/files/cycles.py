"""What the order of a recording's markers says about its trials, whatever the markers are called.

Trials repeat a cycle. A marker that comes in every cycle is a step. Markers that take turns at one place
in it are classes. A class that is sent several times in a cycle is still one trial.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wavemi.data.files.markers import PULSE, starts_anew

REGULAR = 3  # a marker that occurs less often is a remark, and no part of the protocol
MOSTLY = 0.9  # the share of trials in which a pattern must hold, since some are broken off
SHORTEST_TASK = 1.05  # seconds; a marker that is repeated sooner began no task

_FEWEST_CYCLES = 6
_FEWEST_WITH_ONE_STEP = 10  # in fewer cycles, one of three random classes may look like a step
_MOST_MARKERS = 64


@dataclass(frozen=True)
class Cycle:
    """`turns` has the markers of each place where several take turns. `strays` are common but have none."""

    steps: tuple[str, ...]
    turns: tuple[tuple[str, ...], ...]
    strays: tuple[str, ...]


def find_cycle(markers: ArrayLike) -> Cycle | None:
    """The simplest cycle in which some of these markers, which are in the order of time, take turns."""
    codes, names = pd.factorize(np.asarray(markers, dtype=object))
    counts = np.bincount(codes)
    if not 2 < (counts >= REGULAR).sum() <= _MOST_MARKERS:
        return None
    found = [cycle for starts in _beginnings(codes, counts) if (cycle := _cycle(codes, names, starts))]
    return min(found, key=lambda cycle: (len(cycle.strays), len(cycle.turns)), default=None)


def _beginnings(codes: np.ndarray, counts: np.ndarray) -> Iterator[np.ndarray]:
    """Guesses at the events with which the cycles begin, as masks."""
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))  # of each row of equal markers
    lengths = np.diff(firsts, append=len(codes))
    for code in np.flatnonzero(counts >= _FEWEST_CYCLES):
        if (own := codes[firsts] == code).sum() >= _FEWEST_CYCLES and _is_steady(lengths[own][1:-1]):
            yield np.isin(np.arange(len(codes)), firsts[own])
    # Where each class has steps of its own, a cycle is a chain of markers that always follow one another.
    pairs, times = np.unique([codes[:-1], codes[1:]], axis=1, return_counts=True)
    first, second = pairs[:, (times >= REGULAR) & (times >= MOSTLY * counts[pairs].max(axis=0))]
    if len(heads := np.setdiff1d(first, second)) > 1:
        yield np.isin(codes, heads)


def _is_steady(counts: np.ndarray) -> bool:
    """Whether nearly all cycles hold a marker equally often."""
    usual = np.bincount(counts).argmax()
    return bool(usual and (counts != usual).sum() <= len(counts) // 12)


def _cycle(codes: np.ndarray, names: np.ndarray, begins: np.ndarray) -> Cycle | None:
    starts, counts = np.flatnonzero(begins), np.bincount(codes)
    if (n_cycles := len(starts) - 1) < _FEWEST_CYCLES - 1:  # the last may be cut short, and does not count
        return None
    events = np.arange(starts[0], starts[-1])
    cycles, own = np.cumsum(begins)[events] - 1, codes[events]
    regular = [code for code in np.unique(own) if counts[code] >= REGULAR]
    held = {code: np.bincount(cycles[own == code], minlength=n_cycles) for code in regular}
    places = {code: np.median((events - starts[cycles])[own == code]) for code in regular}
    steps = [code for code in regular if _is_steady(held[code])]
    if len(steps) == 1 and n_cycles < _FEWEST_WITH_ONE_STEP:
        return None

    free = sorted(set(regular) - set(steps), key=lambda code: -counts[code])
    turns: list[list[int]] = []
    for seed in free:
        if any(seed in turn for turn in turns):
            continue
        turn, filled = [], np.zeros(n_cycles, bool)
        for code in sorted(free, key=lambda code: (code != seed, abs(places[code] - places[seed]))):
            present = held[code] > 0
            if (present & filled).sum() <= present.sum() // 8 and not any(code in t for t in turns):
                turn.append(code)
                filled |= present
        if len(turn) > 1 and _is_steady(filled.astype(int)):
            # A rare marker belongs to the turn if it stands in for the others, as a mistyped class does.
            turns.append(turn + [code for code in np.unique(own[~filled[cycles]]) if counts[code] < REGULAR])
    placed = {*steps, *(code for turn in turns for code in turn)}
    strays = [code for code in np.flatnonzero(counts > max(n_cycles / 4, REGULAR)) if code not in placed]
    if not turns:
        return None
    return Cycle(
        tuple(names[steps]),
        tuple(tuple(names[turn]) for turn in sorted(map(sorted, turns))),
        tuple(names[strays]),
    )


def sent_again(trials: pd.DataFrame) -> pd.Series:
    """Which cues repeat the label before them at once, as when a program sends it for as long as it holds."""
    return (trials["label"] == trials["label"].shift()) & (trials["onset"].diff() < SHORTEST_TASK)


@dataclass(frozen=True)
class Repeats:
    """Classes that are sent several times a trial.

    `places` numbers each marker within its trial, from 1. `waits` are the usual seconds after each place.
    `are_equal` is whether a trial's markers are always of one class.
    """

    places: np.ndarray
    waits: np.ndarray
    are_equal: bool

    @property
    def cue(self) -> int | None:
        """The place that begins the task, if the times leave no doubt. The last may mark the task's end."""
        longest, second = self.waits.argmax(), np.sort(self.waits)[-2]
        if not self.are_equal:
            return None
        if self.waits[:-1].sum() < PULSE:
            return 1
        could_end = longest == len(self.waits) - 1 and second > SHORTEST_TASK
        return int(longest) + 1 if self.waits[longest] >= 1.9 * second and not could_end else None

    def __str__(self) -> str:
        later = " and ".join(f"{seconds:.2g}" for seconds in np.cumsum(self.waits[:-1]))
        return f"Each trial has {len(self.waits)} markers of a class: one, and another {later} s later."


def find_repeats(cues: pd.DataFrame, is_class: np.ndarray) -> Repeats | None:
    """Whether the cues that `is_class` marks come in twos, threes or fours that are one trial."""
    markers, onsets = cues["marker"][is_class], cues["onset"].to_numpy()[is_class]
    if found := _equal_repeats(markers, onsets):
        return found
    # A class's code may also come back as the feedback, which need not equal the cue.
    for step, count in cues["marker"][~is_class].value_counts().items():
        if count >= _FEWEST_CYCLES and abs(len(markers) / count - 2) < 0.2:
            cycles = pd.Series(np.cumsum(cues["marker"].to_numpy() == step)[is_class])
            places, is_pair = cycles.groupby(cycles).cumcount() + 1, cycles.map(cycles.value_counts()) == 2
            pairs = markers.to_numpy()[is_pair].reshape(-1, 2)
            if is_pair.mean() >= MOSTLY and np.mean(pairs[:, 0] == pairs[:, 1]) > 0.2:
                return Repeats(
                    places.to_numpy(), np.median(_waits(onsets, is_pair.to_numpy(), 2), axis=0), False
                )
    return None


def _waits(onsets: np.ndarray, is_whole: np.ndarray, n: int) -> np.ndarray:
    """`(n_trials - 1, n)` seconds from each marker of the whole trials to the next."""
    return np.diff(onsets, append=np.nan)[is_whole].reshape(-1, n)[:-1]


def _equal_repeats(markers: pd.Series, onsets: np.ndarray) -> Repeats | None:
    runs = np.cumsum(starts_anew(markers)) - 1
    lengths = np.bincount(runs)
    within = np.arange(len(runs)) - (np.cumsum(lengths) - lengths)[runs]
    for n in (2, 3, 4):
        is_whole = (lengths % n == 0)[runs]
        if is_whole.sum() < max(MOSTLY * len(runs), n * REGULAR):
            continue
        waits = _waits(onsets, is_whole, n)
        usual = np.median(waits, axis=0)
        if n > 2 and usual[:-1].max() < 1.1 * usual[:-1].min():  # a row of trials, or of sliding windows
            continue
        ratio = 1.2 if len(waits) >= _FEWEST_CYCLES else 1.9
        is_uneven = np.mean(waits[:, usual.argmax()] > ratio * waits[:, usual.argmin()]) >= MOSTLY
        is_steady = np.mean((abs(waits - usual) <= 0.1 + usual / 2)[:, :-1].all(axis=1)) >= MOSTLY
        # Trials that take turns two by two may be a design. Pairs in a random order hardly are.
        order = markers.to_numpy()[is_whole][::n]
        is_fixed = (order[markers.nunique() :] == order[: -markers.nunique()]).all()
        if (is_uneven and is_steady) or (len(lengths) >= 8 and np.mean(lengths == n) > 0.2 and not is_fixed):
            return Repeats(within % n + 1, usual, True)
    return None
