"""The filter bank under every transform: what it computes, and how a signal is fed through it."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from wavemi.transforms.engines import Conv, Engine, Filters, FoldedMatmul, Fourier, Matmul, fast_size
from wavemi.transforms.tiles import assemble, constant, is_followed, tile_size

Boundary = Literal["zero", "wrap", "symmetric", "reflect"]
"""How a signal continues beyond its ends, in the words of `numpy.pad`."""

FFT_FROM_TAPS = {"folded": 1000, "plain": 32}
"""The mean number of taps for each stride from which "auto" takes the FFT instead of a matrix product.

Folded products get the benefit of the doubt: their rounding errors stay local, which a logarithm would show.
"""


class FilterBank:
    """Filters planned for one signal length, dtype and device.

    Row r of a group of filters gives `y[r, t] = sum_k taps[r, k] x[t * stride + k - origin]`, as `conv1d`
    does. A complex filter gives the power `|y|^2`.

    Parameters
    ----------
    groups : list of Filters
        A group is applied at once, so its filters should be of similar length.
    n_times : int
        The samples in a signal.
    like : Tensor
        A tensor with the dtype and device of the signals.
    method : str
        "conv", "fft" or "matmul". Any other takes the cheaper of the last two.
    n_out : int, optional
        The samples in an output row. By default there is one for each stride that starts inside the signal.
    """

    def __init__(
        self,
        groups: Sequence[Filters],
        n_times: int,
        like: Tensor,
        method: str,
        *,
        boundary: Boundary = "zero",
        stride: int = 1,
        n_out: int | None = None,
    ) -> None:
        self.stride = stride
        self.n_out = math.ceil(n_times / stride) if n_out is None else n_out
        self.n_rows = sum(len(group.taps) for group in groups)
        before = max(group.origin for group in groups)
        self.span = before + max(group.taps.shape[1] - group.origin for group in groups)
        folds = all(group.hermitian for group in groups)
        if method in ("auto", "compiled"):
            n_taps = sum(group.taps.size for group in groups) / self.n_rows
            method = "fft" if n_taps / stride > FFT_FROM_TAPS["folded" if folds else "plain"] else "matmul"

        self.engine: Engine
        if method == "fft":
            suits_fft = n_times <= self.span or (n_times == fast_size(n_times) and n_times <= 16 * self.span)
            if boundary == "wrap" and stride == 1 and self.n_out == n_times and suits_fft:
                before, self.span, size = 0, 1, n_times  # the FFT wraps around by itself
            else:
                size = self._fft_size()
            if not np.iscomplexobj(groups[0].taps):  # a row at a time stays in the cache
                groups = [Filters(row[None], group.origin) for group in groups for row in group.taps]
            self.engine = Fourier(groups, before, stride, like, size)
            self.columns = min(self.n_out, (size - self.span) // stride + 1)
            self.chunk = tile_size(like) // (2 * size * max(len(group.taps) for group in groups))
        else:
            engine = Conv if method == "conv" else FoldedMatmul if folds else Matmul
            self.engine = engine(groups, before, stride, like)
            columns = max(tile_size(like) // self.engine.width, 1)
            self.columns = math.ceil(self.n_out / math.ceil(self.n_out / columns))
            self.chunk = columns // self.columns

        after = max(self._reach(self.n_out) - before - n_times, 0)
        self.extend = _extension(n_times, before, after, boundary, like)

    def __call__(self, x: Tensor) -> Tensor:
        """Filter `(n_signals, n_times)` into `(n_signals, n_rows, n_out)`."""
        return assemble(self.tiles, x, self.chunk, (self.n_rows, self.n_out))

    def reduced(
        self, reduce: Callable[[Iterator[Tensor]], Tensor], n_rows: int
    ) -> Callable[[Tensor], Tensor]:
        """This bank followed by `reduce`, from the groups' outputs to `(n_rows, n_signals, n_columns)`.

        It is applied tile by tile, so the filters' outputs never exist in full. It may overwrite them.
        """
        return lambda x: assemble(
            lambda chunk: self.tiles(chunk, reduce), x, self.chunk, (n_rows, self.n_out)
        )

    def tiles(
        self, x: Tensor, reduce: Callable[[Iterator[Tensor]], Tensor] | None = None
    ) -> Iterator[Tensor]:
        """The output for a few signals, as the tiles that `assemble` takes."""
        extended = self.extend(x)
        for first in range(0, self.n_out, self.columns):
            columns = min(self.columns, self.n_out - first)
            outputs = self.engine(extended.narrow(1, first * self.stride, self._reach(columns)), columns)
            for rows in [reduce(outputs)] if reduce else outputs:
                yield rows.transpose(0, 1)

    def _fft_size(self) -> int:
        """The cheapest length of the overlapping stretches that the FFT is applied to."""

        def cost(size: int) -> float:
            return math.ceil(self.n_out / ((size - self.span) // self.stride + 1)) * size * math.log(size)

        whole, least = fast_size(self._reach(self.n_out)), 1 << max(self.span, 1024).bit_length()
        return min((min(least << doublings, whole) for doublings in range(4)), key=cost)

    def _reach(self, columns: int) -> int:
        """How many input samples this many output samples depend on."""
        return (columns - 1) * self.stride + self.span


def root(power: Tensor) -> Tensor:
    """The magnitude for a power, which it may overwrite. The gradient at zero is zero."""
    if not is_followed(power):
        return power.sqrt_()
    silent = power == 0
    return power.masked_fill(silent, 1).sqrt().masked_fill(silent, 0)


def _extension(
    n_times: int, before: int, after: int, boundary: Boundary, like: Tensor
) -> Callable[[Tensor], Tensor]:
    """A function that continues signals beyond their ends, also by more than their length."""
    if not before and not after:
        return lambda x: x
    if boundary == "zero":
        return lambda x: pad(x, (before, after))
    sources = np.pad(np.arange(n_times), (before, after), boundary)
    head, tail = constant(sources[:before], like), constant(sources[before + n_times :], like)
    return lambda x: torch.cat([x.index_select(1, head), x, x.index_select(1, tail)], dim=1)
