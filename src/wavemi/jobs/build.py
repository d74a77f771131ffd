"""From a resolved configuration to the objects of a job.

Classes are named through their packages, which import them on first use. So settings are checked at once.
"""

from __future__ import annotations

import inspect
import logging
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

from omegaconf import OmegaConf

import wavemi
from wavemi import data, evaluation, models
from wavemi._support.limits import check_limits
from wavemi.errors import InputError, check_choice, import_extra, listing
from wavemi.jobs.targets import build, check_type, checked, target_of, unbuilt

if TYPE_CHECKING:
    from wavemi.evaluation.experiment import Experiment

log = logging.getLogger(__name__)

Config = dict[str, Any]

_SEARCHABLE = ("spatial.", "model.", "module.", "trainer.", "features.", "transform.")


def check_settings(config: Config) -> None:
    """Refuse all that is wrong whatever the data hold, starting with what needs the fewest imports."""
    if type(config["seed"]) is not int or not 0 <= config["seed"] < 2**32:
        raise InputError(f"The seed must be a whole number from 0 up, not {config['seed']!r}.")
    for key in (
        "remove_lean",
        "one_vs_one",
        "mutual_information",
        "explain",
        "refit",
        "save_folds",
        "report",
    ):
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
    check_type("study.names", config["study"]["names"], Mapping | None)
    for key in ("metrics", "breakdown", "figures"):
        if not isinstance(given := config["study"][key], list | None):
            raise InputError(f"study.{key} must be a list, as in [{given}].")
    for kind in config["study"]["figures"] or ():
        check_choice("study.figures", kind, ("confusion", "learning", "roc"))
    check_limits(config)
    for group in ("protocol", "preprocess", "data", "control", "segments"):
        build(config[group])
    build_training(config | {"callbacks": {}})  # those import Lightning, which only a network needs
    build(config["features"])
    build_alignment(config)
    classifier = build_classifier(config)
    if build(config["spatial"]) is not None:
        from wavemi.decoding.method import check_mixable

        check_mixable(classifier)
    if "_target_" in config["transform"]:
        checked(config["transform"])  # building it needs the rate


def build_cache(config: Config) -> data.Cache:
    folder = config["cache_dir"] and str(config["cache_dir"])
    return data.Cache(folder, config["cache_limit_gb"], config["cache_total_gb"])


def build_training(config: Config) -> models.Training:
    """The recipe. The keys of `trainer` that are not its own are Lightning's, as `callbacks` are."""
    from wavemi.training.recipe import checked_arguments

    node = config["trainer"]
    own = {
        "_target_",
        "_local_",
        "name",
        *node.get("_local_", ()),
        *inspect.signature(target_of(node)).parameters,
    }
    settings = {key: value for key, value in node.items() if key in own}
    settings |= {key: unbuilt(node[key]) for key in ("optimizer", "schedule") if key in node}
    arguments = {key: unbuilt(value) for key, value in node.items() if key not in own and value is not None}
    if "callbacks" in arguments:
        raise InputError("Callbacks have a group of their own, as in +callbacks.NAME._target_=CLASS.")
    if callbacks := _targets_in("callbacks", config["callbacks"]):
        arguments["callbacks"] = callbacks
    recipe = build(settings | ({"trainer_arguments": arguments} if arguments else {}))
    checked_arguments(recipe)
    return recipe


def _targets_in(group: str, nodes: Any) -> list[Any]:
    """The `unbuilt` objects of a mapping from names to nodes. One that is null is switched off."""
    if not isinstance(nodes, dict | None):
        raise InputError(
            f"{group} maps names to classes, as in +{group}.NAME._target_=CLASS, and is not {nodes!r}."
        )
    for name, node in (nodes or {}).items():
        if node is not None and not (isinstance(node, dict) and "_target_" in node):
            raise InputError(f"{group}.{name} needs a class, as in +{group}.{name}._target_=CLASS.")
    return [unbuilt(node) for node in (nodes or {}).values() if node is not None]


def build_loggers(config: Config, is_network: bool) -> tuple[Any, list[Any]]:
    """The logger of the whole job, such as W&B's, or None, and Lightning's loggers for each fold."""
    nodes = {
        key: node for key, node in config["logger"].items() if isinstance(node, dict) and "_target_" in node
    }
    own = {key: value for key, value in config["logger"].items() if key not in nodes}
    if "_target_" in own and not hasattr(target_of(own), "start"):  # the node itself is one of Lightning's
        nodes[own.pop("name", "own")], own = own, {}
    if not is_network:
        if nodes:
            log.warning(
                "This method trains no network, so the logger %s has nothing to write.", listing(nodes)
            )
        return build(own), []
    if any(str(node["_target_"]).endswith(".TensorBoardLogger") for node in nodes.values()):
        import_extra("tensorboard", "tensorboard")
    return build(own), _targets_in("logger", nodes)


def build_classifier(config: Config) -> models.NetworkClassifier | models.EstimatorClassifier:
    model = build(config["model"])
    if isinstance(model, partial):
        module = unbuilt(config["module"])
        if not isinstance(module, partial):
            raise InputError("module needs a subclass of ClassifierModule, as in module._target_=CLASS.")
        is_own = module.func is not models.ClassifierModule or module.keywords
        return models.NetworkClassifier(model, build_training(config), module if is_own else None)
    return models.EstimatorClassifier(model, config["one_vs_one"], config["trainer"]["accelerator"])


def build_alignment(config: Config) -> data.Alignment:
    return data.Alignment(config["alignment"], remove_lean=config["remove_lean"])


def build_decoder(config: Config, sfreq: float) -> wavemi.Decoder:
    return wavemi.Decoder(
        build_classifier(config),
        transform=build(config["transform"], sfreq=sfreq),
        features=build(config["features"]),
        segments=build(config["segments"]),
        alignment=build_alignment(config),
        spatial=build(config["spatial"]),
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
        **{key: config[key] for key in ("seed", "mutual_information", "explain", "calibration_trials")},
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
        name = " ".join(f"{key}={value}" for key, value in zip(axes, values, strict=True))
        variants[name] = resolved(variant)
    for settings in variants.values():
        check_limits(settings)
    return variants


def _axes(grid: Any, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for key, values in grid.items():
        if isinstance(values, dict):
            yield from _axes(values, f"{prefix}{key}.")
        elif not isinstance(values, list) or not values:
            raise InputError(f"search.grid needs a list of values for {prefix}{key}.")
        elif key == "name":
            raise InputError(
                f"{prefix}name is only a label. To compare the choices of a group, sweep it with -m."
            )
        elif not f"{prefix}{key}".startswith(_SEARCHABLE):
            raise InputError(
                "search.grid varies spatial, model, module, trainer, features or transform, "
                f"not {prefix}{key}."
            )
        else:
            yield f"{prefix}{key}", values


def resolved(config: Any) -> Config:
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)  # type: ignore[return-value]
