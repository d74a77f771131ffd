"""Short pieces of work in copies of this process, which begin at once because they import nothing."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import closing, contextmanager
from contextvars import ContextVar
from logging.handlers import QueueHandler
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from threadpoolctl import threadpool_limits

from wavemi._support.cores import usable_cores
from wavemi._support.workers import end_with_parent

log = logging.getLogger(__name__)

T = TypeVar("T")

_MOST_FORKS = 8  # each holds its own piece of work in memory
_TICK = 0.05  # s between two looks at what the forks have sent

_is_allowed = ContextVar("is_allowed", default=False)
_callbacks: WeakValueDictionary[int, Callable[..., None]] = WeakValueDictionary()
_pieces: Sequence[Callable[[], Any]] = ()  # in a fork: the work
_outbox: Any = None  # in a fork: the queue to its parent


@contextmanager
def allowing_forks() -> Iterator[None]:
    """For a command. A caller's own process may hold threads or devices that a copy must not inherit."""
    token = _is_allowed.set(True)
    try:
        yield
    finally:
        _is_allowed.reset(token)


def most_forks() -> int:
    """How many may work at once, or 0 if there can be none. On macOS the system's libraries crash in one."""
    if not _is_allowed.get() or sys.platform != "linux" or multiprocessing.parent_process():
        return 0
    return min(usable_cores(), _MOST_FORKS) if usable_cores() > 1 else 0


def relayed(callback: Callable[..., None]) -> Callable[..., None]:
    """`callback`, but a later fork that calls it has its parent do so."""
    _callbacks[id(callback)] = callback

    def call(*arguments: Any) -> None:
        if _outbox is None:
            callback(*arguments)
        else:
            _outbox.put((id(callback), arguments))

    return call


def side_by_side(pieces: Sequence[Callable[[], T]]) -> list[T]:
    """The result of each piece of work, from several cores if that is possible."""
    if len(pieces) < 2:
        return [piece() for piece in pieces]
    with closing(Forks(pieces)) as forks:
        return forks.results()


class Forks(Generic[T]):
    """Begins the pieces of work in forks. `results` does here whatever those cannot."""

    def __init__(self, pieces: Sequence[Callable[[], T]]) -> None:
        self._pieces = pieces
        self._futures: list[Future[T]] = []
        self._processes: set[Any] = set()
        self._pool: ProcessPoolExecutor | None = None
        if n_forks := min(most_forks(), len(pieces)):
            context, others = multiprocessing.get_context("fork"), set(multiprocessing.active_children())
            try:
                self._inbox = context.SimpleQueue()
                self._pool = ProcessPoolExecutor(n_forks, context, _begin, (pieces, self._inbox))
                self._futures = [self._pool.submit(_do, number) for number in range(len(pieces))]
            except (OSError, NotImplementedError, BrokenExecutor) as error:
                log.debug("No fork can be made: %r", error)
            self._processes = set(multiprocessing.active_children()) - others

    def results(self) -> list[T]:
        done: list[T] = []
        try:
            for future in self._futures:
                has_ended = False
                while not has_ended:
                    has_ended = bool(wait([future], _TICK).done)
                    self._pass_on_messages()
                done.append(future.result())
        except BrokenExecutor:
            log.info("The system ended another process of this job, so this one goes on alone.")
        self.close()
        return [*done, *(piece() for piece in self._pieces[len(done) :])]

    def close(self) -> None:
        """Stop at once, since after an error or Ctrl-C no one waits for the results."""
        for process in self._processes:
            process.kill()  # Lightning would catch a gentler signal
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def _pass_on_messages(self) -> None:
        while not self._inbox.empty():
            key, arguments = self._inbox.get()
            _callbacks[key](*arguments)


_log_again = relayed(lambda record: logging.getLogger(record.name).handle(record))


class _ToParent(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        _log_again(record)


def _begin(pieces: Sequence[Callable[[], Any]], outbox: Any) -> None:
    global _pieces, _outbox
    _pieces, _outbox = pieces, outbox
    gc.freeze()  # the parent's garbage may hold a GPU's memory, which only the parent can free
    end_with_parent()
    for number in (signal.SIGUSR1, signal.SIGUSR2):  # on a cluster, the parent alone requeues the job
        signal.signal(number, signal.SIG_IGN)
    logging.getLogger("wavemi").handlers = [_ToParent(outbox)]
    if torch := sys.modules.get("torch"):  # its threads are not copied, and a step would wait for them
        os.environ["OMP_NUM_THREADS"] = "1"
        threadpool_limits(1)
        torch.set_num_threads(1)


def _do(number: int) -> Any:
    return _pieces[number]()
