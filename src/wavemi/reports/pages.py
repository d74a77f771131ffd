"""Write the report of a run or of several, with its tables and figures."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import yaml
from rich.console import Console

from wavemi._support.atomic import write_text
from wavemi._support.phrases import counted
from wavemi._support.shell import command_line
from wavemi.errors import InputError, listing
from wavemi.evaluation.audit import Finding, audit, is_audit
from wavemi.evaluation.cautions import cautions
from wavemi.evaluation.chance import above_chance
from wavemi.reports import run_summary, search_summary, sweep_summary, terminal
from wavemi.reports.figures import style
from wavemi.reports.marks import marks
from wavemi.reports.metric_names import spoken
from wavemi.reports.score_plots import score_plots
from wavemi.reports.signal_plots import learned_plots, signal_plots
from wavemi.reports.sweep_plot import chart
from wavemi.reports.sweep_scores import Comparison
from wavemi.results.result import FORMAT_VERSION, Result, write_json
from wavemi.results.search_record import BEST, RECORD, SearchRecord
from wavemi.results.sweeps import StoredJob, find_jobs, folder_names, grouped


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
            "What was learned": learned_plots(result),
            "Signals": signal_plots(result),
        }
        if export:
            for table in tables:
                table.save(folder / "tables", own_marks)
            for plot in (plot for plots in sections.values() for plot in plots):
                plot.save(folder / "figures", own_marks)
        return _render(
            "run.html",
            folder,
            title=f"{result.info.experiment} on {result.info.data}, {result.info.protocol}",
            **_verdict(result),
            sections=sections,
            tables=tables,
            facts=run_summary.facts(result),
            info=result.info,
            config=yaml.safe_dump(result.config, sort_keys=False, allow_unicode=True)
            if result.config
            else "",
        )


def write_report(
    folders: Sequence[Path], out: Path | None, console: Console, *, export: bool = False
) -> Path:
    """Write the report of one stored run again, or compare the jobs in several folders.

    Parameters
    ----------
    folders : list of Path
        The output folders of runs or sweeps, or that of one search.
    out : Path or None
        Where the report goes. `None` means the one given folder.
    console : rich.console.Console
        Where the summary is printed.
    export : bool, default=False
        Also write every figure (PDF, SVG) to `figures/`, and every table (CSV, LaTeX) to `tables/`.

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
    jobs = find_jobs(folders)
    if len(jobs) == 1 and jobs[0].folder in folders:
        if not isinstance(result := jobs[0].outcome, Result):
            raise InputError(f"{jobs[0].folder} has no result to report. {jobs[0].message}")
        terminal.print_result(result, console)
        return write_run_report(result, out, export=export)
    command = _sweep_command(folders[0]) if len(folders) == 1 else ""
    with style():
        return _write_comparison(Comparison(jobs), out, console, command, export)


def _verdict(result: Result) -> dict[str, Any]:
    standing = "passed" if above_chance(result.metrics) else "chance"
    return {
        "marks": marks(result),
        "status": "flagged" if result.metrics["leaky"] else standing,
        "headline": run_summary.headline(result),
        "evidence": run_summary.evidence(result),
        "warnings": cautions(result),
    }


def _write_search(folder: Path, out: Path, console: Console, export: bool) -> Path:
    record, result = SearchRecord.load(folder), Result.load(folder / BEST)
    report = folder / BEST / "report.html"
    choice, table = search_summary.choice(record), search_summary.attempts_table(record)
    for line in (choice, f"Test: {run_summary.headline(result)}", f"The best settings: {record.command}"):
        console.print(line, markup=False, emoji=False, soft_wrap=True)
    for place in [out, out / "tables"] if export else [out]:
        table.save(place, marks(result))
    with style():
        plots = search_summary.search_plots(record)
        for plot in plots if export else ():
            plot.save(out / "figures", marks(result))
        return _render(
            "search.html",
            out,
            title=f"Search for {result.info.experiment} on {result.info.data}, {result.info.protocol}",
            **_verdict(result),
            choice=choice,
            command=record.command,
            link=_link(report, out) if report.exists() else "",
            plots=plots,
            table=table,
        )


def _spare(out: Path, folders: Sequence[Path]) -> None:
    """Refuse to replace the report of other results, or files that no report wrote."""
    is_own = any(out.resolve() == folder.resolve() for folder in folders)
    if (out / "metrics.json").exists():
        if not is_own or len(folders) > 1:
            raise InputError(f"{out} holds a run, whose report this would replace. Choose another folder.")
    elif (out / "sweep.yaml").exists() or (out / "search.yaml").exists():
        if not is_own:
            raise InputError(
                f"{out} holds other jobs, whose report this would replace. Choose another folder."
            )
    else:
        for path, sign in ((out / "report.html", b"wavemi</title>"), (out / "table.csv", b",n_seeds,leaky,")):
            if path.is_file() and sign not in path.read_bytes():
                raise InputError(
                    f"{path} is not from an earlier report, so it was left alone. Choose another folder."
                )


