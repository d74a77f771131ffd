"""From a resolved configuration to objects. This is the one place that instantiates.

Classes are named through their packages, which import them on first use. So settings are checked at once.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

from hydra.utils import get_object
from omegaconf import OmegaConf

import wavemi
from wavemi import data, evaluation, models
from wavemi._support.limits import check_limits
from wavemi.errors import InputError, check_choice, reworded, unknown

if TYPE_CHECKING:
    from wavemi.evaluation.experiment import Experiment

Config = dict[str, Any]

_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "bool": ((bool,), "true or false"),
    "int": ((int,), "a whole number"),
    "float": ((int, float), "a number"),
    "str": ((str, int, float, bool), "a name"),  # Hydra reads a name such as 2024 as a number
    "Mapping": ((dict,), "a mapping, as in {key:value}"),
}


def build(node: Any, **facts: Any) -> Any:
    """The object that a node's `_target_` names, or `None` for a group without one.

    `facts`, such as `sfreq`, go to targets that take them. A network comes back as a `partial`, since its
    sizes are known only in a fold. `name`, and the keys that `_local_` lists, are for the config alone.
    """
    if "_target_" not in node:
        return None
    target, arguments = _checked(node)
    parameters = inspect.signature(target).parameters
    if _is_network(target):
        return partial(target, **arguments)
    problem = f"A setting of {target.__name__} has the wrong type or form"
    with reworded(lambda error: f"{problem}: {error}", (TypeError, ValueError)):
        return target(**{key: value for key, value in facts.items() if key in parameters} | arguments)


def _is_network(target: Any) -> bool:
    if not hasattr(target, "forward"):  # which spares the other groups the import of PyTorch
        return False
    from wavemi.models.contract import is_network

    return is_network(target)


def check_settings(config: Config) -> None:
    """Refuse all that is wrong whatever the data hold, starting with what needs the fewest imports."""
    if type(config["seed"]) is not int or not 0 <= config["seed"] < 2**32:
        raise InputError(f"The seed must be a whole number from 0 up, not {config['seed']!r}.")
    for key in ("one_vs_one", "mutual_information", "refit", "report"):
        check_type(key, config[key], bool)
    check_type("cache_limit_gb", config["cache_limit_gb"], float)
    check_type("cache_total_gb", config["cache_total_gb"], float | None)
    check_type("search.n_folds", config["search"]["n_folds"], int | None)
    for key in ("tune", "last_fold_only"):
        check_type(key, config[key], bool | None)
    check_type("calibration_trials", config["calibration_trials"], int | None)
    if isinstance(config["start_from"], bool | list | dict):
        raise InputError(
            f"start_from is others, pretrained or a decoder's folder, not {config['start_from']!r}."
        )
    check_choice("alignment", config["alignment"], ("none", "online", "offline"))
    check_limits(config)
    for group in ("protocol", "preprocess", "data", "control", "segments", "trainer", "features", "model"):
        build(config[group])
    if "_target_" in config["transform"]:
        _checked(config["transform"])  # building it needs the rate


def named_classes(node: Any) -> Iterator[Any]:
    """What every `_target_` in a configuration, or in a list of them, names."""
    if isinstance(node, dict) and "_target_" in node:
        yield target_of(node)
    if isinstance(node, dict | list):
        for item in node.values() if isinstance(node, dict) else node:
            yield from named_classes(item)


def target_of(node: Any) -> Any:
    try:
        return get_object(node["_target_"])
    except (ImportError, ValueError) as error:
        raise InputError(
            f"Cannot import {node['_target_']} ({error.__cause__ or error}). "
            "Install its package, or put its Python file in or beside the folder of --config-dir."
        ) from error


def _checked(node: Any) -> tuple[Any, dict[str, Any]]:
    """A node's target and its arguments, if those have the right names and types."""
    target = target_of(node)
    parameters = inspect.signature(target).parameters
    local = {"_target_", "_local_", "name", *node.get("_local_", ())}
    arguments = {key: _nested(value) for key, value in node.items() if key not in local}
    if all(p.kind != p.VAR_KEYWORD for p in parameters.values()):
        for key in arguments.keys() - parameters.keys():
            raise unknown(f"setting of {target.__name__}", key, parameters)
    for key in arguments.keys() & parameters.keys():
        check_type(key, arguments[key], parameters[key].annotation)
    return target, arguments


