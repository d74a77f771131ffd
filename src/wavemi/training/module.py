"""The LightningModule that all networks share."""

import torch
from lightning.pytorch import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from wavemi.training.recipe import Training


class ClassifierModule(LightningModule):
    """The LightningModule that trains any network which maps inputs to logits.

    Each epoch it logs `train_loss` and `train_accuracy`, and the same for `val` and `test`.

    Parameters
    ----------
    network : torch.nn.Module
        Maps `(batch, ...)` inputs to `(batch, n_classes)` logits.
    recipe : Training, optional
        The optimiser, schedule, loss and augmentations. Its other settings are for a `Trainer`.

    Attributes
    ----------
    history : list of dict
        One record a training epoch, with its learning rate, losses and accuracies.

    Examples
    --------
    >>> module = ClassifierModule(nn.Linear(4, 2), Training(lr=0.01))
    >>> module.predict_step((torch.zeros(8, 4), None)).shape
    torch.Size([8, 2])
    """

    def __init__(self, network: nn.Module, recipe: Training | None = None) -> None:
        super().__init__()
        self.network = network
        self.recipe = recipe or Training()
        self.history: list[dict[str, float]] = []
        self._batches: dict[str, list[tuple[Tensor, Tensor, Tensor]]] = {}
        self._record: dict[str, float] = {}

    def forward(self, inputs: Tensor) -> Tensor:
        return self.network(inputs)

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        inputs, labels = batch
        for augment in self.recipe.augmentations or ():
            inputs = augment(inputs, labels)
        return self._step("train", inputs, labels)

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> None:
        self._step("val", *batch)

    def test_step(self, batch: tuple[Tensor, Tensor]) -> None:
        self._step("test", *batch)

    def predict_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        return self(batch[0]).float().softmax(-1)

    def on_train_epoch_start(self) -> None:
        self._batches.clear()
        self._record = {"epoch": self.current_epoch, "lr": self.trainer.optimizers[0].param_groups[0]["lr"]}

    def on_validation_epoch_end(self) -> None:
        self._finish("val")

    def on_test_epoch_end(self) -> None:
        self._finish("test")

    def on_train_epoch_end(self) -> None:
        self._finish("train")
        self.history.append(dict(self._record))

    def get_extra_state(self) -> list[dict[str, float]]:
        # As part of the state dict, the history reaches checkpoints and comes back from DDP's processes.
        return self.history

    def set_extra_state(self, state: list[dict[str, float]]) -> None:
        self.history = state

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = self.recipe.make_optimizer(self.parameters())
        epochs = max(self.trainer.max_epochs or 1, 1)
        steps = max(int(self.trainer.estimated_stepping_batches), 1)
        scheduler = self.recipe.make_scheduler(optimizer, epochs, steps)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": scheduler, "interval": "step"}}

    def _step(self, stage: str, inputs: Tensor, labels: Tensor) -> Tensor:
        logits = self(inputs).float()
        loss = self.recipe.compute_loss(logits, labels)
        # Scored once the epoch ends, so that no step waits for the device or spends time on it.
        self._batches.setdefault(stage, []).append((loss.detach(), logits.detach(), labels))
        return loss

    def _finish(self, stage: str) -> None:
        sums = torch.zeros(3, device=self.device)
        if batches := self._batches.pop(stage, None):
            losses, logits, labels = zip(*batches, strict=True)
            hits = torch.cat(logits).argmax(-1) == torch.cat(labels)
            loss = torch.cat(
                [mean.expand(len(part)) for mean, part in zip(losses, labels, strict=True)]
            ).sum()
            sums = torch.stack([loss, hits.sum(dtype=loss.dtype), sums.new_full((), len(hits))])
        totals = self.trainer.strategy.reduce(sums, reduce_op="sum")
        for name, mean in zip(("loss", "accuracy"), (totals[:2] / totals[2]).tolist(), strict=True):
            self._record[f"{stage}_{name}"] = mean
            self.log(f"{stage}_{name}", mean)
