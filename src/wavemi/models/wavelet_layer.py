"""The wavelet neural network of Zhou et al. (2021), doi:10.1016/j.bspc.2021.102965."""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint

from wavemi.errors import InputError, check_choice
from wavemi.models.contract import Network

_CHUNK_VALUES = 1 << 22
_POLYWOG2_PEAK = math.sqrt(3 - math.sqrt(6))  # where |x^3 - 3x| exp(-x^2 / 2) is largest


def _gauss(x: Tensor) -> Tensor:
    return torch.exp(-0.5 * x.square())


def _polywog2(x: Tensor) -> Tensor:
    return (x**3 - 3 * x) * _gauss(x)


ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "mexican_hat": lambda x: (1 - x.square()) * _gauss(x),
    "morlet": lambda x: torch.cos(1.75 * x) * _gauss(x),
    "polywog1": lambda x: math.sqrt(math.e) * x * _gauss(x),
    "polywog2": lambda x: _polywog2(x) / (math.sqrt(6) * _POLYWOG2_PEAK * math.exp(-(_POLYWOG2_PEAK**2) / 2)),
    "polywog3": lambda x: (x**4 - 6 * x.square() + 3) * _gauss(x) / 3,
    "sigmoid": torch.sigmoid,
}
"""Each is scaled so that its largest magnitude is 1."""


