"""Show the stages that are under way: as bars on a terminal, and as an occasional plain line in a log."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from wavemi._support.phrases import duration
from wavemi._support.progress import Stage, under_way

TICK = 0.25  # s between two looks at the stages
FIRST_BAR = 0.5  # s that a stage must last to get a bar
FIRST_LINE, LONGEST_SILENCE = 10.0, 600.0  # s; between them, each pause in a log is twice the last

_THREAD = "wavemi progress"


def status(stage: Stage) -> str:
    """As in "3 of 9 subjects, about 2 minutes left"."""
    if stage.total is None:
        spent = duration(stage.seconds)
        return f"{stage.done:,.0f} {stage.unit}, {spent}" if stage.done > 0 else spent
    done = f"{stage.done:,.0f}" if stage.done % 1 == 0 else f"{stage.done:,.2f}"
    left = "" if stage.seconds_left is None else f", about {duration(stage.seconds_left)} left"
    return f"{done}%{left}" if stage.unit == "%" else f"{done} of {stage.total:,.0f} {stage.unit}{left}"


class Bars:
    def __init__(self, console: Console) -> None:
        self.live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )

    def show(self, stages: list[Stage]) -> None:
        grid = Table.grid(padding=(0, 1))
        for stage in stages:
            if stage.seconds >= FIRST_BAR:
                grid.add_row(Text(stage.title), ProgressBar(stage.total, stage.done, 24), Text(status(stage)))
        self.live.update(grid)
        if grid.row_count:
            self.live.start()
            self.live.refresh()
        else:
            self.live.stop()


class Lines:
    def __init__(self, console: Console) -> None:
        self.console = console
        self.due: WeakKeyDictionary[Stage, float] = WeakKeyDictionary()

    def show(self, stages: list[Stage]) -> None:
        for stage in stages:
            if (seconds := stage.seconds) >= self.due.get(stage, FIRST_LINE):
                self.due[stage] = seconds + min(seconds + FIRST_LINE, LONGEST_SILENCE)
                self.console.print(Text(f"{stage.title}: {status(stage)}."), soft_wrap=True)


@contextmanager
def showing_progress(console: Console) -> Iterator[None]:
    """Watch from a thread, so that even a step which reports nothing for minutes is seen to go on."""
    if any(thread.name == _THREAD for thread in threading.enumerate()):
        yield
        return
    display = Bars(console) if console.is_terminal and not console.is_dumb_terminal else Lines(console)
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(TICK):
            display.show(under_way())
        display.show([])

    thread = threading.Thread(target=watch, name=_THREAD, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
