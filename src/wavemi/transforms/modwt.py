"""The maximal overlap discrete wavelet transform and its multiresolution analysis.

Both follow the convention of Percival and Walden (2000), Wavelet Methods for Time Series Analysis.
"""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from wavemi.errors import InputError, check_choice
from wavemi.transforms import checks
from wavemi.transforms.bank import Boundary, FilterBank
from wavemi.transforms.base import Plan
from wavemi.transforms.compiled import Kernel, with_kernel
from wavemi.transforms.engines import Filters
from wavemi.transforms.tiles import assemble
from wavemi.transforms.wavelets import DiscreteTransform

_KERNEL_TAPS = 32  # with longer filters, the FFT is faster


class _Octaves(DiscreteTransform):
    """The settings and filters that the MODWT and its multiresolution analysis share."""

    def __init__(
        self,
        wavelet: str = "sym4",
        level: int = 5,
        *,
        boundary: str = "periodic",
        sfreq: float | None = None,
        method: str = "auto",
    ) -> None:
        super().__init__(wavelet, level, sfreq, method, orthogonal=True)
        check_choice("boundary", boundary, ("periodic", "reflection"))
        self.boundary = boundary

    @property
    def bands(self) -> np.ndarray:
        edges = np.append(self._nyquist() / 2.0 ** np.arange(self.level + 1), 0)
        return np.stack([edges[1:], edges[:-1]], axis=1)

    def _plan(self, n_times: int, like: Tensor) -> Plan:
        period = n_times if self.boundary == "periodic" else 2 * n_times
        taps, origin, n_out = self._one_level(n_times, period)
        # Every second tap of the analysis is zero, if the wavelet is exactly orthogonal.
        used = np.flatnonzero(abs(taps).max(axis=0) > 1e-12)
        tables = [taps.T[used], np.outer(2 ** np.arange(self.level), used - origin).ravel() % period, period]
        kernel = Kernel("pyramid", lambda: tables, (self.level + 1, n_out), len(used) <= _KERNEL_TAPS)
        return with_kernel(kernel, partial(self._plan_bank, n_times, like), like, self.method)

    def _one_level(self, n_times: int, period: int) -> tuple[np.ndarray, int, int]:
        """The low-pass and high-pass taps of the pyramid algorithm, their origin, and the output's length."""
        raise NotImplementedError

    def _plan_bank(self, n_times: int, like: Tensor) -> Plan:
        raise NotImplementedError

    def _responses(self) -> np.ndarray:
        """The impulse response of each row, `(level + 1, n_taps)`: the pyramid algorithm on a unit pulse."""
        pair = self._filters[[3, 2]].T / np.sqrt(2)  # high-pass, low-pass
        rows = np.zeros((self.level + 1, (2**self.level - 1) * (len(pair) - 1) + 1))
        rows[0, 0] = 1
        for j in range(self.level):
            smooth = rows[j, : (2**j - 1) * (len(pair) - 1) + 1].copy()
            rows[j] = 0
            for lag, taps in enumerate(pair):
                rows[j : j + 2, lag * 2**j :][:, : len(smooth)] += taps[:, None] * smooth
        return rows