def check_type(key: str, value: Any, annotation: Any) -> None:
    """Refuse what a simple annotation rules out. Hydra reads `no` as text, which would count as true."""
    text = getattr(annotation, "__name__", "") if isinstance(annotation, type) else str(annotation)
    bare = re.sub(r"^collections\.abc\.|\[[^][]*\]", "", text)  # a union or a nested type matches no kind
    kind, optional = bare.removesuffix(" | None"), bare.endswith(" | None")
    if value is None and (optional or kind == "str"):  # a class may have its own answer to a missing name
        return
    if kind in _TYPES and type(value) not in _TYPES[kind][0]:
        raise InputError(f"{key} must be {_TYPES[kind][1]}, not {value!r}.")


def _nested(value: Any) -> Any:
    if isinstance(value, list):
        return [_nested(item) for item in value]
    return build(value) if isinstance(value, dict) and "_target_" in value else value


def build_cache(config: Config) -> data.Cache:
    folder = config["cache_dir"] and str(config["cache_dir"])
    return data.Cache(folder, config["cache_limit_gb"], config["cache_total_gb"])


def build_classifier(config: Config) -> models.NetworkClassifier | models.EstimatorClassifier:
    model = build(config["model"])
    if isinstance(model, partial):
        return models.NetworkClassifier(model, build(config["trainer"]))
    return models.EstimatorClassifier(model, config["one_vs_one"], config["trainer"]["accelerator"])


def build_decoder(config: Config, sfreq: float) -> wavemi.Decoder:
    return wavemi.Decoder(
        build_classifier(config),
        transform=build(config["transform"], sfreq=sfreq),
        features=build(config["features"]),
        segments=build(config["segments"]),
        alignment=config["alignment"],
    )


def build_method(config: Config, variants: dict[str, Config], sfreq: float) -> dict[str, Any]:
    """The arguments of `Experiment` that make up the configured method."""
    from wavemi.evaluation.fitting import Search

    n_folds = config["search"]["n_folds"]
    candidates = {name: build_decoder(variant, sfreq) for name, variant in variants.items()}
    return {
        "decoder": build_decoder(config, sfreq),
        "search": None if n_folds is None else Search(n_folds, candidates),
        "start_from": config["start_from"],
        "tune": config["tune"] is not False,
    }


def build_experiment(
    config: Config,
    variants: dict[str, Config],
    trials: data.Trials,
    protocol: evaluation.Protocol,
    probe: wavemi.Decoder | None = None,
) -> Experiment:
    """The configured method on these trials, or a `probe` in its place. See also `grid_variants`."""
    from wavemi.evaluation.experiment import Experiment

    method: dict[str, Any] = {"decoder": probe} if probe else build_method(config, variants, trials.sfreq)
    return Experiment(
        trials,
        protocol=protocol,
        cache=build_cache(config),
        last_fold_only=bool(config["last_fold_only"]),
        **{key: config[key] for key in ("seed", "mutual_information", "calibration_trials")},
        **method,
    )


def grid_variants(config: Any) -> dict[str, Config]:
    """The configuration at each point of `search.grid`, under its name. `config` is not yet resolved."""
    grid = config.search.grid
    if grid and config.search.n_folds is None:
        raise InputError("search.grid needs search.n_folds, the number of inner folds.")
    axes = dict(_axes(OmegaConf.to_container(grid, resolve=True))) if grid else {}
    variants = {}
    for values in product(*axes.values()) if axes else ():
        variant = config.copy()
        for key, value in zip(axes, values, strict=True):
            OmegaConf.update(variant, key, value)
        variants[" ".join(f"{key}={value}" for key, value in zip(axes, values, strict=True))] = resolved(
            variant
        )
    for settings in variants.values():
        check_limits(settings)
    return variants


def _axes(grid: Any, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for key, values in grid.items():
        if isinstance(values, dict):
            yield from _axes(values, f"{prefix}{key}.")
        elif not isinstance(values, list) or not values:
            raise InputError(f"search.grid needs a list of values for {prefix}{key}.")
        elif not f"{prefix}{key}".startswith(("model.", "trainer.", "features.", "transform.")):
            raise InputError(f"search.grid varies model, trainer, features or transform, not {prefix}{key}.")
        else:
            yield f"{prefix}{key}", values


def resolved(config: Any) -> Config:
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)  # type: ignore[return-value]
