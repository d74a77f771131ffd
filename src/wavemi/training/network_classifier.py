"""A PyTorch network, trained under Lightning, as a decoder's last step."""

import gc
import inspect
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from wavemi._support.devices import explaining_device_errors, pick_device
from wavemi._support.settings import describe
from wavemi.errors import InputError, reworded
from wavemi.features.samples import Samples
from wavemi.models.contract import Network, defines, member
from wavemi.training.arguments import is_plain
from wavemi.training.classifier import Classifier, FitOptions
from wavemi.training.datamodule import SamplesDataModule
from wavemi.training.module import ClassifierModule, save_settings
from wavemi.training.recipe import Training, without_objects
from wavemi.training.resident import BYTES_IN_MEMORY, fits_on, prepared_once
from wavemi.training.trainer import run_trainer

log = logging.getLogger(__name__)

_REHEARSAL_SECONDS = 10.0
_WORTH_COLLECTING = 2**22  # bytes
_FEW_WEIGHTS = 2**21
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
        A network's class, or a `functools.partial` of one. `Network` says what it is called with,
        and what else it may offer.
    training : Training, optional
        The recipe.
    lightning_module : callable, optional
        A subclass of `ClassifierModule`, or a `functools.partial` of one, with its own loss or step. It is
        called with the network and the recipe. A saved decoder keeps the network alone.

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
    lightning_module: Callable[..., ClassifierModule] | None = None

    def starting_weights(self) -> str | None:
        maker, settings = self._recipe()
        return member(maker, "starting_weights")(**settings)

    def _recipe(self) -> tuple[Any, dict[str, Any]]:
        return describe(partial(self.network))

    def fit(self, train: Samples, validation: Samples, options: FitOptions) -> list[dict[str, float]]:
        network, history = self._train(train, validation, options)
        if 4 * len(train) * math.prod(train.input_shape) > _WORTH_COLLECTING:
            gc.collect()  # Lightning's objects refer to each other, and would keep every fold's inputs alive
        network.zero_grad(set_to_none=True)
        self._network, self.weights_ = network.eval(), network.state_dict()
        return history

    def _train(
        self, train: Samples, validation: Samples, options: FitOptions
    ) -> tuple[nn.Module, list[dict[str, float]]]:
        module, data = lightning_parts(self, train, validation, options)
        if self.device.type == "cpu" and self.training.devices == 1:
            data.sides = prepared_once(data.sides)
        problem = f"The network cannot train on inputs of {train.input_shape}"
        if self.training.batch_size == 1:
            problem += " one at a time; batch norm may need trainer.batch_size=2 or more"
        with _blaming_settings(problem, when=lambda: not module.history):
            run_trainer(module, data, options)
        if self.lightning_module is not None:
            _check_it_predicts_as_its_network(module, train)
        return module.network, module.history

    def _begin(self, train: Samples, options: FitOptions) -> nn.Module:
        """A new network for these samples, with the weights that its training starts from."""
        self.sizes_ = self._sizes(train)
        torch.manual_seed(options.seed)
        network: Any = self._build(self.sizes_)
        if defines(network, "initialise"):
            network.initialise(train.inputs(), torch.from_numpy(train.labels))
        if isinstance(options.start, NetworkClassifier):
            options.start._hand_down(network)
            if defines(network, "after_inheriting"):
                network.after_inheriting(train.inputs(), torch.from_numpy(train.labels))
        return network

    def to_store(self) -> "NetworkClassifier":
        stored = copy(self)
        stored.training, stored.lightning_module = without_objects(self.training), None
        return stored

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

            def gradients() -> Any:
                loss = recipe.compute_loss(
                    network(next(batch.batches(len(batch), device))), labels.to(device)
                )
                loss.backward()
                return loss

            while len(seconds) < 5 and sum(seconds) < _REHEARSAL_SECONDS:
                start = time.perf_counter()
                optimizer.step(gradients)
                next(network.parameters()).flatten()[0].item()  # waits for the device
                seconds.append(time.perf_counter() - start)
        return min(seconds) * recipe.max_epochs / (recipe.batch_size * recipe.devices)

    def suits_a_fork(self, samples: Samples, n_samples: int) -> bool:
        recipe = self.training
        if recipe.trainer_arguments or recipe.devices != 1 or self.starting_weights() is not None:
            return False
        n_weights = sum(weight.numel() for weight in self._build(self._sizes(samples)).parameters())
        return n_weights <= _FEW_WEIGHTS and 4 * n_samples * math.prod(samples.input_shape) <= BYTES_IN_MEMORY

    def _sizes(self, samples: Samples) -> dict[str, Any]:
        shape = samples.input_shape
        sizes: dict[str, Any] = {"input_shape": shape, "n_classes": samples.n_classes}
        trials, parameters = samples.trials, inspect.signature(self.network).parameters
        facts = {
            "ch_names": list(trials.ch_names),
            "class_names": list(trials.class_names),
            "one_person": trials.table["subject"].iloc[np.unique(samples.trial_index)].nunique() == 1,
        }
        if "sfreq" in parameters:
            sizes["sfreq"] = shape[-1] / samples.seconds
        wanted = parameters.keys() - self._recipe()[1].keys()
        return sizes | {name: fact for name, fact in facts.items() if name in wanted}

    @property
    def is_adaptable(self) -> bool:
        """Whether the network can inherit from one that was built for other channels, times or classes."""
        return member(self._recipe()[0], "adaptable")

    @property
    def is_portable(self) -> bool:
        return self.is_adaptable and not self.sizes_.get("one_person")

    @property
    def needs_electrodes(self) -> bool:
        return self.is_adaptable or "ch_names" in inspect.signature(self.network).parameters

    def adapted_to(self, samples: Samples, class_names: Sequence[str]) -> "NetworkClassifier":
        if not self.is_portable:
            return self
        adapted = replace(self)
        classes = {"class_names": list(class_names), "n_classes": len(class_names), "one_person": False}
        adapted.sizes_ = self._sizes(samples) | classes
        adapted._network = adapted._build(adapted.sizes_)
        self._hand_down(adapted._network)
        adapted.weights_ = adapted._network.state_dict()
        return adapted

    def _hand_down(self, heir: Any) -> None:
        if self.is_adaptable or isinstance(heir, Network):
            heir.inherit(self.module)
        else:
            Network.inherit(heir, self.module)

    def _build(self, sizes: dict[str, Any]) -> nn.Module:
        with _blaming_settings(f"The model's settings make no network for inputs of {sizes['input_shape']}"):
            return self.network(**sizes)

    @property
    def module(self) -> nn.Module:
        """The trained network, in evaluation mode."""
        return self._module_on(self.device)

    def _module_on(self, device: torch.device) -> nn.Module:
        if not hasattr(self, "_network"):
            blank = member(self._recipe()[0], "blank_settings")
            self._network = self.network(
                **self.sizes_ | blank | {"input_shape": tuple(self.sizes_["input_shape"])}
            )
            self._network.load_state_dict(self.weights_)
        weight = next(self._network.parameters(), None)
        if self._network.training or weight is None or weight.device.type != device.type:
            self._network.to(device).eval()  # it visits every layer, which a live decision has no time for
        return self._network

    @property
    def device(self) -> torch.device:
        return pick_device(self.training.accelerator)

    def settle_device(self) -> None:
        if self.device.type == "cpu":
            self.training = replace(self.training, accelerator="cpu")

    def predict_proba(self, samples: Samples) -> np.ndarray:
        # Not through the Trainer: under DDP it would repeat samples to even out the processes.
        probabilities = torch.cat([logits.double().softmax(-1) for logits in self._logits(samples)]).numpy()
        if not np.isfinite(probabilities).all():
            raise InputError("The network's outputs are not finite: training diverged. Lower trainer.lr.")
        return probabilities

    def embed(self, samples: Samples) -> np.ndarray:
        layers = [m for m in self.module.modules() if isinstance(m, nn.Linear | nn.Conv1d | nn.Conv2d)]
        seen: list[Tensor] = []
        if not layers:
            return torch.cat(list(self._logits(samples))).numpy()
        with layers[-1].register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0].flatten(1).cpu())):
            return torch.cat([seen[-1] for _ in self._logits(samples)]).numpy()

    def explain(self, samples: Samples) -> dict[str, np.ndarray]:
        network: Any = self.module
        if not defines(network, "explain"):
            return {}
        if fits_on(self.device, samples):
            return network.explain(samples.inputs().to(self.device))
        return deepcopy(network).cpu().explain(samples.inputs())

    def _logits(self, samples: Samples) -> Iterator[Tensor]:
        with explaining_device_errors("prediction", _LESS_MEMORY):
            network = self._module_on(device := self.device)
            for batch in samples.batches(self.training.batch_size, device):
                with torch.no_grad():
                    logits = network(batch)
                yield logits.cpu()


