"""Share a machine's GPUs among the processes of Hydra's joblib launcher."""

import multiprocessing
import os
import tempfile
from functools import cache
from getpass import getuser
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def settle_in_worker(n_devices: int) -> None:
    """Let this process spawn those of DDP, and see only `n_devices` cards that no other worker has.

    With too few cards, the workers share them evenly. A process keeps its cards, as CUDA reads them once.
    """
    if multiprocessing.parent_process() is None:  # with one worker, joblib starts no process
        return
    multiprocessing.set_start_method("spawn", force=True)  # a spawned process does not know joblib's own
    if len(cards := _all_cards()) > n_devices:
        first = _place()[0] % (len(cards) // n_devices) * n_devices
        os.environ["CUDA_VISIBLE_DEVICES"] = ",".join(cards[first : first + n_devices])


@cache
def _all_cards() -> list[str]:
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return [card.strip() for card in visible.split(",")]
    import torch

    return [str(number) for number in range(torch.cuda.device_count())]  # this does not start CUDA


@cache
def _place() -> tuple[int, BaseFileLock]:
    """The lowest number that no living worker of this command has, and the lock that keeps it."""
    number = 0
    while True:
        lock = FileLock(Path(tempfile.gettempdir(), f"wavemi-{getuser()}-{os.getppid()}-{number}.lock"))
        try:
            lock.acquire(blocking=False)
            return number, lock
        except Timeout:
            number += 1