class WaveletLayer(nn.Module):
    """Hidden wavelet units, and a linear read-out of them and of the inputs.

    It maps `(..., in_features)` to `(..., out_features)`. Call `initialise` with training inputs first. Until
    then the layer expects values from about -1 to 1.

    Parameters
    ----------
    in_features, out_features : int
        The numbers of inputs and of outputs.
    n_units : int, optional
        The number of hidden units. By default it is twice that of the inputs.
    form : {"ridge", "product"}, default="ridge"
        In the ridge form, unit j is psi((w_j . x - b_j) / a_j). In the published product form, it is the
        product over the inputs i of psi((x_i - b_ij) / a_ij), which underflows to zero beyond a few dozen
        inputs.
    activation : str, default="mexican_hat"
        The function psi: "mexican_hat", "morlet", "polywog1", "polywog2", "polywog3" or "sigmoid".
    direct : bool, default=True
        Whether the inputs also connect straight to the outputs.

    Attributes
    ----------
    translation, log_dilation : Parameter of shape (n_units,) or (n_units, in_features)
        b, and the logarithm of a.

    References
    ----------
    Zhou, Zou and Huang (2021). Single upper limb functional movements decoding from motor imagery EEG signals
        using wavelet neural network. Biomedical Signal Processing and Control. doi:10.1016/j.bspc.2021.102965

    Examples
    --------
    >>> layer, inputs = WaveletLayer(4, 2), torch.rand(16, 4)
    >>> layer.initialise(inputs)
    >>> layer.units(inputs).shape, layer(inputs).shape
    (torch.Size([16, 8]), torch.Size([16, 2]))
    """

    def __init__(
        self,
        in_features: int,
        out_features: int,
        n_units: int | None = None,
        *,
        form: str = "ridge",
        activation: str = "mexican_hat",
        direct: bool = True,
    ) -> None:
        super().__init__()
        check_choice("form", form, ("ridge", "product"))
        check_choice("activation", activation, ACTIVATIONS)
        self.form, self.activation, self.direct = form, activation, direct
        n_units = 2 * in_features if n_units is None else n_units
        shape = (n_units,) if form == "ridge" else (n_units, in_features)
        self.translation = nn.Parameter(torch.zeros(shape))
        self.log_dilation = nn.Parameter(torch.full(shape, math.log(0.4)))  # as a logarithm it stays positive
        if form == "ridge":
            self.projection = nn.Parameter(torch.randn(n_units, in_features) / math.sqrt(in_features))
        self.readout = nn.Linear(n_units + in_features if direct else n_units, out_features)
        nn.init.uniform_(self.readout.weight, 0, 0.01)
        nn.init.zeros_(self.readout.bias)

    @torch.no_grad()
    def initialise(self, inputs: Tensor) -> None:
        """Centre each wavelet on its argument's range over `(n_samples, m)`, and dilate it to a fifth."""
        low, high = (inputs @ self.projection.T if self.form == "ridge" else inputs).aminmax(dim=0)
        self.translation.copy_((high + low) / 2)
        self.log_dilation.copy_(torch.where(high > low, 0.2 * (high - low), 1.0).log())

    def units(self, x: Tensor) -> Tensor:
        """`(..., m)` -> `(..., n_units)` the hidden units' values."""
        if self.form == "ridge":
            return self._wavelet(x @ self.projection.T, self.translation, self.log_dilation)
        # There are batch x units x inputs factors: make a few units at a time, and again for the gradient.
        size = max(1, _CHUNK_VALUES // max(x.numel(), 1))
        groups = zip(self.translation.split(size), self.log_dilation.split(size), strict=True)
        return torch.cat(
            [checkpoint(self._product, x, *group, use_reentrant=False) for group in groups], dim=-1
        )

    def forward(self, x: Tensor) -> Tensor:
        units = self.units(x)
        return self.readout(torch.cat([units, x], dim=-1) if self.direct else units)

    def _wavelet(self, x: Tensor, translation: Tensor, log_dilation: Tensor) -> Tensor:
        return ACTIVATIONS[self.activation]((x - translation) * torch.exp(-log_dilation))

    def _product(self, x: Tensor, translation: Tensor, log_dilation: Tensor) -> Tensor:
        # No factor exceeds 1, so the product cannot overflow, and underflows only if its true value does.
        return self._wavelet(x[..., None, :], translation, log_dilation).prod(dim=-1)


class WaveletNeuralNetwork(Network):
    """A `WaveletLayer` on flattened inputs, with `2 m + alpha` hidden units for `m` inputs.

    Parameters
    ----------
    input_shape : tuple of int
        The shape of one input. It may hold up to 10,000 values.
    n_classes : int
        The number of classes, and so of logits.
    alpha : int, default=5
        The hidden units beyond twice the inputs.
    form, activation, direct
        As for `WaveletLayer`.

    References
    ----------
    Zhou, Zou and Huang (2021). Single upper limb functional movements decoding from motor imagery EEG signals
        using wavelet neural network. Biomedical Signal Processing and Control. doi:10.1016/j.bspc.2021.102965

    Examples
    --------
    >>> WaveletNeuralNetwork((10,), n_classes=6)(torch.zeros(8, 10)).shape
    torch.Size([8, 6])
    """

    scale: Tensor

    def __init__(
        self,
        input_shape: tuple[int, ...],
        n_classes: int,
        *,
        alpha: int = 5,
        form: str = "ridge",
        activation: str = "mexican_hat",
        direct: bool = True,
    ) -> None:
        super().__init__()
        m = math.prod(input_shape)
        if m > 10_000:
            raise InputError(
                f"The wavelet neural network would need {2 * m * m:,} weights for features of shape "
                f"{input_shape}. Use features=node_statistics, with a lower features.pca if need be."
            )
        self.layer = WaveletLayer(
            m, n_classes, 2 * m + alpha, form=form, activation=activation, direct=direct
        )
        self.register_buffer("scale", torch.ones(()))

    def initialise(self, inputs: Tensor, labels: Tensor) -> None:
        """Fit the inputs' scale and the wavelets' start to `(n_samples, *input_shape)` training inputs."""
        # Scaling lets one learning rate suit any data. A shared factor keeps the order of PCA's variances.
        self.scale.copy_(inputs.square().mean().sqrt().clamp(min=1e-12))
        self.layer.initialise(inputs.flatten(1) / self.scale)

    def forward(self, x: Tensor) -> Tensor:
        """`(batch, *input_shape)` -> `(batch, n_classes)` logits."""
        return self.layer(x.flatten(1) / self.scale)
