"""Lightning callbacks for stopping, for progress, and for a run that can be continued exactly."""

import math
import time
from contextlib import nullcontext
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from torch import Tensor
from torch.nn.utils import parameters_to_vector

from wavemi._support.atomic import atomic
from wavemi.training.classifier import FitOptions

CHECKPOINT_VERSION = 1


class SeedEachEpoch(Callback):
    """Makes an epoch's dropout and augmentation depend on its number alone, and not on the epochs before."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        entropy = np.random.SeedSequence([self.seed, trainer.current_epoch, trainer.global_rank])
        torch.manual_seed(int(entropy.generate_state(1)[0]))


class KeepBest(Callback):
    """Ends training with the weights of the epoch that had the lowest validation loss."""

    def __init__(self) -> None:
        self.loss = math.inf
        self.weights: dict[str, Tensor] = {}

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        if (loss := trainer.callback_metrics["val_loss"].item()) < self.loss:
            self.loss = loss
            self.weights = {k: v.to("cpu", copy=True) for k, v in pl_module.network.state_dict().items()}

    def on_train_end(self, trainer: Trainer, pl_module: Any) -> None:
        if self.weights:
            pl_module.network.load_state_dict(self.weights)

    def state_dict(self) -> dict[str, Any]:
        return {"loss": self.loss, "weights": self.weights}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.loss, self.weights = state_dict["loss"], state_dict["weights"]


class StopWhenSettled(Callback):
    """Stops when no weight moved further than `min_change` in an epoch."""

    def __init__(self, min_change: float) -> None:
        self.min_change = min_change

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._before = parameters_to_vector(pl_module.parameters()).detach()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        change = (parameters_to_vector(pl_module.parameters()).detach() - self._before).abs().max()
        trainer.should_stop |= bool(change < self.min_change)


class Journal(Checkpoint):
    """Reports progress and saves checkpoints. As a `Checkpoint`, it runs after all else in an epoch."""

    def __init__(self, options: FitOptions, seconds: float) -> None:
        self.options = options
        self.seconds = seconds

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._saved = time.monotonic()

    def on_save_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint["format_version"] = CHECKPOINT_VERSION

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        if self.options.on_progress:
            self.options.on_progress(trainer.global_step / trainer.estimated_stepping_batches)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        if self.options.on_epoch:
            self.options.on_epoch(pl_module.history[-1])
        ending = trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs
        due = trainer.strategy.broadcast(time.monotonic() - self._saved >= self.seconds)
        if self.options.checkpoint and due and not ending:
            # Every process takes part in saving, and only the first writes.
            with (atomic if trainer.is_global_zero else nullcontext)(self.options.checkpoint) as scratch:
                trainer.save_checkpoint(scratch, weights_only=False)
            self._saved = time.monotonic()
