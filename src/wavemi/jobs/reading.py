"""Settings of `data=files` for `inspect`, `quality` and `predict`, written as for `train`."""

from collections.abc import Collection, Iterable
from dataclasses import fields
from typing import Any

from wavemi.errors import InputError, check_choice


def _value(key: str, text: str) -> Any:
    """A value in Hydra's grammar, or else in YAML, or else the text itself."""
    import yaml
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    from wavemi.jobs.quoting import quoted

    if key == "pattern" and text.startswith("{"):
        return text
    try:
        override = OverridesParser.create().parse_override(quoted(f"{key}={text}"))
        if not override.is_sweep_override():
            return override.value()
    except HydraException:
        pass
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError:
        return text


def read_settings(words: Iterable[str], choices: Collection[str]) -> dict[str, Any]:
    """Settings from words such as `data.sfreq=250` and `sfreq=250`."""
    settings = {}
    for key, equals, text in (word.partition("=") for word in words if word != "data=files"):
        if not equals:
            raise InputError(f"A setting takes pairs joined by '=', not {key!r}.")
        key = key.strip().lstrip("+").removeprefix("data.")
        check_choice("setting of data=files", key, choices)
        settings[key] = _value(key, text.strip())
    return settings


def file_settings(words: Iterable[str]) -> dict[str, Any]:
    """The settings of a command that is given the path apart from them."""
    from wavemi.data.files import Files

    return read_settings(words, [field.name for field in fields(Files) if field.name != "path"])
