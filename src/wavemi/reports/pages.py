"""Write the report of a run or of several, with its tables and figures."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from rich.console import Console

from wavemi._support.phrases import marked
from wavemi._support.progress import tracked
from wavemi.errors import InputError
from wavemi.evaluation.cautions import cautions
from wavemi.evaluation.chance import above_chance
from wavemi.reports import run_summary, search_summary, terminal
from wavemi.reports.bibtex import write_bibtex
from wavemi.reports.figures import draw, style
from wavemi.reports.importance_plots import importance_plots
from wavemi.reports.marks import marks
from wavemi.reports.overview import Overview
from wavemi.reports.rendering import link, render
from wavemi.reports.score_plots import score_plots
from wavemi.reports.signal_plots import learned_plots, signal_plots
from wavemi.reports.sweep_page import write_comparison
from wavemi.results import reproduction
from wavemi.results.result import Result
from wavemi.results.search_record import BEST, RECORD, SearchRecord
from wavemi.results.sources import citations_of
from wavemi.results.sweeps import find_jobs


def write_run_report(result: Result, folder: str | Path, *, export: bool = False) -> Path:
    """Write the report of one run.

    Parameters
    ----------
    result : Result
        The run.
    folder : str or Path
        Where report.html goes.
    export : bool, default=False
        Also write every figure (PDF, SVG) to `figures/`, and every table (CSV, LaTeX) to `tables/`.

    Returns
    -------
    Path
        The path of report.html.
    """
    folder, tables, own_marks = Path(folder), run_summary.run_tables(result), marks(result)
    with style():
        sections = {
            "Scores": score_plots(result),
            "What the model relies on": importance_plots(result),
            "What was learned": learned_plots(result),
            "Signals": signal_plots(result),
        }
        if export:
            for table in tables:
                table.save(folder / "tables", own_marks)
        plots = [plot for section in sections.values() for plot in section]
        draw(plots, folder / "figures" if export else None, own_marks)
        return render(
            "run.html",
            folder,
            title=f"{result.info.experiment} on {result.info.data}, {result.info.protocol}",
            **_verdict(result),
            sections=sections,
            tables=tables,
            facts=run_summary.facts(result),
            info=result.info,
            citations=(citations := citations_of(result)),
            has_bibtex=write_bibtex(folder, citations),
            config=result.config and yaml.safe_dump(result.config, sort_keys=False, allow_unicode=True),
        )


def write_report(
    folders: Sequence[Path],
    out: Path | None,
    console: Console,
    *,
    export: bool = False,
    names: Mapping[str, str] | None = None,
) -> Path:
    """Write the report of one stored run again, or compare the jobs in several folders.

    Parameters
    ----------
    folders : list of Path
        The output folders of runs or sweeps, or that of one search or of one `wavemi reproduce`.
    out : Path or None
        Where the report goes. `None` means the one given folder.
    console : rich.console.Console
        Where the summary is printed.
    export : bool, default=False
        Also write every figure (PDF, SVG) to `figures/`, and every table (CSV, LaTeX) to `tables/`.
    names : dict, optional
        What a comparison calls the values of its settings, as in `{"csp_lda": "Baseline"}`.

    Returns
    -------
    Path
        The path of report.html.
    """
    if not folders or (out is None and len(folders) > 1):
        raise InputError("Give one folder, or several and a folder for their report.")
    folders, out = [Path(folder) for folder in folders], Path(out or folders[0])
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the report needs a folder.")
    _spare(out, folders)
    if len(folders) == 1 and (folders[0] / RECORD).exists():
        return _write_search(folders[0], out, console, export)
    if len(folders) == 1 and (folders[0] / reproduction.RECORD).exists():
        return _write_overview(folders[0], out, console, export, names)
    jobs = find_jobs(folders)
    if len(jobs) == 1 and jobs[0].folder in folders:
        if not isinstance(result := jobs[0].outcome, Result):
            raise InputError(f"{jobs[0].folder} has no result to report. {jobs[0].message}")
        terminal.print_result(result, console)
        return write_run_report(result, out, export=export)
    return write_comparison(jobs, folders, out, console, export, names or {})


def _verdict(result: Result) -> dict[str, Any]:
    standing = "passed" if above_chance(result.metrics) else "chance"
    return {
        "marks": marks(result),
        "status": "flagged" if result.metrics["leaky"] else standing,
        "headline": run_summary.headline(result),
        "evidence": run_summary.evidence(result),
        "warnings": cautions(result),
        "remarks": run_summary.remarks(result),
    }


def _write_search(folder: Path, out: Path, console: Console, export: bool) -> Path:
    record, result = SearchRecord.load(folder), Result.load(folder / BEST)
    report = folder / BEST / "report.html"
    choice, table = search_summary.choice(record), search_summary.attempts_table(record)
    test = marked(run_summary.headline(result), marks(result))
    for line in (choice, f"Test: {test}", f"The best settings: {record.command}"):
        console.print(line, markup=False, emoji=False, soft_wrap=True)
    for place in [out, out / "tables"] if export else [out]:
        table.save(place, marks(result))
    with style():
        plots = search_summary.search_plots(record)
        draw(plots, out / "figures" if export else None, marks(result))
        return render(
            "search.html",
            out,
            title=f"Search for {result.info.experiment} on {result.info.data}, {result.info.protocol}",
            **_verdict(result),
            choice=choice,
            command=record.command,
            link=link(report, out) if report.exists() else "",
            plots=plots,
            table=table,
        )


def _write_overview(
    folder: Path, out: Path, console: Console, export: bool, names: Mapping[str, str] | None
) -> Path:
    if names:
        raise InputError("--name is for one comparison. Give it the folder of a study.")
    record = reproduction.Reproduction.load(folder)
    for part in tracked(record.parts, "Writing the reports", "studies"):
        if part.jobs(folder):
            write_report([folder / part.path], out / part.path, Console(quiet=True), export=export)
    overview = Overview(record, folder)
    overview.print(console)
    return overview.write(out, export)


def _spare(out: Path, folders: Sequence[Path]) -> None:
    """Refuse to replace the report of other results, or files that no report wrote."""
    is_own = any(out.resolve() == folder.resolve() for folder in folders)
    if (out / "metrics.json").exists():
        if not is_own or len(folders) > 1:
            raise InputError(f"{out} holds a run, whose report this would replace. Choose another folder.")
    elif any((out / name).exists() for name in ("sweep.yaml", "search.yaml", reproduction.RECORD)):
        if not is_own:
            raise InputError(
                f"{out} holds other jobs, whose report this would replace. Choose another folder."
            )
    else:
        signs = {"report.html": b"wavemi</title>", "table.csv": b",n_seeds,leaky,|,claim,published,"}
        for name, sign in signs.items():
            if (path := out / name).is_file() and not re.search(sign, path.read_bytes()):
                raise InputError(
                    f"{path} is not from an earlier report, so it was left alone. Choose another folder."
                )
