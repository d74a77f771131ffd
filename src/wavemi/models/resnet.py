"""ResNets for time-frequency images, as in Sharma et al. (2024), doi:10.1109/ACCESS.2024.3517639."""

import logging
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import torch
from huggingface_hub import hf_hub_download, try_to_load_from_cache
from safetensors.torch import load_file
from torch import Tensor
from torchvision import models

from wavemi.errors import InputError, MachineError, check_choice
from wavemi.models.contract import Network

log = logging.getLogger(__name__)

_DEPTHS = (18, 50, 101)
_FIRST = "torchvision V1"
_TORCHVISION = {"torchvision": "DEFAULT", _FIRST: "IMAGENET1K_V1"}
_CHOICES = (
    "Choose model.weights=imagenet (from huggingface.co), model.weights=torchvision, "
    "model.weights=FILE (.safetensors or .pth), or model.weights=none for random weights."
)


class ResNet(Network):
    """A residual network of torchvision with a new head. All its layers are trained.

    Parameters
    ----------
    input_shape : tuple of int
        `(3, height, width)`, or `(height, width)` for grey images.
    n_classes : int
        The number of classes, and so of logits.
    depth : {18, 50, 101}, default=18
        The number of layers.
    weights : str or None, default="imagenet"
        Where the weights start. "imagenet" is `timm/resnet<depth>.a1_in1k` from huggingface.co. The other
        choices are "torchvision", the path of a state dict, and "none" for random weights.
    require_weights : bool, default=True
        If false, weights that cannot be downloaded give a warning, and random ones take their place.
    torchvision_v1 : bool, default=False
        Whether "torchvision" means its first weights, which were trained alike at all depths. Otherwise it
        means torchvision's defaults, which come from a better training at the depths 50 and 101.

    References
    ----------
    He, Zhang, Ren and Sun (2016). Deep residual learning for image recognition. IEEE Conference on Computer
        Vision and Pattern Recognition.

    Sharma et al. (2024). A spatiotemporal feature extraction technique using superlet-CNN fusion for improved
        motor imagery classification. IEEE Access. doi:10.1109/ACCESS.2024.3517639

    Examples
    --------
    >>> ResNet((3, 32, 32), n_classes=4, weights="none")(torch.zeros(2, 3, 32, 32)).shape
    torch.Size([2, 4])
    """

    blank_settings: ClassVar = {"weights": "none"}

    def __init__(
        self,
        input_shape: tuple[int, ...],
        n_classes: int,
        *,
        depth: int = 18,
        weights: str | None = "imagenet",
        require_weights: bool = True,
        torchvision_v1: bool = False,
    ) -> None:
        super().__init__()
        if len(input_shape) < 2 or tuple(input_shape[:-2]) not in ((), (1,), (3,)):
            raise InputError(
                f"A ResNet takes grey or colour images, and these features have shape {input_shape}. "
                "Use features=images or band_images."
            )
        weights = _FIRST if torchvision_v1 and weights == "torchvision" else weights
        self.resnet = started_resnet(depth, weights, require_weights, num_classes=n_classes)

    def forward(self, images: Tensor) -> Tensor:
        """`(batch, *input_shape)` -> `(batch, n_classes)` logits."""
        planes = (images if images.ndim == 4 else images[:, None]).expand(-1, 3, -1, -1)
        if planes.is_cuda and torch.is_autocast_enabled("cuda"):  # the layout that tensor cores work in
            planes = planes.contiguous(memory_format=torch.channels_last)
        return self.resnet(planes)

    @staticmethod
    def starting_weights(
        depth: int = 18,
        weights: str | None = "imagenet",
        require_weights: bool = True,
        torchvision_v1: bool = False,
    ) -> str:
        """Fetch the weights, and name them for a result."""
        weights = _FIRST if torchvision_v1 and weights == "torchvision" else weights
        if _starting_state(depth, weights, require_weights) is None:
            return "random"
        return _repository(depth) if weights == "imagenet" else str(weights)


def started_resnet(depth: int, weights: str | None, required: bool, **options: Any) -> models.ResNet:
    """Torchvision's ResNet, made with its `options`. All but the head starts from `weights`."""
    state = _starting_state(depth, weights, required)
    resnet = models.get_model(f"resnet{depth}", **options)
    if state is not None:
        resnet.load_state_dict(state | {f"fc.{k}": v for k, v in resnet.fc.state_dict().items()})
    return resnet


def _repository(depth: int) -> str:
    return f"timm/resnet{depth}.a1_in1k"


def _starting_state(depth: int, weights: str | None, required: bool) -> dict[str, Tensor] | None:
    check_choice("model.depth", depth, _DEPTHS)
    if weights in (None, "none"):
        return None
    if weights not in ("imagenet", *_TORCHVISION):
        return _checked(_read(Path(str(weights)).expanduser()), depth, str(weights))
    return _pretrained(depth, weights, required)


@lru_cache(maxsize=1)  # all folds of a job start alike, even if the network comes and goes
def _pretrained(depth: int, weights: str, required: bool) -> dict[str, Tensor] | None:
    try:
        state = _download(depth, weights)
    except Exception as error:  # each client has its own kinds of error for a missing network
        problem = f"The {weights} weights of ResNet-{depth} cannot be had ({type(error).__name__})."
        if required:
            raise MachineError(f"{problem} {_CHOICES}") from error
        log.warning("%s Going on from random weights.", problem)
        return None
    return _checked(state, depth, weights)


def _download(depth: int, source: str) -> dict[str, Tensor]:
    if source in _TORCHVISION:
        chosen = models.get_model_weights(f"resnet{depth}")[_TORCHVISION[source]]
        return dict(chosen.get_state_dict(weights_only=True))
    where = (_repository(depth), "model.safetensors")
    cached = try_to_load_from_cache(*where)
    return load_file(cached if isinstance(cached, str) else hf_hub_download(*where))


def _read(path: Path) -> dict[str, Tensor]:
    if not path.is_file():
        raise InputError(f"There is no weights file {path}. {_CHOICES}")
    try:
        if path.suffix.lower() == ".safetensors":
            return load_file(path)
        return dict(torch.load(path, map_location="cpu", weights_only=True))
    except Exception as error:
        raise InputError(
            f"{path} is not a file of plain tensors ({type(error).__name__}). {_CHOICES}"
        ) from error


def _checked(state: dict[str, Tensor], depth: int, source: str) -> dict[str, Tensor]:
    """`state` without its head, if it is that of a ResNet of this depth."""

    def shapes(tensors: dict[str, Tensor]) -> dict[str, object]:
        body = (k for k in tensors if not str(k).startswith("fc.") and "num_batches" not in str(k))
        return {k: getattr(tensors[k], "shape", None) for k in body}

    with torch.device("meta"):
        expected = models.get_model(f"resnet{depth}").state_dict()
    if shapes(state) != shapes(expected):
        raise InputError(f"The weights in {source} are not those of a ResNet-{depth}.")
    return {k: v for k, v in state.items() if not k.startswith("fc.")}
