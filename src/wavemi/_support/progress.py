"""Long steps note how far they are. They print nothing: the command line looks here, and shows it."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Stage:
    """A step that is under way. `total` and `done` count its `unit`, such as "files"."""

    title: str
    total: float | None = None
    unit: str = ""
    done: float = 0.0

    def __post_init__(self) -> None:
        self.began = time.monotonic()
        self._first = self._last = (self.began, self.done)

    def advance_to(self, done: float) -> None:
        self.done, self._last = done, (time.monotonic(), done)

    def skip_to(self, done: float) -> None:
        """Count work that was done earlier, and so says nothing about the pace."""
        self.advance_to(done)
        self._first = self._last

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def seconds_left(self) -> float | None:
        """At the pace so far, if there is one."""
        (start, first), (end, last) = self._first, self._last
        if self.total is None or last <= first:
            return None
        return max(self.total - last, 0) * (end - start) / (last - first)


_under_way: list[Stage] = []


def under_way() -> list[Stage]:
    """The stages that have begun and not ended, oldest first. Any thread may ask."""
    return list(_under_way)


@contextmanager
def stage(title: str, total: float | None = None, unit: str = "") -> Iterator[Stage]:
    _under_way.append(current := Stage(title, total, unit))
    try:
        yield current
    finally:
        _under_way.remove(current)


def tracked(items: Collection[T], title: str, unit: str) -> Iterator[T]:
    """The items, as a stage that counts those which the caller has finished with."""
    with stage(title, len(items), unit) as current:
        for number, item in enumerate(items, start=1):
            yield item
            current.advance_to(number)
