"""Sparse matrices in the form in which the compiled kernels multiply by them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

ROWS = 5
NARROW = 16
"""A kernel works out `ROWS` outputs at once, each for `NARROW` samples or frequencies side by side."""

Sparse = tuple[ArrayLike, ArrayLike, ArrayLike]
"""A matrix as arrays that broadcast: the number of an output, where its input lies, and the weight."""


def in_blocks(matrices: Iterable[Sparse]) -> list[np.ndarray]:
    """The `taps`, `offsets` and `ends` of some matrices, for blocks of `ROWS` outputs.

    Block `b` of matrix `m` has the rows from `ends[m, b]` to `ends[m, b + 1]` of the `(n, ROWS)` taps and of
    their `(n,)` offsets. A matrix of fewer blocks has its `ends` filled up with -1.
    """
    taps: list[np.ndarray] = []
    offsets, ends = [], []
    for matrix in matrices:
        outputs, inputs, weights = (array.ravel() for array in np.broadcast_arrays(*matrix))
        n_blocks, n_inputs, used = outputs.max() // ROWS + 1, inputs.max() + 1, weights != 0
        pairs, numbers = np.unique((outputs // ROWS * n_inputs + inputs)[used], return_inverse=True)
        ends.append(sum(map(len, taps)) + np.searchsorted(pairs, np.arange(n_blocks + 1) * n_inputs))
        taps.append(
            np.bincount(numbers * ROWS + outputs[used] % ROWS, weights[used], len(pairs) * ROWS).reshape(
                -1, ROWS
            )
        )
        offsets.append(pairs % n_inputs)
    width = max(map(len, ends))
    padded = [np.pad(own, (0, width - len(own)), constant_values=-1) for own in ends]
    return [np.concatenate(taps), np.concatenate(offsets), np.array(padded)]


def whole_blocks(n_outputs: int) -> int:
    """The next multiple of `ROWS`."""
    return n_outputs + -n_outputs % ROWS


def radices(size: int) -> list[int]:
    """The factors by which an FFT of this size goes, of which the small ones are the cheapest."""
    factors = []
    for factor in (5, 4, 2, 3, *range(7, size + 1, 2)):
        while size % factor == 0:
            factors.append(factor)
            size //= factor
    return factors


def complex_from_cosines(size: int) -> tuple[list[Sparse], np.ndarray]:
    """An FFT from real `c[k]` to the sums of `c[k] exp(i pi k (2 m + 1/2) / size)`, as one matrix a radix.

    Each input is a row of `NARROW` numbers. Each sum takes two: its real part, and then its imaginary part.
    The second result says where the sums lie.
    """
    matrices: list[Sparse] = []
    places = np.arange(size)[:, None]  # of the shorter transforms, by their first input and their output
    for radix in radices(size):
        n_groups, length = len(places) // radix, places.shape[1]
        group, low, high, term, part, source = np.ogrid[:n_groups, :length, :radix, :radix, :2, :2]
        inputs, angles = places[group + n_groups * term, low], term * (low / length + high) / radix
        if not matrices:  # the inputs are still real, and get their half step here
            source, angles = source[..., :1], angles + inputs / (4 * size)
        weights = (np.exp(2j * np.pi * angles) * 1j**source / 1j**part).real
        outputs = (group * length + low) * whole_blocks(2 * radix) + 2 * high + part
        matrices.append((outputs, (inputs + source) * NARROW, weights))
        places = outputs[..., 0, 0, 0].swapaxes(1, 2).reshape(n_groups, -1)
    return matrices, places[0] * NARROW
