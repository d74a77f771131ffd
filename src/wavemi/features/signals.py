"""The signal itself as a model's input."""

from dataclasses import dataclass

import torch
from torch import Tensor

from wavemi._support.limits import check_limit
from wavemi.features.base import Features
from wavemi.features.samples import Samples
from wavemi.features.scaling import moments, standardise, to_unit_range
from wavemi.transforms import Transform
from wavemi.transforms.checks import count


@dataclass(eq=False)
class Signals(Features):
    """The signal itself, of shape `(n_channels, n_times)`, with each channel standardised by the training
    samples.

    With a transform, each of its rows becomes a channel.

    Parameters
    ----------
    unit_range : bool, default=False
        Whether each sample is first scaled to the range from 0 to 1.
    n_bins : int, optional
        Average over this many equal stretches of time, which keeps only the slow waves.

    Attributes
    ----------
    mean_, std_ : Tensor of shape (1, n_channels, 1)
        The mean and the standard deviation of each channel in the training samples.

    Examples
    --------
    >>> Signals(n_bins=2).summarise(torch.tensor([[[1.0, 3.0, 5.0, 7.0]]]), None)
    tensor([[[2., 6.]]])
    """

    unit_range: bool = False
    n_bins: int | None = None

    def __post_init__(self) -> None:
        if self.n_bins is not None:
            count("features.n_bins", self.n_bins)
            check_limit("features.n_bins", self.n_bins)

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        signals = to_unit_range(signals) if self.unit_range else signals
        rows = signals if transform is None else transform(signals).flatten(1, 2)
        return rows if self.n_bins is None else _bin_means(rows, self.n_bins)

    def fit(self, samples: Samples) -> None:
        self.mean_, self.std_ = moments(samples, over_time=True)

    def __call__(self, batch: Tensor) -> Tensor:
        return standardise(batch, self.mean_, self.std_)


def _bin_means(rows: Tensor, n_bins: int) -> Tensor:
    """Adaptive average pooling, which Apple's MPS has only for lengths that `n_bins` divides."""
    n = rows.shape[-1]
    edges = ((i * n // n_bins, -(-(i + 1) * n // n_bins)) for i in range(n_bins))
    return torch.stack([rows[..., start:stop].mean(-1) for start, stop in edges], dim=-1)
