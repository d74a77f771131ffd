"""An object's settings as plain data, for cache keys and saved decoders.

Every step of a method keeps each constructor argument in an attribute of the same name, as scikit-learn's
estimators and dataclasses do. That is enough to describe it and to build it again.
"""

import inspect
import json
from dataclasses import MISSING, fields, is_dataclass
from functools import partial
from types import FunctionType
from typing import Any

_FREE_KEYS = (
    "output_dir",
    "cache_dir",
    "cache_limit_gb",
    "cache_total_gb",
    "logger",
    "report",
    "refit",
    "versions",
    "hydra",
    *(
        f"study.{key}"
        for key in ("title", "names", "metrics", "columns", "paired", "reference", "breakdown", "figures")
    ),
)
_OF_THE_TEST = ("data", "protocol", "control", "study", "arm", "calibration_trials", "last_fold_only")


def is_free(key: object) -> bool:
    """Whether the setting with this dotted key leaves every prediction as it is."""
    return any(f"{key}.".startswith(f"{free}.") for free in _FREE_KEYS)


def sets_the_test(key: str) -> bool:
    """Whether the setting with this dotted key chooses trials or folds, and is no part of the method."""
    key = key.lstrip("+~")
    return key.split(".")[0] in _OF_THE_TEST and key not in ("data.channels", "data.tmin", "data.tmax")


def settings_of(step: object) -> dict[str, Any]:
    """The constructor arguments of `step`, read back from its attributes."""
    parameters = inspect.signature(type(step)).parameters.values()
    named = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {name: getattr(step, name) for name in named}


def describe(step: Any) -> tuple[Any, dict[str, Any]]:
    """What makes a step, and with which settings. An unbuilt network is a class or a `partial`."""
    if isinstance(step, partial):
        maker, inner = describe(step.func) if isinstance(step.func, partial) else (step.func, {})
        return maker, inner | step.keywords
    if isinstance(step, type | FunctionType):
        return step, {}
    return type(step), settings_of(step)


def is_default(maker: Any, name: str, value: Any) -> bool:
    """Whether a class or function would take this value for the setting `name` if it were given none."""
    parameter = inspect.signature(maker).parameters.get(name)
    if parameter is None or parameter.default is parameter.empty:
        return False
    default = parameter.default
    for field in fields(maker) if is_dataclass(maker) else ():
        if field.name == name and field.default_factory is not MISSING:
            default = field.default_factory()
    return json.loads(json.dumps(value, default=_plain)) == json.loads(json.dumps(default, default=_plain))


def is_same(first: Any, second: Any) -> bool:
    """Whether two steps are one object, or of one class with equal settings that are all plain data."""
    if first is second or type(first) is not type(second):
        return first is second
    parameters = inspect.signature(type(first)).parameters.values()
    if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
        return False
    try:
        return len({json.dumps(settings_of(step), default=_listed) for step in (first, second)}) == 1
    except AttributeError:
        return False


def _listed(array: Any) -> list[Any]:
    return array.tolist()


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)
