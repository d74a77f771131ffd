"""The LightningModule that all networks share."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import ceil, inf
from typing import Any, Self

import torch
from lightning.pytorch import Callback, LightningModule
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.trainer.states import TrainerFn
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from wavemi._support.settings import describe
from wavemi.errors import InputError
from wavemi.training.callbacks import (
    KeepBest,
    RefreshBatchNorm,
    SaveFinalWeights,
    SeedEachEpoch,
    StopWhenSettled,
)
from wavemi.training.datamodule import SamplesDataModule
from wavemi.training.hyperparameters import as_data, network_from, recipe_from
from wavemi.training.metrics import EpochScores
from wavemi.training.recipe import Training, interval_of, without_objects

CHECKPOINT_VERSION = 1

Batch = tuple[Tensor, Tensor]


class ClassifierModule(LightningModule):
    """The LightningModule that trains any network which maps inputs to logits.

    Each epoch it logs `train_loss`, `train_accuracy`, `train_balanced_accuracy`, `train_f1`, `train_kappa`
    and `train_roc_auc`, and the same for `val` and `test`. These count samples, and not trials. It brings
    the callbacks for its seed and for the recipe's stopping rules.

    Parameters
    ----------
    network : torch.nn.Module
        Maps `(batch, ...)` inputs to `(batch, n_classes)` logits.
    recipe : Training, optional
        The optimiser, schedule, loss, augmentations and stopping rules. The rest is for a `Trainer`.
    seed : int, optional
        Fixes each epoch's dropout and augmentations. By default they draw from PyTorch's generator as it is.

    Attributes
    ----------
    history : list of dict
        One record a training epoch, with its learning rate and scores.
    hparams : dict
        `network`, `recipe` and `seed` as plain data. The constructor also takes them in that form.

    Examples
    --------
    >>> module = ClassifierModule(nn.Linear(4, 2), Training(lr=0.01))
    >>> module.predict_step((torch.zeros(8, 4), None)).shape
    torch.Size([8, 2])
    >>> module.hparams["recipe"]["lr"]
    0.01
    """

    def __init__(
        self,
        network: nn.Module | Mapping[str, Any],
        recipe: Training | Mapping[str, Any] | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        self.network = network_from(network) if isinstance(network, Mapping) else network
        self.recipe = recipe_from(recipe) if isinstance(recipe, Mapping) else recipe or Training()
        self.seed = seed
        self.history: list[dict[str, float]] = []
        self._scores: EpochScores | None = None  # made when the number of classes is known
        self._batches: dict[str, list[tuple[Tensor, Tensor, Tensor]]] = {}
        self._record: dict[str, float] = {}
        self._is_watched = True
        save_settings(self)

    @classmethod
    def load_from_checkpoint(cls, checkpoint_path: Any, *args: Any, **kwargs: Any) -> Self:
        """Open a checkpoint without running code from it. A network of your own is passed as `network=`."""
        # Lightning would unpickle a file from the web, and call the `_instantiator` that a file names.
        safe: dict[str, Any] = {"weights_only": True, "_instantiator": None}
        return super().load_from_checkpoint(checkpoint_path, *args, **safe | kwargs)

    @property
    def lr(self) -> float:
        """The learning rate, which Lightning's `Tuner` may set."""
        own = {} if isinstance(self.recipe.optimizer, str) else describe(self.recipe.optimizer)[1]
        return own.get("lr", self.recipe.lr)

    @lr.setter
    def lr(self, lr: float) -> None:
        optimizer = self.recipe.optimizer
        optimizer = optimizer if isinstance(optimizer, str) else partial(optimizer, lr=float(lr))
        self.recipe = replace(self.recipe, lr=float(lr), optimizer=optimizer)
        save_settings(self)
        if self._trainer is not None and self.trainer.state.status == "running" and self.trainer.optimizers:
            self.trainer.strategy.setup_optimizers(self.trainer)  # a schedule would go on from the old rate

    def forward(self, inputs: Tensor) -> Tensor:
        return self.network(inputs)

    def compute_loss(self, logits: Tensor, labels: Tensor) -> Tensor:
        """The mean loss of `(batch, n_classes)` logits and `(batch,)` class numbers."""
        return self.recipe.compute_loss(logits, labels)

    def score_later(self, stage: str, loss: Tensor, logits: Tensor, labels: Tensor) -> None:
        """Count a batch in the scores of "train", "val" or "test". A step of your own calls this."""
        # The scores wait for the end of the epoch, so that no step waits for the device.
        self._batches.setdefault(stage, []).append((loss.detach(), logits.detach(), labels))

    def training_step(self, batch: Batch, batch_idx: int = 0) -> Tensor:
        inputs, labels = batch
        for augment in self.recipe.augmentations or ():
            inputs = augment(inputs, labels)
        return self._step("train", inputs, labels)

    def validation_step(self, batch: Batch, batch_idx: int = 0) -> None:
        self._step("val", *batch)

    def test_step(self, batch: Batch, batch_idx: int = 0) -> None:
        self._step("test", *batch)

    def predict_step(self, batch: Batch, batch_idx: int = 0) -> Tensor:
        return self(batch[0]).float().softmax(-1)

    def on_train_epoch_start(self) -> None:
        self._batches.clear()
        self._record = {"lr": float(self.trainer.optimizers[0].param_groups[0]["lr"])}

    def on_validation_epoch_end(self) -> None:
        self._finish("val")

    def on_test_epoch_end(self) -> None:
        self._finish("test")

    def on_train_epoch_end(self) -> None:
        self._finish("train")
        self.history.append({"epoch": self.current_epoch, **self._record})

    def get_extra_state(self) -> list[dict[str, float]]:
        # As part of the state dict, the history reaches checkpoints and comes back from DDP's processes.
        return self.history

    def set_extra_state(self, state: list[dict[str, float]]) -> None:
        self.history = state

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["format_version"] = CHECKPOINT_VERSION
        # A subclass's own `save_hyperparameters()` puts the objects themselves there.
        checkpoint[self.CHECKPOINT_HYPER_PARAMS_KEY] = as_data({**self.hparams, **_settings(self)})

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if checkpoint.get("format_version", 1) > CHECKPOINT_VERSION:
            raise InputError("The checkpoint is from a newer wavemi. Upgrade to open it.")
        if self.seed is None:  # a subclass's constructor may not take it
            self.seed = checkpoint.get(self.CHECKPOINT_HYPER_PARAMS_KEY, {}).get("seed")

    def configure_callbacks(self) -> list[Callback]:
        recipe, trainer = self.recipe, self.trainer
        if trainer.state.fn != TrainerFn.FITTING:
            return []
        callbacks: list[Callback] = [] if self.seed is None else [SeedEachEpoch(self.seed)]
        if recipe.patience is not None:
            callbacks.append(KeepBest())
            if not trainer.early_stopping_callbacks:  # Lightning would drop the user's own for ours
                callbacks.append(
                    EarlyStopping("val_loss", patience=recipe.patience, check_on_train_epoch_end=False)
                )
        if recipe.min_change is not None:
            callbacks.append(StopWhenSettled(recipe.min_change))
        if recipe.refresh_batch_norm:
            callbacks.append(RefreshBatchNorm(self.seed or 0))
        if recipe.refresh_batch_norm or recipe.patience is not None:
            callbacks.append(SaveFinalWeights())
        return callbacks

    def configure_optimizers(self) -> OptimizerLRScheduler:
        recipe, trainer = self.recipe, self.trainer
        # Under mixed precision, Lightning cannot clip a fused one, and on MPS it may ignore the loss's scale.
        if trainer.precision != "32-true" and (trainer.gradient_clip_val or self.device.type == "mps"):
            optimizer = recipe.make_optimizer(self.parameters(), fused=False)
        else:
            optimizer = recipe.make_optimizer(self.parameters())
        epochs, steps = self._length()
        scheduler = recipe.make_scheduler(optimizer, epochs, steps)
        schedule: Any = {"scheduler": scheduler, "interval": interval_of(recipe)}
        if isinstance(scheduler, torch.optim.lr_scheduler.ReduceLROnPlateau):
            schedule["monitor"] = "val_loss" if self._validates_each_epoch() else "train_loss"
        return {"optimizer": optimizer, "lr_scheduler": schedule}

    def _length(self) -> tuple[int, int]:
        """The epochs and the optimiser's steps of the whole fit."""
        trainer = self.trainer
        trainer.fit_loop.setup_data()
        per_epoch = max(trainer.num_training_batches / trainer.accumulate_grad_batches, 1)
        if (steps := max(trainer.estimated_stepping_batches, 1)) == inf:  # it ends by the clock alone
            steps = ceil(per_epoch) * self.recipe.max_epochs
        return ceil(steps / ceil(min(per_epoch, steps))), int(steps)

    def _validates_each_epoch(self) -> bool:
        trainer: Any = self.trainer
        data = trainer.datamodule
        is_empty = isinstance(data, SamplesDataModule) and not len(data.sides["validation"])
        return trainer.enable_validation and trainer.check_val_every_n_epoch == 1 and not is_empty

    def _step(self, stage: str, inputs: Tensor, labels: Tensor) -> Tensor:
        logits = self(inputs).float()
        loss = self.compute_loss(logits, labels)
        self.score_later(stage, loss, logits, labels)
        return loss

    def _finish(self, stage: str) -> None:
        if not (batches := self._batches.pop(stage, None)):
            return
        means, logits, labels = zip(*batches, strict=True)
        losses = [mean.float().expand(len(part)) for mean, part in zip(means, labels, strict=True)]
        if self._scores is None:
            self._scores = EpochScores(logits[0].shape[-1]).to(self.device)
        scores = self._scores(torch.cat(losses), torch.cat(logits).float(), torch.cat(labels))
        for name, value in zip(scores, torch.stack([*scores.values()]).tolist(), strict=True):
            self._record[f"{stage}_{name}"] = value
            if self._is_watched or name == "loss":
                self.log(
                    f"{stage}_{name}", scores[name], prog_bar=name in ("loss", "accuracy"), sync_dist=True
                )


def save_settings(module: ClassifierModule, **further: Any) -> None:
    """Bring the hyperparameters up to date. `further` are those of a subclass."""
    module.save_hyperparameters(as_data(further | _settings(module)))


def log_losses_only(module: ClassifierModule) -> None:
    """For a fit that only `history` reports on. Logging every score adds a tenth to a short epoch."""
    module._is_watched = False


def _settings(module: ClassifierModule) -> dict[str, Any]:
    return {"network": module.network, "recipe": without_objects(module.recipe), "seed": module.seed}
