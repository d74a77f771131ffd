"""Make sure that an output folder is new, or holds the very run that is asked for."""

from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from wavemi.atomic import write_text
from wavemi.errors import InputError, listing
from wavemi.settings import is_free

RUN_FILE, SWEEP_FILE = "config.yaml", "sweep.yaml"

_PACKAGES = (
    "wavemi",
    "torch",
    "torchvision",
    "lightning",
    "mne",
    "numpy",
    "scipy",
    "scikit-learn",
    "pywavelets",
)


_OUTPUTS = (
    f"{RUN_FILE} {SWEEP_FILE} metrics.json predictions.csv curves.csv arrays.npz report.html table.csv "
    "decoder progress figures"
)


class FolderTaken(InputError):
    """The folder holds something else. It ends a sweep too, whose report would mix old and new."""

    def __init__(self, folder: Path, content: str) -> None:
        super().__init__(f"{folder} holds {content}, and was left as it is. Choose another output_dir.")


def claim(folder: Path, name: str, settings: dict[str, Any]) -> None:
    """Record `settings` in the file `name` of `folder`, unless the folder holds something else."""
    path = folder / name
    if path.exists():
        try:
            stored = dict(yaml.safe_load(path.read_text(encoding="utf-8")))
        except (yaml.YAMLError, TypeError, ValueError):
            stored = {}
        if changes := list(_differences(_binding(stored), _binding(settings))):
            raise FolderTaken(folder, f"a different configuration ({listing(changes, 3)})")
        return
    if found := [other for other in _OUTPUTS.split() if (folder / other).exists()]:
        raise FolderTaken(folder, f"other results ({listing(found, 3)})")
    versions = {package: version(package) for package in _PACKAGES}
    write_text(path, yaml.safe_dump(settings | {"versions": versions}, sort_keys=False, allow_unicode=True))


def _binding(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if not is_free(key)}


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif old != new:
        yield f"{key} was {old}, not {new}"
