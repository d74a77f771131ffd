"""The file in which a user says which values a search may try."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wavemi._support.settings import is_free, sets_the_test
from wavemi.data.files.text import decode
from wavemi.errors import InputError, check_choice, prefixed
from wavemi.jobs.grammar import literal

_EXAMPLE = "as in `model.max_depth: [5, 10, 20]` or `trainer.lr: {low: 1e-4, high: 1e-2, log: true}`"
_FIELDS = ("low", "high", "log", "step")


@dataclass(frozen=True)
class Range:
    """Either `choices`, each in Hydra's grammar, or the numbers from `low` to `high`."""

    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = 0
    log: bool = False
    step: float | None = None

    @property
    def is_whole(self) -> bool:
        return all(isinstance(number, int) for number in (self.low, self.high, self.step or 1))

    def examples(self) -> list[str]:
        """Values that show a mistake in this range before any work is done."""
        ends = (self.low, self.high) if self.is_whole else (float(self.low), float(self.high))
        return list(self.choices or map(repr, ends))


def read_ranges(path: Path) -> dict[str, Range]:
    """Each setting's range, under its dotted key."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. It gives each setting's values, {_EXAMPLE}.")
    try:  # OmegaConf reads 1e-4 as a number and refuses a repeated key, which PyYAML does not
        content = OmegaConf.to_container(OmegaConf.create(decode(path, None)))
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
        raise InputError(f"{path} is no valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict) or not content:
        raise InputError(f"{path} must give each setting's values, {_EXAMPLE}.")
    ranges = {}
    for key, values in _flattened(content):
        with prefixed(f"{path} cannot search {key}:"):
            if sets_the_test(key) or key == "seed" or is_free(key.lstrip("+")):
                raise InputError("it is no part of the method. Give it one value, on the command line.")
            if key in ranges:
                raise InputError("it is given twice.")
            ranges[key] = _range(values)
    return ranges


def _flattened(content: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, values in content.items():
        if isinstance(values, dict) and values and not {"low", "high"} & set(values):
            yield from _flattened(values, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", values


def _range(values: Any) -> Range:
    if isinstance(values, list) and values:
        return Range(tuple(dict.fromkeys(map(literal, values))))
    if not isinstance(values, dict) or not values:
        raise InputError(f"it needs a list or a range, {_EXAMPLE}, and not {values!r}.")
    for field in values:
        check_choice("part of a range", field, _FIELDS)
    given: dict[str, Any] = {"low": None, "high": None} | values
    found = Range(**given)
    numbers = (found.low, found.high, 1 if found.step is None else found.step)
    if not all(type(number) in (int, float) and math.isfinite(number) for number in numbers):
        raise InputError(f"low, high and any step must be numbers, and it has {values}.")
    if not found.low < found.high or numbers[2] <= 0:
        raise InputError("low must be under high, and a step over 0.")
    if type(found.log) is not bool or (found.log and (found.low <= 0 or found.step)):
        raise InputError("log is true or false, and true needs a low over 0 and no step.")
    return found
