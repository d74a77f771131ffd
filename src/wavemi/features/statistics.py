"""Statistics of a transform's rows, such as the nodes of a wavelet packet tree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import torch
from sklearn.decomposition import PCA
from torch import Tensor

from wavemi.errors import InputError, check_choice
from wavemi.features.base import Features
from wavemi.features.samples import Samples
from wavemi.features.scaling import moments, standardise, to_unit_range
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
    """Statistics of each row of the transform, standardised by the training samples.

    An input has the shape `(n_channels * n_statistics, n_rows)`. With `pca` it is a vector.

    Parameters
    ----------
    statistics : list of str, default=("mean", "variance", "energy")
        Any of these three, "std", "range", "median", "rms", "skewness", "kurtosis" and "ratio". The last is a
        row's mean absolute value over that of its neighbour.
    all_levels : bool, default=False
        For wavelet packets, whether to take the nodes of every level, and not only of the last.
    unit_range : bool, default=False
        Whether each sample is first scaled to the range from 0 to 1.
    pca : float, optional
        Keep the principal components that hold this share of the training variance.

    Attributes
    ----------
    mean_, std_ : Tensor of shape (1, n_channels * n_statistics, n_rows)
        The mean and the standard deviation of each statistic in the training samples.
    components_ : Tensor of shape (n_components, n_features)
        The principal axes, if `pca` is set.

    References
    ----------
    Ali. Motor imagery detection in ECG signals using wavelet packet decomposition and multiscale
        convolutional neural networks.

    Zhou, Zou and Huang (2021). Single upper limb functional movements decoding from motor imagery EEG signals
        using wavelet neural network. Biomedical Signal Processing and Control. doi:10.1016/j.bspc.2021.102965

    Examples
    --------
    >>> Statistics(["mean", "std"]).summarise(torch.rand(8, 3, 256), WaveletPacket(level=4)).shape
    torch.Size([8, 6, 16])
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
