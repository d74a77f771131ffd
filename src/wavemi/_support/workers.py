"""Hand independent pieces of work to other processes."""

import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from pickle import PicklingError
from typing import Any, TypeVar

from wavemi._support.cores import usable_cores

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


class Workers:
    """`n` processes that share the cores, and end when this one does. A single worker is this process."""

    def __init__(self, n: int) -> None:
        context, n_threads = multiprocessing.get_context("spawn"), max(usable_cores() // n, 1)
        self._pool = ProcessPoolExecutor(n, context, _begin, (n_threads,)) if n > 1 else None
        self._others = set(multiprocessing.active_children())

    def submit(self, work: Callable[[Any], T], argument: Any) -> Future[T]:
        if self._pool:
            return self._pool.submit(_quietly, work, argument)
        future: Future[T] = Future()
        try:
            future.set_result(work(argument))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        """Stop at once, since after an error or Ctrl-C no one waits for the results."""
        if self._pool:
            for process in set(multiprocessing.active_children()) - self._others:
                process.terminate()
            self._pool.shutdown(cancel_futures=True)


def _begin(n_threads: int) -> None:
    os.environ["OMP_NUM_THREADS"] = str(n_threads)
    end_with_parent()


def end_with_parent() -> None:
    """Leave Ctrl-C to the parent, and exit when that is gone."""

    def follow_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _quietly(work: Callable[[Any], T], argument: Any) -> T:
    """Only the main process writes to the terminal."""
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        return work(argument)
