"""The loops that numba compiles for the CPU. `compiled.py` loads and runs them.

Each works on one signal at a time, so that its work stays in the cache. The indices of inner loops are
unsigned, because numba's check for negative ones would keep them from using vector instructions.
"""

from typing import Any

import numba
import numpy as np

from wavemi.transforms.blocks import NARROW, ROWS
from wavemi.transforms.vectors import weighted_sums

_START = "{0}[:, ::1], {0}[:, :, ::1], {0}[:, ::1], intp[::1]"  # signals, result, taps and their offsets
SIGNATURES = {
    "pyramid": f"void({_START}, intp)",
    "packets": f"void({_START}, uintp[:, :, ::1], intp[::1], intp, intp)",
    "superlet": f"void({_START}, intp[:, ::1], intp[::1], intp, intp)",
}

_WIDE = 32  # the samples that two filters give at once
_BLOCK = ROWS * NARROW
_TINY, _ONE = np.finfo(np.float32).tiny, np.float32(1)
_SILENT = np.float32(-1e30)  # stands for the logarithm of 0, since -inf times a weight of 0 would be NaN
_ROOT_OF_A_HALF = np.float32(0.5**0.5).view(np.int32)
_LOG_SERIES = tuple(np.float32(2 / np.log(2) / power) for power in (7, 5, 3, 1))

uintp: Any = numba.uintp
_helper = numba.njit(fastmath={"contract"}, error_model="numpy", forceinline=True)


@_helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for t in range(uintp(len(target))):
        target[t] = source[t]


@_helper
def _split(
    x: np.ndarray, offsets: np.ndarray, taps: np.ndarray, lows: np.ndarray, highs: np.ndarray, n_out: int
) -> None:
    """Apply both columns of `taps`. Fewer than `_WIDE` samples still need room for that many."""
    for first in range(0, n_out, _WIDE):
        t = max(min(first, n_out - _WIDE), 0)
        weighted_sums(x, t, offsets, taps, (0, len(taps)), (lows, highs), t, _WIDE)


@_helper
def _multiply(
    x: np.ndarray, at: int, offsets: np.ndarray, taps: np.ndarray, ends: np.ndarray, out: np.ndarray
) -> None:
    """Apply one matrix of `in_blocks` to rows of `NARROW` numbers."""
    targets = out[0:], out[NARROW:], out[2 * NARROW :], out[3 * NARROW :], out[4 * NARROW :]
    for block in range(len(ends) - 1):
        if ends[block + 1] < 0:
            break
        weighted_sums(x, at, offsets, taps, (ends[block], ends[block + 1]), targets, block * _BLOCK, NARROW)


@_helper
def _log2(power: Any) -> Any:
    """For float32, from its exponent and a series for the rest, as `np.log2` takes one number at a time."""
    if isinstance(power, np.float64):
        return np.log2(power) if power else _SILENT
    bits = np.float32(power).view(np.int32)
    exponent = np.int32(bits - _ROOT_OF_A_HALF) >> 23
    rest = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio, series = (rest - _ONE) / (rest + _ONE), np.float32(0)
    for factor in _LOG_SERIES:
        series = series * ratio * ratio + factor
    result = np.float32(np.int32(exponent)) + ratio * series + (power - power)  # which keeps a NaN
    return _SILENT if power < _TINY else result


def pyramid(x: np.ndarray, out: np.ndarray, taps: np.ndarray, offsets: np.ndarray, period: int) -> None:
    """Split each signal again and again as if it repeated, with the `offsets` of one level after another.

    If the `period` is longer than the signal, its mirror image fills the rest.
    """
    smooth, smoother = np.zeros(2 * period + _WIDE, x.dtype), np.zeros(2 * period + _WIDE, x.dtype)
    n_times, detail = x.shape[1], np.empty(period + _WIDE, x.dtype)
    for i in range(len(x)):
        _copy(x[i], smooth[:n_times])
        for t in range(n_times, period):
            smooth[t] = x[i, period - 1 - t]
        for level in range(out.shape[1] - 1):
            _copy(smooth[:period], smooth[period : 2 * period])
            if out.shape[2] == period >= _WIDE:
                _split(smooth, offsets[level * len(taps) :], taps, smoother, out[i, level], period)
            else:
                _split(smooth, offsets[level * len(taps) :], taps, smoother, detail, period)
                _copy(detail, out[i, level])
            smooth, smoother = smoother, smooth
        _copy(smooth, out[i, -1])


def packets(
    x: np.ndarray,
    out: np.ndarray,
    taps: np.ndarray,
    offsets: np.ndarray,
    ends: np.ndarray,
    leaves: np.ndarray,
    start: int,
    size: int,
) -> None:
    """Halve all the nodes of a level in one pass, over the row that `PacketTree.tables` lays out."""
    half = offsets[1]
    nodes, phases = np.zeros(start + 2 * half, x.dtype), np.zeros(2 * half, x.dtype)
    samples, evens, odds = nodes[1:], phases[:half], phases[half:]
    lows, highs = nodes[start:], nodes[start + size // 2 :]
    for i in range(len(x)):
        _copy(x[i], nodes[start : start + x.shape[1]])
        nodes[start + x.shape[1] :] = 0
        for level in range(len(ends)):
            targets, sources = ends[level, 0], ends[level, 1]
            for k in range(uintp(len(targets))):
                if not targets[k]:
                    break
                nodes[targets[k]] = nodes[sources[k]]
            for t in range(uintp(half)):
                evens[t], odds[t] = samples[t + t], samples[t + t + uintp(1)]
            _split(phases, offsets, taps, lows, highs, size // 2)
        for row in range(len(leaves)):
            _copy(nodes[leaves[row] :], out[i, row])


def superlet(
    x: np.ndarray,
    out: np.ndarray,
    taps: np.ndarray,
    offsets: np.ndarray,
    ends: np.ndarray,
    places: np.ndarray,
    size: int,
    n_powers: int,
) -> None:
    """The mean logarithm of each row's powers, by the three matrices of `Superlet._tables`."""
    signal = np.zeros(size, x.dtype)
    one, other = np.zeros(ends.shape[1] * _BLOCK, x.dtype), np.zeros(ends.shape[1] * _BLOCK, x.dtype)
    real, imag = other[: n_powers * NARROW], other[n_powers * NARROW :]
    for i in range(len(x)):
        for t in range(len(places)):
            signal[places[t]] = x[i, t]
        for first in range(0, out.shape[2], NARROW):
            _multiply(signal, first, offsets, taps, ends[0], one)
            _multiply(one, 0, offsets, taps, ends[1], other)
            for k in range(uintp(len(real))):
                one[k] = _log2(real[k] * real[k] + imag[k] * imag[k])
            _multiply(one, 0, offsets, taps, ends[2], other)
            for row in range(out.shape[1]):
                _copy(other[row * NARROW :], out[i, row, first : first + NARROW])
