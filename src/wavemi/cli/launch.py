"""Hand the command line to Hydra."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from wavemi.cli.composing import explained, register_resolvers
from wavemi.cli.folders import occupy
from wavemi.cli.sweep import jobs_to_come, until_the_end
from wavemi.cli.terminal import terminal
from wavemi.lazy import importing

_PATH_KEYS = ("path", "root", "dir", "weights", "start_from")
_DRIVE = r"[A-Za-z]:\\|\\\\"
_NEXT_PATH = rf",(?={_DRIVE})"


def launch(arguments: Sequence[str]) -> None:
    """Run the job, or the sweep, that Hydra composes from `arguments`."""
    register_resolvers()
    # Hydra's parser rejects a flag that stands between overrides, so the flags go last.
    ordered = sorted(arguments, key=lambda argument: not re.match(r"~|[^-].*=", argument))
    try:
        with until_the_end, _as_command_line([quoted(argument) for argument in ordered]):
            hydra.main("pkg://wavemi.conf", "train", version_base="1.3")(_task)()
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        raise explained(error) from error


def _task(config: DictConfig) -> float | None:
    """Run one job. Hydra's optimising sweepers get its validation score, and never the test score."""
    # Errors are caught here too, because Hydra would reword them and a launcher may use another process.
    with terminal():
        with importing():
            from wavemi.cli.job import Job

        job = Job(config, launch := HydraConfig.get())
        try:
            with occupy(job.folder):
                return (
                    job.run_in_sweep(jobs_to_come(launch)) if launch.mode == RunMode.MULTIRUN else job.run()
                )
        except OmegaConfBaseException as error:
            raise explained(error) from error


def quoted(argument: str) -> str:
    """Add the quotes that Hydra's grammar wants around a value with accents, brackets and the like."""
    key, equals, value = argument.partition("=")
    if not equals or key.startswith("-"):
        return argument

    is_path = key.endswith(_PATH_KEYS)
    # Hydra would take such a path for a sweep, a list or a number.
    if is_path and os.path.lexists(value) and re.search(r"[,\[(]|^\d+$", value):
        return f"{key}={_quote(value)}"
    if is_path and _has_separator_like_an_escape(value):
        is_list = value.startswith("[") and value.endswith("]")
        paths = ",".join(map(_quote, value[1:-1].split(",") if is_list else re.split(_NEXT_PATH, value)))
        return f"{key}=[{paths}]" if is_list else f"{key}={paths}"
    try:
        OverridesParser.create().parse_override(argument)
    except HydraException:
        if value.startswith("[") and value.endswith("]"):
            return f"{key}=[{','.join(map(_quote, value[1:-1].split(',')))}]"
        if not value.startswith(("{", "[", "'", '"')):
            return f"{key}={_quote(value)}"
    return argument


def _quote(text: str) -> str:
    return QuotedString(text.strip(), Quote.single).with_quotes()


def _has_separator_like_an_escape(value: str) -> bool:
    """Whether this is a bare Windows path from which Hydra would drop a backslash, as from a server's two."""
    is_windows = sys.platform == "win32" or re.match(rf"\[?({_DRIVE})", value)
    return bool(is_windows and not re.match(r"\[?['\"]", value) and re.search(r"\\[\\()\[\]{}=,]", value))


@contextmanager
def _as_command_line(arguments: list[str]) -> Iterator[None]:
    """Hydra reads `sys.argv`, and passes errors on only if HYDRA_FULL_ERROR is set."""
    argv, sys.argv = sys.argv, [sys.argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv
