"""The configuration that a command line would give, without a command line and apart from any other Hydra."""

import re
import secrets
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, ListConfig, OmegaConf, open_dict
from omegaconf.basecontainer import BaseContainer
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException
from yaml import YAMLError

from wavemi._support.limits import check_limit
from wavemi.errors import InputError, install_advice, unknown
from wavemi.jobs.build import Config, grid_variants, resolved
from wavemi.jobs.own_modules import look_beside

_one_at_a_time = threading.RLock()


def compose(
    overrides: Sequence[str], config_dir: str | Path | None = None
) -> tuple[Config, dict[str, Config]]:
    """The resolved configuration of `wavemi train` with these overrides, and its `grid_variants`."""
    with loading(config_dir) as loader:
        config = loader.load_configuration("train", list(overrides), RunMode.RUN)
        HydraConfig.instance().set_config(config)
        config = config.copy()
        with open_dict(config):
            del config["hydra"]
        return resolved(config), grid_variants(config)


@contextmanager
def loading(config_dir: str | Path | None = None) -> Iterator[ConfigLoaderImpl]:
    """A loader of wavemi's configurations, whose complaints become an `InputError`."""
    with _own_hydra():
        search_path = create_config_search_path("pkg://wavemi.conf")
        if config_dir is not None:
            search_path.prepend(
                "command-line", f"file://{look_beside(config_dir)}", SearchPathQuery("schema")
            )
        try:
            yield ConfigLoaderImpl(search_path)
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            raise explained(error) from error


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra and OmegaConf keep their state in globals. A caller's own is set aside, and then put back."""
    with _one_at_a_time:
        resolvers = dict(BaseContainer._resolvers)
        theirs = {
            cls: Singleton._instances.pop(cls, None) for cls in (HydraConfig, JobRuntime, version.VersionBase)
        }
        try:
            version.setbase("1.3")
            JobRuntime().set("name", "train")
            setup_globals()
            register_resolvers()
            yield
        finally:
            for cls, instance in theirs.items():
                Singleton._instances.pop(cls, None)
                Singleton._instances.update({} if instance is None else {cls: instance})
            for name in BaseContainer._resolvers.keys() - resolvers.keys():
                del BaseContainer._resolvers[name]
            BaseContainer._resolvers.update(resolvers)


def explained(error: Exception) -> InputError:
    """Hydra's or OmegaConf's complaint, cut to what a user needs."""
    text = str(error).strip()
    if refusal := re.match(r"InputError raised while resolving interpolation: (.*)", text):
        return InputError(refusal[1])
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        missing, launchers = Path(error.missing_cfg_file), ("joblib", "submitit_local", "submitit_slurm")
        if missing.parent.name == "launcher" and missing.name in launchers:
            return InputError(f"The launcher {missing.name} is not installed. {install_advice('launchers')}")
        return unknown(str(missing.parent), missing.name, error.options)
    cause = error.__cause__
    if isinstance(cause, ConfigKeyError | ConfigAttributeError) and cause.parent_node is not None:
        prefix = str(cause.full_key).removesuffix(str(cause.key))
        keys = [prefix + str(key) for key in cause.parent_node if not str(key).startswith("_")]
        if keys == [f"{prefix}name"] and cause.key != "_target_":
            group = prefix.removesuffix(".")
            return InputError(
                f"{group}={cause.parent_node['name']} has no setting {cause.full_key}. "
                f"Add another choice of {group}; --help lists them."
            )
        if prefix == "trainer.":
            from wavemi.training.arguments import lightning_arguments

            if cause.key in (others := lightning_arguments()):
                return InputError(f"This argument of the Trainer needs a plus sign: +trainer.{cause.key}=...")
            keys += [f"+trainer.{name}" for name in others if prefix + name not in keys]
        if cause.key == "_target_":
            return InputError(f"This key is new, so it needs a plus sign: +{cause.full_key}=...")
        return unknown("setting", cause.full_key, keys, 15 if prefix == "trainer." else 30)
    return InputError(
        re.split(r"\n(?:Config search path|See https|\s+reference_type|\s+object_type)", text)[0].strip()
    )


def register_resolvers() -> None:
    """Offer the functions that the configuration files call."""
    functions: dict[str, Any] = {
        "by": _by,
        "if": lambda condition, then, otherwise: then if condition else otherwise,
        "since": _since,
        "nth": lambda items, number: items[number],
        "linspace": _linspace,
        "default_budget": lambda data: "quick" if data == "simulated" else "full",
    }
    for name, function in functions.items():
        OmegaConf.register_new_resolver(name, function, replace=True)
    OmegaConf.register_new_resolver("unique", lambda: secrets.token_hex(2), use_cache=True, replace=True)


def _by(key: str, options: DictConfig, *, _root_: DictConfig) -> Any:
    """The option for the value of `key`; for a group, the value is its `name`."""
    value = OmegaConf.select(_root_, key)
    choice = value.get("name") if isinstance(value, DictConfig) else value
    return options[choice] if choice in options else options["default"]


def _since(version: int, new: Any, old: Any, *, _root_: DictConfig) -> Any:
    """A default that changed. A folder that was begun before `version` of the defaults keeps the old one."""
    value = new if OmegaConf.select(_root_, "versions.defaults", default=version) >= version else old
    return OmegaConf.create(value) if isinstance(value, list) else value  # see `_linspace`


def _linspace(first: float, last: float, count: int) -> ListConfig:
    """Not a plain list, which `--cfg job --resolve` cannot put into the configuration."""
    if type(count) is not int or count < 1:
        raise InputError(f"transform.n_freqs must be a whole number of at least 1, not {count!r}.")
    check_limit("transform.n_freqs", count)
    return OmegaConf.create([first + (last - first) * i / max(count - 1, 1) for i in range(count)])
