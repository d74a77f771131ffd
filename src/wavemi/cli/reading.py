"""Settings of `data=files` on the command line of `inspect` and `predict`, written as for `train`."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from wavemi.errors import InputError, check_choice
from wavemi.shell import current_shell


def pair(text: str, option: str) -> tuple[str, str]:
    """The key and the value in `KEY=VALUE`."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{option} takes pairs joined by '=', not {text!r}.")
    return key.strip(), value.strip()


def _value(key: str, text: str) -> Any:
    """A value in Hydra's grammar, or else in YAML, or else the text itself."""
    import yaml
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    if key == "pattern" and text.startswith("{"):
        return text
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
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
    for key, text in (pair(word, "A setting") for word in words if word != "data=files"):
        key = key.lstrip("+").removeprefix("data.")
        check_choice("setting of data=files", key, choices)
        settings[key] = _value(key, text)
    return settings


def override(value: Any) -> str:
    """A value in Hydra's override grammar."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(override, value))}]"
    if isinstance(value, dict):  # Hydra takes no quotation marks around a key, only backslashes in it
        keys = (re.sub(r"[\\()\[\]{}:=, \t]", r"\\\g<0>", str(key)) for key in value)
        return (
            "{"
            + ",".join(f"{key}:{override(item)}" for key, item in zip(keys, value.values(), strict=True))
            + "}"
        )
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    is_word = re.fullmatch(
        r"(?!(null|true|false|inf|nan)$)([a-z_/]|\.+/|\.+$)[\w./*-]*", text, re.I | re.ASCII
    )
    if is_word or isinstance(value, float | int) or re.fullmatch(r"0|[1-9][0-9]*", text):
        return text
    mark = '"' if current_shell() == "posix" else "'"  # Windows PowerShell drops double quotes in a word
    escaped = re.sub(rf"(\\*)({mark}|\$\{{|$)", lambda m: m[1] * 2 + ("\\" + m[2] if m[2] else ""), text)
    return mark + escaped + mark
