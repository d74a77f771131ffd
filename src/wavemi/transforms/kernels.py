"""The loops that numba compiles for the CPU. `compiled.py` loads and runs them.

Each works on one signal at a time, so that all its levels stay in the first-level cache. Indices are
unsigned, because numba's check for negative ones would keep a loop from using vector instructions.
"""

from typing import Any

import numpy as np
from numba import njit, uintp
from numba.np.unsafe import ndarray

from wavemi.transforms.tiles import BLOCK

SIGNATURES = {
    "pyramid": "void({0}[:, ::1], {0}[:, :, ::1], {0}[:, ::1], uintp[:, ::1], intp)",
    "packets": "void({0}[:, ::1], {0}[:, :, ::1], {0}[:, ::1], uintp[:, :, ::1], intp[::1], intp, intp)",
}

_as_tuple: Any = ndarray.to_fixed_tuple  # numba unrolls a loop over a tuple, and keeps it in registers
_helper = njit(fastmath={"contract"}, error_model="numpy")


@_helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for t in range(uintp(len(target))):
        target[t] = source[t]


@_helper
def _split(x: np.ndarray, offsets: np.ndarray, taps: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> None:
    """`lows[t]` becomes the sum of `taps[0, k] * x[offsets[k] + t]`, and `highs[t]` that for `taps[1]`.

    One further tap, the last, is for `x[t]` itself.
    """
    own_low, own_high = taps[0, -1], taps[1, -1]
    for first in range(0, len(offsets), BLOCK):
        at = _as_tuple(offsets[first:], BLOCK)
        g, h = _as_tuple(taps[0, first:], BLOCK), _as_tuple(taps[1, first:], BLOCK)
        for t in range(uintp(len(lows))):
            low, high = g[0] * x[at[0] + t], h[0] * x[at[0] + t]
            for k in range(1, BLOCK):
                low += g[k] * x[at[k] + t]
                high += h[k] * x[at[k] + t]
            if first:
                lows[t], highs[t] = low + lows[t], high + highs[t]
            else:
                lows[t], highs[t] = low + own_low * x[t], high + own_high * x[t]


@_helper
def _halve(x: np.ndarray, taps: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> None:
    """As `_split`, for `x[k + 2 * t]`."""
    for first in range(0, taps.shape[1], BLOCK):
        rest = x[first:]
        g, h = _as_tuple(taps[0, first:], BLOCK), _as_tuple(taps[1, first:], BLOCK)
        for t in range(uintp(len(lows))):
            low, high = g[0] * rest[t + t], h[0] * rest[t + t]
            for k in range(1, BLOCK):
                low += g[k] * rest[t + t + uintp(k)]
                high += h[k] * rest[t + t + uintp(k)]
            if first:
                low, high = low + lows[t], high + highs[t]
            lows[t], highs[t] = low, high


def pyramid(x: np.ndarray, out: np.ndarray, taps: np.ndarray, offsets: np.ndarray, period: int) -> None:
    """Split each signal again and again, with one row of `offsets` a level, as if it repeated.

    If the `period` is longer than the signal, its mirror image fills the rest.
    """
    smooth, smoother = np.empty(2 * period, x.dtype), np.empty(2 * period, x.dtype)  # two periods each
    n_times, is_cut = x.shape[1], out.shape[2] < period
    for i in range(len(x)):
        _copy(x[i], smooth[:n_times])
        for t in range(n_times, period):
            smooth[t] = x[i, period - 1 - t]
        for level in range(len(offsets)):
            _copy(smooth[:period], smooth[period:])
            detail = smoother[period:] if is_cut else out[i, level]
            _split(smooth, offsets[level], taps, smoother[:period], detail)
            if is_cut:
                _copy(detail, out[i, level])
            smooth, smoother = smoother, smooth
        _copy(smooth, out[i, -1])


def packets(
    x: np.ndarray,
    out: np.ndarray,
    taps: np.ndarray,
    ends: np.ndarray,
    leaves: np.ndarray,
    start: int,
    size: int,
) -> None:
    """Halve all the nodes of a level in one pass, over the row that `PacketTree.tables` lays out."""
    length, middle = start + size + taps.shape[1], start + size // 2
    nodes, children = np.zeros(length, x.dtype), np.zeros(length, x.dtype)
    for i in range(len(x)):
        _copy(x[i], nodes[start : start + x.shape[1]])
        nodes[start + x.shape[1] :] = 0
        for level in range(len(ends)):
            targets, sources = ends[level, 0], ends[level, 1]
            for k in range(len(targets)):
                if not targets[k]:
                    break
                nodes[targets[k]] = nodes[sources[k]]
            _halve(nodes[1:], taps, children[start:middle], children[middle : start + size])
            nodes, children = children, nodes
        for row in range(len(leaves)):
            _copy(nodes[leaves[row] :], out[i, row])
