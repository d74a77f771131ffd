"""The signal itself as a model's input."""

from dataclasses import dataclass

from torch import Tensor
from torch.nn import functional as F

from wavemi.features.base import Features
from wavemi.features.scaling import moments, standardise, to_unit_range
from wavemi.inputs.samples import Samples
from wavemi.transforms import Transform


@dataclass(eq=False)
class Signals(Features):
    """`(n_channels, n_times)`, each channel standardised by the training samples.

    With a transform, each of its rows becomes a channel.

    Args:
        unit_range: First scale each sample to 0-1.
        n_bins: Average over this many equal stretches of time, for slow waves.
    """

    unit_range: bool = False
    n_bins: int | None = None

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        signals = to_unit_range(signals) if self.unit_range else signals
        rows = signals if transform is None else transform(signals).flatten(1, 2)
        return rows if self.n_bins is None else F.adaptive_avg_pool1d(rows, self.n_bins)

    def fit(self, samples: Samples) -> None:
        self.mean_, self.std_ = moments(samples, over_time=True)

    def __call__(self, batch: Tensor) -> Tensor:
        return standardise(batch, self.mean_, self.std_)
