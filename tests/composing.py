"""Compose a configuration as the command line would, without running it."""

import hydra
from hydra.core.hydra_config import HydraConfig

import wavemi.jobs.resolvers  # noqa: F401


def compose(*overrides):
    with hydra.initialize_config_module("wavemi.conf", version_base="1.3"):
        config = hydra.compose("train", list(overrides), return_hydra_config=True)
    HydraConfig.instance().set_config(config)
    return config


def swept_by(study):
    """The values of each setting that a study sweeps in a new folder, as they are typed."""
    return dict(compose(f"study={study}").hydra.sweeper.params)
