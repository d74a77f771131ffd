"""The short-time Fourier transform."""

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from wavemi._support.limits import check_limit
from wavemi.errors import InputError
from wavemi.transforms import checks
from wavemi.transforms.bank import FilterBank, root
from wavemi.transforms.base import Plan, Transform
from wavemi.transforms.engines import Filters
from wavemi.transforms.tiles import assemble, constant, tile_size


class STFT(Transform):
    """The magnitude of the short-time Fourier transform with a periodic Hann window.

    It maps `(..., n_times)` to `(..., n_freqs, n_frames)`. A sine of amplitude A at a row's frequency gives
    A. The first frame is centred on the first sample, and the signal is taken to be zero beyond its ends.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    window : float, default=0.256
        The length of a frame in seconds, which is rounded to samples. Rows are 1 / window apart.
    hop : float, default=0.056
        The step between frames in seconds, which is rounded to samples.
    fmin, fmax : float, optional
        Leave out the rows below and above these frequencies in Hz.
    method : {"auto", "conv", "fft", "matmul", "compiled"}, default="auto"
        How the filters are applied. All choices agree up to rounding, and "auto" takes the fastest.

    Attributes
    ----------
    freqs : ndarray of shape (n_freqs,)
        The frequency of each row in Hz.
    bands : ndarray of shape (n_freqs, 2)
        Each row's edges in Hz, which lie halfway to its neighbours.

    Examples
    --------
    >>> stft = STFT(sfreq=250, window=0.2, hop=0.1, fmin=10, fmax=20)
    >>> stft.freqs, stft(torch.zeros(3, 1000)).shape
    (array([10., 15., 20.]), torch.Size([3, 3, 40]))
    """

    output = "magnitude"

    def __init__(
        self,
        sfreq: float,
        window: float = 0.256,
        hop: float = 0.056,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        method: str = "auto",
    ) -> None:
        super().__init__(method)
        self.sfreq = checks.positive("sfreq", sfreq)
        self.window, self.hop = checks.positive("window", window), checks.positive("hop", hop)
        check_limit("transform.window", self.window)
        self._size, self._step = round(self.window * self.sfreq), round(self.hop * self.sfreq)
        if self._size < 2 or self._step < 1:
            raise InputError(
                f"At {self.sfreq:g} Hz, window must be at least {2 / self.sfreq:g} s and hop at least "
                f"{1 / self.sfreq:g} s, not {self.window:g} s and {self.hop:g} s."
            )
        self.fmin, self.fmax = self._limit("fmin", fmin), self._limit("fmax", fmax)

        self._spacing = self.sfreq / self._size
        low, high = self.fmin or 0, self.sfreq / 2 if self.fmax is None else self.fmax
        first, last = math.ceil(low / self._spacing - 1e-9), math.floor(high / self._spacing + 1e-9)
        if first > last:
            raise InputError(
                f"No row lies between fmin={low:g} and fmax={high:g} Hz: rows are at multiples of "
                f"{self._spacing:g} Hz. Widen the range or lengthen the window."
            )
        self._bins = np.arange(first, last + 1)

    def _limit(self, name: str, value: float | None) -> float | None:
        if value is None:
            return None
        if not isinstance(value, Real) or not 0 <= value <= self.sfreq / 2:
            raise InputError(
                f"{name} must lie between 0 and the Nyquist frequency, {self.sfreq / 2:g} Hz, not {value!r}."
            )
        return float(value)

    @property
    def freqs(self) -> np.ndarray:
        return self._bins * self._spacing

    @property
    def bands(self) -> np.ndarray:
        return ((self._bins[:, None] + [-0.5, 0.5]) * self._spacing).clip(0, self.sfreq / 2)

    def _plan(self, n_times: int, like: Tensor) -> Plan:
        size, step, bins = self._size, self._step, self._bins
        hann = np.hanning(size + 1)[:-1]
        # A sine has half its amplitude at the negative frequency, except at 0 and at Nyquist.
        scales = np.where(2 * bins % size, 2, 1)[:, None] / hann.sum()
        if self.method in ("conv", "matmul"):
            taps = scales * hann * np.exp(-2j * np.pi * np.outer(bins, np.arange(size)) / size)
            bank = FilterBank([Filters(taps, size // 2)], n_times, like, self.method, stride=step)
            return bank.reduced(lambda powers: root(next(powers)), len(bins))

        window, scale = constant(hann, like), constant(scales, like)
        rows = slice(int(bins[0]), int(bins[-1]) + 1)
        shape = (len(bins), math.ceil(n_times / step))
        n_frames, at_once = shape[1], max(tile_size(like) // size, 1)

        def tiles(x: Tensor) -> Iterator[Tensor]:
            padded = pad(x, (size // 2, (size - 1) // 2))
            for first in range(0, n_frames, at_once):
                stretch = padded[:, first * step : (first + at_once - 1) * step + size]
                spectra = torch.stft(stretch, size, step, window=window, center=False, return_complex=True)
                yield spectra[:, rows].abs() * scale

        return lambda x: assemble(tiles, x, at_once // n_frames, shape)
