"""Wavelet packets in frequency order, equal to those of PyWavelets."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor

from wavemi.errors import InputError, check_choice
from wavemi.transforms import checks
from wavemi.transforms.bank import FilterBank
from wavemi.transforms.base import Plan
from wavemi.transforms.compiled import Kernel, with_kernel
from wavemi.transforms.engines import Filters
from wavemi.transforms.tiles import assemble, constant, tile_size
from wavemi.transforms.tree import MODES, PacketTree
from wavemi.transforms.wavelets import DiscreteTransform

MAX_MATRIX = 2**22
"""The most entries of a matrix that replaces a walk through the tree."""


class WaveletPacket(DiscreteTransform):
    """The last level of a full wavelet packet tree, whose nodes are equally wide bands from low to high.

    It maps `(..., n_times)` to `(..., 2**level, n_coefficients)`, with the numbers of `pywt.WaveletPacket`.

    Parameters
    ----------
    wavelet : str, default="db4"
        A discrete wavelet of PyWavelets, or a Fejér-Korovkin filter such as "fk8".
    level : int, default=4
        The depth of the tree, from 1 to 12.
    mode : {"symmetric", "reflect", "zero", "periodization"}, default="symmetric"
        How each node continues beyond its ends.
    sfreq : float, optional
        The sampling rate in Hz. Only `freqs` and `bands` need it.
    method : {"auto", "conv", "fft", "matmul", "compiled"}, default="auto"
        How the filters are applied. All choices agree up to rounding, and "auto" takes the fastest.

    Attributes
    ----------
    freqs : ndarray of shape (n_rows,)
        The centre of each row in Hz.
    bands : ndarray of shape (n_rows, 2)
        The low and the high edge of each row in Hz.

    References
    ----------
    Coifman and Wickerhauser (1992). Entropy-based algorithms for best basis selection. IEEE Transactions on
        Information Theory 38(2).

    Examples
    --------
    >>> packets = WaveletPacket("db4", level=2, sfreq=128)
    >>> packets.freqs, packets(torch.zeros(22, 512)).shape
    (array([ 8., 24., 40., 56.]), torch.Size([22, 4, 133]))
    """

    def __init__(
        self,
        wavelet: str = "db4",
        level: int = 4,
        mode: str = "symmetric",
        *,
        sfreq: float | None = None,
        method: str = "auto",
    ) -> None:
        super().__init__(wavelet, level, sfreq, method, orthogonal=False)
        check_choice("mode", mode, MODES)
        self.mode = mode
        self._tree = PacketTree(self._filters, mode)

    @property
    def bands(self) -> np.ndarray:
        edges = np.linspace(0, self._nyquist(), 2**self.level + 1)
        return np.stack([edges[:-1], edges[1:]], axis=1)

    def levels(self, x: Tensor) -> list[Tensor]:
        """The nodes of levels 1 to `level`, each `(..., 2**j, n_coefficients_j)` in frequency order."""
        return [self._run(self._plan, x, level) for level in range(1, self.level)] + [self(x)]

    def inverse(self, coefficients: Tensor, n_times: int) -> Tensor:
        """The signals `(..., n_times)` that have these coefficients."""
        n_times = checks.count("n_times", n_times)
        return self._run(self._plan_inverse, coefficients, n_times, n_rows=2**self.level)

    def reconstruct(self, x: Tensor) -> Tensor:
        """Each last node on its own in time, `(..., 2**level, n_times)`. The rows add up to `x`."""
        return self._run(self._plan_bands, x)

    def _plan(self, n_times: int, like: Tensor, level: int | None = None) -> Plan:
        level = level or self.level
        shape = (2**level, self._tree.lengths(n_times, level)[-1])
        tables = partial(self._tree.tables, n_times, level)
        bank = partial(self._plan_bank, n_times, like, level)
        is_long = n_times > max(2**level * self._tree.length, 100)  # or one small matrix is faster
        return with_kernel(Kernel("packets", tables, shape, is_long), bank, like, self.method)

    def _plan_bank(self, n_times: int, like: Tensor, level: int) -> Plan:
        n_nodes, n_out = 2**level, self._tree.lengths(n_times, level)[-1]
        # The ends of a signal, with whole strides cut from its middle, have the same outermost coefficients.
        margin = n_nodes * (self._filters.shape[1] - 1)
        cut = max((n_times - 2 * margin) // n_nodes, 0)
        n_kept = n_times - cut * n_nodes
        if self.method in ("conv", "fft") or n_kept * n_nodes * (n_out - cut) > MAX_MATRIX:
            return self._tree.analysis(n_times, level, like, self.method)

        pulses = torch.eye(n_kept, dtype=torch.float64, device="cpu")
        matrix = self._tree.analysis(n_kept, level, pulses, "matmul")(pulses).numpy()
        if not cut:
            whole = constant(matrix.reshape(n_kept, -1), like)
            return lambda x: (x @ whole).unflatten(1, (n_nodes, n_out))

        # Between its ends, the tree is one strided filter a node.
        filters = self._tree.equivalent(level)
        head, tail = (math.ceil((sample + filters.origin) / n_nodes) for sample in (0, margin))
        samples = np.delete(np.arange(n_times), slice(margin, margin + cut * n_nodes))
        first, last = (_product(part, samples, like) for part in (matrix[..., :head], matrix[..., tail:]))
        start = head * n_nodes - filters.origin
        inner = FilterBank(
            [Filters(filters.taps, 0)],
            n_times - start,
            like,
            "matmul",
            stride=n_nodes,
            n_out=tail + cut - head,
        )

        def tiles(x: Tensor) -> Iterator[Tensor]:
            yield first(x)
            yield from inner.tiles(x[:, start:])
            yield last(x)

        chunk = min(2 * inner.chunk, tile_size(like) // n_kept)  # twice, to spread the cost of the ends
        return partial(assemble, tiles, chunk=chunk, shape=(n_nodes, n_out))

    def _plan_inverse(self, n_columns: int, like: Tensor, n_times: int) -> Plan:
        expected = self._tree.lengths(n_times, self.level)[-1]
        if n_columns != expected:
            raise InputError(
                f"Signals of {n_times} samples have {expected} coefficients a node, not {n_columns}. "
                "Pass the length of the signals that were transformed."
            )
        return self._tree.synthesis(n_times, self.level, like, self.method, merge=True)

    def _plan_bands(self, n_times: int, like: Tensor) -> Plan:
        analyse = self._plan(n_times, like)
        synthesise = self._tree.synthesis(n_times, self.level, like, self.method, merge=False)
        return lambda x: synthesise(analyse(x))


def _product(matrix: np.ndarray, samples: np.ndarray, like: Tensor) -> Plan:
    """The given samples of a signal times a matrix `(n_samples, n_nodes, n_columns)`, skipping its zeros."""
    used = matrix.any(axis=(1, 2))
    index, weight = constant(samples[used], like), constant(matrix[used], like)
    return lambda x: (x.index_select(1, index) @ weight.flatten(1)).view(len(x), *weight.shape[1:])


def soft_threshold(x: Tensor, threshold: float | Tensor) -> Tensor:
    """Shrink values toward zero, and set those within the threshold to zero.

    Parameters
    ----------
    x : Tensor
        The values, such as wavelet coefficients.
    threshold : float or Tensor
        By how much, in the unit of `x`. A tensor must broadcast against `x`.

    Returns
    -------
    Tensor
        The shrunk values.

    Examples
    --------
    >>> soft_threshold(torch.tensor([-3.0, 0.5, 2.0]), 1)
    tensor([-2.,  0.,  1.])
    """
    limits = torch.as_tensor(threshold)
    if not limits.is_meta and (limits < 0).any():
        raise InputError(f"threshold must be 0 or more, not {limits.min().item():g}.")
    return x.sign() * (x.abs() - threshold).clamp(min=0)
