"""A folder of memory-mapped arrays, each named by a hash of all that shaped it."""

import gc
import json
import logging
import math
import os
import secrets
import shutil
import weakref
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from platformdirs import user_cache_dir

from wavemi._support.atomic import atomic, remove_leftovers
from wavemi._support.locks import is_leased, lease
from wavemi.errors import InputError, MachineError

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
"""Part of every entry's name. Raise it when the layout changes, or the numbers that a cached step gives."""

FOLD_PREFIX = "fold-"
"""Begins the key of an entry that only one fold can use."""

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
    total_gb : float, optional
        The size in GB of the whole cache. To stay under it, a new entry drops those that were used longest
        ago. An entry that any process is using stays. By default nothing is dropped.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(Cache(folder).array("ones", 2, lambda: [np.ones((2, 3))]).tolist())
    [[1.0, 1.0, 1.0], [1.0, 1.0, 1.0]]
    """

    folder: str | Path | None = None
    limit_gb: float = 50.0
    total_gb: float | None = None

    def __post_init__(self) -> None:
        if self.total_gb is not None and not self.total_gb >= 0:
            raise InputError(f"cache_total_gb is a size of 0 or more, or null, not {self.total_gb}.")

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
        entry = self._entry(key)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MachineError(
                f"Cannot make the cache folder ({error}). Choose another cache_dir."
            ) from error
        with _guard(entry):
            if not _is_whole(entry):
                rest = iter(chunks())
                first = next(rest)
                self._build(entry, (length, *first.shape[1:]), chain([first], rest), advice)
            return _open(entry)

    def entries(self) -> list[Path]:
        """The arrays on disk, with any that a killed job left half written."""
        return sorted(path for path in self.path.glob("*.npy") if not _is_foreign(path))

    def clear(self) -> None:
        """Delete every entry that no other running job builds or uses. Downloaded datasets stay."""
        for own in self.path.glob(f"*.{os.getpid()}-*.use"):
            with suppress(PermissionError):  # Windows deletes no file that is open
                own.unlink(missing_ok=True)
        for entry in self.entries():
            _drop(entry)
        for lock in [] if self.entries() else self.path.glob("*.lock"):
            with suppress(PermissionError):
                lock.unlink(missing_ok=True)

    def _entry(self, key: str) -> Path:
        return self.path / f"{key}-{FORMAT_VERSION}.npy"

    def _build(
        self, entry: Path, shape: tuple[int, ...], chunks: Iterable[Any], advice: str = "", notes: bytes = b""
    ) -> None:
        remove_leftovers(self.path, entry.name)
        check_size(self, n_bytes := 4 * math.prod(shape), advice)
        self._make_room(n_bytes)
        if n_bytes > (free := shutil.disk_usage(self.path).free):
            raise MachineError(
                f"The tensors would take {n_bytes / 1e9:.3g} GB, but {self.path} has {free / 1e9:.3g} GB "
                f"free. {advice} Or choose another cache_dir, or run `wavemi cache --clear`."
            )
        with atomic(entry) as scratch:
            _write(scratch, shape, chunks, notes)

    def _make_room(self, n_bytes: int) -> None:
        if self.total_gb is None:
            return
        found = {}
        for entry in self.entries():
            with suppress(FileNotFoundError):  # another job has just dropped it
                found[entry] = entry.stat()
        excess = n_bytes + sum(stat.st_size for stat in found.values()) - self.total_gb * 1e9
        for entry in sorted(found, key=lambda entry: found[entry].st_mtime_ns):
            if excess > 0 and _drop(entry):
                excess -= found[entry].st_size


def check_size(cache: Cache, n_bytes: int, advice: str) -> None:
    """Refuse tensors that are over the limit for one job."""
    if n_bytes / 1e9 > cache.limit_gb:
        raise InputError(
            f"The tensors would take {n_bytes / 1e9:.3g} GB, over the limit of {cache.limit_gb:g} GB. "
            f"{advice} Or raise cache_limit_gb."
        )


def drop_fold_entries(cache: Cache) -> None:
    """Delete what finished folds computed for themselves alone."""
    if entries := list(cache.path.glob(f"{FOLD_PREFIX}*.npy")):
        gc.collect()
    for entry in entries:
        _drop(entry)


def scratch_array(
    cache: Cache, length: int, chunks: Callable[[], Iterable[np.ndarray]], advice: str = ""
) -> np.memmap:
    """As `Cache.array`, but always computed, and deleted once it is no longer used."""
    array = cache.array(key := FOLD_PREFIX + secrets.token_hex(16), length, chunks, advice)
    weakref.finalize(array.base, _discard, cache._entry(key), os.getpid())
    return array


def _discard(entry: Path, owner: int) -> None:
    for path in (entry, entry.with_suffix(".lock")) if os.getpid() == owner else ():
        with suppress(OSError):  # Windows deletes no mapped file; it goes with the next fold's entries
            path.unlink()


def keep(cache: Cache, key: str, array: np.ndarray, notes: Any) -> None:
    """Store an array with plain data about it, if there is room. It only saves time, so it never fails."""
    entry = cache._entry(key)
    with suppress(InputError, OSError, NotImplementedError):
        if cache.total_gb is None or array.nbytes <= cache.total_gb * 1e9:
            cache.path.mkdir(parents=True, exist_ok=True)
            with _guard(entry):
                cache._build(entry, array.shape, [array], notes=json.dumps(notes).encode())


def recall(cache: Cache, key: str) -> tuple[np.ndarray, Any] | None:
    """A copy of what `keep` stored, or None."""
    entry = cache._entry(key)
    if not entry.exists():
        return None
    with suppress(OSError, NotImplementedError), _guard(entry):
        if _is_whole(entry):
            _touch(entry)
            with entry.open("rb") as file:
                return np.lib.format.read_array(file), json.loads(file.read()[:-_CHECKSUM_BYTES])
    return None


def _guard(entry: Path) -> FileLock:
    """The lock under which an entry is built, opened or dropped."""
    name = entry.name.split("-", 2)[2] if entry.name.startswith(".partial-") else entry.name
    return FileLock(entry.with_name(name).with_suffix(".lock"))


def _touch(entry: Path) -> None:
    with suppress(PermissionError):  # another user's entry
        os.utime(entry)


def _open(entry: Path) -> np.memmap:
    _touch(entry)
    array = np.load(entry, mmap_mode="r")
    lease(entry, array.base)  # the map lives as long as any view of it
    return array


def _drop(entry: Path) -> bool:
    """Delete an entry unless it is being built or used, and say whether it is gone."""
    with suppress(Timeout, PermissionError), _guard(entry).acquire(blocking=False):
        if not is_leased(entry):
            entry.unlink(missing_ok=True)
            with suppress(PermissionError):  # Windows deletes no open file, but removes a lock on release
                entry.with_suffix(".lock").unlink(missing_ok=True)
            return True
    return False


def _is_foreign(path: Path) -> bool:
    """Whether a user saved this array here. Unlike an entry, such a file ends without a checksum."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        is_plain = file.tell() + math.prod(shape) * dtype.itemsize == path.stat().st_size
        return (is_plain or dtype.hasobject) and not path.name.startswith(".partial-")
    return False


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


def _write(path: Path, shape: tuple[int, ...], chunks: Iterable[np.ndarray], notes: bytes) -> None:
    # Plain writes, not a writable map: on a full disk those raise an error where a map would crash.
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        for chunk in chunks:
            file.write(np.ascontiguousarray(chunk, dtype="<f4").data)
        file.write(notes)
        file.flush()
        file.write(_checksum(path, file.tell()))
