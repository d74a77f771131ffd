"""Make sure that an output folder is new, or holds the very run that is asked for."""

import inspect
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from wavemi._support.atomic import write_text
from wavemi._support.locks import locked
from wavemi._support.settings import is_default, is_free
from wavemi.errors import InputError, listing
from wavemi.jobs.composing import compose
from wavemi.jobs.targets import target_of

RUN_FILE, SWEEP_FILE, LOCK_FILE = "config.yaml", "sweep.yaml", ".running"
SEARCH_FILE = "search.yaml"

DEFAULTS_VERSION = 3
"""Raise it when a release changes a default, and give that default as `${since:VERSION,NEW,OLD}`."""

_PACKAGES = "wavemi torch torchvision lightning mne numpy scipy scikit-learn pywavelets"

_OUTPUTS = (
    f"{RUN_FILE} {SWEEP_FILE} {SEARCH_FILE} metrics.json predictions.csv curves.csv arrays.npz "
    "report.html table.csv decoder decoders progress figures reproduction.json importance.csv quality.json"
)


class FolderTaken(InputError):
    """The folder holds other results. This also stops a sweep, whose report would mix old and new jobs."""

    def __init__(self, folder: Path, content: str) -> None:
        super().__init__(f"{folder} holds {content}, and was left as it is. Choose another output_dir.")


def occupy(folder: Path) -> AbstractContextManager[None]:
    """Keep other commands out of `folder` for a while, or refuse if one is there."""
    return locked(folder / LOCK_FILE, refusal=FolderTaken(folder, "a command that is still running"))


def claim(folder: Path, name: str, settings: dict[str, Any], later: dict[str, Any] | None = None) -> None:
    """Record `settings` in the file `name` of `folder`, unless the folder holds something else.

    `later` are further settings, which the record of an earlier release may lack.
    """
    path, later = folder / name, later or {}
    if path.exists():
        check_same(folder, later | read_record(path), settings | later)
        return
    check_is_free(folder)
    versions = {name: version(name) for name in _PACKAGES.split()} | {"defaults": defaults_version(folder)}
    write_text(
        path, yaml.safe_dump(settings | later | {"versions": versions}, sort_keys=False, allow_unicode=True)
    )


def check_is_free(folder: Path) -> None:
    if found := [other for other in _OUTPUTS.split() if (folder / other).exists()]:
        raise FolderTaken(folder, f"other results ({listing(found, 3)})")


def claim_sweep(folder: Path, overrides: dict[str, str]) -> None:
    """Record a sweep's command line. One that only adds jobs replaces the earlier record."""
    if not (path := folder / SWEEP_FILE).exists():
        claim(folder, SWEEP_FILE, overrides)
    elif (recorded := read_record(path)) != (record := overrides | {"versions": recorded.get("versions")}):
        write_text(path, yaml.safe_dump(record, sort_keys=False, allow_unicode=True))


def check_same(folder: Path, recorded: dict[str, Any], settings: dict[str, Any]) -> None:
    if changes := changes_since(recorded, settings):
        raise FolderTaken(folder, f"a different configuration ({listing(changes, 3)})")


def changes_since(recorded: dict[str, Any], settings: dict[str, Any]) -> list[str]:
    """The `differences`, without the settings that came after the record and have their defaults."""
    if isinstance(recorded.get("data"), dict) and "versions" in recorded:  # a whole configuration
        settings = _without_new_defaults(settings, recorded)
    return list(differences(recorded, settings))


def spare_results(path: Path) -> None:
    """Refuse to write a file that a run, a sweep or a search keeps in its folder."""
    records = (RUN_FILE, SWEEP_FILE, SEARCH_FILE, "metrics.json", "reproduction.json")
    if path.name.casefold() in _OUTPUTS.split() and any((path.parent / name).exists() for name in records):
        raise InputError(
            f"{path} belongs to the results in its folder, so it was left alone. Choose another --out."
        )


def defaults_version(folder: Path) -> int:
    """The version of the defaults that `folder`, or else its sweep, was begun with."""
    paths = [folder / RUN_FILE]
    if folder.name.isdecimal():
        paths.append(folder.parent / SWEEP_FILE)
    for path in paths:
        if path.exists() and isinstance(versions := read_record(path).get("versions"), dict):
            return versions.get("defaults", 1)
    return DEFAULTS_VERSION


def sweep_overrides(folder: Path) -> dict[str, str]:
    """The command line's settings of the sweep in `folder`."""
    record = read_record(folder / SWEEP_FILE) if (folder / SWEEP_FILE).exists() else {}
    return {key: text for key, text in record.items() if key != "versions"}


def differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """A clause for each setting that differs and can change a prediction."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from differences(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif (old != new or _is_count_and_share(key, old, new)) and not is_free(key):
        yield f"{key} was {old}, not {new}"


def _is_count_and_share(key: str, old: Any, new: Any) -> bool:
    """To Lightning, 1 is one batch and 1.0 is all of them."""
    return key.endswith(("_batches", "val_check_interval")) and type(old) is not type(new)


def _without_new_defaults(
    settings: dict[str, Any], recorded: dict[str, Any], prefix: str = ""
) -> dict[str, Any]:
    """`settings` without those that came after the record was written, if they have their defaults."""
    kept = {}
    for name, value in settings.items():
        if isinstance(value, dict) and isinstance(recorded.get(name), dict):
            kept[name] = _without_new_defaults(value, recorded[name], f"{prefix}{name}.")
        elif name in recorded or not _has_its_default(settings, name, f"{prefix}{name}"):
            kept[name] = value
    return kept


def _has_its_default(node: dict[str, Any], name: str, key: str) -> bool:
    """The default is that of the node's class if that takes the setting, and else that of `train.yaml`."""
    if node[name] is None or is_free(key):
        return True
    if "_target_" in node and name in inspect.signature(target := target_of(node)).parameters:
        return is_default(target, name, node[name])
    default: Any = _default_configuration()
    for part in key.split("."):
        default = default.get(part) if isinstance(default, dict) else None
    return not any(differences(default, node[name], key))


@cache
def _default_configuration() -> dict[str, Any]:
    return compose([])[0]


def folder_name(name: str, among: Sequence[str]) -> str:
    """A name that every file system takes for a folder, and tells from those of the others.

    Characters that would not do are written as in a web address, so that "a/b" becomes "a%2Fb".
    """

    def escape(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode())

    unsafe = r"[^\w .-]|^[ .]|[ .]$|^(?=(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$))."
    if sum(other.casefold() == name.casefold() for other in among) > 1:  # Windows and macOS ignore case
        unsafe += "|[^a-z0-9]"
    return re.sub(unsafe, escape, name) or "%"


def read_record(path: Path) -> dict[str, Any]:
    try:
        return dict(yaml.safe_load(path.read_text(encoding="utf-8")))
    except (yaml.YAMLError, TypeError, ValueError):
        return {}
