"""One fit under Lightning's `Trainer`: its callbacks, its processes and its checkpoint."""

import inspect
import logging
import os
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import torch
from joblib import wrap_non_picklable_objects
from lightning.fabric.plugins.environments import ClusterEnvironment, LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint, ProgressBar
from lightning.pytorch.loggers import Logger, WandbLogger
from lightning.pytorch.plugins import AsyncCheckpointIO
from lightning.pytorch.profilers import PassThroughProfiler
from lightning.pytorch.strategies import DDPStrategy

from wavemi._support.devices import pick_device, release_gpu_memory
from wavemi._support.settings import describe
from wavemi.errors import InputError, reworded
from wavemi.training.arguments import is_spawned, made_anew
from wavemi.training.classifier import FitOptions
from wavemi.training.datamodule import SamplesDataModule
from wavemi.training.journal import Journal
from wavemi.training.module import CHECKPOINT_VERSION, ClassifierModule, log_losses_only
from wavemi.training.recipe import Training, checked_arguments

log = logging.getLogger(__name__)

_REFUSALS = (MisconfigurationException, TypeError, ValueError)


def run_trainer(module: ClassifierModule, data: SamplesDataModule, options: FitOptions) -> None:
    """Train `module` by its recipe, from the checkpoint if there is one."""
    if type(module) is ClassifierModule and not (options.loggers or module.recipe.trainer_arguments):
        log_losses_only(module)
    place: Any = nullcontext(options.log_dir) if options.log_dir else TemporaryDirectory()
    with _quiet_lightning(), _keeping_torch_flags(), place as folder:
        trainer = _trainer(module.recipe, options, Path(folder), len(data.sides["validation"]) > 0)
        if type(module) is not ClassifierModule or "callbacks" in (module.recipe.trainer_arguments or {}):
            Path(folder).mkdir(parents=True, exist_ok=True)  # they may write there
        try:
            trainer.fit(module, datamodule=data, ckpt_path=_resumable(options), weights_only=True)
        except SystemExit:  # Lightning turns Ctrl-C into an exit, and SIGTERM into one with code 0
            raise (
                SystemExit(128 + signal.SIGTERM) if trainer.received_sigterm else KeyboardInterrupt
            ) from None
        except (MisconfigurationException, RuntimeError) as error:
            if isinstance(error, RuntimeError) and not str(error).startswith("Early stopping"):
                raise
            raise InputError(f"Lightning refuses a setting of trainer or callbacks: {error}") from error
        if not module.history:
            raise InputError(
                "The training stopped before its first step. Raise trainer.max_time or max_steps."
            )


def _trainer(recipe: Training, options: FitOptions, folder: Path, has_validation: bool) -> Trainer:
    with reworded(lambda error: f"A callback or another object cannot be made: {error}", _REFUSALS):
        given = {name: made_anew(value) for name, value in checked_arguments(recipe).items()}
        loggers = [_logger(maker, folder) for maker in options.loggers]
    validates = has_validation and given.get("limit_val_batches") != 0
    callbacks = _callbacks(given, folder, validates, recipe.patience is not None)
    strategy = given.pop("strategy", "auto")
    if recipe.devices > 1 and not is_spawned(strategy):
        strategy = _QuietDDP(start_method="spawn")
    if strategy != "auto":
        release_gpu_memory()
        # The other processes cannot call back into this one.
        options = replace(options, on_progress=None, on_epoch=None, start=None)
        for callback in callbacks:  # some hold a closure, as Lightning's own weight averaging does
            ForkingPickler.register(type(callback), _reduce_with_closures)
    plugins = _listed(given.pop("plugins", []))
    if not any(isinstance(plugin, ClusterEnvironment) for plugin in plugins):
        plugins.append(LightningEnvironment())  # a SLURM job is one task that spawns its own processes
    if any(isinstance(plugin, AsyncCheckpointIO) for plugin in plugins):
        raise InputError(
            "AsyncCheckpointIO is refused, because a fit continues only from a whole checkpoint."
        )
    journal = Journal(options, folder, recipe.checkpoint_seconds)
    defaults: dict[str, Any] = {
        "enable_progress_bar": any(isinstance(callback, ProgressBar) for callback in callbacks),
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
    }
    has_gpu = pick_device(recipe.accelerator).type != "cpu"  # Lightning would take a card that is too old
    ours: dict[str, Any] = {
        "accelerator": "cpu" if recipe.accelerator == "auto" and not has_gpu else recipe.accelerator,
        "devices": recipe.devices,
        "strategy": strategy,
        "plugins": plugins,
        "precision": recipe.precision,
        "max_epochs": recipe.max_epochs,
        "callbacks": [*callbacks, journal],
        "logger": [*loggers, journal.curves],
        "default_root_dir": folder,
        "use_distributed_sampler": False,
        "limit_val_batches": given.get("limit_val_batches") if validates else 0,
    }
    with reworded(lambda error: f"Lightning refuses a setting of trainer: {error}", _REFUSALS):
        trainer: Any = Trainer(**defaults | given | ours)
    if "SUBMITIT_FOLDER" in os.environ and strategy == "auto":
        # SLURM preempts with SIGTERM, which submitit ignores until the signal comes that requeues the job.
        trainer._signal_connector.register_signal_handlers = lambda: None
    if not isinstance(profiler := trainer.profiler, PassThroughProfiler) and profiler.filename is None:
        profiler.dirpath, profiler.filename = profiler.dirpath or folder, "profile"  # or it would be printed
        if options.log_dir:
            log.info("The profile of each fold goes into its folder in %s", folder.parent)
    return trainer


