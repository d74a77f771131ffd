"""Find the Python files that a user keeps beside their configuration."""

import sys
from collections.abc import Iterable
from importlib import invalidate_caches
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name

from wavemi.errors import InputError


def look_beside(config_dir: str | Path) -> Path:
    """Let Python import from this folder and from the one that holds it. Installed packages come first."""
    folder = Path(config_dir).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"There is no folder {config_dir} with configuration files.")
    _look_in(folder, folder.parent)
    return folder


def trusted_classes(names: Iterable[str], config_dir: Path | None) -> list[type]:
    """Import the classes of `--trust`. Only the user says where they are, and never a decoder's files."""
    classes = []
    for name in (part.strip() for text in names for part in text.split(",")):
        if config_dir:
            look_beside(config_dir)
        try:
            if not find_spec(name.partition(".")[0]):
                _look_in(Path.cwd())
            found = resolve_name(name)
        except Exception as error:  # whatever the user's file raises
            raise InputError(
                f"--trust {name} cannot be imported ({type(error).__name__}: {error}). Run the command in "
                "the folder of its Python file, or name that folder with --config-dir."
            ) from error
        if not isinstance(found, type):
            raise InputError(f"--trust takes a class, as in my_module.MyNetwork, and {name} is none.")
        classes.append(found)
    return classes


def _look_in(*folders: Path) -> None:
    sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]
    invalidate_caches()
