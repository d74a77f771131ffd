"""Work in tiles, so that intermediate results stay in the cache and memory stays bounded."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad
from torch.utils._python_dispatch import _disable_current_modes

CPU_TILE = 2**20
ACCELERATOR_TILE = 2**23


def tile_size(like: Tensor) -> int:
    """How many numbers an intermediate result should hold on the device of `like`."""
    return CPU_TILE if like.device.type == "cpu" else ACCELERATOR_TILE


def is_followed(x: Tensor) -> bool:
    """Whether PyTorch follows what is done with `x`: for a derivative, in `vmap`, or to compile or export it.

    Such a tensor is never overwritten.
    """
    return (
        torch.compiler.is_compiling()
        or torch.jit.is_tracing()
        or (x.requires_grad and torch.is_grad_enabled())
        or torch._C._functorch.is_functorch_wrapped_tensor(x)
        or forward_ad.unpack_dual(x).tangent is not None
    )


def is_plain(x: Tensor) -> bool:
    """Whether `x` is mere numbers on the CPU, which NumPy and the compiled kernels may take over."""
    return not is_followed(x) and type(x) is Tensor and x.device.type == "cpu"


@contextmanager
def unfollowed() -> Iterator[None]:
    """Make ordinary tensors, which outlast the inference mode, `torch.func` or export around this call."""
    core: Any = torch._C
    trace = core._get_tracing_state()
    core._set_tracing_state(None)
    try:
        with torch.inference_mode(False), core._DisableFuncTorch(), _disable_current_modes():
            yield
    finally:
        core._set_tracing_state(trace)


def constant(array: np.ndarray, like: Tensor) -> Tensor:
    """A designed array on the device and in the precision of `like`. Indices stay integers."""
    dtype = {"f": like.dtype, "c": like.dtype.to_complex(), "i": torch.int64}[array.dtype.kind]
    return torch.as_tensor(array.copy(), dtype=dtype, device=like.device)


def assemble(
    tiles: Callable[[Tensor], Iterable[Tensor]], x: Tensor, chunk: int, shape: tuple[int, ...]
) -> Tensor:
    """Build `(n_signals, n_rows, n_columns)` or `(n_signals, n_columns)` from `chunk` signals at a time.

    The `tiles` of a chunk go down the rows, and then on to the next columns.
    """
    if len(shape) == 1:
        return assemble(lambda part: (tile[:, None] for tile in tiles(part)), x, chunk, (1, *shape))[:, 0]
    if not len(x):
        return x.new_empty(0, *shape) + x.sum()  # the sum keeps an empty batch in the graph
    chunks = x.split(max(chunk, 1))
    if is_followed(x):
        # The backward pass of a write into a slice copies the whole gradient, once for each tile.
        return torch.cat([_join(tiles(signals), shape[0]) for signals in chunks])
    result = _allocate((len(x), *shape), x)
    for signals, target in zip(chunks, result.split(len(chunks[0])), strict=True):
        row = column = 0
        for tile in tiles(signals):
            _, n_rows, n_columns = tile.shape
            target[:, row : row + n_rows, column : column + n_columns] = tile
            row = (row + n_rows) % shape[0]
            column += 0 if row else n_columns
    return result


def _join(tiles: Iterable[Tensor], n_rows: int) -> Tensor:
    strips, pending = [], []
    for tile in tiles:
        pending.append(tile)
        if sum(part.shape[1] for part in pending) == n_rows:
            strips.append(torch.cat(pending, dim=1))
            pending = []
    return torch.cat(strips, dim=2)


def _allocate(shape: tuple[int, ...], like: Tensor) -> Tensor:
    """An empty result. On the CPU, faulting in fresh pages can take longer than the transform itself."""
    if like.device.type == "cpu" and math.prod(shape) >= 2**16:
        # Having freed one block this large, glibc reuses the tiles' memory instead of returning it each time.
        np.empty(30 * 2**20, dtype=np.uint8)
        result = torch.from_numpy(np.empty(shape, dtype=f"f{like.element_size()}"))  # in huge pages, on Linux
        result.view(-1)[::128].zero_()  # now, while each thread has pages of its own to fault in
        return result
    return like.new_empty(shape)
