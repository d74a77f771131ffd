"""A convolution and its max-pooling as one step, which trains faster on a CPU."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from wavemi.transforms.tiles import is_plain


def pooled_convolution(x: Tensor, convolution: nn.Conv1d, pool: nn.MaxPool1d) -> Tensor:
    """`pool(convolution(x))` for `(batch, n_channels, n_times)`."""
    is_usual = convolution.training and is_plain(x) and not torch.is_autocast_enabled("cpu")
    if is_usual and _are_untouched(convolution, pool):
        return _PooledConvolution.apply(x, convolution.weight, convolution.bias, pool.kernel_size)
    return pool(convolution(x))


def _are_untouched(convolution: nn.Conv1d, pool: nn.MaxPool1d) -> bool:
    """A user may have replaced a layer or hooked into it, and `torch.func` replaces the weights."""
    return (
        (type(convolution), type(pool)) == (nn.Conv1d, nn.MaxPool1d)
        and type(convolution.weight) is type(convolution.bias) is nn.Parameter
        and (convolution.stride, convolution.padding, convolution.dilation) == ((1,), (0,), (1,))
        and (convolution.groups, pool.padding, pool.dilation, pool.ceil_mode) == (1, 0, 1, False)
        and type(pool.kernel_size) is int
        and pool.stride == pool.kernel_size
        and not any(
            layer._forward_pre_hooks or layer._forward_hooks or layer._backward_hooks
            for layer in (convolution, pool)
        )
    )


class _PooledConvolution(torch.autograd.Function):
    """Only the winner of each pool has a gradient, so the kernels' gradient sums only the inputs there."""

    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, bias: Tensor, width: int) -> Tensor:
        columns = x.mT.contiguous()  # (batch, n_times, n_channels), which also suits the pooling
        maps = F.conv2d(columns[:, None].permute(0, 3, 1, 2), weight[:, :, None], bias)
        pooled, winners = F.max_pool2d(maps, (1, width), return_indices=True)
        context.save_for_backward(columns, winners[:, :, 0], weight)
        return pooled[:, :, 0].contiguous()

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[None, Tensor, Tensor, None]:
        columns, winners, weight = context.saved_tensors
        batch, n_times, _ = columns.shape
        starts, taps = n_times * torch.arange(batch), torch.arange(weight.shape[-1])
        met = starts[:, None, None, None] + winners[:, :, None] + taps[:, None]  # (batch, kernel, tap, pool)
        factors = gradient[:, :, None].expand_as(met)
        sums = F.embedding_bag(
            met.flatten(0, 2), columns.flatten(0, 1), mode="sum", per_sample_weights=factors.flatten(0, 2)
        )
        return None, sums.unflatten(0, met.shape[:3]).sum(0).mT, gradient.sum((0, 2)), None
