"""A thin adapter for braindecode's networks."""

from collections.abc import Mapping
from typing import Any

from torch import Tensor

from wavemi.errors import InputError, check_choice, import_extra
from wavemi.models.contract import Network

_ARCHITECTURES = ("EEGNet", "ShallowFBCSPNet", "ATCNet")


class Braindecode(Network):
    """One of braindecode's networks. It needs the `peers` extra.

    Parameters
    ----------
    input_shape : (int, int)
        `(n_channels, n_times)`.
    n_classes : int
        The number of classes, and so of logits.
    sfreq : float
        The sampling rate in Hz.
    architecture : {"EEGNet", "ShallowFBCSPNet", "ATCNet"}, default="EEGNet"
        The class in `braindecode.models`, whose documentation cites its paper.
    seconds : dict, optional
        The arguments of that class which count samples. They are given in seconds, so that they suit any
        rate.
    options : dict, optional
        Its other arguments.

    References
    ----------
    Schirrmeister et al. (2017). Deep learning with convolutional neural networks for EEG decoding and
        visualization. Human Brain Mapping 38(11).

    Examples
    --------
    >>> import torch
    >>> network = Braindecode((3, 256), 2, sfreq=128, seconds={"kernel_length": 0.5})
    >>> network(torch.zeros(8, 3, 256)).shape
    torch.Size([8, 2])
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        n_classes: int,
        *,
        sfreq: float,
        architecture: str = "EEGNet",
        seconds: Mapping[str, float] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        check_choice("model.architecture", architecture, _ARCHITECTURES)
        if len(input_shape) != 2:
            raise InputError(f"{architecture} takes signals, not shape {input_shape}. Use features=signals.")
        lengths = {name: max(1, round(length * sfreq)) for name, length in (seconds or {}).items()}
        sizes = {"n_chans": input_shape[0], "n_times": input_shape[1], "n_outputs": n_classes, "sfreq": sfreq}
        build = getattr(import_extra("braindecode.models", "peers"), architecture)
        self.network = build(**sizes, **lengths, **(options or {}))

    @staticmethod
    def starting_weights(*args: Any, **settings: Any) -> None:
        """There are none. A job asks before its slow steps, which is the time to miss the extra."""
        import_extra("braindecode.models", "peers")

    def forward(self, signals: Tensor) -> Tensor:
        """`(batch, n_channels, n_times)` -> `(batch, n_classes)` logits."""
        return self.network(signals)
