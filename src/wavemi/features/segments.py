"""Cut trials into shorter samples."""

from dataclasses import dataclass
from numbers import Real

from torch import Tensor

from wavemi.errors import InputError, NotApplicable


@dataclass(frozen=True)
class Segments:
    """Cut each trial into shorter samples, whose probabilities are later averaged.

    Parameters
    ----------
    length : float, optional
        The length of a segment in seconds. By default a trial stays whole.
    step : float, optional
        The seconds from one segment's start to the next. By default the segments are consecutive.

    Examples
    --------
    >>> import torch
    >>> Segments(length=1, step=0.5)(torch.zeros(8, 3, 400), sfreq=100).shape
    torch.Size([8, 7, 3, 100])
    """

    length: float | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        for name, seconds in (("length", self.length), ("step", self.step)):
            if not isinstance(seconds, Real | None):
                raise InputError(f"segments.{name} must be a number of seconds or null, not {seconds!r}.")

    def __call__(self, signals: Tensor, sfreq: float) -> Tensor:
        """`(n_trials, n_channels, n_times)` -> `(n_trials, n_segments, n_channels, n_segment_times)`."""
        if self.length is None:
            if self.step is not None:
                raise InputError("segments.step needs a segments.length.")
            return signals[:, None]
        size = round(self.length * sfreq)
        hop = size if self.step is None else round(self.step * sfreq)
        if not 2 <= size <= signals.shape[-1] or hop < 1:
            raise NotApplicable(
                f"Segments of {self.length:g} s do not fit: segments.length must lie between "
                f"{2 / sfreq:g} s and the trials' {signals.shape[-1] / sfreq:g} s, "
                f"and segments.step be {1 / sfreq:g} s or more."
            )
        return signals.unfold(-1, size, hop).transpose(1, 2)
