"""Samples that reached the computer more than once, as after a restart of the stream."""

import numpy as np
import pandas as pd

from wavemi.data.files.clock import USUAL_RATES

_FEW = 0.02  # of the rows
_MOST_TIMES = 8  # a sample that comes more often is a signal that stands still


def came_twice(values: np.ndarray, seconds: np.ndarray, rate: float | None, notes: list[str]) -> np.ndarray:
    """`(n_rows,)`: the rows of `(n_channels, n_rows)` EEG that repeat an earlier one, and stand for no time.

    A driver may also fill lost samples with copies. Then the rows' `seconds` are even, or fit a rate.
    """
    none, steps = np.zeros(values.shape[1], bool), np.diff(seconds)
    if len(values) < 2 or len(steps) < 100 or not np.isfinite(steps).all():
        return none
    usual, arrived = np.median(steps), len(steps) / max(steps[abs(steps) < 2].sum(), 1e-9)
    is_even = np.mean(abs(steps - usual) < 0.3 * usual) > 0.99
    if arrived < (1 + _FEW) * rate if rate else is_even:
        return none
    if (twice := _repeated(values)).mean() < _FEW:
        return none
    if not rate and twice.mean() < 0.15 and (abs(arrived / USUAL_RATES - 1) < 0.005).any():
        return none
    # Few channels of few levels repeat by chance, and still would if each were shuffled.
    if _repeated(np.random.default_rng(0).permuted(values, axis=1)).mean() > twice.mean() / 10:
        return none
    notes.append(f"{twice.mean():.0%} of the rows are samples that arrived twice, and were left out.")
    return twice


def _repeated(values: np.ndarray) -> np.ndarray:
    keys = pd.Series(np.random.default_rng(0).uniform(1, 2, len(values)) @ values)
    if not (is_repeat := keys.duplicated() & keys.notna()).any():
        return is_repeat.to_numpy()
    return (is_repeat & (keys.groupby(keys).transform("size") <= _MOST_TIMES)).to_numpy()
