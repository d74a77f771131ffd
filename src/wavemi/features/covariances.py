"""Features of the covariance between channels."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np
import torch
from torch import Tensor

from wavemi.errors import InputError, import_extra
from wavemi.features.base import Features
from wavemi.features.csp import CSP, shrink
from wavemi.inputs.samples import Samples
from wavemi.transforms import Transform, WaveletPacket, soft_threshold

Array = TypeVar("Array", np.ndarray, Tensor)


def covariances(signals: Array) -> Array:
    """`(..., n_channels, n_times)` -> `(..., n_channels, n_channels)`, for arrays and tensors."""
    centred = signals - signals.mean(-1)[..., None]
    return centred @ centred.swapaxes(-1, -2) / signals.shape[-1]


def _bands(signals: Tensor, transform: Transform | None) -> Tensor:
    """`(n, n_bands, n_channels, n_times)` signed signals; without a transform, the one band that came in."""
    if transform is None:
        return signals[:, None]
    if transform.output != "coefficients":
        raise InputError(
            f"Covariances need signed signals, and the {type(transform).__name__} gives {transform.output}. "
            "Choose transform=wavelet_packet, modwt, modwtmra or none."
        )
    rows = transform.reconstruct(signals) if isinstance(transform, WaveletPacket) else transform(signals)
    return rows.transpose(1, 2)


@dataclass(eq=False)
class BandCSP(Features):
    """`(n_features,)`: `CSP` on each band of the transform, which has the first three arguments.

    `threshold` soft-thresholds each band of a sample at this share of its RMS over channels and time.
    """

    n_filters: int = 6
    n_features: int | None = None
    shrinkage: float = 0.0
    threshold: float = 0.0

    per_batch: ClassVar = False
    after_cache: ClassVar = ("n_filters", "n_features", "shrinkage")

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        bands = _bands(signals, transform)
        if self.threshold:
            bands = soft_threshold(bands, self.threshold * bands.square().mean((-2, -1), keepdim=True).sqrt())
        return covariances(bands)

    def fit(self, samples: Samples) -> None:
        self.csp_ = CSP(self.n_filters, self.n_features, self.shrinkage).fit(samples.inputs(), samples.labels)

    def __call__(self, batch: Tensor) -> Tensor:
        return torch.from_numpy(self.csp_.transform(batch.cpu())).to(batch)


@dataclass(eq=False)
class TangentSpace(Features):
    """Each band's covariance as a vector in the tangent space at the training samples' mean, by pyRiemann.

    `shrinkage` keeps the matrices positive definite.
    """

    shrinkage: float = 0.01

    per_batch: ClassVar = False
    after_cache: ClassVar = ("shrinkage",)

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        return covariances(_bands(signals, transform))

    def fit(self, samples: Samples) -> None:
        mapping = import_extra("pyriemann.tangentspace", "peers").TangentSpace
        self.references_ = np.stack(
            [mapping().fit(band).reference_ for band in self._bands(samples.inputs())]
        )

    def __call__(self, batch: Tensor) -> Tensor:
        mapping, vectors = import_extra("pyriemann.tangentspace", "peers").TangentSpace(), []
        for band, reference in zip(self._bands(batch), self.references_, strict=True):
            mapping.reference_ = reference
            vectors.append(mapping.transform(band))
        return torch.from_numpy(np.concatenate(vectors, axis=1)).to(batch)

    def _bands(self, batch: Tensor) -> np.ndarray:
        floor = 1e-12 * np.eye(batch.shape[-1])  # for a sample that is flat throughout
        return shrink(batch.cpu().double().numpy(), self.shrinkage).swapaxes(0, 1) + floor
