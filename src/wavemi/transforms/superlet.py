"""The superlet: Moca, Bârzan, Nagy-Dăbâcan and Mureșan (2021), Nature Communications 12, 337."""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from wavemi.errors import InputError, check_choice
from wavemi.transforms import checks
from wavemi.transforms.bank import FFT_FROM_TAPS, FilterBank
from wavemi.transforms.base import Plan, Transform
from wavemi.transforms.blocks import NARROW, in_blocks, whole_blocks
from wavemi.transforms.compiled import Kernel, with_kernel
from wavemi.transforms.engines import Filters
from wavemi.transforms.tiles import constant, is_followed

log = logging.getLogger(__name__)

MAX_TAPS = 10**7
GROUP_SIZE = 48
"""Wavelets of similar length that are applied at once: fewer waste less on zeros, more multiply faster."""

_TOLERATED_ERROR = 0.05


class Superlet(Transform):
    """The geometric mean of the powers of Morlet wavelets with more and more cycles.

    It maps `(..., n_times)` to `(..., n_freqs, ceil(n_times / stride))`. A sine of amplitude A gives A^2 / 2.
    The signal is taken to be zero beyond its ends.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    freqs : array-like of shape (n_freqs,)
        The frequency of each row in Hz.
    base_cycles : float, default=3
        The cycles of the shortest wavelet.
    order : float or (float, float), default=(1, 10)
        The number of wavelets at the first and at the last frequency, or one number for all. It runs linearly
        over the rows, and a fraction weights the last wavelet.
    stride : int, default=1
        Compute only every so many samples, starting with the first.
    growth : {"multiplicative", "additive"}, default="multiplicative"
        Whether wavelet i has `i * base_cycles` cycles, or `base_cycles + i - 1`.
    method : {"auto", "conv", "fft", "matmul", "compiled"}, default="auto"
        How the filters are applied. All choices agree up to rounding, and "auto" takes the fastest.

    Attributes
    ----------
    bands : ndarray of shape (n_freqs, 2)
        The frequencies in Hz at which each row's power has fallen to half.

    References
    ----------
    Moca, Bârzan, Nagy-Dăbâcan and Mureșan (2021). Time-frequency super-resolution with superlets. Nature
        Communications 12, 337.

    Examples
    --------
    >>> sine = 4 * torch.sin(2 * torch.pi * 10 * torch.arange(1000) / 250)
    >>> power = Superlet(sfreq=250, freqs=[10, 20])(sine)
    >>> power.shape, round(power[0, 500].item())
    (torch.Size([2, 1000]), 8)
    """

    output = "power"

    def __init__(
        self,
        sfreq: float,
        freqs: ArrayLike,
        base_cycles: float = 3,
        order: float | Sequence[float] = (1, 10),
        stride: int = 1,
        *,
        growth: str = "multiplicative",
        method: str = "auto",
    ) -> None:
        super().__init__(method)
        check_choice("growth", growth, ("multiplicative", "additive"))
        self.sfreq = checks.positive("sfreq", sfreq)
        self._freqs = checks.frequencies(freqs, self.sfreq)
        self.base_cycles = checks.positive("base_cycles", base_cycles)
        ends = checks.numbers("order", order)
        if len(ends) > 2 or not np.all((ends >= 1) & (ends <= 1000)):
            raise InputError(f"order must be one number or a pair of numbers from 1 to 1000, not {order!r}.")
        self.order = (float(ends[0]), float(ends[-1]))
        self.stride = checks.count("stride", stride)
        self.growth = growth

        orders = np.linspace(*self.order, len(self._freqs)).round(12)  # 3 + 1e-16 is not a fourth wavelet
        steps = np.arange(math.ceil(orders.max()))[:, None]
        self._cycles = (
            self.base_cycles * (steps + 1) if growth == "multiplicative" else self.base_cycles + steps
        )
        self._weights = np.clip(orders - steps, 0, 1) / orders  # (n_wavelets, n_freqs)
        support = np.round(6 * (self._cycles / (5 * self._freqs)) * self.sfreq) * (self._weights > 0)
        if support[0].min() < 2 or support.max() > MAX_TAPS:
            raise InputError(
                f"These wavelets would span {support[0].min():g} to {support.max():g} samples, and must span "
                f"2 to {MAX_TAPS:,}. Change base_cycles, order or freqs."
            )
        self._halves = support.astype(int) // 2
        self._warn_near_nyquist()

    def _warn_near_nyquist(self) -> None:
        """A sine has a mirror image above the Nyquist frequency, which a wavelet just below it also hears."""
        gains = np.exp(-2 * (np.pi * self._halves / 3 * (1 - 2 * self._freqs / self.sfreq)) ** 2)
        errors = np.prod((1 + gains) ** (2 * self._weights), axis=0) - 1
        if errors.max() > _TOLERATED_ERROR:
            log.warning(
                "From %g Hz up, the superlet is too near the Nyquist frequency of %g Hz, so its power can be "
                "off by %.0f%%. Lower the frequencies, or raise base_cycles or the sampling rate.",
                self._freqs[errors > _TOLERATED_ERROR].min(),
                self.sfreq / 2,
                100 * errors.max(),
            )

    @property
    def freqs(self) -> np.ndarray:
        return self._freqs.copy()

    @property
    def bands(self) -> np.ndarray:
        variance = (self._weights * (self._halves / 3 / self.sfreq) ** 2).sum(axis=0)  # in s^2
        reach = np.sqrt(np.log(2) / variance) / (2 * np.pi)
        return np.stack([self._freqs - reach, self._freqs + reach], axis=1).clip(0, self.sfreq / 2)

    def _plan(self, n_times: int, like: Tensor) -> Plan:
        reaches = self._halves[self._weights > 0].clip(max=n_times)
        kernel = Kernel(
            "superlet",
            partial(self._tables, n_times),
            (len(self._freqs), math.ceil(n_times / self.stride)),
            is_faster=like.dtype == torch.float32
            and 2 * reaches.mean() / self.stride <= FFT_FROM_TAPS["folded"],
            cost=1 + int(reaches.sum()) // len(self._freqs) // 16,
            around=lambda run, x: run(x).exp2_(),
        )
        return with_kernel(kernel, partial(self._plan_bank, n_times, like), like, self.method)

    def _tables(self, n_times: int) -> list[Any]:
        """The kernel's three matrices, which fold the signal, apply the wavelets, and average the logarithms.

        It holds the signal as one row for each sample of a stride, so that a lag's samples lie side by side.
        """
        steps, rows = np.nonzero(self._weights)
        by_length = np.argsort(self._halves[steps, rows])
        steps, rows, wavelets = steps[by_length], rows[by_length], np.arange(len(rows))
        filters = _morlets(self._freqs[rows] / self.sfreq, self._halves[steps, rows], n_times)
        reach, stride, n_powers = filters.origin, min(self.stride, n_times), whole_blocks(len(rows))
        columns, phases = divmod(np.arange(n_times + 2 * reach), stride)
        width = columns[-1] + NARROW
        places = phases * width + columns

        part, lag, side = np.ogrid[:2, : reach + 1, -1:2:2]
        fold = (2 * lag + part, places[reach + side * lag], side**part * np.where(lag, 1, 0.5))
        halves = np.stack([filters.taps.real.T, filters.taps.imag.T])[:, reach:]
        products = (part * n_powers + wavelets, (2 * lag + part) * NARROW, halves)
        mean = (rows, wavelets * NARROW, self._weights[steps, rows])
        return [*in_blocks([fold, products, mean]), places[reach : reach + n_times], stride * width, n_powers]

    def _plan_bank(self, n_times: int, like: Tensor) -> Plan:
        (steps, rows), n_freqs = np.nonzero(self._weights), len(self._freqs)
        halves, weights = self._halves[steps, rows], self._weights[steps, rows]
        by_length = np.array_split(np.argsort(halves), math.ceil(len(halves) / GROUP_SIZE))
        groups = [_morlets(self._freqs[rows[i]] / self.sfreq, halves[i], n_times) for i in by_length]
        shares = [(constant(rows[i], like), constant(weights[i, None, None], like)) for i in by_length]

        def geometric_mean(powers: Iterator[Tensor]) -> Tensor:
            # In the log domain, because a product of powers in volts underflows.
            first = next(powers)
            mean = first.new_zeros(n_freqs, *first.shape[1:])
            for power, (row, weight) in zip(chain([first], powers), shares, strict=True):
                mean.index_add_(0, row, _log2(power).mul_(weight))
            return mean.exp2_()

        bank = FilterBank(groups, n_times, like, self.method, stride=self.stride)
        return bank.reduced(geometric_mean, n_freqs)


def _morlets(freqs: np.ndarray, halves: np.ndarray, n_times: int) -> Filters:
    """Wavelets at `freqs` cycles a sample that reach `halves` samples to each side, scaled to give power."""
    reach = min(halves.max(), n_times - 1)  # taps further out meet only zeros
    taps = np.zeros((len(freqs), reach + 1), dtype=complex)
    for row, freq, half in zip(taps, freqs, halves, strict=True):
        envelope = np.exp(-0.5 * (3 * np.arange(half + 1) / half) ** 2)
        envelope = envelope[: reach + 1] * np.sqrt(2) / (2 * envelope.sum() - 1)
        row[: half + 1] = envelope * np.exp(2j * np.pi * freq * np.arange(len(envelope)))
    return Filters(np.concatenate([taps[:, :0:-1].conj(), taps], axis=1), origin=int(reach))


def _log2(power: Tensor) -> Tensor:
    """The logarithm, with a gradient of zero where that of a vanishing power would overflow."""
    if not is_followed(power):
        return power.log2_()
    silent = power < torch.finfo(power.dtype).tiny
    return torch.where(silent, power.detach().log2(), power.masked_fill(silent, 1).log2())