def _write_comparison(
    comparison: Comparison, out: Path, console: Console, command: str, export: bool
) -> Path:
    jobs, shared = comparison.jobs, comparison.shared_marks
    findings = audit(jobs) if is_audit(jobs) else []
    if findings:
        content = {"format_version": FORMAT_VERSION, "marks": shared, "findings": [*map(asdict, findings)]}
        write_json(out / "audit.json", content)

    table, apart, details, plots = None, comparison.reported.apart(comparison.cells), [], []
    if comparison.scored:
        table, plots = sweep_summary.main_table(comparison), [chart(comparison)]
        tests = None if findings else sweep_summary.tests_table(comparison)  # not between an audit's arms
        details = [*filter(None, [tests]), *sweep_summary.breakdown_tables(comparison)]
        plots[0].save(out / "figures", shared)
    for folder in [out, out / "tables"] if export else [out]:
        for each in filter(None, [table, *details]):
            each.save(folder, shared)
        if apart:
            apart.save(folder, ["the paper's claim"])

    infos, names = [result.info for result in comparison.results], folder_names(jobs)
    about = [listing(dict.fromkeys(getattr(i, key) for i in infos), 3) for key in ("experiment", "data")]
    lacking = grouped((job for job in jobs if job.status in ("failed", "unfinished")), lambda job: job.status)
    shortfall = " and ".join(f"{len(members)} {status}" for status, members in lacking.items())
    page: dict[str, Any] = {
        "title": comparison.study.get("title") or f"Comparison of {counted(len(jobs), 'run')}",
        "subtitle": f"· {' on '.join(about)}" if infos else "",
        "marks": shared,
        "audits": _audits(findings),
        "verdicts": [] if findings else sweep_summary.verdicts(comparison),
        "shortfall": f"Of {counted(len(jobs), 'job')}: {shortfall}." if shortfall else "",
        "table": table,
        "plots": plots,
        "apart": apart,
        "reported": comparison.reported,
        "details": details,
        "command": command,
        "jobs": [_job_row(job, names[job], out) for job in jobs],
        "notes": list(dict.fromkeys(note for info in infos for note in info.notes)),
        "citations": list(dict.fromkeys(citation for info in infos for citation in info.citations)),
    }
    path = _render("sweep.html", out, **page)
    terminal.print_comparison(page, console)
    return path


def _audits(findings: Sequence[Finding]) -> dict[str, tuple[Finding, list[Finding]]]:
    """Each audit's verdict and other findings, under its name."""
    audits = grouped(findings, lambda finding: ", ".join(map("=".join, finding.settings.items())))
    for members in audits.values():
        # A method from no paper has no published split: say so once, and not for each of its variants.
        if any((finding.key, finding.status) == ("published", "not_applicable") for finding in members):
            members[:] = [
                f for f in members if not (f.key.startswith("published_") and f.status == "not_applicable")
            ]
    return {name: (verdict, others) for name, (verdict, *others) in audits.items()}


def _job_row(job: StoredJob, name: str, out: Path) -> dict[str, str]:
    report = job.folder / "report.html"
    command = job.outcome.info.command if isinstance(job.outcome, Result) else ""
    return {
        "name": name,
        "link": _link(report, out) if report.exists() else "",
        "status": job.status,
        "command": command or " ".join(map("=".join, job.overrides.items())),
        "message": job.message,
    }


def _link(target: Path, folder: Path) -> str:
    """The address of `target` in a page that lies in `folder`."""
    try:
        return quote(os.fsencode(Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()))
    except ValueError:  # on Windows, no relative path leads to another drive
        return target.resolve().as_uri()


def _sweep_command(folder: Path) -> str:
    """The command of a sweep, from the record that Hydra leaves in its folder."""
    try:
        record = yaml.safe_load((folder / "multirun.yaml").read_text(encoding="utf-8"))
        overrides = [
            text
            for text in record["hydra"]["overrides"]["task"]
            if not text.startswith(("output_dir=", "cache_dir="))
        ]
    except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        return ""
    return command_line(["wavemi", "train", "-m", *overrides])


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wavemi.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["spoken"] = spoken
    return environment


def _render(template: str, folder: Path, **content: Any) -> Path:
    path = folder / "report.html"
    write_text(path, _environment().get_template(template).render(content))
    return path