class MODWT(_Octaves):
    """The maximal overlap discrete wavelet transform, which splits a signal into octaves without
    downsampling.

    It maps `(..., n_times)` to `(..., level + 1, n_times)`: the wavelet coefficients from the finest to the
    coarsest, then the scaling coefficients. The rows keep the signal's energy, but lag behind it.

    Parameters
    ----------
    wavelet : str, default="sym4"
        An orthogonal wavelet of PyWavelets, or a Fejér-Korovkin filter such as "fk8".
    level : int, default=5
        The number of octaves, from 1 to 12.
    boundary : {"periodic", "reflection"}, default="periodic"
        "reflection" transforms the signal followed by its mirror image. That gives `2 * n_times` columns, and
        the inverse needs all of them.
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
    Percival and Walden (2000). Wavelet Methods for Time Series Analysis. Cambridge University Press.

    Examples
    --------
    >>> signal, modwt = torch.linspace(0, 1, 641), MODWT("db2", level=3)
    >>> rows = modwt(signal)
    >>> rows.shape, torch.allclose(modwt.inverse(rows), signal, atol=1e-5)
    (torch.Size([4, 641]), True)
    """

    def inverse(self, coefficients: Tensor) -> Tensor:
        """The signals `(..., n_times)` that have these coefficients."""
        return self._run(self._plan_inverse, coefficients, n_rows=self.level + 1)

    def _one_level(self, n_times: int, period: int) -> tuple[np.ndarray, int, int]:
        return self._filters[2:, ::-1] / np.sqrt(2), self._filters.shape[1] - 1, period

    def _plan_bank(self, n_times: int, like: Tensor) -> Plan:
        taps = self._responses()[:, ::-1]
        filters = [Filters(taps, origin=taps.shape[1] - 1)]
        if self.boundary == "periodic":
            return FilterBank(filters, n_times, like, self.method, boundary="wrap")
        return FilterBank(filters, n_times, like, self.method, boundary="symmetric", n_out=2 * n_times)

    def _plan_inverse(self, n_columns: int, like: Tensor) -> Plan:
        if self.boundary == "reflection" and n_columns % 2:
            raise InputError(f"Reflection gives 2 * n_times columns, not {n_columns}. Pass all of them.")
        n_times = n_columns if self.boundary == "periodic" else n_columns // 2
        banks = [
            FilterBank([Filters(taps[None], 0)], n_columns, like, self.method, boundary="wrap", n_out=n_times)
            for taps in self._responses()
        ]

        def tiles(rows: Tensor) -> list[Tensor]:
            return [torch.cat([bank(row) for bank, row in zip(banks, rows.unbind(1), strict=True)], 1).sum(1)]

        return lambda coefficients: assemble(tiles, coefficients, banks[0].chunk, (n_times,))


class MODWTMRA(_Octaves):
    """The multiresolution analysis of the MODWT: one signal an octave, which all add up to the input.

    It maps `(..., n_times)` to `(..., level + 1, n_times)`: the details from the finest to the coarsest, then
    the smooth. The rows are aligned with the signal in time.

    Parameters
    ----------
    wavelet : str, default="sym4"
        An orthogonal wavelet of PyWavelets, or a Fejér-Korovkin filter such as "fk8".
    level : int, default=5
        The number of octaves, from 1 to 12.
    boundary : {"periodic", "reflection"}, default="periodic"
        Whether the signal is taken to repeat beyond its ends, or to be mirrored there.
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
    Percival and Walden (2000). Wavelet Methods for Time Series Analysis. Cambridge University Press.

    Examples
    --------
    >>> signal = torch.linspace(0, 1, 641)
    >>> torch.allclose(MODWTMRA(level=3)(signal).sum(dim=0), signal, atol=1e-5)
    True
    """

    def inverse(self, coefficients: Tensor) -> Tensor:
        """The signals `(..., n_times)` that have these rows, which is their sum."""
        return checks.signals(coefficients, self.level + 1).sum(dim=-2)

    def _one_level(self, n_times: int, period: int) -> tuple[np.ndarray, int, int]:
        taps = np.stack([np.correlate(row, row, "full") / 2 for row in self._filters[2:]])
        return taps, taps.shape[1] // 2, n_times

    def _plan_bank(self, n_times: int, like: Tensor) -> Plan:
        # Analysis and synthesis in one filter: the autocorrelation of each impulse response.
        responses = self._responses()
        reach = responses.shape[1] - 1
        size = 2 * reach + 1
        taps = np.fft.fftshift(np.fft.irfft(np.abs(np.fft.rfft(responses, size)) ** 2, size), axes=1)
        boundary: Boundary = "wrap" if self.boundary == "periodic" else "symmetric"
        return FilterBank([Filters(taps, reach)], n_times, like, self.method, boundary=boundary)
