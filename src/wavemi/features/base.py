"""The base class of all features."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from wavemi.features.samples import BATCH_VALUES, Samples
from wavemi.transforms import Transform


class Features:
    """What a model sees of the transform. This base class passes the transform's output on as it is.

    A subclass works in up to three stages. `summarise` needs no labels, and its result is cached. `fit` sees
    a fold's training samples, and keeps what it learns in attributes that end in `_`. A call then turns a
    batch of summaries into model inputs.

    Examples
    --------
    >>> class LogVariance(Features):
    ...     def summarise(self, signals, transform):
    ...         return signals.var(dim=-1).log()
    >>> LogVariance().summarise(torch.rand(8, 3, 500), None).shape
    torch.Size([8, 3])
    """

    per_batch: ClassVar[bool] = True
    """Whether inputs are made anew for each batch, as large images must be, or once and held in memory."""
    after_cache: ClassVar[tuple[str, ...]] = ()
    """The settings that `summarise` does not read, so that jobs which differ in them share a cache entry."""

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor:
        """Compute the part that needs no labels.

        Parameters
        ----------
        signals : Tensor of shape (n, n_channels, n_times)
            Trials or segments in microvolts.
        transform : Transform or None
            The decoder's transform, which this method applies.

        Returns
        -------
        Tensor of shape (k * n, ...)
            `k` consecutive samples for each input. Usually `k` is 1.
        """
        return signals if transform is None else transform(signals)

    def fit(self, samples: Samples) -> None:
        """Learn from the summaries and labels of the training samples."""

    def __call__(self, batch: Tensor) -> Tensor:
        """`(batch, ...)` summaries -> `(batch, ...)` model inputs. It may overwrite `batch`, a copy."""
        return batch

    def apply(self, samples: Samples) -> Samples:
        """The same samples as model inputs."""
        lazy = replace(samples, prepare=self)
        if self.per_batch or not len(samples):
            return lazy
        size = max(1, BATCH_VALUES // samples.array[0].size)
        inputs = torch.cat(list(lazy.batches(size))).numpy()
        return replace(samples, array=inputs, rows=np.arange(len(samples)))
