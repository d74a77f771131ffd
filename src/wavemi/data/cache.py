"""A folder of memory-mapped arrays, each named by a hash of all that shaped it."""

import logging
import math
import os
import shutil
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_dir

from wavemi.atomic import atomic, remove_leftovers
from wavemi.errors import InputError

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
"""Part of every entry's name. Raise it when the layout changes, or the numbers that a cached step gives."""

_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class Cache:
    """Float32 arrays on disk, which several processes can safely share.

    An entry is a .npy file followed by a checksum of its bytes, so a damaged one is noticed and built again.

    Parameters
    ----------
    folder : str or Path, optional
        Where the entries live. By default that is `WAVEMI_CACHE_DIR`, or else the user's cache folder.
    limit_gb : float, default=50
        The size in GB of the largest array that may be built.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(Cache(folder).array("ones", 2, lambda: [np.ones((2, 3))]).tolist())
    [[1.0, 1.0, 1.0], [1.0, 1.0, 1.0]]
    """

    folder: str | Path | None = None
    limit_gb: float = 50.0

    @property
    def path(self) -> Path:
        root = self.folder or os.environ.get("WAVEMI_CACHE_DIR") or user_cache_dir("wavemi")
        return Path(root).expanduser() / "tensors"

    def array(
        self, key: str, length: int, chunks: Callable[[], Iterable[np.ndarray]], advice: str = ""
    ) -> np.memmap:
        """The entry `key`, read-only. If it is missing, `chunks()` yields its `length` rows, some at a time.

        `advice` names the settings that would make the array smaller.
        """
        entry = self.path / f"{key}-{FORMAT_VERSION}.npy"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the cache folder ({error}). Choose another cache_dir.") from error
        with FileLock(entry.with_suffix(".lock")):
            if not _is_whole(entry):
                remove_leftovers(self.path, entry.name)
                rest = iter(chunks())
                first = next(rest)
                shape = (length, *first.shape[1:])
                self._check_room(4 * math.prod(shape), advice)
                with atomic(entry) as scratch:
                    _write(scratch, shape, chain([first], rest))
            return np.load(entry, mmap_mode="r")

    def entries(self) -> list[Path]:
        """The arrays on disk, with any that a killed job left half written."""
        return sorted(self.path.glob("*.npy"))

    def clear(self) -> None:
        """Delete every entry, except those that Windows keeps for a running job. Downloaded datasets stay."""
        for entry in [*self.entries(), *self.path.glob("*.lock")]:
            with suppress(PermissionError):
                entry.unlink(missing_ok=True)

    def _check_room(self, n_bytes: int, advice: str) -> None:
        size, free = n_bytes / 1e9, shutil.disk_usage(self.path).free / 1e9
        if size > self.limit_gb:
            raise InputError(
                f"The tensors would take {size:.3g} GB, over the limit of {self.limit_gb:g} GB. "
                f"{advice} Or raise cache_limit_gb."
            )
        if size > free:
            raise InputError(
                f"The tensors would take {size:.3g} GB, but {self.path} has {free:.3g} GB free. "
                f"{advice} Or choose another cache_dir, or run `wavemi cache --clear`."
            )


def _checksum(path: Path, n_bytes: int) -> bytes:
    crc = 0
    with path.open("rb") as file:
        while n_bytes > 0 and (block := file.read(min(n_bytes, 1 << 22))):
            crc, n_bytes = zlib.crc32(block, crc), n_bytes - len(block)
    return crc.to_bytes(_CHECKSUM_BYTES, "little")


def _is_whole(entry: Path) -> bool:
    if not entry.exists():
        return False
    n_bytes = max(entry.stat().st_size - _CHECKSUM_BYTES, 0)
    with entry.open("rb") as file:
        file.seek(n_bytes)
        whole = n_bytes > 0 and file.read() == _checksum(entry, n_bytes)
    if not whole:
        log.warning("A cache entry was damaged, and is built again.")
    return whole


def _write(path: Path, shape: tuple[int, ...], chunks: Iterable[np.ndarray]) -> None:
    # Plain writes, not a writable map: on a full disk those raise an error where a map would crash.
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        for chunk in chunks:
            file.write(np.ascontiguousarray(chunk, dtype="<f4").data)
        file.flush()
        file.write(_checksum(path, file.tell()))
