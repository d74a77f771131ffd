"""Results in the terminal. Everything goes through `Text`, so that no name is read as markup."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import takewhile
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table as RichTable
from rich.text import Text

from wavemi._support.phrases import counted, marked
from wavemi.evaluation.cautions import cautions
from wavemi.evaluation.chance import above_chance
from wavemi.reports import run_summary
from wavemi.reports.marks import marks
from wavemi.reports.metric_names import spoken
from wavemi.reports.tables import Table
from wavemi.results.result import Result, RunInfo

_MAX_SUBJECTS = 16
_N_EXTREMES = 4
_MAX_WORD = 28
_STATUS_STYLES = {"passed": "bold blue", "flagged": "bold red", "not_applicable": "dim"}
_SUBJECT_KEYS = ["n_trials", "accuracy", "sample_accuracy", "kappa", "roc_auc", "chance_threshold"]


def print_header(info: RunInfo, n_trials: int, n_folds: int, console: Console) -> None:
    """Say what is about to run.

    Parameters
    ----------
    info : RunInfo
        The circumstances of the run.
    n_trials, n_folds : int
        The numbers of trials and of folds.
    console : rich.console.Console
        Where to print.
    """
    setup = {"budget": info.budget, "device": info.device, "seed": info.seed, "weights": info.weights}
    protocol = [info.protocol, counted(n_folds, "fold")]
    if info.alignment != "none":
        protocol.append(f"{info.alignment} alignment")
    if info.remove_lean:
        protocol.append("lean removed")
    method = info.experiment + ("" if info.spatial == "none" else " with our spatial filter")
    lines = [
        ("Method", f"{method} ({', '.join(f'{k} {v}' for k, v in setup.items() if v is not None)})"),
        ("Data", run_summary.describe_data(info, n_trials)),
        ("Protocol", ", ".join(protocol)),
    ]
    if info.control != "none":
        lines.append(
            ("Control", info.control + (", with a probe in place of the method" if info.probe else ""))
        )
    lines += [("Note", note) for note in info.notes]
    print_labelled(((Text(label, "bold"), text) for label, text in lines), console)


def print_result(result: Result, console: Console) -> None:
    """Print the scores by subject, and their mean against chance.

    Parameters
    ----------
    result : Result
        The run.
    console : rich.console.Console
        Where to print.
    """
    table = run_summary.subject_table(result, _SUBJECT_KEYS)
    if len(table.rows) > _MAX_SUBJECTS:
        ranked = [table.rows[i] for i in table.data["accuracy"].argsort(kind="stable")[::-1]]
        gap = [f"{len(ranked) - 2 * _N_EXTREMES} more", *["…"] * (len(table.header) - 1)]
        table = replace(table, rows=[*ranked[:_N_EXTREMES], gap, *ranked[-_N_EXTREMES:]])
    print_table(table, console)
    trusted = above_chance(result.metrics) and not result.metrics["leaky"]
    headline = Text(run_summary.headline(result), "bold" if trusted else "bold yellow")
    console.print(Text.assemble(headline, (marked("", marks(result)), "yellow")))
    console.print(Text(run_summary.evidence(result)))
    print_lines(cautions(result), console, "yellow")
    for remark in run_summary.remarks(result):
        console.print(Text(remark), soft_wrap=True)  # it may end with a command


def print_comparison(page: Mapping[str, Any], console: Console) -> None:
    """Print a summary of a sweep's page, with the conclusions last."""
    console.print(Text.assemble("\n", (page["title"], "bold"), (marked("", page["marks"]), "yellow")))
    for table in filter(None, [page["table"], page["apart"]]):
        print_table(table, console)
    print_lines((f"{page['reported'].source}: {claim}" for claim in page["reported"].claims), console, "dim")
    print_lines((f"{spoken(a.status)}: {a.says} {a.evidence}" for a in page["answers"]), console)
    for job in page["jobs"]:
        if job["status"] != "finished" and not (job["status"] == "skipped" and page["audits"]):
            which = f"Job {job['name']}" + (f" ({job['command']})" if job["command"] else "")
            style = "yellow" if job["status"] == "skipped" else "red"
            print_lines([f"{which}: {job['status']}. {job['message']}".rstrip()], console, style)
    print_lines(filter(None, [page["names"]]), console, "dim")
    print_lines(page["verdicts"], console)
    for name, (verdict, others) in page["audits"].items():
        console.print(Text(f"\n{name}" if name else "", "bold"))
        lines = [(Text(spoken(f.status), _STATUS_STYLES.get(f.status, "yellow")), f.sentence) for f in others]
        print_labelled(lines, console)
        label = (f"Verdict: {spoken(verdict.status).lower()}.", _STATUS_STYLES.get(verdict.status, "yellow"))
        console.print(Text.assemble("\n", label, " ", (verdict.sentence, "bold")))


def print_table(table: Table, console: Console) -> None:
    """Print a table. If it is too wide it continues below, so that no number is broken over two lines."""
    needs = [min(max(map(cell_len, words), default=1), _MAX_WORD) + 2 for words in table.words()]
    labels = list(takewhile(lambda i: not table.numeric[i], range(len(needs))))
    if (
        len(labels) > 1
        and sum(needs) - 2 > console.width
        and sum(needs[: len(labels)]) > 0.55 * console.width
    ):
        n = len(labels)
        header, *rows = (
            [", ".join(filter(None, row[:n])).replace("\n", ""), *row[n:]]
            for row in [table.header, *table.rows]
        )
        print_table(replace(table, header=header, rows=rows, numeric=table.numeric[n - 1 :]), console)
        return
    parts = [labels.copy()]
    for i in range(len(labels), len(needs)):
        if parts[-1] != labels and sum(needs[j] for j in [*parts[-1], i]) - 2 > console.width:
            parts.append(labels.copy())
        parts[-1].append(i)
    for part in parts:
        spare = console.width + 2 - sum(needs[i] for i in part)
        grid = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0), show_edge=False)
        for i in part:
            widest = max(cell_len(line) for row in [table.header, *table.rows] for line in row[i].split("\n"))
            extra = max(0, min(spare, widest + 2 - needs[i]))
            spare -= extra
            side: JustifyMethod = "right" if table.numeric[i] else "left"
            grid.add_column(Text(table.header[i]), justify=side, overflow="fold", width=needs[i] - 2 + extra)
        for row in table.rows:
            grid.add_row(*(Text(row[i]) for i in part))
        console.print()
        console.print(grid)
    console.print()
    print_lines(table.notes, console, "dim")


def print_labelled(lines: Iterable[tuple[Text, str]], console: Console) -> None:
    grid = RichTable.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in lines:
        grid.add_row(label, Text(text))
    console.print(grid)


def print_lines(lines: Iterable[str], console: Console, style: str = "") -> None:
    for line in lines:
        console.print(Text(line, style))
