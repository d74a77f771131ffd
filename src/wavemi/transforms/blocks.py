"""Sparse matrices in the form in which the compiled kernels multiply by them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

ROWS = 5
NARROW = 16
"""A kernel works out `ROWS` outputs at once, each for `NARROW` samples side by side."""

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
