"""The command line. Each command imports what it needs when it runs, so that `--help` answers at once."""

from wavemi.cli.commands import main, train

__all__ = ["main", "train"]
