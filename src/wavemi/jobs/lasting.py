"""What outlasts one job of a sweep."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack

until_the_end = ExitStack()
"""Holds the sweep's lock and trials. The launch closes it, since Hydra calls no callback after an error."""

reports_under_way: deque[Callable[[], None]] = deque()
"""For each report that is being drawn beside the jobs, oldest first, a function that waits for it."""


def wait_for_reports(but: int = 0) -> None:
    while len(reports_under_way) > but:
        reports_under_way.popleft()()
