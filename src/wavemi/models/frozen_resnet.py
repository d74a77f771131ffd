"""The first stage of a pretrained ResNet under a small head. It is wavemi's design for few trials."""

import math
from typing import ClassVar

import torch
from sklearn.linear_model import LogisticRegression
from torch import Tensor, nn
from torch.nn import functional as F
from torchvision.ops import FrozenBatchNorm2d

from wavemi.errors import InputError, NotApplicable
from wavemi.models.contract import Network
from wavemi.models.resnet import ResNet, started_resnet

_CHUNK = 16  # images at a time
_NEVER = -20.0  # the logit of a class without training samples


class FrozenResNet(Network):
    """A ResNet's first stage, which is never trained, and a penalised linear head.

    The stage's maps are averaged over time, and over a few bands of rows. That keeps which rhythm is strong,
    which the later stages would pool away. `initialise` solves for the head, so training starts at its best.

    Parameters
    ----------
    input_shape : tuple of int
        `(n_planes, height, width)`, or `(height, width)` for one plane. Every three planes are the colours of
        one image, and missing colours are 0.
    n_classes : int
        The number of classes, and so of logits.
    depth, weights, require_weights
        As for `ResNet`.
    n_bands : int, default=4
        Into how many bands the rows are averaged.
    penalty : float, default=0.5
        The weight of the head's squared size against the summed loss of the training samples. The features
        have a total variance of 1.

    References
    ----------
    He, Zhang, Ren and Sun (2016). Deep residual learning for image recognition. IEEE Conference on Computer
        Vision and Pattern Recognition.

    Examples
    --------
    >>> FrozenResNet((2, 32, 32), n_classes=2, weights="none")(torch.zeros(8, 2, 32, 32)).shape
    torch.Size([8, 2])
    """

    blank_settings: ClassVar = ResNet.blank_settings
    feature_mean: Tensor
    feature_scale: Tensor

    def __init__(
        self,
        input_shape: tuple[int, ...],
        n_classes: int,
        *,
        depth: int = 18,
        weights: str | None = "imagenet",
        require_weights: bool = True,
        n_bands: int = 4,
        penalty: float = 0.5,
    ) -> None:
        super().__init__()
        if len(input_shape) not in (2, 3):
            raise InputError(
                f"A ResNet takes images, and these features have shape {input_shape}. Use features=planes."
            )
        if not 1 <= n_bands <= input_shape[-2]:
            raise InputError(
                f"model.n_bands must be from 1 to the image's {input_shape[-2]} rows, not {n_bands}."
            )
        if not 0 < penalty < math.inf:
            raise InputError(f"model.penalty must be a positive number, not {penalty}.")
        self.n_bands, self.penalty = n_bands, penalty
        whole = started_resnet(depth, weights, require_weights, norm_layer=FrozenBatchNorm2d)
        self.stage = nn.Sequential(whole.conv1, whole.bn1, whole.relu, whole.maxpool, whole.layer1)
        self.stage.requires_grad_(False)
        n_features = self._features(torch.zeros(1, *input_shape)).shape[1]
        self.register_buffer("feature_mean", torch.zeros(n_features))
        self.register_buffer("feature_scale", torch.ones(()))
        self.head = nn.Linear(n_features, n_classes)

    def forward(self, images: Tensor) -> Tensor:
        """`(batch, *input_shape)` -> `(batch, n_classes)` logits."""
        return self.head((self._features(images) - self.feature_mean) / self.feature_scale)

    @torch.no_grad()
    def initialise(self, images: Tensor, labels: Tensor) -> None:
        """Fit the head by logistic regression to `(n, *input_shape)` images and `(n,)` class numbers."""
        features = torch.cat([self._features(chunk) for chunk in images.split(_CHUNK)])
        self.feature_mean.copy_(features.mean(0))
        # One scale for all features: scaling each would lift the noisy ones to the level of the useful.
        self.feature_scale.copy_(features.var(0).sum().sqrt().clamp(min=1e-6))
        features = (features - self.feature_mean) / self.feature_scale
        fitted = LogisticRegression(C=1 / self.penalty, max_iter=1000).fit(
            features.double().cpu(), labels.cpu()
        )
        self.head.weight.zero_()
        self.head.bias.fill_(_NEVER)
        self.head.bias[fitted.classes_] = 0
        rows = fitted.classes_[-len(fitted.coef_) :]  # for two classes, it has only the second one's logit
        self.head.weight[rows] = torch.from_numpy(fitted.coef_).to(features)
        self.head.bias[rows] = torch.from_numpy(fitted.intercept_).to(features)

    def inherit(self, other: Network, /) -> None:
        """Refuse a start: its head would replace the solved one, and training would hardly move it."""
        raise NotApplicable(
            "The frozen ResNet solves its head from the training trials alone, so it cannot be tuned from a "
            "start. Set start_from=null, or test the start as it is with tune=false."
        )

    @staticmethod
    def starting_weights(
        depth: int = 18, weights: str | None = "imagenet", require_weights: bool = True, **settings: object
    ) -> str:
        """Fetch the weights, and name them for a result."""
        return ResNet.starting_weights(depth, weights, require_weights)

    def _features(self, images: Tensor) -> Tensor:
        planes = images if images.ndim == 4 else images[:, None]
        planes = F.pad(planes, (0, 0, 0, 0, 0, -planes.shape[1] % 3))
        maps = self.stage(planes.reshape(-1, 3, *planes.shape[2:]))
        return F.adaptive_avg_pool1d(maps.mean(-1), self.n_bands).reshape(len(images), -1)
