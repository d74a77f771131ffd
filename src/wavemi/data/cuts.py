"""Windows of cleaned recordings that are copied only when they are read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

_BLOCK_VALUES = 1 << 21


def blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    """The rows of an array of this shape, in slices of about 8 MB."""
    size = max(1, _BLOCK_VALUES // int(np.prod(shape[1:])))
    return (slice(start, start + size) for start in range(0, shape[0], size))


@dataclass(frozen=True)
class Cuts:
    """Windows of `n_times` samples in one recording's `(n_stretches, n_channels, n_samples)` signals.

    Each has its stretch and its first sample. One that `is_blank` is read as zeros.
    """

    signals: np.ndarray
    stretches: np.ndarray
    starts: np.ndarray
    n_times: int
    is_blank: np.ndarray

    def read(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """`(n_rows, n_channels, n_times)`."""
        everywhere = np.lib.stride_tricks.sliding_window_view(self.signals, self.n_times, axis=-1)
        windows = everywhere[self.stretches[rows], :, self.starts[rows]].astype(np.float32, copy=False)
        windows[self.is_blank[rows]] = 0
        return windows


@dataclass(frozen=True)
class LazySignals:
    """Stands in for the `(n_trials, n_channels, n_times)` array of `Trials`, where that would be too large.

    A window that slides in small steps holds each sample many times. This can only be indexed by rows, and
    have one level for each trial and channel subtracted.
    """

    parts: list[Cuts] = field(default_factory=list)
    levels: np.ndarray | None = None

    ndim = 3

    @property
    def shape(self) -> tuple[int, int, int]:
        first = self.parts[0]
        return sum(len(part.starts) for part in self.parts), first.signals.shape[1], first.n_times

    def __getitem__(self, index: Any) -> np.ndarray:
        rows = np.arange(self.shape[0])[index]
        windows, first = np.empty((len(rows), *self.shape[1:]), np.float32), 0
        for part in self.parts:
            is_own = (first <= rows) & (rows < first + len(part.starts))
            windows[is_own] = part.read(rows[is_own] - first)
            first += len(part.starts)
        return windows if self.levels is None else windows - self.levels[rows]

    def __sub__(self, levels: np.ndarray) -> LazySignals:
        return replace(self, levels=levels)
