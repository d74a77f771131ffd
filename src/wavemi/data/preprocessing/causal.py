"""`Preprocess` for a signal that is still arriving. Each step keeps its state from one block to the next."""

from fractions import Fraction

import numpy as np
from scipy.signal import firwin, sosfilt

MISSING, JUMP, NO_SIGNAL = "missing samples", "jump", "no signal"

_LARGEST_STEP = 5000.0  # microvolts from one sample to the next; even strong mains hum stays below
_LONGEST_STILL = 0.1  # s for which every channel may keep its value


class CausalFilters:
    """Causal filters that no gap or jump can disturb, since they see only the steps between good samples.

    `last_fault` has, for each kind of fault, the number of the latest sample that showed it.
    """

    def __init__(self, sections: list[np.ndarray], n_channels: int, sfreq: float, keeps_level: bool) -> None:
        self.sections, self.keeps_level = np.vstack([np.empty((0, 6)), *sections]), keeps_level
        self.last_fault: dict[str, int] = {}
        self.last_change = np.full(n_channels, -1)
        self.n_samples = 0
        self._longest_still = max(8, round(_LONGEST_STILL * sfreq))
        self._state = np.zeros((len(self.sections), n_channels, 2))
        self._last_raw, self._last_sum = np.full((n_channels, 1), np.nan), np.zeros((n_channels, 1))

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """The next `(n_channels, n_samples)` microvolts, filtered."""
        raw = np.where(np.isfinite(block), block, np.nan)
        steps = np.diff(raw, prepend=self._last_raw)
        self._note_faults(raw, steps)
        # Like the offline filters, these start from the first sample's level.
        summed = self._last_sum + np.where(abs(steps) <= _LARGEST_STEP, steps, 0).cumsum(axis=1)
        self._last_raw, self._last_sum = raw[:, -1:], summed[:, -1:]
        self.n_samples += raw.shape[1]
        filtered = summed
        if len(self.sections):
            filtered, self._state = sosfilt(self.sections, summed, zi=self._state)
        return filtered + np.nan_to_num(raw - summed) if self.keeps_level else filtered

    def _note_faults(self, raw: np.ndarray, steps: np.ndarray) -> None:
        numbers = self.n_samples + np.arange(raw.shape[1])
        changes = np.where(abs(steps) > 0, numbers, -1)
        latest = np.maximum.accumulate(np.maximum(changes.max(axis=0), self.last_change.max()))
        self.last_change = np.maximum(self.last_change, changes.max(axis=1))
        faults = {
            MISSING: np.isnan(raw).any(axis=0),
            JUMP: (abs(steps) > _LARGEST_STEP).any(axis=0),
            NO_SIGNAL: numbers - latest >= self._longest_still,
        }
        self.last_fault |= {kind: int(numbers[found][-1]) for kind, found in faults.items() if found.any()}

    def fault_since(self, number: int) -> str:
        """The first kind of fault that any sample from this one on has shown, or "" if there was none."""
        return next(
            (kind for kind in (MISSING, JUMP, NO_SIGNAL) if self.last_fault.get(kind, -1) >= number), ""
        )


class Resampler:
    """The polyphase filter of `Preprocess`. It looks ten samples of the slower rate ahead."""

    def __init__(self, sfreq: float, new_sfreq: float, n_channels: int) -> None:
        self.up, self.down = Fraction(new_sfreq / sfreq).limit_denominator(2000).as_integer_ratio()
        rate = max(self.up, self.down)
        self.half = 10 * rate if rate > 1 else 0
        self.taps = (
            self.up * firwin(2 * self.half + 1, 1 / rate, window=("kaiser", 5.0)) if self.half else None
        )
        self._kept, self._first_kept, self._n_outputs = np.empty((n_channels, 0)), 0, 0

    def first_input(self, output: int) -> int:
        """The number of the first input sample that this output sample depends on."""
        return max(0, -((self.half - output * self.down) // self.up))

    def n_inputs(self, n_outputs: int) -> int:
        """How many input samples it takes to give so many."""
        return ((n_outputs - 1) * self.down + self.half) // self.up + 1

    def __call__(self, block: np.ndarray, start: int, stop: int) -> np.ndarray:
        """The outputs from `start` to `stop` that were not given before. `block` completes their inputs."""
        if self.taps is None:
            return block
        kept, outputs = np.hstack([self._kept, block]), np.arange(max(start, self._n_outputs), stop)
        first = self.first_input(max(start, self._n_outputs))
        kept, inputs = kept[:, first - self._first_kept :], np.arange(first, self.n_inputs(stop))
        self._kept, self._first_kept, self._n_outputs = kept, first, stop
        lags = outputs * self.down - inputs[:, None] * self.up
        weights = self._weights(lags)
        if first == 0:  # before its start, the signal is taken to be its own mirror image
            weights[1:] += self._weights(outputs * self.down + inputs[1:, None] * self.up)
        return kept @ weights

    def _weights(self, lags: np.ndarray) -> np.ndarray:
        assert self.taps is not None
        return np.where(abs(lags) <= self.half, self.taps.take(lags + self.half, mode="clip"), 0)
