"""Four ways to apply the same filters. `Conv` is the definition, and the others are faster."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv1d, pad

from wavemi.transforms.tiles import constant, is_followed, is_plain


@dataclass(frozen=True, eq=False)
class Filters:
    """Real or complex `taps`, `(n_filters, n_taps)`, of which column `origin` meets the current sample."""

    taps: np.ndarray
    origin: int

    @property
    def parts(self) -> np.ndarray:
        """The taps as real rows: all real parts, then any imaginary parts."""
        return np.concatenate([self.taps.real, self.taps.imag]) if np.iscomplexobj(self.taps) else self.taps

    @cached_property
    def hermitian(self) -> bool:
        """Whether the taps are complex, with an even real and an odd imaginary part around the origin."""
        centred = self.taps.shape[1] == 2 * self.origin + 1
        return np.iscomplexobj(self.taps) and centred and np.array_equal(self.taps, self.taps[:, ::-1].conj())


class Engine:
    """Applies groups of filters to stretches that begin `before` samples ahead of the first output."""

    width: int
    """How many intermediate numbers one output column takes."""

    def __init__(self, groups: Sequence[Filters], before: int, stride: int, like: Tensor) -> None:
        self.before, self.stride = before, stride
        self.starts = [before - group.origin for group in groups]
        self.is_complex = np.iscomplexobj(groups[0].taps)
        self.weights = [constant(self.design(group), like) for group in groups]
        self.width = max(max(group.parts.shape) for group in groups)

    def design(self, group: Filters) -> np.ndarray:
        """The filters in the form that this engine multiplies by."""
        raise NotImplementedError

    def __call__(self, x: Tensor, n_out: int) -> Iterator[Tensor]:
        """Each group's output `(n_filters, n_signals, n_out)` for `(n_signals, n_samples)`."""
        raise NotImplementedError

    def _output(self, parts: Tensor) -> Tensor:
        return power(*parts.chunk(2)) if self.is_complex else parts


class Conv(Engine):
    """One `conv1d` a group."""

    def design(self, group: Filters) -> np.ndarray:
        return group.parts[:, None]

    def __call__(self, x: Tensor, n_out: int) -> Iterator[Tensor]:
        for start, weight in zip(self.starts, self.weights, strict=True):
            y = conv1d(x[:, None, start:], weight, stride=self.stride)
            yield self._output(y[..., :n_out].transpose(0, 1))


class Matmul(Engine):
    """Overlapping frames times a banded matrix, which gives a block of output samples a frame."""

    def __init__(self, groups: Sequence[Filters], before: int, stride: int, like: Tensor) -> None:
        # Blocks give a few filters enough columns for an efficient product, at the price of some zeros.
        self.block = max(min(16 // stride, 256 // max(len(group.parts) for group in groups)), 1)
        super().__init__(groups, before, stride, like)
        self.width = math.ceil(max(max(weight.shape) for weight in self.weights) / self.block)

    def design(self, group: Filters) -> np.ndarray:
        parts, n_taps = group.parts, group.taps.shape[1]
        banded = np.zeros((n_taps + (self.block - 1) * self.stride, len(parts), self.block))
        for column in range(self.block):
            banded[column * self.stride :, :, column][:n_taps] = parts.T
        return banded.reshape(len(banded), -1)

    def __call__(self, x: Tensor, n_out: int) -> Iterator[Tensor]:
        n_blocks = math.ceil(n_out / self.block)
        if n_out % self.block:
            x = pad(x, (0, -n_out % self.block * self.stride))
        for start, weight in zip(self.starts, self.weights, strict=True):
            frames = x[:, start:].unfold(1, len(weight), self.block * self.stride)
            y = frames[:, :n_blocks].reshape(-1, len(weight)) @ weight
            y = y.view(len(x), n_blocks, -1, self.block).permute(2, 0, 1, 3).flatten(2)
            yield self._output(y[..., :n_out])


class FoldedMatmul(Engine):
    """For Hermitian filters: adding and subtracting the samples on both sides first halves the products."""

    def __init__(self, groups: Sequence[Filters], before: int, stride: int, like: Tensor) -> None:
        super().__init__(groups, before, stride, like)
        self.signs = constant(np.array([1.0, -1.0]).reshape(2, 1, 1, 1), like)
        self.backwards = constant(np.arange(before, -1, -1), like)
        self.width = max(before + 1, *(len(group.taps) for group in groups))

    def design(self, group: Filters) -> np.ndarray:
        half = group.taps[:, group.origin :].copy()
        half[:, 0] /= 2  # folding counts the centre twice
        return np.stack([half.real, half.imag])

    def __call__(self, x: Tensor, n_out: int) -> Iterator[Tensor]:
        folded = self._fold(x.unfold(1, 2 * self.before + 1, self.stride))
        for weight in self.weights:
            parts = torch.bmm(weight, folded[:, : weight.shape[2]])
            yield power(parts[0], parts[1]).view(-1, len(x), n_out)

    def _fold(self, frames: Tensor) -> Tensor:
        """The sums and differences `(2, n_lags, n_signals * n_out)` of `(n_signals, n_out, n_taps)`."""
        if self.stride > 1 or not is_plain(frames):
            ahead, behind = frames[..., self.before :], frames[..., : self.before + 1].flip(2)
            return torch.addcmul(ahead, behind, self.signs).flatten(1, 2).mT
        # Without a stride each lag is a whole row of the signal, which is quicker to copy and to multiply.
        lags = frames.permute(2, 0, 1)
        ahead, behind = lags[self.before :], lags.index_select(0, self.backwards)
        folded = behind.new_empty(2, *behind.shape)
        torch.add(ahead, behind, out=folded[0])
        torch.sub(ahead, behind, out=folded[1])
        return folded.flatten(2)


class Fourier(Engine):
    """A product of spectra of `size` points, which wraps around after that many samples."""

    def __init__(self, groups: Sequence[Filters], before: int, stride: int, like: Tensor, size: int) -> None:
        self.size = size
        super().__init__(groups, before, stride, like)

    def design(self, group: Filters) -> np.ndarray:
        places = (group.origin - self.before - np.arange(group.taps.shape[1])) % self.size
        return np.fft.rfft([np.bincount(places, taps, self.size) for taps in group.parts], norm="forward")

    def __call__(self, x: Tensor, n_out: int) -> Iterator[Tensor]:
        spectrum = torch.fft.rfft(x.contiguous(), self.size)[:, None]
        for response in self.weights:
            y = torch.fft.irfft(spectrum * response, self.size, norm="forward")
            yield self._output(y[..., : n_out * self.stride : self.stride].transpose(0, 1))


def power(real: Tensor, imag: Tensor) -> Tensor:
    """The sum of two squares. It may overwrite `real`."""
    if is_followed(real):
        return real * real + imag * imag
    return real.mul_(real).addcmul_(imag, imag)


def fast_size(n: int) -> int:
    """The first length from `n` on that is a power of two times 1, 3, 5, 9 or 15."""
    return min(odd << (math.ceil(n / odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15))
