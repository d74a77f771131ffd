"""Keep processes out of each other's folders. The system ends a lock with its process, even after a kill."""

import logging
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
            with suppress(OSError):  # Windows deletes no open file, and there `release` does it
                path.unlink()
            lock.release()
