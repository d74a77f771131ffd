"""Batches from samples that lie where they are used, so that a training step copies and prepares little."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import torch
from torch import Tensor
from torch.utils.data import BatchSampler, Dataset

from wavemi._support.devices import free_bytes
from wavemi.cache.own_code import own_classes
from wavemi.features.samples import BATCH_VALUES, Samples

_SHARE = 0.25  # of the device's free memory; the network needs the rest
BYTES_IN_MEMORY = 2**28


def fits_on(device: torch.device, samples: Samples) -> bool:
    return device.type != "cpu" and len(samples) * samples.array[0].nbytes <= _SHARE * free_bytes(device)


def prepared_once(sides: dict[str, Samples]) -> dict[str, Samples]:
    """The same samples with their inputs finished and in memory, if those are small."""
    train = sides["train"]
    n_bytes = 4 * sum(map(len, sides.values())) * math.prod(train.input_shape)
    if n_bytes > BYTES_IN_MEMORY or own_classes(train.prepare):  # a user's features may differ each time
        return sides
    return {name: side.finished() for name, side in sides.items()}


class ResidentSamples(Dataset):
    """A copy of the stored tensors and the labels of some samples, on a device."""

    def __init__(self, samples: Samples, device: torch.device) -> None:
        self.labels = torch.from_numpy(samples.labels).to(device)
        first = samples.stored([0])
        self.stored = torch.empty(len(samples), *first.shape[1:], dtype=first.dtype, device=device)
        size = max(1, BATCH_VALUES // first.numel())
        for start in range(0, len(samples), size):
            self.stored[start : start + size] = samples.stored(slice(start, start + size))

    def __len__(self) -> int:
        return len(self.labels)

    def __getitems__(self, positions: Tensor) -> tuple[Tensor, Tensor]:
        return self.stored.index_select(0, positions), self.labels.index_select(0, positions)


class ResidentBatches(BatchSampler):
    """The positions of each batch, which reach the device in one copy an epoch."""

    def __init__(
        self, sampler: Iterable[int], batch_size: int, drop_last: bool, device: torch.device
    ) -> None:
        super().__init__(sampler, batch_size, drop_last)
        self.device = device

    def __iter__(self) -> Iterator[Any]:
        yield from torch.tensor(list(self.sampler)).to(self.device).split(self.batch_size)[: len(self)]
