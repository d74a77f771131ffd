"""A PyTorch network, trained under Lightning, as a decoder's last step."""

import inspect
import logging
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.strategies import DDPStrategy
from torch import Tensor, nn
from torch.optim.swa_utils import update_bn

from wavemi.errors import InputError
from wavemi.inputs.devices import explaining_device_errors, pick_device
from wavemi.inputs.samples import Samples
from wavemi.models.callbacks import CHECKPOINT_VERSION, Journal, KeepBest, SeedEachEpoch, StopWhenSettled
from wavemi.models.classifier import Classifier, FitOptions
from wavemi.models.datamodule import SamplesDataModule
from wavemi.models.module import ClassifierModule
from wavemi.models.resident import fits_on
from wavemi.models.training import Training

log = logging.getLogger(__name__)

_REHEARSAL_SECONDS = 10.0
_LESS_MEMORY = (
    "Lower trainer.batch_size or features.size, choose fewer data.channels or a smaller model, "
    "or set trainer.precision=16-mixed or trainer.accelerator=cpu."
)


@dataclass(eq=False)
class NetworkClassifier(Classifier):
    """A PyTorch network as a decoder's last step. It is built to the size of the data, and trained under
    Lightning.

    Parameters
    ----------
    network : callable
        A network's class, or a `functools.partial` of one. It is called with `input_shape` and `n_classes`,
        and also with `sfreq` (columns a second) if it takes that. If the network has a method
        `initialise(inputs, labels)`, that sees the training samples first.
    training : Training, optional
        The recipe.

    Attributes
    ----------
    module : torch.nn.Module
        The trained network, in evaluation mode.
    weights_ : dict of Tensor
        Its state.
    sizes_ : dict
        The arguments that it took from the data.

    Examples
    --------
    >>> from wavemi.data import Preprocess, Simulated
    >>> trials = Simulated(n_subjects=1, n_runs=1, channels="central").load(Preprocess(8, 30))
    >>> from wavemi import Decoder
    >>> from wavemi.models import WaveletNet
    >>> decoder = Decoder(NetworkClassifier(WaveletNet, Training(max_epochs=1))).fit(trials)
    >>> decoder.classifier.sizes_
    {'input_shape': (3, 512), 'n_classes': 2, 'sfreq': 128.0}
    """

    network: Callable[..., nn.Module]
    training: Training = field(default_factory=Training)

    def starting_weights(self) -> str | None:
        network = partial(self.network)
        fetch = getattr(network.func, "starting_weights", None)
        return fetch(**network.keywords) if fetch else None

    def fit(self, train: Samples, validation: Samples, options: FitOptions) -> list[dict[str, float]]:
        if self.training.patience is not None and not len(validation):
            raise InputError(
                "Early stopping (trainer.patience) needs validation trials, and the protocol holds none out. "
                "Set protocol.validation_size=0.2, or trainer.patience=null."
            )
        self.sizes_ = self._sizes(train)
        torch.manual_seed(options.seed)
        network: Any = self._build(self.sizes_)
        if hasattr(network, "initialise"):
            network.initialise(train.inputs(), torch.from_numpy(train.labels))

        module = ClassifierModule(network, self.training)
        data = SamplesDataModule(
            {"train": train, "validation": validation}, self.training.batch_size, options.seed
        )
        problem = f"The network cannot train on inputs of {train.input_shape}"
        if self.training.batch_size == 1:
            problem += " one at a time; batch norm may need trainer.batch_size=2 or more"
        with _quiet_lightning(), _blaming_settings(problem, when=lambda: not module.history):
            trainer = self._trainer(options, validates=len(validation) > 0)
            try:
                trainer.fit(module, datamodule=data, ckpt_path=_resumable(options), weights_only=True)
            except SystemExit:  # Lightning turns Ctrl-C into an exit, and SIGTERM into one with code 0
                raise (
                    SystemExit(128 + signal.SIGTERM) if trainer.received_sigterm else KeyboardInterrupt
                ) from None
        network.zero_grad(set_to_none=True)
        if self.training.refresh_batch_norm:
            size = min(self.training.batch_size, len(train))
            order = np.random.default_rng(options.seed).permutation(len(train))[: len(train) // size * size]
            update_bn(train.select(order).batches(size, self.device), network.to(self.device))
        self._network, self.weights_ = network, network.state_dict()
        return module.history

    def check(self, samples: Samples) -> None:
        network = self._build(self._sizes(samples)).eval()
        with _blaming_settings(f"The network cannot take inputs of {samples.input_shape}"), torch.no_grad():
            network(next(samples.batches(2)))

    def seconds_per_sample(self, samples: Samples) -> float:
        recipe, device = self.training, self.device
        batch = samples.select(np.arange(recipe.batch_size) % len(samples))
        with _blaming_settings(f"The network cannot train on inputs of {samples.input_shape}"):
            network = self._build(self._sizes(samples)).to(device)
            optimizer, labels = recipe.make_optimizer(network.parameters()), torch.from_numpy(batch.labels)
            seconds: list[float] = []
            while len(seconds) < 5 and sum(seconds) < _REHEARSAL_SECONDS:
                start = time.perf_counter()
                loss = recipe.compute_loss(
                    network(next(batch.batches(len(batch), device))), labels.to(device)
                )
                loss.backward()
                optimizer.step()
                loss.item()  # waits for the device
                seconds.append(time.perf_counter() - start)
        return min(seconds) * recipe.max_epochs / (recipe.batch_size * recipe.devices)

    def _sizes(self, samples: Samples) -> dict[str, Any]:
        shape = samples.input_shape
        sizes: dict[str, Any] = {"input_shape": shape, "n_classes": samples.n_classes}
        if "sfreq" in inspect.signature(self.network).parameters:
            sizes["sfreq"] = shape[-1] / samples.seconds
        return sizes

    def _build(self, sizes: dict[str, Any]) -> nn.Module:
        with _blaming_settings(f"The model's settings make no network for inputs of {sizes['input_shape']}"):
            return self.network(**sizes)

    @property
    def module(self) -> nn.Module:
        """The trained network, in evaluation mode."""
        if not hasattr(self, "_network"):
            blank = getattr(partial(self.network).func, "blank_settings", {})
            self._network = self.network(
                **self.sizes_ | blank | {"input_shape": tuple(self.sizes_["input_shape"])}
            )
            self._network.load_state_dict(self.weights_)
        return self._network.to(self.device).eval()

    @property
    def device(self) -> torch.device:
        return pick_device(self.training.accelerator)

    def predict_proba(self, samples: Samples) -> np.ndarray:
        # Not through the Trainer: under DDP it would repeat samples to even out the processes.
        probabilities = torch.cat([logits.double().softmax(-1) for logits in self._logits(samples)]).numpy()
        if not np.isfinite(probabilities).all():
            raise InputError("The network's outputs are not finite: training diverged. Lower trainer.lr.")
        return probabilities

    def embed(self, samples: Samples) -> np.ndarray:
        layers = [m for m in self.module.modules() if isinstance(m, nn.Linear | nn.Conv1d | nn.Conv2d)]
        seen: list[Tensor] = []
        with layers[-1].register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0].flatten(1).cpu())):
            return torch.cat([seen[-1] for _ in self._logits(samples)]).numpy()

    def explain(self, samples: Samples) -> dict[str, np.ndarray]:
        network: Any = self.module
        if not hasattr(network, "explain"):
            return {}
        if fits_on(self.device, samples):
            return network.explain(samples.inputs().to(self.device))
        return network.cpu().explain(samples.inputs())

    def _logits(self, samples: Samples) -> Iterator[Tensor]:
        with explaining_device_errors("prediction", _LESS_MEMORY):
            network = self.module
            for batch in samples.batches(self.training.batch_size, self.device):
                with torch.no_grad():
                    logits = network(batch)
                yield logits.cpu()

    def _trainer(self, options: FitOptions, validates: bool) -> Trainer:
        recipe, parallel = self.training, self.training.devices > 1
        callbacks: list[Callback] = [SeedEachEpoch(options.seed)]
        if recipe.patience is not None:
            callbacks += [
                KeepBest(),
                EarlyStopping("val_loss", patience=recipe.patience, check_on_train_epoch_end=True),
            ]
        if recipe.min_change is not None:
            callbacks.append(StopWhenSettled(recipe.min_change))
        if parallel:  # the other processes cannot call back into this one
            options = replace(options, on_progress=None, on_epoch=None)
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


@contextmanager
def _blaming_settings(problem: str, when: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """Report PyTorch's complaints about sizes and values as the wrong settings that cause them."""
    try:
        with explaining_device_errors("training", _LESS_MEMORY):
            yield
    except InputError:
        raise
    except (ArithmeticError, IndexError, RuntimeError, TypeError, ValueError) as error:
        if not when():
            raise
        raise InputError(f"{problem}: {error}") from error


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
