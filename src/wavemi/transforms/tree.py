"""The wavelet packet tree, walked one level at a time."""

from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wavemi.transforms.bank import Boundary, FilterBank
from wavemi.transforms.base import Plan
from wavemi.transforms.engines import Filters
from wavemi.transforms.tiles import assemble, constant, tile_size

MODES: dict[str, Boundary] = {
    "symmetric": "symmetric",
    "reflect": "reflect",
    "zero": "zero",
    "periodization": "wrap",
}


class PacketTree:
    """Splits and joins nodes with the `filters` of a discrete wavelet, as `pywt.dwt` and `pywt.idwt` do.

    Inside, the bits of a node's index are its path, with 0 for low-pass. Outside, nodes go by frequency.
    """

    def __init__(self, filters: np.ndarray, mode: str) -> None:
        self.boundary = MODES[mode]
        self.periodic = self.boundary == "wrap"
        self.length = filters.shape[1]
        self.split = Filters(filters[:2, ::-1], self.length // 2 - 1 if self.periodic else self.length - 2)
        self.joins = [self._phases(taps) for taps in filters[2:]]

    def lengths(self, n_times: int, level: int) -> list[int]:
        """The length of a node at levels 0 to `level`."""
        lengths = [n_times]
        for _ in range(level):
            lengths.append((lengths[-1] + (1 if self.periodic else self.length - 1)) // 2)
        return lengths

    def equivalent(self, level: int) -> Filters:
        """The filters that give the nodes at a stride of `2**level`, away from the ends."""
        rows = [np.ones(1)]
        for j in range(level):
            dilated = np.zeros((2, (self.length - 1) * 2**j + 1))
            dilated[:, :: 2**j] = self.split.taps
            rows = [np.convolve(row, taps) for row in rows for taps in dilated]
        return Filters(np.array(rows)[_paths(level)], self.split.origin * (2**level - 1))

    def analysis(self, n_times: int, level: int, like: Tensor, method: str) -> Plan:
        """A plan from `(n_signals, n_times)` to `(n_signals, 2**level, n_coefficients)`."""
        lengths, order = self.lengths(n_times, level), constant(_paths(level), like)
        banks = [
            FilterBank(
                [self.split],
                2 * m if self.periodic else n,
                like,
                method,
                boundary=self.boundary,
                stride=2,
                n_out=m,
            )
            for n, m in pairwise(lengths)
        ]

        def tiles(x: Tensor) -> list[Tensor]:
            for bank in banks:
                if self.periodic and x.shape[1] % 2:
                    x = torch.cat([x, x[:, -1:]], dim=1)
                x = bank(x).flatten(0, 1)
            return [x.unflatten(0, (-1, 2**level)).index_select(1, order)]

        shape = (2**level, lengths[-1])
        return lambda x: assemble(tiles, x, tile_size(like) // max(n_times, shape[0] * shape[1]), shape)

    def tables(self, n_times: int, level: int) -> list[Any]:
        """What the compiled kernel needs for `analysis`: its taps, offsets, ends, leaves, start and size.

        The kernel's row begins with a zero. From `start` on, the nodes of a level lie evenly spaced over
        `size` values. Copying `ends[level, 1]` to `ends[level, 0]` continues them into the gaps. One pass
        then gives all the low-pass children, followed by the high-pass ones. `leaves` finds the last nodes.
        The offsets are for a copy of the row that has the even samples first, and then the odd ones.
        """
        taps, origin, lengths = self.split.taps, self.split.origin, self.lengths(n_times, level)
        spans = [2 * length + taps.shape[1] - 2 for length in lengths[1:]]  # what a node's children read
        step = 2 ** max(level, 6)  # whole vectors, and no odd spacing
        size = -(-max(span << j for j, span in enumerate(spans)) // step) * step
        mode: Any = "constant" if self.boundary == "zero" else self.boundary
        firsts, ends = np.array([[1 + origin]]), []
        for j, (length, span) in enumerate(zip(lengths, spans, strict=False)):
            places = firsts + np.arange(length + length % 2 * self.periodic).clip(max=length - 1)
            sources = np.pad(places, [(0, 0), (origin, span - origin - places.shape[1])], mode)
            targets = firsts + np.arange(span) - origin
            ends.append(np.stack([targets, sources])[:, targets != sources])
            lows = 1 + origin + (firsts - 1 - origin) // 2
            firsts = np.stack([lows, lows + size // 2], axis=1).reshape(2 << j, 1)
        width = max(pairs.shape[1] for pairs in ends)
        padded = np.array([np.pad(pairs, [(0, 0), (0, width - pairs.shape[1])]) for pairs in ends], np.uintp)
        lags, phases = divmod(np.arange(self.length), 2)
        offsets = phases * (size + self.length) // 2 + lags
        return [taps.T, offsets, padded, firsts[_paths(level), 0].astype(np.intp), 1 + origin, size]

    def synthesis(self, n_times: int, level: int, like: Tensor, method: str, *, merge: bool) -> Plan:
        """A plan from nodes to `(n_signals, n_times)` if `merge`, else `(n_signals, 2**level, n_times)`."""
        lengths = self.lengths(n_times, level)
        by_frequency, by_path = constant(_paths(level), like), constant(np.argsort(_paths(level)), like)
        boundary: Boundary = "wrap" if self.periodic else "zero"
        steps = [
            (
                n,
                [
                    FilterBank([join], m, like, method, boundary=boundary, n_out=(n + 1) // 2)
                    for join in self.joins
                ],
            )
            for m, n in pairwise(reversed(lengths))
        ]

        def tiles(nodes: Tensor) -> list[Tensor]:
            n_signals, nodes = len(nodes), nodes.index_select(1, by_path)
            for j, (n, banks) in enumerate(steps):
                children = nodes.reshape(-1, 2, 1 if merge else 2**j, nodes.shape[-1]).unbind(1)
                low, high = (
                    bank(child.flatten(0, 1)).mT.flatten(1)[:, :n].unflatten(0, child.shape[:2])
                    for bank, child in zip(banks, children, strict=True)
                )
                nodes = low + high if merge else torch.stack([low, high], dim=1)
            nodes = nodes.reshape(n_signals, *shape)
            return [nodes if merge else nodes.index_select(1, by_frequency)]

        shape = (n_times,) if merge else (2**level, n_times)
        size = max(int(np.prod(shape)), 2**level * lengths[-1])
        return lambda nodes: assemble(tiles, nodes, tile_size(like) // size, shape)

    def _phases(self, taps: np.ndarray) -> Filters:
        """Upsampling by two and filtering, as one filter for the even and one for the odd output samples."""
        reach = self.length // 2
        lags = self.split.origin + np.arange(2)[:, None] - 2 * np.arange(-reach, reach + 1)
        return Filters(np.where((lags >= 0) & (lags < self.length), taps[lags % self.length], 0), reach)


def _paths(level: int) -> np.ndarray:
    """The path of each node in frequency order: a Gray code, since a high-pass step mirrors the spectrum."""
    places = np.arange(2**level)
    return places ^ (places >> 1)
