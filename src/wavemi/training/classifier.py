"""The interface of a decoder's classifier."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from wavemi.features.samples import Samples


@dataclass(frozen=True)
class FitOptions:
    """The circumstances of one fit. Only the seed and the start affect its result.

    Parameters
    ----------
    seed : int, default=0
        Fixes the starting weights, the batches and any other random choice.
    checkpoint : Path, optional
        Where a network keeps its progress, and from where it continues.
    on_progress : callable, optional
        It is called with the share of the training that is done.
    on_epoch : callable, optional
        It is called with each epoch's losses and accuracies.
    start : Classifier, optional
        A fitted classifier whose weights a network begins with.
    log_dir : Path, optional
        The folder for what a network's loggers, callbacks and profiler write. By default that is thrown away.
    loggers : list of callable, optional
        Classes of Lightning's loggers, or `partial`s of them.
    """

    seed: int = 0
    checkpoint: Path | None = None
    on_progress: Callable[[float], None] | None = None
    on_epoch: Callable[[dict[str, float]], None] | None = None
    start: Classifier | None = None
    log_dir: Path | None = None
    loggers: Sequence[Callable[..., Any]] = ()


class Classifier(ABC):
    @abstractmethod
    def fit(self, train: Samples, validation: Samples, options: FitOptions) -> list[dict[str, float]]:
        """Learn from `train`, and return one record an epoch. `validation` may be empty."""

    @abstractmethod
    def predict_proba(self, samples: Samples) -> np.ndarray:
        """`(n_samples, n_classes)`."""

    @abstractmethod
    def embed(self, samples: Samples) -> np.ndarray:
        """`(n_samples, n_features)`: what the final decision is made from."""

    def check(self, samples: Samples) -> None:  # noqa: B027
        """Raise `InputError` if this classifier cannot take inputs of the samples' shape. It fits nothing."""

    def seconds_per_sample(self, samples: Samples) -> float | None:
        """The seconds that each such training sample adds to a fit, from a rehearsal. None if unknown."""
        return None

    def suits_a_fork(self, samples: Samples, n_samples: int) -> bool:
        """Whether a fit on `n_samples` such samples is small, and needs neither terminal nor network."""
        return False

    @property
    def is_portable(self) -> bool:
        """Whether, once fitted, it takes any montage and window."""
        return False

    @property
    def needs_electrodes(self) -> bool:
        """Whether its channels must be real electrodes, with their names and positions."""
        return False

    def adapted_to(self, samples: Samples, class_names: Sequence[str]) -> Classifier:
        """This fitted classifier for the montage and window of `samples`, if it is portable."""
        return self

    def settle_device(self) -> None:  # noqa: B027
        """Stop looking for a GPU if there is none. That takes a tenth of a live decision."""

    def to_store(self) -> Classifier:
        """This fitted classifier without what belongs to a fit, such as callbacks."""
        return self

    def starting_weights(self) -> str | None:
        """Fetch pretrained weights and name them, or "random". `None` if the model is never pretrained."""
        return None

    def explain(self, samples: Samples) -> dict[str, np.ndarray]:
        """Arrays that show what the model learned from these training samples, if it can tell."""
        return {}

    @property
    @abstractmethod
    def device(self) -> torch.device:
        """Where tensors for this model are best computed."""
