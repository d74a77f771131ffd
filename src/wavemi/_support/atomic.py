"""Write a file or folder whole or not at all."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wavemi.errors import InputError, MachineError

_PAUSES = (0.05, 0.2, 1.0)  # s; a virus scanner on Windows holds a new file for a moment


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, with the same suffix, and move it into place on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield scratch
        _move(scratch, path)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise MachineError(
                f"The disk is full, so {path} was not written. What was finished is kept: "
                "free some space (`wavemi cache --clear` may help) and run the same command again."
            ) from error
        raise
    finally:
        _remove(scratch)


def _move(scratch: Path, path: Path) -> None:
    for pause in (*_PAUSES, None):
        try:
            scratch.replace(path)
            return
        except PermissionError as error:
            if pause is None:
                raise MachineError(
                    f"{path} cannot be replaced: it is read-only, or another program has it open. "
                    "Close that program, and run the same command again."
                ) from error
            time.sleep(pause)


def remove_leftovers(folder: Path, name: str = "*") -> None:
    """Delete the scratch files that a killed process left in `folder`. No other may be writing them."""
    for scratch in folder.glob(f".partial-*-{name}"):
        _remove(scratch)


def _remove(path: Path) -> None:
    with suppress(PermissionError):  # Windows deletes no open file; it goes with the next leftovers
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)


def check_own_folder(out: Path, record: str) -> None:
    """Refuse `--out`, unless it is a new or empty folder, or has the command's own file `record`."""
    if out.is_file() or (out.is_dir() and any(out.iterdir()) and not (out / record).exists()):
        raise InputError(f"{out} holds something else, so it was left alone. Choose another --out.")


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically. Bytes of a file's name that are no text become escapes."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
