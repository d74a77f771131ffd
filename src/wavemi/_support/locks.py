"""Keep processes out of each other's folders. The system ends a lock with its process, even after a kill."""

import logging
import os
import secrets
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger(__name__)


@contextmanager
def locked(path: Path, *, waiting: str | None = None, refusal: Exception | None = None) -> Iterator[None]:
    """Hold the lock file `path`, and remove it afterwards.

    If another process holds it, raise `refusal`, or else log `waiting` and wait. Where no lock can be had, as
    in a read-only folder or on some clusters' file systems, go on without one.
    """
    lock = FileLock(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        if refusal:
            raise refusal from None
        log.info("%s", waiting)
        lock.acquire()
    except (OSError, NotImplementedError):
        pass
    try:
        yield
    finally:
        if lock.is_locked:
            _end(lock, os.getpid())


def lease(path: Path, user: object) -> None:
    """Mark the file `path` as in use, until `user` is freed or the process ends. Many may do so at once."""
    lock = FileLock(
        path.with_name(f"{path.name}.{os.getpid()}-{secrets.token_hex(6)}.use"), thread_local=False
    )
    lock.acquire()
    weakref.finalize(user, _end, lock, os.getpid())


def is_leased(path: Path) -> bool:
    """Whether any process holds a `lease` on `path`. This clears away the leases of killed processes."""
    for mark in path.parent.glob(f"{path.name}.*.use"):
        lock = FileLock(mark)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return True
        _end(lock, os.getpid())
    return False


def _end(lock: FileLock, owner: int) -> None:
    if os.getpid() == owner:  # a forked process shares its parent's locks
        with suppress(OSError):  # Windows deletes no open file, and there `release` does it
            Path(lock.lock_file).unlink()
        lock.release()
