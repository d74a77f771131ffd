"""wavemi's own decoder: learned Morlet wavelets, spatial filters for each, and their shares of power."""

import math

import numpy as np
import torch
import torch.nn.functional as F
from scipy.fft import next_fast_len
from torch import Tensor, nn

from wavemi.errors import InputError
from wavemi.models.contract import Network
from wavemi.transforms.checks import count, positive

ENVELOPE_RATE = 16.0  # Hz: the band kept around each wavelet, and so the rate of its coefficients
PADDING = 0.5  # s of zeros, which keep the window's end from wrapping round to its start
POWER_FLOOR = 0.1  # of the mean training power, so that near silence is not amplified
LEVEL_GAIN = 0.5  # overall power drifts more than its shares do, so it starts with less weight
START_LOGIT = 0.5  # the standard deviation of the training trials' logits at the start
# Adam moves every parameter at about one pace. These gains let the few that are safe to fit move faster.
TIME_GAIN = 15.0
HEAD_GAIN = 4.0
CHUNK = 64  # trials transformed at once when a whole training set is summarised


class MorletBands(nn.Module):
    """Morlet wavelets of learnable frequency and width, each applied to its own mixtures of the channels.

    A wavelet is a Gaussian over a few FFT bins. Only those bins are mixed and inverted, so the cost barely
    grows with the sampling rate. The coefficients' magnitudes and relative phases are the wavelet's own.
    """

    start_frequency: Tensor
    start_bandwidth: Tensor

    def __init__(self, n_times: int, sfreq: float, frequencies: Tensor, n_cycles: float) -> None:
        super().__init__()
        self.sfreq = sfreq
        self.n_fft = next_fast_len(n_times + round(PADDING * sfreq), real=True)
        self.n_bins = min(math.ceil(ENVELOPE_RATE * self.n_fft / sfreq), self.n_fft // 2 + 1)
        self.n_steps = math.ceil(self.n_bins * n_times / self.n_fft)
        self.register_buffer("start_frequency", frequencies)
        self.register_buffer("start_bandwidth", (frequencies / n_cycles).clamp(max=ENVELOPE_RATE / 5))
        self.log_frequency_change = nn.Parameter(torch.zeros_like(frequencies))
        self.log_bandwidth_change = nn.Parameter(torch.zeros_like(frequencies))

    def frequencies(self) -> Tensor:
        return (self.start_frequency * self.log_frequency_change.exp()).clamp(max=self.sfreq / 2)

    def bandwidths(self) -> Tensor:
        bandwidths = self.start_bandwidth * self.log_bandwidth_change.exp()
        return bandwidths.clamp(self.sfreq / self.n_fft / 2, ENVELOPE_RATE / 4)

    def forward(self, x: Tensor, mixtures: Tensor) -> Tensor:
        """Trials `(batch, n_channels, n_times)` and mixtures `([n_wavelets,] n_channels, n_mixtures)`
        -> complex coefficients `(batch, n_wavelets, n_mixtures, n_steps)`.
        """
        x = x - x.mean(-1, keepdim=True)  # an offset would make a step where the padding starts
        spectrum = torch.view_as_real(torch.fft.rfft(x, self.n_fft, norm="ortho"))
        spectrum = spectrum.permute(2, 0, 3, 1).contiguous()  # (bin, batch, 2, channel)
        spacing, centres = self.sfreq / self.n_fft, self.frequencies()[:, None]
        first = (centres / spacing - self.n_bins / 2).round().long().clamp(0, len(spectrum) - self.n_bins)
        bins = first + torch.arange(self.n_bins, device=x.device)  # (wavelet, bin)
        response = torch.exp(-0.5 * ((bins * spacing - centres) / self.bandwidths()[:, None]) ** 2)

        mixed = spectrum.index_select(0, bins.flatten()).view(len(bins), -1, x.shape[1]) @ mixtures
        mixed = mixed.view(*bins.shape, -1) * F.normalize(response, dim=1)[..., None]
        mixed = mixed.view(*bins.shape, len(x), 2, -1).permute(2, 0, 4, 1, 3)
        mixed = mixed.flatten().view(mixed.shape)  # unlike `contiguous`, this also resets axes of length 1
        return torch.fft.ifft(torch.view_as_complex(mixed), norm="forward")[..., : self.n_steps]


class WaveletNet(Network):
    """Learned Morlet wavelets, spatial filters for each, and a linear decision on the filters' shares of
    power.

    At each instant, a filter's power is divided by the mean over its wavelet's filters. That keeps the
    distribution of a rhythm over the scalp, and bounds what a burst or an artifact can add. The logarithm of
    that mean is one more feature, for classes that differ in overall power. Learned weights then average over
    time.

    Call `initialise` before training. It starts the network as a working classifier, and weight decay pulls
    the wavelets and the spatial filters back to that start.

    Parameters
    ----------
    input_shape : (int, int)
        `(n_channels, n_times)`.
    n_classes : int
        The number of classes, and so of logits.
    sfreq : float
        The sampling rate in Hz.
    n_wavelets : int, default=6
        The number of wavelets.
    fmin, fmax : float, default=9 and 26
        The lowest and the highest starting frequency in Hz. Each is cut to 0.45 of the sampling rate.
    n_cycles : float, default=6
        A wavelet's starting frequency over its starting bandwidth, which is at most 3.2 Hz.
    filters_per_class : int, default=4
        The spatial filters for each wavelet and class. A wavelet has at most one a channel.
    time_resolution : float, default=0.5
        The seconds between the learned weights over time.
    dropout : float, default=0.25
        The chance that a feature is dropped in training.

    Examples
    --------
    >>> network = WaveletNet((3, 512), n_classes=2, sfreq=128, n_wavelets=2)
    >>> network.initialise(torch.rand(8, 3, 512), torch.arange(8) % 2)
    >>> network.frequencies().round()
    tensor([ 9., 26.])
    """

    whitening: Tensor
    start_filters: Tensor
    feature_mean: Tensor
    feature_scale: Tensor

    def __init__(
        self,
        input_shape: tuple[int, int],
        n_classes: int,
        *,
        sfreq: float,
        n_wavelets: int = 6,
        fmin: float = 9.0,
        fmax: float = 26.0,
        n_cycles: float = 6.0,
        filters_per_class: int = 4,
        time_resolution: float = 0.5,
        dropout: float = 0.25,
    ) -> None:
        super().__init__()
        if len(input_shape) != 2:
            raise InputError(
                f"WaveletNet takes signals (n_channels, n_times), not {tuple(input_shape)}. "
                "Use it without a transform or features."
            )
        if positive("fmin", fmin) > positive("fmax", fmax):
            raise InputError(f"fmin ({fmin} Hz) must not exceed fmax ({fmax} Hz).")
        if not 0 <= dropout < 1:
            raise InputError(f"dropout must be at least 0 and below 1, not {dropout}.")
        if positive("time_resolution", time_resolution) < 0.001:
            raise InputError(f"time_resolution must be 0.001 s or more, not {time_resolution}.")
        self.input_shape, self.n_classes = input_shape, n_classes
        self.sfreq = positive("sfreq", sfreq)
        self.n_wavelets = count("n_wavelets", n_wavelets)
        self.fmin, self.fmax = fmin, fmax
        self.n_cycles = positive("n_cycles", n_cycles)
        self.filters_per_class = count("filters_per_class", filters_per_class)
        self.time_resolution = float(time_resolution)
        self.dropout = dropout

        n_channels, n_times = input_shape
        n_filters = min(filters_per_class * n_classes, n_channels)
        n_features = n_wavelets * (n_filters + 1)
        low, high = (math.log10(min(edge, 0.45 * sfreq)) for edge in (fmin, fmax))
        self.wavelets = MorletBands(n_times, sfreq, torch.logspace(low, high, n_wavelets), n_cycles)
        self.register_buffer("whitening", torch.eye(n_channels).repeat(n_wavelets, 1, 1))
        self.register_buffer(
            "start_filters", torch.randn(n_wavelets, n_channels, n_filters) / n_channels**0.5
        )
        self.filter_change = nn.Parameter(torch.zeros_like(self.start_filters))
        self.time_change = nn.Parameter(torch.zeros(math.ceil(n_times / sfreq / time_resolution)))
        self.register_buffer("feature_mean", torch.zeros(n_features))
        self.register_buffer("feature_scale", torch.ones(()))
        self.head = nn.Linear(n_features, n_classes)

    def forward(self, x: Tensor) -> Tensor:
        """`(batch, n_channels, n_times)` -> logits `(batch, n_classes)`."""
        features = (self._features(x) - self.feature_mean) / self.feature_scale
        return self.head(F.dropout(features, self.dropout, self.training))

    @torch.no_grad()
    def initialise(self, x: Tensor, y: Tensor) -> None:
        """Start from training trials `(n_trials, n_channels, n_times)` and class indices `(n_trials,)`."""
        present = y.unique()
        if len(present) < 2:
            raise InputError("WaveletNet needs training trials of at least two classes.")
        self._start_whitening(x)
        self._start_filters([x[y == label] for label in present])
        self._start_head(x, y)

    @torch.no_grad()
    def frequencies(self) -> Tensor:
        """The wavelets' centres `(n_wavelets,)` in Hz."""
        return self.wavelets.frequencies()

    @torch.no_grad()
    def bandwidths(self) -> Tensor:
        """The standard deviations `(n_wavelets,)` of the wavelets' Gaussian amplitude responses, in Hz."""
        return self.wavelets.bandwidths()

    @torch.no_grad()
    def patterns(self, x: Tensor) -> Tensor:
        """Scalp patterns `(n_wavelets, n_filters, n_channels)`, given training trials `x`.

        A pattern is the covariance of each input channel with a filter's output at unit variance, within the
        wavelet's band (Haufe et al. 2014, NeuroImage 87). Its sign is arbitrary: the peak is made positive.
        """
        filters = self._filters()
        patterns = self._covariances(x, torch.eye(x.shape[1]).to(x)) @ filters
        variances = (filters * patterns).sum(1, keepdim=True)
        patterns = (patterns / variances.clamp(min=1e-12).sqrt()).mT
        return patterns * patterns.gather(-1, patterns.abs().argmax(-1, keepdim=True)).sign()

    def explain(self, x: Tensor) -> dict[str, np.ndarray]:
        """What the report shows of this network, given training trials `x`."""
        parts = {
            "frequencies": self.frequencies(),
            "bandwidths": self.bandwidths(),
            "patterns": self.patterns(x),
        }
        return {f"learned_{name}": tensor.cpu().numpy() for name, tensor in parts.items()}

    def _filters(self) -> Tensor:
        return self.whitening @ (self.start_filters + self.filter_change / self.input_shape[0] ** 0.5)

    def _features(self, x: Tensor) -> Tensor:
        if x.shape[1:] != tuple(self.input_shape):
            raise InputError(
                f"This WaveletNet takes trials of shape {tuple(self.input_shape)}, not {tuple(x.shape[1:])}."
            )
        power = power_of(self.wavelets(x, self._filters()))  # (batch, wavelet, filter, step)
        level = power.mean(2, keepdim=True) + POWER_FLOOR
        change = F.interpolate(self.time_change[None, None], power.shape[-1], mode="linear")[0, 0]
        weights = (1 + TIME_GAIN * change) / len(change)
        return torch.cat([(power / level) @ weights, LEVEL_GAIN * level.log() @ weights], dim=2).flatten(1)

    def _covariances(self, x: Tensor, mixtures: Tensor, *, shares: bool = False) -> Tensor:
        """Each wavelet's mean covariance `(n_wavelets, n_mixtures, n_mixtures)`."""
        sums = []
        for chunk in x.split(CHUNK):
            z = self.wavelets(chunk, mixtures)
            if shares:
                z = z * (power_of(z).mean(2, keepdim=True) + POWER_FLOOR).rsqrt()
            parts = torch.view_as_real(z).flatten(-2)
            sums.append((parts @ parts.mT).sum(0))
        return torch.stack(sums).sum(0) / (len(x) * self.wavelets.n_steps)

    def _start_whitening(self, x: Tensor) -> None:
        """Give every band unit power, and whiten by the bands' common covariance."""
        covariances = self._covariances(x, torch.eye(x.shape[1]).to(x))
        power = covariances.diagonal(dim1=1, dim2=2).mean(1)[:, None, None]
        if not (power > 0).all():
            raise InputError("The training trials are flat or not finite. Check the recordings.")
        values, vectors = torch.linalg.eigh((covariances / power).mean(0))
        # The ridge covers flat channels and the rank lost to an average reference.
        self.whitening.copy_((vectors * (values + 1e-3).rsqrt()) @ vectors.mT * power.rsqrt())

    def _start_filters(self, classes: list[Tensor]) -> None:
        """As in CSP, take for each class in turn the direction in which its power falls most."""
        covariances = torch.stack([self._covariances(x, self.whitening, shares=True) for x in classes])
        contrasts = covariances - covariances.mean(0)  # (class, wavelet, channel, channel)
        # Neighbouring rhythms share sources, so with few trials each band borrows from the others.
        vectors = torch.linalg.eigh(contrasts + contrasts.mean(1, keepdim=True)).eigenvectors
        self.start_filters.copy_(vectors.permute(1, 2, 3, 0).flatten(2)[..., : self.start_filters.shape[2]])
        self.filter_change.zero_()

    def _start_head(self, x: Tensor, y: Tensor) -> None:
        """Choose the nearest class mean, with logits of modest size."""
        features = torch.cat([self._features(chunk) for chunk in x.split(CHUNK)])
        self.feature_mean.copy_(features.mean(0))
        # One scale for all features: scaling each would lift the noisy ones to the level of the useful.
        self.feature_scale.copy_(features.var(0).sum().sqrt().clamp(min=1e-6) / HEAD_GAIN)
        features = (features - self.feature_mean) / self.feature_scale
        members = F.one_hot(y, self.n_classes).T.to(features)
        means = members @ features / members.sum(1, keepdim=True).clamp(min=1)
        gain = START_LOGIT / (features @ means.T).std().clamp(min=1e-6)
        self.head.weight.copy_(gain * means)
        self.head.bias.copy_(-gain * means.square().sum(1) / 2)


def power_of(z: Tensor) -> Tensor:
    real, imaginary = torch.view_as_real(z).square().unbind(-1)
    return real + imaginary
