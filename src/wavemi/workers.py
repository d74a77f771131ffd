"""Hand independent pieces of work to other processes, once it is clear that starting them will pay."""

import logging
import multiprocessing
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from pickle import PicklingError
from typing import TypeVar

from wavemi.cores import usable_cores

log = logging.getLogger(__name__)

T = TypeVar("T")

WORTH_STARTING = 45.0  # s of work that is left; a process takes several to import PyTorch
_MOST_WORKERS = 4  # each holds the libraries and a fold's inputs in memory


def spread(work: Callable[[int], T], n: int) -> Iterator[T]:
    """`work(0)` to `work(n - 1)` in order: here at first, and on spare cores if that turns out to be slow."""
    may_spread, done, last = multiprocessing.parent_process() is None, 0, 0.0
    while done < n:
        began = time.perf_counter()
        result = work(done)
        done, seconds = done + 1, time.perf_counter() - began
        yield result
        # The quicker of the last two counts, because the first also pays for imports.
        left, last = min(seconds, last) * (n - done), seconds
        if (
            may_spread
            and left >= WORTH_STARTING
            and (n_jobs := min(usable_cores(), n - done, _MOST_WORKERS)) > 1
        ):
            may_spread = False
            try:
                for result in _elsewhere(work, range(done, n), n_jobs):
                    done += 1
                    yield result
            except (BrokenExecutor, PicklingError) as error:
                log.info("Other processes could not help (%s), so this one goes on.", type(error).__name__)


def _elsewhere(work: Callable[[int], T], numbers: range, n_jobs: int) -> Iterator[T]:
    from joblib import Parallel, delayed, parallel_config

    log.info("The remaining folds run in %d processes.", n_jobs)
    with parallel_config("loky", inner_max_num_threads=max(usable_cores() // n_jobs, 1)):
        pool = Parallel(n_jobs, return_as="generator", mmap_mode="c")
    return pool(delayed(_quietly)(work, number) for number in numbers)


def _quietly(work: Callable[[int], T], number: int) -> T:
    """The first pieces have shown the warnings already, in the main process."""
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        return work(number)
