"""Time-frequency images."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from wavemi._support.devices import kept_on
from wavemi._support.imagenet import IMAGENET_MEAN, IMAGENET_STD
from wavemi._support.limits import check_limit
from wavemi.errors import InputError, check_choice
from wavemi.features.base import Features
from wavemi.features.samples import Samples
from wavemi.features.scaling import moments, standardise
from wavemi.transforms import Transform

log = logging.getLogger(__name__)

_POWER_FLOOR = 1e-8  # squared microvolts, far below any amplifier's noise
_COLOUR_RANGE = 3.0  # standard deviations to either end of the colour map


@dataclass(eq=False)
class Images(Features):
    """Images of log power with the low frequencies first, of shape `([n_planes,] height, width)`.

    Only the log power is cached. Scaling, resizing and colouring happen a batch at a time.

    Parameters
    ----------
    layout : {"stacked", "per_channel", "planes"}, default="stacked"
        "stacked" puts a trial's channels above each other in one image. "per_channel" makes an image, and so
        a sample, of each channel. "planes" lays them on top of each other, as the colours of one image.
    size : int, optional
        Pixels a side. By default there is one row a frequency and one column a time step.
    colormap : str, optional
        A Matplotlib colour map. Its colours are normalised as ImageNet's pixels are.
    scaling : {"training", "centred", "image"}, default="training"
        "training" standardises each row by the training images, and "centred" only subtracts its mean.
        "image" standardises each channel's picture on its own, which erases the difference in power between
        the hemispheres.
    smoothing : float, optional
        The seconds over which the power is averaged before its logarithm is taken.

    Attributes
    ----------
    mean_, std_ : Tensor of shape (1, n_channels, n_freqs, 1)
        The mean and the standard deviation of the training samples' log power.

    References
    ----------
    Sharma et al. (2024). A spatiotemporal feature extraction technique using superlet-CNN fusion for improved
        motor imagery classification. IEEE Access. doi:10.1109/ACCESS.2024.3517639

    Examples
    --------
    >>> from wavemi.transforms import Superlet
    >>> Images("per_channel").summarise(torch.rand(2, 3, 256), Superlet(128, [10, 20], stride=8)).shape
    torch.Size([6, 1, 2, 32])
    """

    layout: str = "stacked"
    size: int | None = None
    colormap: str | None = None
    scaling: str = "training"
    smoothing: float | None = None

    after_cache: ClassVar = ("size", "colormap", "scaling")

    def __post_init__(self) -> None:
        check_choice("features.layout", self.layout, ("stacked", "per_channel", "planes"))
        check_choice("features.scaling", self.scaling, ("training", "centred", "image"))
        if self.layout == "planes" and self.colormap is not None:
            raise InputError(
                "In the layout planes, the channels are the colours. Set features.colormap=null."
            )
        if self.smoothing is not None and not 0 <= self.smoothing < np.inf:
            raise InputError(f"features.smoothing is a time in seconds, or null, not {self.smoothing}.")
        if self.colormap is not None:
            check_choice("features.colormap", self.colormap, list(_colormaps()))
        check_limit("features.size", self.size)
        if self.size is not None and self.size < 1:
            raise InputError(f"features.size counts pixels, so cannot be {self.size}.")

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        transform = _required(transform)
        rows = transform(signals)[:, :, np.argsort(transform.freqs).tolist()]
        power = rows if transform.output == "power" else _amplitude(rows, transform).square()
        if self.smoothing:
            if (sfreq := getattr(transform, "sfreq", None)) is None:
                raise InputError("features.smoothing is in seconds, so give the transform its sfreq.")
            power = _smoothed(power, self.smoothing * sfreq / signals.shape[-1])
        logs = (power + _POWER_FLOOR).log()  # (n, channels, freqs, times)
        return logs.flatten(0, 1)[:, None] if self.layout == "per_channel" else logs

    def fit(self, samples: Samples) -> None:
        self.mean_, self.std_ = moments(samples, over_time=True)
        n_channels = self.mean_.shape[1]
        if self.layout != "planes" and self.size is not None and self.size < 3 * n_channels:
            log.warning(
                "%d stacked channels get under 3 of the image's %d rows each. "
                "Raise features.size, or choose fewer, as with data.channels=cross.",
                n_channels,
                self.size,
            )

    def __call__(self, batch: Tensor) -> Tensor:
        if self.scaling == "training":
            images = standardise(batch, self.mean_, self.std_)
        elif self.scaling == "centred":
            images = batch.sub_(kept_on(batch.device, self.mean_))
        else:
            images = F.instance_norm(batch)
        if self.layout != "planes":
            images = images.flatten(1, 2)  # (batch, channels * freqs, times)
        if self.size is not None:
            images = _resize(images, self.size, self.size)
        if self.colormap is None:
            return images
        colours = kept_on(images.device, _colours(self.colormap))
        shades = (images / (2 * _COLOUR_RANGE) + 0.5).clamp(0, 1).mul(len(colours) - 1).round().long()
        return colours[shades].permute(0, 3, 1, 2).contiguous()


@dataclass(eq=False)
class BandImages(Features):
    """One strip for each channel and band, all equally high, stacked to an image of shape `(height,
    n_times)`.

    Parameters
    ----------
    bands : list of (float, float), default=((8, 13), (13, 30))
        The low and high edges in Hz. A strip shows the rows whose centre lies in its band. If there is none,
        it shows the row that overlaps the band most.
    height : int, default=96
        The rows in all. Each strip gets a whole number of them, and at least one.
    envelope : bool, default=True
        Whether signed coefficients, such as those of the MODWT, are replaced by their envelope.
    width : int, optional
        The columns to resize the time axis to, so that all transforms give images of one size.

    Attributes
    ----------
    mean_, std_ : Tensor of shape (1, height, 1)
        The mean and the standard deviation of each row in the training samples.

    References
    ----------
    Al-Saegh (2023). Identifying a suitable signal processing technique for MI EEG data. Tikrit Journal of
        Engineering Sciences 30(3). doi:10.25130/tjes.30.3.14

    Examples
    --------
    >>> from wavemi.transforms import MODWT
    >>> BandImages().summarise(torch.rand(2, 3, 256), MODWT(sfreq=128)).shape
    torch.Size([2, 96, 256])
    """

    bands: Sequence[Sequence[float]] = ((8.0, 13.0), (13.0, 30.0))
    height: int = 96
    envelope: bool = True
    width: int | None = None

    def __post_init__(self) -> None:
        check_limit("features.height", self.height)
        check_limit("features.width", self.width)
        if self.width is not None and self.width < 1:
            raise InputError(f"features.width counts columns, so cannot be {self.width}.")
        if np.ndim(self.bands) != 2 or np.shape(self.bands)[1] != 2:
            raise InputError(
                f"features.bands lists pairs of edges, as in [[8,13],[13,30]], not {self.bands}."
            )

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        transform = _required(transform)
        rows = transform(signals)
        strip_height = max(1, self.height // (signals.shape[1] * len(self.bands)))
        strips, width = [], self.width or rows.shape[-1]
        for low, high in self.bands:
            strip = rows[:, :, _rows_in(transform, low, high)].flatten(0, 1)
            if self.envelope or transform.output != "coefficients":
                strip = _amplitude(strip, transform)
            strips.append(_resize(strip, strip_height, width))
        return torch.cat(strips, dim=1).reshape(len(signals), -1, width)

    def fit(self, samples: Samples) -> None:
        self.mean_, self.std_ = moments(samples, over_time=True)

    def __call__(self, batch: Tensor) -> Tensor:
        return standardise(batch, self.mean_, self.std_)


def _required(transform: Transform | None) -> Transform:
    if transform is None:
        raise InputError(
            "Images need a transform. Choose one, such as transform=superlet, or other features."
        )
    return transform


def _rows_in(transform: Transform, low: float, high: float) -> list[int]:
    order = np.argsort(transform.freqs)
    centres, edges = transform.freqs[order], transform.bands[order]
    inside = (low <= centres) & (centres <= high)
    overlap = np.minimum(edges[:, 1], high) - np.maximum(edges[:, 0], low)
    if not inside.any() and overlap.max() <= 0:
        raise InputError(
            f"The transform covers {edges.min():.3g}-{edges.max():.3g} Hz and has no row in "
            f"{low:g}-{high:g} Hz. Change its frequencies, or features.bands."
        )
    return order[inside].tolist() or [int(order[overlap.argmax()])]


def _amplitude(rows: Tensor, transform: Transform) -> Tensor:
    if transform.output == "coefficients":
        return hilbert_envelope(rows)
    return rows.sqrt() if transform.output == "power" else rows


def hilbert_envelope(x: Tensor) -> Tensor:
    """The magnitude of the analytic signal along the last axis."""
    n = x.shape[-1]
    spectrum = torch.fft.rfft(x)
    spectrum[..., 1 : (n + 1) // 2] *= 2
    return torch.fft.ifft(spectrum, n=n).abs()


def _resize(images: Tensor, height: int, width: int) -> Tensor:
    """`(..., rows, columns)` -> `(..., height, width)`."""
    planes = images.flatten(0, -3)[:, None]
    resized = F.interpolate(planes, (height, width), mode="bilinear", antialias=True)
    return resized.reshape(*images.shape[:-2], height, width)


def _smoothed(power: Tensor, share: float) -> Tensor:
    """The moving mean over this share of the last of four axes. At the ends it takes what there is."""
    reach = round(min(share / 2, 1) * power.shape[-1])
    return F.avg_pool2d(power, (1, 2 * reach + 1), 1, (0, reach), count_include_pad=False)


def _colormaps() -> Any:
    import matplotlib  # slow to import, and needed by few methods

    return matplotlib.colormaps


@cache
def _colours(name: str) -> Tensor:
    """`(256, 3)` colours, normalised as ImageNet's pixels are."""
    rgb = _colormaps()[name](np.linspace(0, 1, 256))[:, :3]
    return torch.tensor((rgb - IMAGENET_MEAN) / IMAGENET_STD, dtype=torch.float32)
