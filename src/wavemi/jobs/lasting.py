"""What outlasts one job of a sweep."""

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing

from wavemi._support.forks import Forks, most_forks

until_the_end = ExitStack()
"""Holds the sweep's lock and trials. The launch closes it, since Hydra calls no callback after an error."""

_reports: deque[tuple[Forks, AbstractContextManager[None]]] = deque()


def begin_report(write: Callable[[], object], on_error: AbstractContextManager[None]) -> None:
    """Write a report beside the next jobs. If that fails, the error is raised within `on_error`."""
    wait_for_reports(but=most_forks() - 1)
    _reports.append((Forks([write]), on_error))


def wait_for_reports(but: int = 0) -> None:
    while len(_reports) > but:
        forks, on_error = _reports.popleft()
        with on_error, closing(forks):
            forks.results()


def drop_reports() -> None:
    """For a sweep that breaks off. The same command writes them later."""
    while _reports:
        _reports.popleft()[0].close()
