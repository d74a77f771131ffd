"""What a network may offer to the code that builds, trains and explains it."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from torch import Tensor, nn


class _KnowsItsArguments(nn.Module):
    """Keeps what the constructor is called with, for a checkpoint's hyperparameters."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        network = super().__new__(cls)
        vars(network)["_given"] = args, kwargs
        return network


class Network(_KnowsItsArguments):
    """An optional base class for networks. A plain `nn.Module` works too, and gets the same defaults.

    The constructor takes `input_shape` and `n_classes`. It is also given those of `sfreq` (columns a second),
    `ch_names`, `class_names` and `one_person` that it names. `forward` turns `(batch, *input_shape)` inputs
    into `(batch, n_classes)` logits.

    Attributes
    ----------
    blank_settings : dict
        Settings that replace the user's when a saved network is rebuilt, such as one that avoids a download.
    adaptable : bool
        Whether `inherit` takes a network that was built for other channels, times or classes.

    Examples
    --------
    >>> class Linear(Network):
    ...     def __init__(self, input_shape, n_classes):
    ...         super().__init__()
    ...         self.layer = nn.Linear(int(np.prod(input_shape)), n_classes)
    ...     def forward(self, x):
    ...         return self.layer(x.flatten(1))
    >>> import torch
    >>> Linear((3, 128), 2)(torch.zeros(8, 3, 128)).shape
    torch.Size([8, 2])
    """

    blank_settings: ClassVar[Mapping[str, Any]] = {}
    adaptable: ClassVar[bool] = False

    def __init__(self) -> None:
        super().__init__()

    @staticmethod
    def starting_weights(*args: Any, **settings: Any) -> str | None:
        """Fetch the pretrained weights for these settings and name them. None if there are never any."""
        return None

    def initialise(self, inputs: Tensor, labels: Tensor, /) -> None:
        """Set weights before training, from all its `(n, *input_shape)` inputs and `(n,)` labels."""

    def inherit(self, other: Any, /) -> None:
        """Take over the weights of the trained network that training starts from."""
        self.load_state_dict(other.state_dict())

    def after_inheriting(self, inputs: Tensor, labels: Tensor, /) -> None:
        """Adjust what `inherit` took over to the training trials, which come as for `initialise`."""

    def explain(self, inputs: Tensor, /) -> dict[str, np.ndarray]:
        """Named arrays that show what was learned from these training inputs. The result keeps them."""
        return {}


def is_network(target: Any) -> bool:
    """Whether this class is to be built anew in each fold, to the size of the data."""
    if not isinstance(target, type) or not issubclass(target, nn.Module):
        return False
    return issubclass(target, Network) or "input_shape" in inspect.signature(target).parameters


def given_arguments(network: Network) -> dict[str, Any]:
    """What a network's constructor was called with, by name."""
    args, kwargs = vars(network)["_given"]
    return dict(inspect.signature(type(network)).bind_partial(*args, **kwargs).arguments)


def member(network: Any, name: str) -> Any:
    """A class attribute or static method of the contract, from any network's class."""
    return getattr(network, name, getattr(Network, name))


def defines(network: nn.Module, name: str) -> bool:
    """Whether a network has its own version of this method, so that it is worth gathering the inputs."""
    method = getattr(network, name, None)
    return method is not None and getattr(method, "__func__", None) is not getattr(Network, name)
