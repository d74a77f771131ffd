"""What the terminal shows: wavemi's own messages, and no library's chatter or traceback."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

from wavemi.errors import InputError
from wavemi.reports.progress_display import showing_progress

log = logging.getLogger(__name__)

_ABOUT_THE_GPU = r"(?s).*\b(CUDA|NVIDIA|MPS|ROCm|XPU)\b"

console = Console(highlight=False)
_errors = Console(highlight=False, stderr=True)


class _Messages(logging.Handler):
    """Prints each message only once, even if every fold logs it."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.said and not hasattr(record, "is_in_result"):
            self.said.add(message)
            console.print(
                Text(message, "yellow" if record.levelno >= logging.WARNING else "dim"), soft_wrap=True
            )


def say(line: str) -> None:
    """Print a line as it is, unbroken, so that a path or a command in it can be copied."""
    console.print(Text(line), soft_wrap=True)


def show_error(message: str) -> None:
    _errors.print(Text.assemble(("Error: ", "bold red"), message), soft_wrap=True)


def print_any_character() -> None:
    """Write what a stream's encoding lacks as an escape. Redirected output on Windows has few characters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _log_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    log.warning("PyTorch warns: %s", " ".join(str(message).split("(Triggered internally")[0].split()))


@contextmanager
def _only_our_messages() -> Iterator[None]:
    """Show wavemi's log. Libraries' warnings are hidden unless they are about the GPU, or `-W` asks."""
    logger = logging.getLogger("wavemi")
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [_Messages()], False
    logger.setLevel(logging.INFO)
    for library in ("huggingface_hub", "matplotlib", "torch"):
        logging.getLogger(library).addHandler(logging.NullHandler())
    try:
        with warnings.catch_warnings():
            if not sys.warnoptions:
                warnings.simplefilter("ignore")
                warnings.filterwarnings("default", _ABOUT_THE_GPU, UserWarning)
                warnings.showwarning = _log_warning
            yield
    finally:
        logger.handlers, logger.propagate = before[:2]
        logger.setLevel(before[2])


@contextmanager
def terminal() -> Iterator[None]:
    """Show messages and progress, and end a user's mistake with its message and a non-zero exit code."""
    print_any_character()
    try:
        with _only_our_messages(), showing_progress(console):
            yield
    except (InputError, OSError) as error:
        show_error(str(error))
        raise SystemExit(1) from None
    except MemoryError:
        show_error("The computer ran out of memory. Choose fewer data.subjects or data.channels.")
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        _errors.print("Interrupted. To continue a run, give the same command with its output_dir.")
        raise SystemExit(130) from None
