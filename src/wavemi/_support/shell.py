"""Commands as the user's shell wants them typed."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = r"[\w+=:./\\-]+"


def current_shell() -> str:
    """One of "posix", "cmd" and "powershell"."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:  # Git Bash sets this one
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def command_line(words: Iterable[str]) -> str:
    """The line that makes the user's shell pass exactly these words."""
    if (shell := current_shell()) == "posix":
        return shlex.join(words)
    quote = _for_cmd if shell == "cmd" else _for_powershell
    return " ".join(word if re.fullmatch(_PLAIN_ON_WINDOWS, word) else quote(word) for word in words)


def _for_cmd(word: str) -> str:
    # The space forces quotes. A doubled quote, unlike an escaped one, keeps cmd inside them.
    return '"' + subprocess.list2cmdline([f" {word}"])[2:-1].replace('\\"', '""') + '"'


def _for_powershell(word: str) -> str:
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def without_stray_quotes(word: str) -> str:
    """`'key=value'` as cmd passes it on, since it knows no single quotes -> `key=value`."""
    return word[1:-1] if re.fullmatch(r"'[\w.+~@/]+=.*'", word) else word


def key_of(word: str) -> str:
    """The key of a command line's setting, without a plus sign or a tilde."""
    return word.partition("=")[0].lstrip("+~")


def settings_in(words: Iterable[str]) -> dict[str, str]:
    """A command line's settings as typed, under their keys without a plus sign."""
    return {key.lstrip("+"): value for key, _, value in (word.partition("=") for word in words)}
