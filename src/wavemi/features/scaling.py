"""Scaling that several kinds of features share."""

import torch
from torch import Tensor

from wavemi._support.devices import kept_on
from wavemi.features.samples import Samples


def moments(samples: Samples, *, over_time: bool) -> tuple[Tensor, Tensor]:
    """The mean and standard deviation over samples, and if asked over their last axis, in one pass.

    What is constant gets a deviation of 1, so that dividing by it is safe.
    """
    axes = (0, -1) if over_time else (0,)
    total = squares = torch.zeros((), dtype=torch.float64)
    count = 0
    for batch in samples.batches():
        variance, mean = (m.double() for m in torch.var_mean(batch, axes, correction=0, keepdim=True))
        total, squares = total + len(batch) * mean, squares + len(batch) * (variance + mean**2)
        count += len(batch)
    mean = total / count
    std = (squares / count - mean**2).clamp(min=0).sqrt()
    return mean.float(), torch.where(std > 1e-6 * mean.abs(), std, 1.0).float()


def standardise(batch: Tensor, mean: Tensor, std: Tensor) -> Tensor:
    """Overwrites `batch`: for large images, fresh memory costs more than the arithmetic."""
    return batch.sub_(kept_on(batch.device, mean)).mul_(kept_on(batch.device, std).reciprocal())


def to_unit_range(signals: Tensor) -> Tensor:
    """Each `(n_channels, n_times)` sample scaled to 0-1 as a whole, which keeps ratios between channels."""
    low, high = signals.amin((-2, -1), keepdim=True), signals.amax((-2, -1), keepdim=True)
    return (signals - low) / (high - low).clamp(min=1e-12)
