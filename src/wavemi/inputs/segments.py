"""Cut trials into shorter samples."""

from dataclasses import dataclass
from numbers import Real

from torch import Tensor

from wavemi.errors import InputError, NotApplicable


@dataclass(frozen=True)
class Segments:
    """Windows of `length` seconds, one every `step` seconds.

    Without a length a trial stays whole, and without a step the windows are consecutive.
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
