"""What the terminal shows: wavemi's own messages, and no library's chatter or traceback."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

from wavemi.errors import InputError

console = Console(highlight=False)
_errors = Console(highlight=False, stderr=True)


class _Messages(logging.Handler):
    """Prints each message only once, even if every fold logs it."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.said:
            self.said.add(message)
            console.print(
                Text(message, "yellow" if record.levelno >= logging.WARNING else "dim"), soft_wrap=True
            )


def show_error(message: str) -> None:
    _errors.print(Text.assemble(("Error: ", "bold red"), message), soft_wrap=True)


@contextmanager
def _only_our_messages() -> Iterator[None]:
    """Show wavemi's log and hide libraries' warnings, unless Python was asked for those with `-W`."""
    logger = logging.getLogger("wavemi")
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [_Messages()], False
    logger.setLevel(logging.INFO)
    for library in ("huggingface_hub", "matplotlib", "torch"):
        logging.getLogger(library).addHandler(logging.NullHandler())
    try:
        with warnings.catch_warnings(action=None if sys.warnoptions else "ignore"):
            yield
    finally:
        logger.handlers, logger.propagate = before[:2]
        logger.setLevel(before[2])


@contextmanager
def terminal() -> Iterator[None]:
    """End a user's mistake with its message and a non-zero exit code."""
    try:
        with _only_our_messages():
            yield
    except (InputError, OSError) as error:
        show_error(str(error))
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        _errors.print("Interrupted. To continue a run, give the same command with its output_dir.")
        raise SystemExit(130) from None


@contextmanager
def progress_bar(n_folds: int) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the number of folds done."""
    columns = (
        TextColumn("Fold {task.fields[fold]} of {task.total}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    with Progress(*columns, console=console, refresh_per_second=2, speed_estimate_period=600) as progress:
        task = progress.add_task("", total=n_folds, fold=1)
        yield lambda done: progress.update(task, completed=done, fold=min(int(done) + 1, n_folds))
