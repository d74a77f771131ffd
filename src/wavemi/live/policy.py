"""From a stream's probabilities to commands: smooth them, and abstain where they are unsure."""

import math
from dataclasses import dataclass

import numpy as np

from wavemi.decoding.stream import Decisions
from wavemi.errors import InputError


@dataclass
class Policy:
    """`smooth` is the time constant of an exponential mean in seconds. `threshold` is a probability."""

    smooth: float = 0.0
    threshold: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.smooth < math.inf:
            raise InputError(f"--smooth is a number of seconds from 0 up, not {self.smooth}.")
        if not 0 <= self.threshold <= 1:
            raise InputError(f"--threshold is a probability from 0 to 1, not {self.threshold}.")
        self._last: tuple[float, np.ndarray] | None = None

    def __call__(self, decisions: Decisions) -> tuple[np.ndarray, np.ndarray]:
        """The smoothed `(k, n_classes)` probabilities, and each decision's class number, or -1 for none."""
        smoothed = decisions.probabilities.copy()
        for row, time, valid in zip(smoothed, decisions.times, decisions.valid, strict=True):
            # A fault wipes the past, so no old answer outlives it.
            if self.smooth and valid and self._last and self._last[0] < time:
                row += math.exp((self._last[0] - time) / self.smooth) * (self._last[1] - row)
            self._last = (time, row.copy())
        is_sure = decisions.valid & (smoothed.max(axis=1) >= self.threshold)
        return smoothed, np.where(is_sure, smoothed.argmax(axis=1), -1)
