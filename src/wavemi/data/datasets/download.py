"""Finding a dataset's files by name, and fetching those that are missing."""

import hashlib
import logging
import os
import shutil
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from wavemi._support.atomic import atomic
from wavemi.errors import InputError, MachineError

log = logging.getLogger(__name__)


class Folder:
    """The files under `root`, by name in any letter case, down to `depth` subfolders if that is given."""

    def __init__(self, root: Path, depth: int | None = None) -> None:
        self.root = root
        self._paths: dict[str, list[Path]] = defaultdict(list)
        visited = set()
        for parent, folders, names in os.walk(root, followlinks=True):
            here = Path(parent)
            if here.resolve() in visited:  # a link that leads back
                folders.clear()
                continue
            visited.add(here.resolve())
            folders[:] = [] if len(here.relative_to(root).parts) == depth else sorted(folders)
            for name in names:
                self._paths[name.casefold()].append(here / name)

    def namesakes(self, paths: Iterable[Path]) -> list[Path]:
        """The files that share a name with any of `paths`, whatever their folder and suffix."""
        stems = {path.stem.casefold() for path in paths}
        found = (paths for name, paths in self._paths.items() if name.rpartition(".")[0] in stems)
        return sorted(path for paths in found for path in paths if path.is_file())

    def find(self, name: str, accept: Callable[[Path], bool] = Path.is_file) -> Path | None:
        """The first file of that name that `accept` passes."""
        return next(
            (path for path in self._paths.get(name.casefold(), ()) if path.is_file() and accept(path)), None
        )


@dataclass(frozen=True)
class Remote:
    """A file that is not on disk, and where to get it.

    Parameters
    ----------
    path : str
        Its address after the dataset's base address.
    sha256 : str, optional
        Its checksum, where one is known.
    official : bool
        Whether the checksum is the provider's. A mismatch with any other is only a warning.
    member : str, optional
        The name of the wanted file, if `path` is a zip archive.
    """

    path: str
    sha256: str | None = None
    official: bool = False
    member: str | None = None

    @property
    def name(self) -> str:
        return self.member or PurePosixPath(self.path).name

    def url(self, base: str) -> str:
        return f"{base.rstrip('/')}/{self.path}"

    def advice(self, base: str, root: Path) -> str:
        """How to get the file by hand."""
        verb = "unpack" if self.member else "put"
        return f"Get {self.url(base)} and {verb} it anywhere under {root}."

    def fetch(self, base: str, folder: Path) -> Path:
        """Download into `folder`, whole or not at all, and never over another file."""
        url, target = self.url(base), folder / PurePosixPath(self.path).with_name(self.name)
        if target.exists():
            raise InputError(f"{target} is not the file of that name that is needed. Move it elsewhere.")
        from wavemi.data.datasets.fetching import Transfer  # slow to import, and needed only here

        log.info("Downloading %s", url)
        transfer = Transfer(url, target.with_name(f".{target.name}.part"))
        try:
            with atomic(target) as scratch:
                transfer.complete()
                transfer.part.replace(scratch)  # so that a file which fails its checks is not continued
                transfer.discard()
                self._verify(scratch)
                if self.member:
                    self._unpack(scratch)
        except (OSError, zipfile.BadZipFile, zlib.error) as error:
            more = " The same command continues the download." if transfer.part.exists() else ""
            raise MachineError(
                f"Could not download {self.name}: {error}. {self.advice(base, folder.parent)}{more}"
            ) from error
        return target

    def _verify(self, path: Path) -> None:
        with path.open("rb") as file:
            if file.read(256).lstrip().lower().startswith((b"<!doctype html", b"<html")):
                raise OSError("the server sent a web page, perhaps to ask for a login")
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if self.sha256 and digest != self.sha256:
            if self.official:
                raise OSError("its checksum is not the provider's")
            log.warning("%s has another checksum than the copies that others report.", self.name)

    def _unpack(self, path: Path) -> None:
        """Replace the archive at `path` by its wanted member."""
        with atomic(path) as scratch, zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if PurePosixPath(name).name == self.member]
            if not members:
                raise OSError("the archive does not hold it")
            with archive.open(members[0]) as source, scratch.open("wb") as file:
                shutil.copyfileobj(source, file)
