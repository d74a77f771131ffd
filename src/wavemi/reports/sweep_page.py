"""The report of several jobs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml
from rich.console import Console

from wavemi._support.phrases import counted
from wavemi._support.shell import command_line
from wavemi.errors import check_choice, listing
from wavemi.evaluation.audit import Finding, audit, is_audit
from wavemi.reports import run_summary, sweep_summary, terminal
from wavemi.reports.bibtex import write_bibtex
from wavemi.reports.figures import draw, style
from wavemi.reports.job_plots import job_plots
from wavemi.reports.paper_findings import answers
from wavemi.reports.rendering import link, render
from wavemi.reports.sweep_plot import chart
from wavemi.reports.sweep_scores import Comparison
from wavemi.reports.verdicts import verdicts
from wavemi.results.result import FORMAT_VERSION, Result, write_json
from wavemi.results.sources import citations_of
from wavemi.results.sweeps import StoredJob, folder_names, grouped, labelled


def write_comparison(
    jobs: Sequence[StoredJob],
    folders: Sequence[Path],
    out: Path,
    console: Console,
    export: bool,
    names: Mapping[str, str],
) -> Path:
    """Write the page, the tables and the chart of the jobs in these folders, and print their summary."""
    records = {folder: _sweep_record(folder) for folder in folders}
    command = _sweep_command(records[folders[0]]) if len(folders) == 1 else ""
    for job in jobs:
        _take_latest_study(job, records.get(job.folder.parent, {}))
    comparison = Comparison(jobs, names)
    values = {value for cell in comparison.cells for value in (*cell.settings.values(), comparison.row(cell))}
    for key in names:
        check_choice("value to name", key, sorted(values))
    with style():
        return _write(comparison, out, console, command, export)


def _write(comparison: Comparison, out: Path, console: Console, command: str, export: bool) -> Path:
    jobs, shared = comparison.jobs, comparison.page_marks
    findings = audit(jobs) if is_audit(jobs) else []
    if findings:
        content = {"format_version": FORMAT_VERSION, "marks": shared, "findings": [*map(asdict, findings)]}
        write_json(out / "audit.json", content)

    table, apart, details, plots = None, comparison.reported.apart(comparison.cells), [], []
    if comparison.scored:
        table, plots = sweep_summary.main_table(comparison), [chart(comparison), *job_plots(comparison)]
        tests = None if findings else sweep_summary.tests_table(comparison)  # not between an audit's arms
        details = [*filter(None, [tests]), *sweep_summary.breakdown_tables(comparison)]
        draw(plots, out / "figures", shared)
    for folder in [out, out / "tables"] if export else [out]:
        for each in filter(None, [table, *details]):
            each.save(folder, shared)
        if apart:
            apart.save(folder, ["the paper's claim"])

    infos, names = [result.info for result in comparison.results], folder_names(jobs)
    about = [listing(dict.fromkeys(getattr(i, key) for i in infos), 3) for key in ("experiment", "data")]
    citations = list(dict.fromkeys(line for result in comparison.results for line in citations_of(result)))
    lacking = grouped((job for job in jobs if job.status in ("failed", "unfinished")), lambda job: job.status)
    shortfall = " and ".join(f"{len(members)} {status}" for status, members in lacking.items())
    page: dict[str, Any] = {
        "title": comparison.study.get("title") or f"Comparison of {counted(len(jobs), 'run')}",
        "subtitle": f"· {' on '.join(about)}" if infos else "",
        "marks": shared,
        "audits": _audits(findings),
        "verdicts": [] if findings else verdicts(comparison),
        "is_unequal": bool(comparison.differences),
        "shortfall": f"Of {counted(len(jobs), 'job')}: {shortfall}." if shortfall else "",
        "table": table,
        "plots": plots,
        "apart": apart,
        "reported": comparison.reported,
        "answers": answers(comparison) if comparison.scored else [],
        "details": details,
        "command": command,
        "jobs": [_job_row(job, names[job], out) for job in jobs],
        "notes": list(dict.fromkeys(note for info in infos for note in info.notes)),
        "citations": citations,
        "has_bibtex": write_bibtex(out, citations),
        "names": _names_note(comparison),
    }
    path = render("sweep.html", out, **page)
    terminal.print_comparison(page, console)
    return path


def _names_note(comparison: Comparison) -> str:
    """Which value each readable name stands for."""
    pairs = (
        (axis, value)
        for cell in comparison.cells
        for axis, value in (cell.settings or {"experiment": comparison.row(cell)}).items()
    )
    known = [
        f"{name} is {labelled(axis, value)}"
        for axis, value in dict.fromkeys(pairs)
        if (name := comparison.readable(axis, value)) != value
    ]
    return f"{listing(known)}. To rename one, add --name VALUE=NAME to wavemi report." if known else ""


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
        "link": link(report, out) if report.exists() else "",
        "status": job.status,
        "made": run_summary.made(job.outcome.info) if isinstance(job.outcome, Result) else "",
        "command": command or " ".join(map("=".join, job.overrides.items())),
        "message": job.message,
    }


def _sweep_record(folder: Path) -> dict[str, Any]:
    """The configuration that Hydra leaves in a sweep's folder at each start, or nothing."""
    try:
        return dict(yaml.safe_load((folder / "multirun.yaml").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError, yaml.YAMLError):
        return {}


def _take_latest_study(job: StoredJob, record: dict[str, Any]) -> None:
    """A sweep may be repeated with another title or table, which leaves its jobs' records as they were."""
    own, latest = job.config.get("study") or {}, record.get("study") or {}
    if job.config and own.get("name") == latest.get("name"):
        job.config["study"] = own | {key: value for key, value in latest.items() if "${" not in str(value)}


def _sweep_command(record: dict[str, Any]) -> str:
    try:
        words = {text.partition("=")[0]: text for text in record["hydra"]["overrides"]["task"]}
        sources = record["hydra"]["runtime"]["config_sources"]
    except (KeyError, TypeError):
        return ""
    kept = [text for key, text in words.items() if key not in ("output_dir", "cache_dir")]
    flags = [f"--config-dir={source['path']}" for source in sources if source["provider"] == "command-line"]
    return command_line(["wavemi", "train", *flags, "-m", *kept])
