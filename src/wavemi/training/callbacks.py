"""The callbacks that a `ClassifierModule` brings to any `Trainer`."""

import logging
import math
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from torch import Tensor
from torch.nn.utils import parameters_to_vector
from torch.optim.swa_utils import update_bn

from wavemi.training.datamodule import SamplesDataModule

log = logging.getLogger(__name__)


class SeedEachEpoch(Callback):
    """Makes an epoch's dropout and augmentation depend on its number alone, and not on the epochs before."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        entropy = np.random.SeedSequence([self.seed, trainer.current_epoch, trainer.global_rank])
        # `torch.manual_seed` also prepares every kind of GPU, which takes milliseconds.
        seeded = torch.default_generator if pl_module.device.type == "cpu" else torch
        seeded.manual_seed(int(entropy.generate_state(1)[0]))


class KeepBest(Callback):
    """Ends training with the weights of the epoch that had the lowest validation loss."""

    def __init__(self) -> None:
        self.loss = math.inf
        self.weights: dict[str, Tensor] = {}
        self._validated: dict[str, Tensor] = {}

    def on_validation_batch_start(
        self, trainer: Trainer, pl_module: Any, batch: Any, batch_idx: int, dataloader_idx: int = 0
    ) -> None:
        # Weight averaging puts its own weights in place for the validation alone, and the loss is theirs.
        if batch_idx == 0 and trainer.state.fn == "fit" and not trainer.sanity_checking:
            self._validated = {name: value.clone() for name, value in pl_module.network.state_dict().items()}

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        validated, self._validated = self._validated, {}
        if validated and (loss := float(trainer.callback_metrics.get("val_loss", math.nan))) < self.loss:
            self.loss, self.weights = loss, {name: value.cpu() for name, value in validated.items()}

    def on_train_end(self, trainer: Trainer, pl_module: Any) -> None:
        if self.weights:
            pl_module.network.load_state_dict(self.weights)
        elif "val_loss" not in trainer.callback_metrics:
            log.warning("The recipe's patience had no effect, because no epoch was validated.")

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


class RefreshBatchNorm(Callback):
    """Measures batch norm's statistics again on the training samples, once the weights are final."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_end(self, trainer: Any, pl_module: Any) -> None:
        data, batches = trainer.datamodule, trainer.train_dataloader
        if isinstance(data, SamplesDataModule):
            train = data.sides["train"]
            size = min(data.batch_size, len(train))
            order = np.random.default_rng(self.seed).permutation(len(train))[: len(train) // size * size]
            batches = train.select(order).batches(size, pl_module.device)
        update_bn(batches, pl_module.network, pl_module.device)


class SaveFinalWeights(Callback):
    """Saves the last epoch's checkpoints again, since the callbacks above change the weights after those."""

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        for saver in trainer.checkpoint_callbacks:
            if isinstance(saver, ModelCheckpoint):
                paths = [saver.last_model_path, "" if saver.monitor else saver.best_model_path]
                for path in filter(None, dict.fromkeys(paths)):
                    trainer.save_checkpoint(path, saver.save_weights_only)
