"""`wavemi quality`: whether a recording is any good, and what to change."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from rich.text import Text

from wavemi._support.atomic import check_own_folder
from wavemi._support.progress import tracked
from wavemi.data.datasets import DATASETS
from wavemi.data.files import Files
from wavemi.data.recording import Recording
from wavemi.evaluation.quality.findings import assess
from wavemi.evaluation.quality.people import gather
from wavemi.jobs.reading import file_settings
from wavemi.reports.console import console, say
from wavemi.reports.quality_page import RECORD, headline, write_quality
from wavemi.reports.terminal import print_labelled


def quality(path: Path, out: Path, settings: Sequence[str] = (), words: Sequence[str] = ()) -> None:
    """Judge a recording, or a folder or glob of them. The settings are those of `inspect`."""
    check_own_folder(out, RECORD)
    given = file_settings([*words, *settings])
    files = Files(path=path, **given)
    people, notes = gather(_recordings(path, files, is_plain=not given), files)
    assessments = [assess(person) for person in tracked(people, "Judging", "subjects")]
    for own in assessments:
        console.print(Text(f"Subject {own.person.subject}", "bold"))
        lines = [(Text(key.replace("_", " "), "yellow"), sentence) for key, sentence in own.findings]
        lines += [(Text("rhythm", "blue"), own.rhythm)] if own.rhythm else []
        print_labelled([*lines, *((Text("note", "dim"), remark) for remark in own.remarks)], console)
    say(f"{headline(assessments)}. Report: {write_quality(assessments, str(path), notes, out)}")


def _recordings(path: Path, files: Files, is_plain: bool) -> Iterable[Recording]:
    """A file of a public dataset is read as that dataset does, unless there are settings."""
    for dataset in DATASETS if is_plain and path.is_file() else ():
        if (recordings := dataset.read_file(path)) is not None:
            return recordings
    return files.recordings()
