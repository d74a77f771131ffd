"""`wavemi inspect`: what a recording holds, what is wrong with it, and the command that trains on it."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wavemi._support.shell import command_line
from wavemi.data.datasets import DATASETS
from wavemi.data.files import Files
from wavemi.data.files.paths import natural
from wavemi.data.inspection.advice import BASELINE, Advice, advise_dataset, advise_files
from wavemi.data.inspection.contents import Contents, all_questions, outline, summarise
from wavemi.errors import InputError, listing
from wavemi.jobs.grammar import literal
from wavemi.jobs.reading import file_settings
from wavemi.reports.console import console

_MOST_EVENTS = 40


def inspect(
    path: Path, console: Console = console, settings: Sequence[str] = (), words: Sequence[str] = ()
) -> None:
    """Describe a recording, or a folder or glob of them, and print the command that trains on it.

    `words` and `settings` are the settings of `data=files`, each written as `data.KEY=VALUE` or `KEY=VALUE`.
    """
    given = file_settings([*words, *settings])
    for dataset in () if given else DATASETS:
        if path.is_file() and (recordings := dataset.read_file(path)) is not None:
            contents = summarise(recordings)
            _show(path, console, _overview(contents), contents, advise_dataset(dataset, path, contents))
            return
    files = Files(path=path, **given)
    files.paths()  # a path that leads nowhere has no outline
    try:
        contents = summarise(files.with_all_events(), files)
    except InputError as error:
        console.print(Text(str(path), style="bold"), soft_wrap=True)
        console.print(_grid(outline(files, str(error)).items(), "dim"), "")
        questions = all_questions(files, error)
        if len(questions) == 1:
            raise
        listed = "".join(f"\n- {question}" for question in questions)
        raise InputError(
            f"{len(questions)} things are missing. inspect takes their settings too.{listed}"
        ) from None
    rows = _overview(contents)
    if contents.trials.empty:  # the labels may be in a column or variable that was passed over
        rows = rows | {name: text for name, text in outline(files).items() if text and name not in rows}
    _show(path, console, rows, contents, advise_files(files, given, contents))


def _grid(rows: Iterable[tuple[str, str]], style: str = "") -> Table:
    table = Table.grid(padding=(0, 2 if style else 1))
    table.add_column(style=style)
    table.add_column(overflow="fold")
    for name, value in rows:
        table.add_row(name, Text(value))
    return table


def _show(path: Path, console: Console, overview: dict[str, str], contents: Contents, advice: Advice) -> None:
    console.print(Text(str(path), style="bold"), soft_wrap=True)
    console.print(_grid(overview.items(), "dim"), "")
    if len(contents.cues):
        console.print(_events(contents.cues), "")
    console.print(_grid(("-", note) for note in advice.notes or ["No problem was found."]))
    if advice.overrides:
        words = [f"{key}={literal(value, rounded=True)}" for key, value in advice.overrides.items()]
        command = command_line(["wavemi", "train", f"experiment={BASELINE}", *words])
        console.print("\nTo train the baseline:")
        console.print(Text(command, style="bold"), soft_wrap=True)


def _overview(contents: Contents) -> dict[str, str]:
    facts, cues = contents.facts, contents.cues
    channels = dict.fromkeys(name for names in facts["channels"] for name in names)
    lengths = []
    if len(continuous := facts[facts["epochs"] == 0]):
        lengths.append(f"{continuous['seconds'].sum():.1f} s, continuous")
    if len(epochs := cues[cues["epoched"]]):
        start, end = 0.0 - epochs["onset"].min(), epochs["room"].min()
        lengths.append(f"{len(epochs)} epochs, from {start:g} to {end:g} s")
    rows = {
        "Rate": listing(f"{sfreq:g} Hz" for sfreq in facts["sfreq"].unique()),
        "Length": "; ".join(lengths),
        "Channels": f"{len(channels)} EEG: {listing(channels, 70)}",
        "Units": f"read into microvolts, with a typical deviation of {facts['amplitude'].median():.3g}",
    }
    for level in ("subject", "session", "run"):
        if level in cues and len(cues):
            rows[f"{level.title()}s"] = listing(sorted(cues[level].unique(), key=natural), 12)
    return rows


def _events(cues: pd.DataFrame) -> Table:
    table = Table("Event", "Count", "Class", box=None, pad_edge=False)
    table.columns[1].justify = "right"
    classes = cues["label"].replace("", "(no label)").fillna("(not a class)")
    counts = cues.groupby([cues["marker"].astype(str), classes]).size()
    for (marker, label), count in sorted(counts.items(), key=lambda item: natural(item[0][0]))[:_MOST_EVENTS]:
        table.add_row(Text(marker), str(count), Text(label))
    if len(counts) > _MOST_EVENTS:
        table.add_row(f"and {len(counts) - _MOST_EVENTS} more")
    return table
