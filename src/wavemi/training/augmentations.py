"""Random changes to training batches, for any network.

Each takes inputs `(batch, ..., n_times)` and class indices `(batch,)`, and returns new inputs of the same
shape, to which the same labels apply. Randomness comes from torch's global generator.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from wavemi.errors import InputError
from wavemi.transforms.checks import count


@dataclass
class RecombineSegments:
    """Rebuild a trial from segments of the batch's trials of the same class. Each segment keeps its place in
    time.

    Parameters
    ----------
    n_segments : int, default=8
        Into how many parts a trial is cut.
    probability : float, default=0.5
        The chance that a trial is rebuilt.

    References
    ----------
    Lotte (2015). Signal processing approaches to minimize or suppress calibration time in oscillatory
        activity-based brain-computer interfaces. Proceedings of the IEEE 103(6).

    Examples
    --------
    >>> labels = torch.tensor([0, 0, 1, 1])
    >>> batch = labels[:, None, None] * torch.ones(4, 3, 64)
    >>> RecombineSegments(probability=1)(batch, labels).equal(batch)  # classes never mix
    True
    """

    n_segments: int = 8
    probability: float = 0.5

    def __post_init__(self) -> None:
        count("n_segments", self.n_segments, most=4096)
        _check_fraction("probability", self.probability)

    def __call__(self, x: Tensor, y: Tensor) -> Tensor:
        same_class = (y[:, None] == y).float()
        donors = torch.multinomial(same_class, self.n_segments, replacement=True)  # (batch, n_segments)
        rebuilt = torch.rand(len(x), 1, device=x.device) < self.probability
        donors = donors.where(rebuilt, torch.arange(len(x), device=x.device)[:, None])
        segments = x.tensor_split(self.n_segments, dim=-1)
        return torch.cat([segment[donors[:, i]] for i, segment in enumerate(segments)], dim=-1)


@dataclass
class TimeShift:
    """Shift each trial in time by a random amount, either way. What leaves one end comes back at the other.

    Parameters
    ----------
    max_fraction : float, default=0.1
        The largest shift, as a share of the window.
    """

    max_fraction: float = 0.1

    def __post_init__(self) -> None:
        _check_fraction("max_fraction", self.max_fraction)

    def __call__(self, x: Tensor, y: Tensor) -> Tensor:
        limit = round(self.max_fraction * x.shape[-1])
        shifts = torch.randint(-limit, limit + 1, (len(x),)).tolist()
        return torch.stack([trial.roll(shift, dims=-1) for trial, shift in zip(x, shifts, strict=True)])


@dataclass
class GaussianNoise:
    """Add white noise to each signal.

    Parameters
    ----------
    scale : float, default=0.1
        The noise's standard deviation, as a share of the signal's own over time.
    """

    scale: float = 0.1

    def __post_init__(self) -> None:
        if not 0 <= self.scale < math.inf:
            raise InputError(f"The noise's scale must be finite and 0 or more, not {self.scale!r}.")

    def __call__(self, x: Tensor, y: Tensor) -> Tensor:
        return x + self.scale * x.std(dim=-1, correction=0, keepdim=True) * torch.randn_like(x)


@dataclass
class ChannelDropout:
    """Set random channels (axis 1) of each trial to zero. The others keep their scale.

    Parameters
    ----------
    probability : float, default=0.1
        The chance that a channel is dropped.
    """

    probability: float = 0.1

    def __post_init__(self) -> None:
        _check_fraction("probability", self.probability)

    def __call__(self, x: Tensor, y: Tensor) -> Tensor:
        if x.ndim < 3:
            raise InputError(
                f"ChannelDropout needs inputs (batch, n_channels, ..., n_times), not {tuple(x.shape)}. "
                "Remove it from the augmentations."
            )
        dropped = torch.rand(x.shape[:2] + (1,) * (x.ndim - 2), device=x.device) < self.probability
        return x.masked_fill(dropped, 0)


def _check_fraction(name: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}.")
