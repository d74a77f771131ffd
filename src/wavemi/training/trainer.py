"""One fit under Lightning's `Trainer`: its callbacks, its processes and its checkpoint."""

import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import torch
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.strategies import DDPStrategy

from wavemi.errors import InputError
from wavemi.training.callbacks import CHECKPOINT_VERSION, Journal, KeepBest, SeedEachEpoch, StopWhenSettled
from wavemi.training.classifier import FitOptions
from wavemi.training.datamodule import SamplesDataModule
from wavemi.training.module import ClassifierModule
from wavemi.training.recipe import Training

log = logging.getLogger(__name__)


def run_trainer(module: ClassifierModule, data: SamplesDataModule, options: FitOptions) -> None:
    """Train `module` by its recipe, from the checkpoint if there is one."""
    with _quiet_lightning():
        trainer = _trainer(module.recipe, options, validates=len(data.sides["validation"]) > 0)
        try:
            trainer.fit(module, datamodule=data, ckpt_path=_resumable(options), weights_only=True)
        except SystemExit:  # Lightning turns Ctrl-C into an exit, and SIGTERM into one with code 0
            raise (
                SystemExit(128 + signal.SIGTERM) if trainer.received_sigterm else KeyboardInterrupt
            ) from None


def _trainer(recipe: Training, options: FitOptions, validates: bool) -> Trainer:
    parallel = recipe.devices > 1
    callbacks: list[Callback] = [SeedEachEpoch(options.seed)]
    if recipe.patience is not None:
        callbacks += [
            KeepBest(),
            EarlyStopping("val_loss", patience=recipe.patience, check_on_train_epoch_end=True),
        ]
    if recipe.min_change is not None:
        callbacks.append(StopWhenSettled(recipe.min_change))
    if parallel:  # the other processes cannot call back into this one
        options = replace(options, on_progress=None, on_epoch=None, start=None)
    try:
        return Trainer(
            accelerator=recipe.accelerator,
            devices=recipe.devices,
            strategy=_QuietDDP(start_method="spawn") if parallel else "auto",
            plugins=[LightningEnvironment()],  # a SLURM job is one task that spawns its own processes
            precision=recipe.precision,  # type: ignore[arg-type]
            max_epochs=recipe.max_epochs,
            callbacks=[*callbacks, Journal(options, recipe.checkpoint_seconds)],
            logger=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
            limit_val_batches=None if validates else 0,
            use_distributed_sampler=False,
        )
    except (MisconfigurationException, ValueError) as error:
        raise InputError(f"Check trainer.accelerator and trainer.devices: {error}") from error


class _QuietDDP(DDPStrategy):
    """Spawned for one fit: Lightning's default DDP would run every fold and job again in each process."""

    def setup_environment(self) -> None:
        with _quiet_lightning():
            super().setup_environment()
        warnings.simplefilter("ignore")
        logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)


def _resumable(options: FitOptions) -> str | None:
    if options.checkpoint is None or not options.checkpoint.exists():
        return None
    try:
        checkpoint = torch.load(options.checkpoint, map_location="cpu", weights_only=True)
        epoch, version = checkpoint["epoch"], checkpoint["format_version"]
    except Exception:
        log.warning("A checkpoint was damaged, so its fold starts again.")
        return None
    if version > CHECKPOINT_VERSION:
        raise InputError(f"{options.checkpoint} is from a newer wavemi. Upgrade to continue this run.")
    log.info("Continuing a network after epoch %d.", epoch + 1)
    return str(options.checkpoint)


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Silence the banner and the hints that Lightning would repeat for every fold."""
    loggers = [logging.getLogger(f"lightning.{part}") for part in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with warnings.catch_warnings(action="ignore", category=PossibleUserWarning):
            warnings.filterwarnings("ignore", category=FutureWarning, module="lightning")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
