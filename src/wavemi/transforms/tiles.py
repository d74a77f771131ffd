"""Work in tiles, so that intermediate results stay in the cache and memory stays bounded."""

import math
from collections.abc import Callable, Iterable

import numpy as np
import torch
from torch import Tensor

CPU_TILE = 2**20
ACCELERATOR_TILE = 2**23


def tile_size(like: Tensor) -> int:
    """How many numbers an intermediate result should hold on the device of `like`."""
    return CPU_TILE if like.device.type == "cpu" else ACCELERATOR_TILE


def constant(array: np.ndarray, like: Tensor) -> Tensor:
    """A designed array on the device and in the precision of `like`. Indices stay integers."""
    dtype = {"f": like.dtype, "c": like.dtype.to_complex(), "i": torch.int64}[array.dtype.kind]
    return torch.as_tensor(array.copy(), dtype=dtype, device=like.device)


def assemble(
    tiles: Callable[[Tensor], Iterable[Tensor]], x: Tensor, chunk: int, shape: tuple[int, ...], dim: int = -1
) -> Tensor:
    """Build `(n_signals, *shape)` from `chunk` signals at a time, joining their `tiles` along `dim`."""
    if not len(x):
        return x.new_empty(0, *shape) + x.sum()  # the sum keeps an empty batch in the graph
    chunk = max(chunk, 1)
    if x.requires_grad and torch.is_grad_enabled():
        # The backward pass of a write into a slice copies the whole gradient, once for each tile.
        return torch.cat([torch.cat(list(tiles(signals)), dim) for signals in x.split(chunk)])
    result = _allocate((len(x), *shape), x)
    for first in range(0, len(x), chunk):
        target, start = result[first : first + chunk], 0
        for tile in tiles(x[first : first + chunk]):
            target.narrow(dim, start, tile.shape[dim]).copy_(tile)
            start += tile.shape[dim]
    return result


def _allocate(shape: tuple[int, ...], like: Tensor) -> Tensor:
    """An empty result. On the CPU, faulting in fresh pages can take longer than the transform itself."""
    if like.device.type == "cpu" and math.prod(shape) >= 2**16:
        # Having freed one block this large, glibc reuses the tiles' memory instead of returning it each time.
        np.empty(30 * 2**20, dtype=np.uint8)
        return torch.from_numpy(np.empty(shape, dtype=f"f{like.element_size()}"))  # NumPy asks for huge pages
    return like.new_empty(shape)
