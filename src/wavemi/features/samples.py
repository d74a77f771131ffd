"""`Samples`: model inputs that always know their trial."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wavemi.data.protocols import samples_of
from wavemi.data.trials import Trials

BATCH_VALUES = 1 << 22


def _unchanged(batch: Tensor) -> Tensor:
    return batch


@dataclass(eq=False)
class Samples:
    """A choice among the samples of some trials, which is read a batch at a time. It is also a PyTorch
    dataset.

    Attributes
    ----------
    trials : Trials
        All the trials, chosen or not.
    per_trial : int
        How many samples each trial gives.
    seconds : float
        How long a sample is.
    ids : ndarray of shape (n_samples,)
        The chosen samples. Sample `i` belongs to trial `i // per_trial`.
    array : ndarray of shape (n_rows, ...)
        The stored tensors, which are usually memory-mapped.
    rows : ndarray of shape (n_samples,)
        Where in `array` each chosen sample is.
    prepare : callable
        Turns a batch of stored tensors into model inputs, on the batch's device.
    """

    trials: Trials
    per_trial: int
    seconds: float
    ids: np.ndarray
    array: np.ndarray
    rows: np.ndarray
    prepare: Callable[[Tensor], Tensor] = _unchanged

    @classmethod
    def of(cls, trials: Trials) -> Samples:
        """One sample for each trial, which holds its `(n_channels, n_times)` signals."""
        ids = np.arange(len(trials))
        return cls(trials, 1, trials.n_times / trials.sfreq, ids, trials.signals, ids)

    def split(self, per_trial: int, seconds: float) -> Samples:
        """Whole trials as so many samples each, which still point to their trial's row in `array`."""
        if per_trial == self.per_trial:
            return replace(self, seconds=seconds)
        ids = samples_of(self.ids, per_trial)
        return replace(self, per_trial=per_trial, seconds=seconds, ids=ids, rows=self.rows.repeat(per_trial))

    @property
    def trial_index(self) -> np.ndarray:
        """`(n_samples,)` each sample's row in `trials`."""
        return self.ids // self.per_trial

    @cached_property
    def labels(self) -> np.ndarray:
        return self.trials.labels[self.trial_index]

    @property
    def n_classes(self) -> int:
        return len(self.trials.class_names)

    @property
    def input_shape(self) -> tuple[int, ...]:
        """The shape of one model input."""
        return tuple(self.prepare(self.stored([0])).shape[1:])

    def select(self, positions: np.ndarray) -> Samples:
        return replace(self, ids=self.ids[positions], rows=self.rows[positions])

    def stored(self, positions: Sequence[int] | slice) -> Tensor:
        """A copy of the stored tensors at these positions."""
        with warnings.catch_warnings(action="ignore"):  # PyTorch warns that the map is read-only
            everything = torch.from_numpy(self.array)
        rows = torch.from_numpy(self.rows[positions])
        # NumPy's memory comes in huge pages, which are quick to touch. PyTorch copies on all cores.
        batch = torch.from_numpy(np.empty((len(rows), *self.array.shape[1:]), self.array.dtype))
        return torch.index_select(everything, 0, rows, out=batch)

    def batches(self, size: int | None = None, device: torch.device | None = None) -> Iterator[Tensor]:
        """Model inputs in order, `size` at a time; by default as many as take about 16 MB."""
        size = size or max(1, BATCH_VALUES // int(np.prod(self.input_shape)))
        for start in range(0, len(self), size):
            yield self.prepare(self.stored(slice(start, start + size)).to(device))

    def inputs(self) -> Tensor:
        """All model inputs at once, `(n_samples, *input_shape)`."""
        return torch.cat(list(self.batches()))

    def finished(self) -> Samples:
        """The same samples with all their inputs in memory, so that a batch needs no more work."""
        if not len(self):
            return self
        array, start = np.empty((len(self), *self.input_shape), np.float32), 0
        for batch in self.batches():
            array[start : start + len(batch)] = batch.numpy()
            start += len(batch)
        return replace(self, array=array, rows=np.arange(len(self)), prepare=_unchanged)

    def by_trial(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows in `trials` that these samples come from, and each one's mean of `(n_samples, k)`."""
        index, inverse, counts = np.unique(self.trial_index, return_inverse=True, return_counts=True)
        sums = np.zeros((len(index), values.shape[1]))
        np.add.at(sums, inverse, values)
        return index, sums / counts[:, None]

    def __len__(self) -> int:
        return len(self.ids)

    def __getitems__(self, positions: list[int]) -> tuple[Tensor, Tensor]:
        return self.stored(positions), torch.from_numpy(self.labels[positions])

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process maps the cache entry itself, and gets no copy of it.
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if (path := getattr(self.array, "filename", None)) and self.array is not self.trials.signals:
            return _mapped, (values | {"array": None}, path, self.array.shape)
        return Samples, tuple(values.values())


def _mapped(values: dict[str, Any], path: str, shape: tuple[int, ...]) -> Samples:
    return Samples(**values | {"array": np.load(path, mmap_mode="r").reshape(shape)})
