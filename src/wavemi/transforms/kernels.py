"""The loops that numba compiles for the CPU. `compiled.py` loads and runs them.

Each works on one signal at a time, so that all its levels stay in the first-level cache. Indices are
unsigned, because numba's check for negative ones would keep a loop from using vector instructions. The
first pass over a filter stands outside the loop over the others, so that it is compiled without a branch.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numba import njit, types, uintp
from numba.extending import intrinsic
from numba.np.unsafe import ndarray

from wavemi.transforms.tiles import BLOCK

SIGNATURES = {
    "pyramid": "void({0}[:, ::1], {0}[:, :, ::1], {0}[:, ::1], uintp[:, ::1], intp)",
    "packets": "void({0}[:, ::1], {0}[:, :, ::1], {0}[:, ::1], uintp[:, :, ::1], intp[::1], intp, intp)",
}

_as_tuple: Any = ndarray.to_fixed_tuple  # numba unrolls a loop over a tuple, and keeps it in registers
_intrinsic: Any = intrinsic
_helper = njit(fastmath={"contract"}, error_model="numpy", forceinline=True)


@_intrinsic
def _use_widest_vectors(_: Any) -> Any:
    """Let the calling function use AVX-512 in full, which LLVM avoids on Intel's processors unless asked."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        with suppress(TypeError):  # llvmlite's own `add` takes only the attributes that it knows
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


@_helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for t in range(uintp(len(target))):
        target[t] = source[t]


@_helper
def _split(
    x: np.ndarray, offsets: np.ndarray, taps: np.ndarray, first: int, lows: np.ndarray, highs: np.ndarray
) -> None:
    """Add `taps[0, k] * x[offsets[k] + t]` to `lows[t]`, and that for `taps[1]` to `highs[t]`.

    A pass takes `BLOCK` taps from `first` on. The one from 0 starts the sums with the last tap times `x[t]`.
    """
    _use_widest_vectors()
    at, own_low, own_high = _as_tuple(offsets[first:], BLOCK), taps[0, -1], taps[1, -1]
    g, h = _as_tuple(taps[0, first:], BLOCK), _as_tuple(taps[1, first:], BLOCK)
    for t in range(uintp(len(lows))):
        low, high = (lows[t], highs[t]) if first else (own_low * x[t], own_high * x[t])
        for k in range(BLOCK):
            low += g[k] * x[at[k] + t]
            high += h[k] * x[at[k] + t]
        lows[t], highs[t] = low, high


@_helper
def _halve(x: np.ndarray, taps: np.ndarray, first: int, lows: np.ndarray, highs: np.ndarray) -> None:
    """As `_split`, for `x[k + 2 * t]`. The sums start at zero."""
    _use_widest_vectors()
    rest, zero = x[first:], x.dtype.type(0)
    g, h = _as_tuple(taps[0, first:], BLOCK), _as_tuple(taps[1, first:], BLOCK)
    for t in range(uintp(len(lows))):
        low, high = (lows[t], highs[t]) if first else (zero, zero)
        for k in range(BLOCK):
            low += g[k] * rest[t + t + uintp(k)]
            high += h[k] * rest[t + t + uintp(k)]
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
            _split(smooth, offsets[level], taps, 0, smoother[:period], detail)
            for first in range(BLOCK, offsets.shape[1], BLOCK):
                _split(smooth, offsets[level], taps, first, smoother[:period], detail)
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
            lows, highs = children[start:middle], children[middle : start + size]
            _halve(nodes[1:], taps, 0, lows, highs)
            for first in range(BLOCK, taps.shape[1], BLOCK):
                _halve(nodes[1:], taps, first, lows, highs)
            nodes, children = children, nodes
        for row in range(len(leaves)):
            _copy(nodes[leaves[row] :], out[i, row])
