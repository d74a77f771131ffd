"""The functions that the configuration files can call. Importing this module registers them."""

import secrets
from typing import Any

from omegaconf import DictConfig, OmegaConf


def _by(key: str, options: DictConfig, *, _root_: DictConfig) -> Any:
    """The option for the value of `key`; for a group, the value is its `name`."""
    value = OmegaConf.select(_root_, key)
    choice = value.get("name") if isinstance(value, DictConfig) else value
    return options[choice] if choice in options else options["default"]


def _since(version: int, new: Any, old: Any, *, _root_: DictConfig) -> Any:
    """A default that changed. A folder that was begun before `version` of the defaults keeps the old one."""
    return new if OmegaConf.select(_root_, "versions.defaults", default=version) >= version else old


def _linspace(first: float, last: float, count: int) -> list[float]:
    return [first + (last - first) * i / max(count - 1, 1) for i in range(count)]


for _name, _function in {
    "by": _by,
    "if": lambda condition, then, otherwise: then if condition else otherwise,
    "since": _since,
    "linspace": _linspace,
    "default_budget": lambda data: "quick" if data == "simulated" else "full",
}.items():
    OmegaConf.register_new_resolver(_name, _function, replace=True)  # type: ignore[arg-type]

OmegaConf.register_new_resolver("unique", lambda: secrets.token_hex(2), use_cache=True, replace=True)
