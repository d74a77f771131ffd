"""`wavemi report`: rebuild the report of a run or sweep, or compare runs."""

from pathlib import Path

from wavemi.reports.console import console, say
from wavemi.reports.pages import write_report


def report(folders: list[Path], out: Path | None, export: bool) -> None:
    out = out or (Path("comparison") if len(folders) > 1 else None)
    say(f"Report: {write_report(folders, out, console, export=export)}")
