"""What `wavemi live` shows: bars on a terminal, and an occasional line in a log."""

import math
import time
from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

_REDRAW, _LOG = 0.1, 10.0  # s between two updates


class View:
    def __init__(self, console: Console, class_names: Sequence[str]) -> None:
        self.console, self.class_names = console, class_names
        self.live = Live(console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)
        self._shown = -math.inf

    def show(self, status: str, probabilities: np.ndarray | None = None, command: int = -1) -> None:
        if time.monotonic() - self._shown < (_REDRAW if self.console.is_terminal else _LOG):
            return
        self._shown = time.monotonic()
        rows = [] if probabilities is None else list(zip(self.class_names, probabilities, strict=True))
        if not self.console.is_terminal:
            line = "; ".join([*(f"{name} {share:.0%}" for name, share in rows), status])
            self.console.print(Text(line), soft_wrap=True)
            return
        bars, page = Table.grid(padding=(0, 1)), Table.grid()
        for number, (name, share) in enumerate(rows):
            style = "bold green" if number == command else "none"
            bar = ProgressBar(1, share, 40, complete_style=style, finished_style=style)
            bars.add_row(Text(name, style), bar, f"{share:4.0%}")
        page.add_row(bars)
        page.add_row(Text(status, "dim"))
        self.live.start()
        self.live.update(page, refresh=True)

    def close(self) -> None:
        self.live.stop()
