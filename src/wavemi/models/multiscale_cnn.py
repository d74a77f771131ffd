"""The multiscale CNN of K. H. Ali, "Motor Imagery Detection in ECG Signals Using Wavelet Packet ..."."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from wavemi.errors import InputError
from wavemi.models.contract import Network


class MultiscaleCNN(Network):
    """Parallel 1-D convolutions of several sizes, each with ReLU and max-pooling, and then dense layers.

    Parameters
    ----------
    input_shape : tuple of int
        `(n_channels, length)`. The kernels slide along the last axis, which holds the packet nodes for
        statistics and the time for a signal.
    n_classes : int
        The number of classes, and so of logits.
    kernel_sizes : list of int, default=(3, 5, 7)
        The length of each branch's kernels.
    n_kernels : int, default=32
        The number of kernels of each size.
    pool : int, default=2
        The width of the pooling. It is cut to the length of the input.
    dense : list of int, default=(128, 64)
        The widths of the hidden dense layers.
    dropout : float, default=0.5
        The chance that a hidden dense unit is dropped in training.

    References
    ----------
    Ali. Motor imagery detection in ECG signals using wavelet packet decomposition and multiscale
        convolutional neural networks.

    Examples
    --------
    >>> MultiscaleCNN((9, 30), n_classes=2)(torch.zeros(8, 9, 30)).shape
    torch.Size([8, 2])
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        n_classes: int,
        *,
        kernel_sizes: Sequence[int] = (3, 5, 7),
        n_kernels: int = 32,
        pool: int = 2,
        dense: Sequence[int] = (128, 64),
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        if len(input_shape) < 2 or input_shape[-1] < min(pool, 2):
            raise InputError(
                f"The multiscale CNN slides along rows of 2 or more values, and these features have "
                f"shape {input_shape}. Use features=level_statistics or signals."
            )
        n_rows, pool = math.prod(input_shape[:-1]), min(pool, input_shape[-1])
        self.branches = nn.ModuleList(
            nn.Sequential(nn.Conv1d(n_rows, n_kernels, size, padding="same"), nn.ReLU(), nn.MaxPool1d(pool))
            for size in kernel_sizes
        )
        widths = [len(kernel_sizes) * n_kernels * (input_shape[-1] // pool), *dense]
        self.dense = nn.Sequential(
            *(nn.Sequential(nn.Linear(*pair), nn.ReLU(), nn.Dropout(dropout)) for pair in pairwise(widths))
        )
        self.head = nn.Linear(widths[-1], 1 if n_classes == 2 else n_classes)

    def forward(self, x: Tensor) -> Tensor:
        """`(batch, *input_shape)` -> `(batch, n_classes)` logits."""
        maps = torch.cat([branch(x.flatten(1, -2)) for branch in self.branches], dim=1)
        logits = self.head(self.dense(maps.flatten(1)))
        # The softmax of (0, z) is the sigmoid of z, and its cross-entropy the binary one.
        return F.pad(logits, (1, 0)) if logits.shape[-1] == 1 else logits
