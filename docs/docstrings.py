"""Spell out two shorthands of our docstrings, which mkdocstrings would give wrong types and defaults."""

import re
from typing import Any

import griffe


def _one_entry_each(match: re.Match[str]) -> str:
    return "".join(f"{name}{match[2] or ''}\n{match[3]}" for name in match[1].split(", "))


class Shorthands(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = re.sub(
                r"(?m)^([\w*]+(?:, [\w*]+)+)( : .*)?\n((?: {4}.*\n?)+)", _one_entry_each, obj.docstring.value
            )
            obj.docstring.value = re.sub(
                r"(?m)^(\w+ : )\{(.*?)\}", lambda m: m[1] + m[2].replace(", ", " | "), text
            )
