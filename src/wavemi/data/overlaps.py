"""Find the trials that share a stretch of signal, as copies and overlapping crops of one trial do.

An array has no onsets, so the signal itself must tell. Each peak of a trial gets a hash of the shape around
it. Sorting brings equal hashes together, and only those pairs of trials are compared. So the time grows with
the number of trials, and not with the number of pairs.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wavemi.data.cuts import blocks
from wavemi.data.filtered_copies import filtered_copies
from wavemi.data.protocols import GROUP, Protocol
from wavemi.data.trials import KEY, Trials

OVERLAP = 0.1
"""The share of a window that two trials may have in common, as cues are rarely exact."""

_ORDER, _FLOOR = 10, 0.01  # of the predictor, and the share of the power that it leaves alone
_MORE_PASSES = 6  # of the predictor, for a hum that is too strong for one
_REACH = 6  # independent samples on each side of a peak that its hash reads
_LEAST = 16  # independent samples that two trials must share; fewer could agree by luck
_TOLERANCE, _AGREEING = 0.15, 2 / 3  # how far a sample may be off after rounding, and how many must not be


def probes(signals: np.ndarray) -> np.ndarray:
    """`(n_trials, 2, n_times)`: two channels of each trial that are not flat. They suffice to know it."""
    counts = (signals.max(axis=-1) > signals.min(axis=-1)).cumsum(axis=1)
    picks = (counts[:, None] > counts[:, -1:, None] * np.array([[1], [2]]) // 3).argmax(axis=-1)
    return signals[np.arange(len(signals))[:, None], picks]


def shared_stretches(signals: np.ndarray) -> np.ndarray:
    """`(n_links, 3)`: two rows of some `probes` that share signal, and the shift between them in samples.

    Scale, sign, offset and rounding do not matter. Of many trials with one stretch, each links to the next.
    """
    if signals.shape[-1] < 3 * _ORDER or not np.diff(_some(signals)).any():
        return np.empty((0, 3), dtype=int)
    surprises = _unpredictable(signals)
    for _ in range(_MORE_PASSES):
        if surprises.shape[-1] < 6 * _ORDER or not _is_periodic(surprises):
            break
        surprises = _unpredictable(surprises)
    spacing = _spacing(surprises)
    rows, times, hashes = map(np.concatenate, zip(*_landmarks(surprises, spacing), strict=True))
    order = np.lexsort((rows, hashes))
    rows, times, hashes = rows[order], times[order], hashes[order]
    is_match = (hashes[1:] == hashes[:-1]) & (rows[1:] != rows[:-1])
    links = pd.DataFrame({"first": rows[:-1], "second": rows[1:], "shift": times[:-1] - times[1:]})[is_match]
    links = links.drop_duplicates().to_numpy()

    n_times = surprises.shape[-1]
    longest_shift = max(min((1 - OVERLAP) * signals.shape[-1] - 1, n_times - _LEAST * spacing), 0)
    is_real = np.zeros(len(links), dtype=bool)
    for shift in np.unique(links[:, 2]):
        if abs(shift) <= longest_shift:
            same = np.flatnonzero(links[:, 2] == shift)
            first = surprises[..., max(shift, 0) : n_times + min(shift, 0)]
            second = surprises[..., max(-shift, 0) : n_times + min(-shift, 0)]
            for part in (same[block] for block in blocks((len(same), *first.shape[1:]))):
                is_real[part] = _agree(first[links[part, 0]], second[links[part, 1]])
    return links[is_real]


def with_filtered_copies(signals: np.ndarray, sfreq: float, subjects: ArrayLike = 0) -> np.ndarray:
    """The `shared_stretches` of some `probes`, and links between the filtered copies of each subject."""
    links = [shared_stretches(signals)]
    joined = groups(links[0][:, :2], len(signals))
    for rows in pd.Series(joined).groupby(np.broadcast_to(subjects, len(signals))).indices.values():
        pairs = rows[filtered_copies(signals[rows], sfreq)]
        links.append(np.pad(pairs[joined[pairs[:, 0]] != joined[pairs[:, 1]]], ((0, 0), (0, 1))))
    return np.concatenate(links)


class Relations(NamedTuple):
    """`(n_pairs, 2)` rows of the trials that are copies, and of those whose windows overlap."""

    copies: np.ndarray
    overlaps: np.ndarray


def related(trials: Trials) -> Relations:
    links = shared_stretches(probes(trials.signals))
    if trials.origin.shared:  # found before the cleaning, which treats the ends of each crop differently
        keys = pd.MultiIndex.from_frame(trials.table[KEY])
        first, second, shifts = zip(*trials.origin.shared, strict=True)
        known = np.column_stack([keys.get_indexer(list(first)), keys.get_indexer(list(second)), shifts])
        links = np.concatenate([links, known[(known[:, :2] >= 0).all(axis=1)]])
    is_copy = links[:, 2] == 0
    return Relations(links[is_copy, :2], np.concatenate([links[~is_copy, :2], _neighbours(trials)]))


class SharedSignal:
    """Looks for shared signal in trials as they were read, one recording after another."""

    def __init__(self) -> None:
        # Under the rate and the number of samples, in which files may differ.
        self._found: dict[tuple[float, int], list[tuple[np.ndarray, pd.DataFrame]]] = defaultdict(list)

    def add(self, signals: np.ndarray, sfreq: float, table: pd.DataFrame) -> None:
        self._found[sfreq, signals.shape[-1]].append((probes(signals), table))

    def noted_in(self, trials: Trials) -> Trials:
        """The same trials, whose origin names the pairs that were found."""
        shared, unexplained = [], set()
        for (sfreq, _), parts in self._found.items():
            signals, tables = zip(*parts, strict=True)
            table = pd.concat(tables)
            keys, is_timed = list(table[KEY].itertuples(index=False, name=None)), table["onset"].notna().array
            links = with_filtered_copies(np.concatenate(signals), sfreq, table["subject"])
            for first, second, shift in links.tolist():
                shared.append((keys[first], keys[second], shift))
                if not (is_timed[first] and keys[first][:3] == keys[second][:3]):
                    unexplained |= {keys[first], keys[second]}
        notes = trials.origin.notes
        if unexplained:
            notes += (
                f"{len(unexplained)} trials share signal with others, as copies and crops of one trial do. "
                "A split that parts them leaks, and protocol.keep_together=true prevents that.",
            )
        return replace(trials, origin=replace(trials.origin, notes=notes, shared=tuple(shared)))


def groups(pairs: np.ndarray, n_trials: int) -> np.ndarray:
    """`(n_trials,)` numbers that are equal for the trials which a chain of `pairs` joins."""
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_trials, n_trials))
    return connected_components(graph, directed=False)[1]


def _neighbours(trials: Trials) -> np.ndarray:
    """`(n_pairs, 2)` neighbours in one run whose onsets show that their windows overlap."""
    runs = trials.table.assign(row=np.arange(len(trials))).groupby(KEY[:3])
    gaps = runs["onset"].diff().to_numpy()
    later = np.flatnonzero((gaps >= 0) & (gaps < (1 - OVERLAP) * trials.n_times / trials.sfreq))
    return np.column_stack([runs["row"].shift(fill_value=0).to_numpy()[later], later])


def _some(signals: np.ndarray) -> np.ndarray:
    """`(n, n_times)`: the channels of up to about 128 evenly spaced trials, in float64."""
    return signals[:: 1 + len(signals) // 128].reshape(-1, signals.shape[-1]).astype(np.float64)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-300)


def _unpredictable(signals: np.ndarray) -> np.ndarray:
    """What is left of each sample once the ones before have predicted it.

    One predictor serves all trials. It takes out offsets, drift and mains hum, in which any trials are alike.
    """
    lagged = sliding_window_view(_unit(np.diff(_some(signals))), _ORDER + 1, axis=1).reshape(-1, _ORDER + 1)
    gram = lagged.T @ lagged
    weights = np.linalg.solve(gram[:-1, :-1] + _FLOOR * gram[0, 0] * np.eye(_ORDER), gram[:-1, -1])
    taps = np.append(1, -weights[::-1])
    result = np.empty((*signals.shape[:2], signals.shape[-1] - 1 - _ORDER), dtype=np.float32)
    for rows in blocks(signals.shape):
        result[rows] = lfilter(taps, [1.0, 0.0], np.diff(signals[rows]))[..., _ORDER:]
    return result


def _is_periodic(signals: np.ndarray) -> bool:
    """Whether over a tenth of the power repeats itself a quarter of a trial or more later."""
    power = (abs(np.fft.rfft(_unit(_some(signals)))) ** 2).mean(axis=0)
    correlation, n_times = np.fft.irfft(power), signals.shape[-1]
    return correlation[n_times // 4 : n_times // 2].max() > correlation[0] / 10


def _spacing(signals: np.ndarray) -> int:
    """How many samples apart two values must be to count as independent."""
    power = (abs(np.fft.rfft(_unit(_some(signals)))) ** 2).mean(axis=0)
    spacing = round(np.mean(power**2) / max(np.mean(power) ** 2, 1e-300))
    return int(np.clip(spacing, 1, max(signals.shape[-1] // (4 * _REACH), 1)))


def _landmarks(signals: np.ndarray, spacing: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The row, the time and the hash of each peak, a block of trials at a time.

    A hash has a bit for each of 64 random planes, which says on which side the shape around the peak lies.
    """
    n_times = signals.shape[-1]
    reach, width = _REACH * spacing, 2 * max(4 * spacing, n_times // 64) + 1
    planes = np.random.default_rng(0).standard_normal((2 * _REACH + 1, 64), dtype=np.float32)
    for block in blocks(signals.shape):
        size = abs(signals[block])
        is_peak = (size == maximum_filter1d(size, width)) & (size > 0)
        rows, channels, times = np.nonzero(is_peak[..., reach:-reach])
        around = sliding_window_view(signals[block], 2 * reach + 1, axis=-1)[..., ::spacing]
        shapes = around[rows, channels, times]
        sides = (shapes * np.sign(shapes[:, [_REACH]])) @ planes > 0
        yield rows + block.start, times, np.packbits(sides, axis=1).view(np.uint64)[:, 0]


def _agree(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`(n,)` whether, in both channels of `(n, 2, n_times)`, most samples are one multiple of the other's."""
    with np.errstate(all="ignore"):
        ratios = np.sort(second / first, axis=-1)  # where both are zero this is NaN, which comes last
        counts = (~np.isnan(ratios)).sum(axis=-1, keepdims=True)
        gains = np.take_along_axis(ratios, counts // 2, axis=-1)
        agreeing = (abs(ratios / gains - 1) < _TOLERANCE).sum(axis=-1, keepdims=True)
    return (agreeing >= np.maximum(_AGREEING * counts, min(_LEAST, first.shape[-1] / 2))).all(axis=(1, 2))


def with_groups(trials: Trials, protocol: Protocol) -> Trials:
    """The trials with the column by which `protocol` keeps those that share signal together, if it does."""
    if not protocol.keep_together:
        return trials
    numbers = groups(np.concatenate(related(trials)), len(trials))
    return replace(trials, table=trials.table.assign(**{GROUP: numbers}))
