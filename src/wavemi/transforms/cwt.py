"""The continuous wavelet transform with three analytic wavelets."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from wavemi.errors import check_choice
from wavemi.transforms import checks
from wavemi.transforms.bank import FilterBank, root
from wavemi.transforms.base import Plan, Transform
from wavemi.transforms.engines import Filters, power
from wavemi.transforms.tiles import assemble, constant, tile_size

MAX_TABLE = 2**24
"""Responses with more values than this are computed when needed instead of being kept."""


def _morse(ratio: np.ndarray) -> np.ndarray:
    return np.exp(20 * np.log(ratio) + 20 / 3 * (1 - ratio**3))


def _amor(ratio: np.ndarray) -> np.ndarray:
    return np.exp(-((6 * ratio - 6) ** 2) / 2)


def _bump(ratio: np.ndarray) -> np.ndarray:
    inside = 1 - ((5 * ratio - 5) / 0.6) ** 2
    return np.exp(1 - 1 / inside.clip(min=1e-9))


GAINS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"morse": _morse, "amor": _amor, "bump": _bump}
"""Each wavelet's gain at a positive frequency, given as a ratio to the peak, where the gain is 1."""


class CWT(Transform):
    """The magnitude of the L1-normalised continuous wavelet transform.

    It maps `(..., n_times)` to `(..., n_freqs, ceil(n_times / stride))`. A sine of amplitude A gives A. The
    signal is mirrored at its ends.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    freqs : array-like of shape (n_freqs,)
        The peak frequency of each row in Hz.
    wavelet : {"morse", "amor", "bump"}, default="morse"
        The Morse wavelet with gamma 3 and beta 20, the analytic Morlet, or the bump.
    stride : int, default=1
        Keep only every so many samples, starting with the first.
    method : {"auto", "conv", "fft", "matmul", "compiled"}, default="auto"
        How the filters are applied. All choices agree up to rounding, and "auto" takes the fastest.

    Attributes
    ----------
    bands : ndarray of shape (n_freqs, 2)
        The frequencies in Hz at which each row's power has fallen to half.

    References
    ----------
    Lilly and Olhede (2012). Generalized Morse wavelets as a superfamily of analytic wavelets. IEEE
        Transactions on Signal Processing 60(11).

    Examples
    --------
    >>> sine = 4 * torch.sin(2 * torch.pi * 10 * torch.arange(1000) / 250)
    >>> CWT(sfreq=250, freqs=[10, 20])(sine)[:, 500].round()
    tensor([4., 0.])
    """

    output = "magnitude"

    def __init__(
        self, sfreq: float, freqs: ArrayLike, wavelet: str = "morse", stride: int = 1, *, method: str = "auto"
    ) -> None:
        super().__init__(method)
        check_choice("continuous wavelet", wavelet, GAINS)
        self.sfreq = checks.positive("sfreq", sfreq)
        self._freqs = checks.frequencies(freqs, self.sfreq)
        self.wavelet = wavelet
        self.stride = checks.count("stride", stride)

    @property
    def freqs(self) -> np.ndarray:
        return self._freqs.copy()

    @property
    def bands(self) -> np.ndarray:
        ratios = np.linspace(0.5, 1.5, 10_001)
        passed = ratios[GAINS[self.wavelet](ratios) ** 2 >= 0.5]
        return np.outer(self._freqs, passed[[0, -1]]).clip(max=self.sfreq / 2)

    def _gains(self, n_times: int, rows: slice = slice(None)) -> np.ndarray:
        """Gains `(n_rows, n_times + 1)` at the frequencies of a signal followed by its mirror image."""
        grid = np.arange(1, n_times + 1) * self.sfreq / (2 * n_times)
        gains = GAINS[self.wavelet](grid / self._freqs[rows, None])
        gains[gains < 1e-20] = 0  # denormal numbers are slow
        return np.pad(gains, [(0, 0), (1, 0)])

    def _plan(self, n_times: int, like: Tensor) -> Plan:
        if self.method not in ("conv", "matmul"):
            return self._plan_fft(n_times, like)
        # The mirrored signal has a period of 2 n_times, so one period of the wavelet is exact.
        taps = np.fft.fftshift(np.fft.ifft(2 * self._gains(n_times), 2 * n_times), axes=1)
        bank = FilterBank(
            [Filters(taps, n_times)], n_times, like, self.method, boundary="symmetric", stride=self.stride
        )
        return bank.reduced(lambda powers: root(next(powers)), len(taps))

    def _plan_fft(self, n_times: int, like: Tensor) -> Plan:
        """One real inverse FFT a row, where a complex one would take twice as long.

        The coefficients a + ib of a mirrored signal are mirrored too, but b changes sign. So the signal
        (a + b) / sqrt 2, which is the input turned by 45 degrees, has (a - b) / sqrt 2 in its second half,
        and the squares of the two halves add up to the power.
        """
        n_freqs, n_out = len(self._freqs), math.ceil(n_times / self.stride)
        at_once = max(tile_size(like) // n_times, 1)
        groups = [slice(first, first + at_once) for first in range(0, n_freqs, at_once)]

        def responses() -> Iterator[Tensor]:
            return (constant(self._gains(n_times, rows) * np.exp(-0.25j * np.pi), like) for rows in groups)

        kept = list(responses()) if n_freqs * n_times <= MAX_TABLE else None

        def tiles(x: Tensor) -> Iterator[Tensor]:
            spectrum = torch.fft.rfft(torch.cat([x, x.flip(1)], dim=1))[:, None]
            for response in kept or responses():
                y = torch.fft.irfft(spectrum * response)
                yield root(
                    power(y[..., n_times:].flip(2)[..., :: self.stride], y[..., : n_times : self.stride])
                )

        return lambda x: assemble(tiles, x, at_once // n_freqs, (n_freqs, n_out))
