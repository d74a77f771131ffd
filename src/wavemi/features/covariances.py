"""Features of the covariance between channels."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np
import torch
from torch import Tensor

from wavemi.errors import InputError, import_extra
from wavemi.features.base import Features
from wavemi.features.csp import CSP, shrink
from wavemi.features.samples import Samples
from wavemi.transforms import Transform, WaveletPacket, soft_threshold

Array = TypeVar("Array", np.ndarray, Tensor)


def covariances(signals: Array) -> Array:
    """The covariance between channels, for arrays and for tensors.

    Parameters
    ----------
    signals : ndarray or Tensor of shape (..., n_channels, n_times)
        The signals. Each channel's mean is removed.

    Returns
    -------
    ndarray or Tensor of shape (..., n_channels, n_channels)
        The covariances in the squared unit of the signals, divided by `n_times`.

    Examples
    --------
    >>> covariances(np.array([[1.0, -1.0], [2.0, -2.0]])).tolist()
    [[1.0, 2.0], [2.0, 4.0]]
    """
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
    """Log variance through common spatial patterns (`CSP`) in each band of the transform, of shape
    `(n_features,)`.

    Without a transform, the signal is the only band.

    Parameters
    ----------
    n_filters : int, default=6
        The filters for each band and pair of classes. There is at most one a channel.
    n_features : int, optional
        Keep only this many of all the filters, the best first.
    shrinkage : float, default=0
        The share by which each class's covariance moves toward a multiple of the identity.
    threshold : float, default=0
        Soft-threshold each band of a sample at this share of its RMS over channels and time.

    Attributes
    ----------
    csp_ : CSP
        The fitted filters.

    References
    ----------
    Ruan. WPD combined with one-on-one CSP for motor imagery EEG signal classification.

    Examples
    --------
    >>> BandCSP().summarise(torch.rand(8, 3, 256), WaveletPacket(level=2)).shape  # a covariance a band
    torch.Size([8, 4, 3, 3])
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
    """Each band's covariance as a vector in the tangent space at the mean of the training samples.

    It needs pyRiemann, from the `peers` extra. Each band gives `n_channels * (n_channels + 1) / 2` features.

    Parameters
    ----------
    shrinkage : float, default=0.01
        The share by which each covariance moves toward a multiple of the identity. That keeps it invertible.

    Attributes
    ----------
    references_ : ndarray of shape (n_bands, n_channels, n_channels)
        The Riemannian mean of each band's training covariances.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface classification by
        Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4).

    Examples
    --------
    >>> TangentSpace().summarise(torch.rand(8, 3, 256), None).shape  # the covariances of the only band
    torch.Size([8, 1, 3, 3])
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
