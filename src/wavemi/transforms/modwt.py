"""The maximal overlap discrete wavelet transform and its multiresolution analysis.

Both follow the convention of Percival and Walden (2000), Wavelet Methods for Time Series Analysis.
"""

import numpy as np
import torch
from torch import Tensor

from wavemi.errors import InputError, check_choice
from wavemi.transforms import checks
from wavemi.transforms.bank import Boundary, FilterBank
from wavemi.transforms.base import Plan
from wavemi.transforms.engines import Filters
from wavemi.transforms.tiles import assemble
from wavemi.transforms.wavelets import DiscreteTransform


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
    """Wavelet coefficients W_1..W_level and the scaling coefficients V_level, without downsampling.

    Maps `(..., n_times)` to `(..., level + 1, n_times)` and keeps the energy. Rows lag behind the signal.

    Args:
        wavelet: An orthogonal wavelet of PyWavelets, or a Fejér-Korovkin filter such as "fk8".
        level: Number of octaves.
        boundary: "periodic", or "reflection" to transform the signal followed by its mirror image.
            That gives `2 * n_times` columns, all of which the inverse needs.
        sfreq: Sampling rate in Hz, for `freqs` and `bands`.
        method: "auto", or force "conv", "fft" or "matmul".
    """

    def inverse(self, coefficients: Tensor) -> Tensor:
        """The signals `(..., n_times)` that have these coefficients."""
        return self._run(self._plan_inverse, coefficients, n_rows=self.level + 1)

    def _plan(self, n_times: int, like: Tensor) -> Plan:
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
    """The multiresolution analysis of the MODWT: the details D_1..D_level and the smooth S_level.

    Maps `(..., n_times)` to `(..., level + 1, n_times)` with either boundary. The rows are aligned with the
    signal and add up to it. The arguments are those of `MODWT`.
    """

    def inverse(self, coefficients: Tensor) -> Tensor:
        """The signals `(..., n_times)` that have these rows, which is their sum."""
        return checks.signals(coefficients, self.level + 1).sum(dim=-2)

    def _plan(self, n_times: int, like: Tensor) -> Plan:
        # Analysis and synthesis in one filter: the autocorrelation of each impulse response.
        responses = self._responses()
        reach = responses.shape[1] - 1
        size = 2 * reach + 1
        taps = np.fft.fftshift(np.fft.irfft(np.abs(np.fft.rfft(responses, size)) ** 2, size), axes=1)
        boundary: Boundary = "wrap" if self.boundary == "periodic" else "symmetric"
        return FilterBank([Filters(taps, reach)], n_times, like, self.method, boundary=boundary)
