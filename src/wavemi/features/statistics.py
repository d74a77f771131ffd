"""Statistics of a transform's rows, such as the nodes of a wavelet packet tree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import torch
from sklearn.decomposition import PCA
from torch import Tensor

from wavemi.errors import InputError, check_choice
from wavemi.features.base import Features
from wavemi.features.scaling import moments, standardise, to_unit_range
from wavemi.inputs.samples import Samples
from wavemi.transforms import Transform, WaveletPacket


def _median(x: Tensor) -> Tensor:
    n = x.shape[-1]  # torch.median would give the lower of the two middle values
    return x.sort().values[..., (n - 1) // 2 : n // 2 + 1].mean(-1)


def _standard_moment(x: Tensor, order: int) -> Tensor:
    centred = x - x.mean(-1, keepdim=True)
    return (centred / centred.square().mean(-1, keepdim=True).sqrt().clamp(min=1e-12)).pow(order).mean(-1)


def _ratio(x: Tensor) -> Tensor:
    """Each row's mean absolute value over that of the next row; the last row takes the one before."""
    size = x.abs().mean(-1)
    neighbours = [*range(1, size.shape[-1]), max(size.shape[-1] - 2, 0)]
    return size / size[..., neighbours].clamp(min=1e-12)


STATISTICS: dict[str, Callable[[Tensor], Tensor]] = {
    "mean": lambda x: x.mean(-1),
    "variance": lambda x: x.var(-1, correction=0),
    "energy": lambda x: x.square().sum(-1),
    "std": lambda x: x.std(-1, correction=0),
    "range": lambda x: x.amax(-1) - x.amin(-1),
    "median": _median,
    "rms": lambda x: x.square().mean(-1).sqrt(),
    "skewness": lambda x: _standard_moment(x, 3),
    "kurtosis": lambda x: _standard_moment(x, 4) - 3,
    "ratio": _ratio,
}
"""Each maps `(..., n_rows, n_coefficients)` to `(..., n_rows)`."""


@dataclass(eq=False)
class Statistics(Features):
    """`(n_channels * n_statistics, n_rows)`, standardised by the training samples; with PCA, a vector.

    Args:
        statistics: Names from `STATISTICS`.
        all_levels: For wavelet packets, the nodes of every level in turn, and not only of the last.
        unit_range: First scale each sample to 0-1.
        pca: Keep the principal components that hold this share of the training variance.
    """

    statistics: Sequence[str] = ("mean", "variance", "energy")
    all_levels: bool = False
    unit_range: bool = False
    pca: float | None = None

    per_batch: ClassVar = False
    after_cache: ClassVar = ("pca",)

    def __post_init__(self) -> None:
        if isinstance(self.statistics, str) or not self.statistics:
            raise InputError("features.statistics is a list of one or more names, as in [mean,std].")
        for name in self.statistics:
            check_choice("statistic", name, STATISTICS)
        if self.pca is not None and not 0 < self.pca < 1:
            raise InputError(f"features.pca is a share of the variance between 0 and 1, not {self.pca}.")

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        signals = to_unit_range(signals) if self.unit_range else signals
        if self.all_levels and isinstance(transform, WaveletPacket):
            levels = transform.levels(signals)
        else:
            levels = [signals[:, :, None] if transform is None else transform(signals)]
        table = [torch.stack([STATISTICS[name](rows) for name in self.statistics], dim=2) for rows in levels]
        return torch.cat(table, dim=-1).flatten(1, 2)

    def fit(self, samples: Samples) -> None:
        self.mean_, self.std_ = moments(samples, over_time=False)
        if self.pca is not None:
            vectors = standardise(samples.inputs(), self.mean_, self.std_).flatten(1)
            pca = PCA(self.pca, svd_solver="full", copy=False).fit(vectors.numpy())
            self.components_ = torch.from_numpy(pca.components_)

    def __call__(self, batch: Tensor) -> Tensor:
        scaled = standardise(batch, self.mean_, self.std_)
        return scaled if self.pca is None else scaled.flatten(1) @ self.components_.to(batch.device).T