def _callbacks(given: dict[str, Any], folder: Path, validates: bool, has_patience: bool) -> list[Callback]:
    """Take the user's callbacks out of the `given` arguments, and refuse one that could not work."""
    callbacks = _listed(given.pop("callbacks", []))
    watched = {"Early stopping (trainer.patience)": "val_loss"} if has_patience else {}
    # Lightning takes the journal for the callback that this argument asks for, or forbids.
    wants = given.pop("enable_checkpointing", None)
    has = any(isinstance(callback, ModelCheckpoint) for callback in callbacks)
    if has and wants is False:
        raise InputError("trainer.enable_checkpointing is false, but callbacks has a ModelCheckpoint.")
    if wants and not has:
        callbacks.append(ModelCheckpoint())
    for callback in callbacks:
        if not isinstance(callback, Callback):
            raise InputError(f"{type(callback).__name__} is no subclass of lightning.pytorch.Callback.")
        if isinstance(callback, ModelCheckpoint) and callback.dirpath is None:
            callback.dirpath = os.path.realpath(folder / "checkpoints")  # whatever the logger
        watched[type(callback).__name__] = str(getattr(callback, "monitor", ""))
    for name, key in watched.items():
        if key.startswith(("test_", "test/")):
            raise InputError(
                f"{name} watches {key}, which would let the test trials choose the weights. Watch val_loss."
            )
        if key.startswith("val_") and not validates:
            raise InputError(
                f"{name} needs validation trials for {key}, and there are none. "
                "Set protocol.validation_size=0.2, or do without it."
            )
    return callbacks


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _reduce_with_closures(callback: Callback) -> Any:
    return wrap_non_picklable_objects(callback, keep_wrapper=False).__reduce__()


def _logger(maker: Callable[..., Any], folder: Path) -> Logger:
    """A logger that writes into `folder`, or into one of that name below its own `save_dir` and `name`."""
    cls, settings = describe(partial(maker))
    if isinstance(cls, type) and issubclass(cls, WandbLogger):
        raise InputError("Lightning's WandbLogger would mix all the folds in its curves. Use logger=wandb.")
    parameters, parent = inspect.signature(maker).parameters, Path(settings.get("save_dir") or folder.parent)
    if "name" in parameters:
        place = {"save_dir": str(parent), "name": str(Path(str(settings.get("name") or ""), folder.name))}
    else:
        place = {"save_dir": str(parent / folder.name), "run_name": settings.get("run_name") or folder.name}
    logger = maker(**{key: value for key, value in place.items() if key in parameters})
    if not isinstance(logger, Logger):
        raise InputError(f"{type(logger).__name__} is no subclass of lightning.pytorch.loggers.Logger.")
    return logger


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


@contextmanager
def _keeping_torch_flags() -> Iterator[None]:
    """A `Trainer` sets these for the whole process, and so for the next job of a sweep."""
    is_deterministic = torch.are_deterministic_algorithms_enabled()
    only_warns = torch.is_deterministic_algorithms_warn_only_enabled()
    benchmark = torch.backends.cudnn.benchmark
    try:
        yield
    finally:
        # Setting it imports the compiler.
        if is_deterministic != torch.are_deterministic_algorithms_enabled():
            torch.use_deterministic_algorithms(is_deterministic, warn_only=only_warns)
        torch.backends.cudnn.benchmark = benchmark