def lightning_parts(
    classifier: NetworkClassifier, train: Samples, validation: Samples, options: FitOptions
) -> tuple[ClassifierModule, SamplesDataModule]:
    """A new network at its start, in its module, and its batches. Any `Trainer` can go on from here."""
    recipe, network = classifier.training, classifier._begin(train, options)
    cls, settings = describe(partial(classifier.lightning_module or ClassifierModule))
    if not isinstance(cls, type) or not issubclass(cls, ClassifierModule):
        raise InputError(f"module._target_ must be a subclass of ClassifierModule, and {cls!r} is none.")
    with reworded(lambda error: f"{cls.__name__}(network, recipe) cannot be made: {error}", TypeError):
        module = cls(network, recipe, **settings)
    if module.seed is None:
        module.seed = options.seed
    save_settings(module, **{name: value for name, value in settings.items() if is_plain(value)})
    return module, SamplesDataModule(
        {"train": train, "validation": validation}, recipe.batch_size, options.seed
    )


def _check_it_predicts_as_its_network(module: ClassifierModule, samples: Samples) -> None:
    """The decoder keeps only the network, so a subclass's own way to predict would be lost unnoticed."""
    if type(module).predict_step is not ClassifierModule.predict_step:
        log.warning("%s.predict_step is not used, since the network alone is scored.", type(module).__name__)
    inputs = next(samples.batches(8))
    with torch.no_grad():
        own, kept = module.eval()(inputs), module.network(inputs)
    if own.shape != kept.shape or not torch.allclose(own, kept, atol=1e-5, equal_nan=True):
        raise InputError(
            f"{type(module).__name__}.forward differs from its network, which alone is scored and saved. "
            "Put those layers into a network of your own, and name that as model._target_."
        )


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
