"""The trials of a configuration, read once for all the jobs that share them."""

import numpy as np

from wavemi.data.screening import sound_trials
from wavemi.data.trials import Trials
from wavemi.jobs.build import Config, build_cache
from wavemi.jobs.targets import build

_BYTES_BESIDE = 2**29  # of earlier trials that stay in memory while others are read

_trials: dict[str, Trials] = {}
_maps: dict[str, dict[str, np.ndarray]] = {}


def load_trials(config: Config) -> Trials:
    """The sound trials. Configurations that differ in the method alone share them, until `forget_trials`."""
    if (key := _key(config)) not in _trials:
        while sum(trials.signals.nbytes for trials in _trials.values()) > _BYTES_BESIDE:
            del _trials[next(iter(_trials))]
        source, preprocess, control = (build(config[group]) for group in ("data", "preprocess", "control"))
        _trials[key] = sound_trials(control.load(source, preprocess, build_cache(config), config["seed"]))
    return _trials[key]


def class_maps_of(config: Config) -> dict[str, np.ndarray]:
    """The `class_maps` of those trials."""
    from wavemi.evaluation.class_maps import class_maps  # it imports PyTorch

    if (key := _key(config)) not in _maps:
        _maps[key] = class_maps(load_trials(config))
    return _maps[key]


def forget_trials() -> None:
    _trials.clear()
    _maps.clear()


def _key(config: Config) -> str:
    seed = None if config["control"]["name"] == "none" else config["seed"]
    return repr([config["data"], config["preprocess"], config["control"], seed])
