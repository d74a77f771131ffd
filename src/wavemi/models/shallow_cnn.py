"""The shallow CNN of Al-Saegh (2023), doi:10.25130/tjes.30.3.14."""

import math

from torch import Tensor, nn

from wavemi.errors import NotApplicable
from wavemi.models.contract import Network
from wavemi.models.pooled_convolution import pooled_convolution


class ShallowCNN(Network):
    """One convolution as high as the image, then ReLU, max-pooling along time and a linear layer.

    Parameters
    ----------
    input_shape : tuple of int
        `(height, width)`. Further leading axes, such as colour, add to the height.
    n_classes : int
        The number of classes, and so of logits.
    n_kernels : int, default=30
        The number of convolution kernels.
    kernel_width : int, default=3
        The width of a kernel in image columns.
    pool : int, default=10
        The width of the pooling in image columns.

    References
    ----------
    Al-Saegh (2023). Identifying a suitable signal processing technique for MI EEG data. Tikrit Journal of
        Engineering Sciences 30(3). doi:10.25130/tjes.30.3.14

    Examples
    --------
    >>> import torch
    >>> ShallowCNN((96, 72), n_classes=2)(torch.zeros(8, 96, 72)).shape
    torch.Size([8, 2])
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        n_classes: int,
        *,
        n_kernels: int = 30,
        kernel_width: int = 3,
        pool: int = 10,
    ) -> None:
        super().__init__()
        n_pooled = (input_shape[-1] - kernel_width + 1) // pool
        if len(input_shape) < 2 or n_pooled < 1:
            raise NotApplicable(
                f"The shallow CNN needs images at least {kernel_width + pool - 1} columns wide, and these "
                f"features have shape {input_shape}. Use features=images or band_images, or lower model.pool."
            )
        # A kernel as high as the image slides along time alone, so the rows are its channels.
        self.convolution = nn.Conv1d(math.prod(input_shape[:-1]), n_kernels, kernel_width)
        self.pool = nn.MaxPool1d(pool)
        self.head = nn.Linear(n_kernels * n_pooled, n_classes)

    def forward(self, images: Tensor) -> Tensor:
        """`(batch, *input_shape)` -> `(batch, n_classes)` logits."""
        maps = pooled_convolution(images.flatten(1, -2), self.convolution, self.pool)
        return self.head(maps.relu().flatten(1))  # ReLU and max commute; this order is cheaper
