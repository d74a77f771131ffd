"""The page of `wavemi reproduce`: the papers' claims, our scores, and which findings held."""

from dataclasses import dataclass, field
from pathlib import Path

from rich.console import Console

from wavemi._support.phrases import marked
from wavemi.errors import listing
from wavemi.reports import terminal
from wavemi.reports.figures import Plot, style
from wavemi.reports.headline import HEADINGS, PaperScores, headline_plot, headline_table
from wavemi.reports.marks import marks, marks_of_all
from wavemi.reports.metric_names import spoken
from wavemi.reports.paper_findings import Answer, answers
from wavemi.reports.rendering import link, render
from wavemi.reports.sweep_plot import chart
from wavemi.reports.sweep_scores import Comparison
from wavemi.reports.sweep_summary import main_table
from wavemi.reports.tables import Table
from wavemi.results.papers import all_papers
from wavemi.results.reproduction import FINISHED, ROLES, Part, Reproduction
from wavemi.results.result import Result


@dataclass
class _Section:
    """What the page shows of one part."""

    results: list[Result] = field(default_factory=list)
    table: Table | None = None
    plot: Plot | None = None
    answers: list[Answer] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)


class Overview:
    """Holds what it has read of each part, so that the page can be written again quickly."""

    def __init__(self, record: Reproduction, folder: Path) -> None:
        self.record, self.folder = record, folder
        self.papers = {name: paper for name, paper in all_papers().items() if self._parts(name)}
        self.standings: dict[str, tuple[str, str]] = {}
        self.sections: dict[str, _Section] = {}
        for part in record.parts:
            self.read(part)

    def read(self, part: Part) -> None:
        """Take in what the part's folder holds now."""
        comparison = Comparison(jobs := part.jobs(self.folder))
        self.standings[part.path] = part.standing(jobs)
        section = self.sections[part.path] = _Section(comparison.results)
        if comparison.scored and part.name not in ROLES:
            with style():
                section.table, section.plot = main_table(comparison), chart(comparison)
            section.marks = comparison.page_marks
            # A finding is about all the rows, and a job that has not begun leaves no trace in them.
            section.answers = answers(comparison) if len(jobs) >= part.n_jobs else []

    def write(self, out: Path, export: bool = False) -> Path:
        """Write report.html and the first table. With `export`, also every figure and table on the page."""
        scores, shared = self._scores(), self._shared_marks()
        table = headline_table(scores, shared)
        for folder in [out, out / "tables"] if export else [out]:
            table.save(folder, shared)
        with style():
            plot = headline_plot(scores, shared)
            if export:
                plot.save(out / "figures", shared)
            return render(
                "overview.html",
                out,
                title=f"Reproducing {listing(paper.label for paper in self.papers.values())}",
                marks=shared,
                caution=self._caution(),
                shortfall=self._shortfall(),
                table=table,
                plot=plot,
                papers={paper.label: self._entries(name, out) for name, paper in self.papers.items()},
                command=self.record.command,
            )

    def print(self, console: Console) -> None:
        """The first table, each finding's answer, and what gave no whole result."""
        shared = self._shared_marks()
        table = headline_table(self._scores(), shared)
        terminal.print_lines([marked(table.title, shared)], console, "bold")
        terminal.print_table(table, console)
        for part in (part for name in self.papers for part in self._parts(name)):
            found = (
                f"{part.name}: {a.status}{a.proviso}. The paper says: {a.says}"
                for a in self.sections[part.path].answers
            )
            terminal.print_lines(found, console)
            status, reason = self.standings[part.path]
            if status != FINISHED:
                terminal.print_lines([f"{part.path}: {status}. {reason}"], console, "yellow")
        terminal.print_lines(filter(None, [self._caution()]), console, "yellow")

    def _parts(self, paper: str) -> list[Part]:
        order = [*ROLES, *all_papers()[paper].studies]
        own = [part for part in self.record.parts if part.paper == paper and part.name in order]
        return sorted(own, key=lambda part: order.index(part.name))

    def _scores(self) -> list[PaperScores]:
        scores = []
        for name, paper in self.papers.items():
            paths = {part.name: part.path for part in self._parts(name) if part.name in ROLES}
            results = {role: self.sections[path].results for role, path in paths.items()}
            scores.append(
                PaperScores(paper, results, {role: self.standings[p][0] for role, p in paths.items()})
            )
        return scores

    def _shared_marks(self) -> list[str]:
        return marks_of_all([marks(result) for own in self.sections.values() for result in own.results])

    def _caution(self) -> str:
        papers = self.papers.values()
        unlike = dict.fromkeys(word for paper in papers for word in paper.departures(self.record.settings))
        if not unlike:
            return ""
        return f"This neither confirms nor refutes a paper's figure, because it ran with {listing(unlike)}."

    def _shortfall(self) -> str:
        statuses = [status for status, _ in self.standings.values() if status != FINISHED]
        counts = [f"{status}: {statuses.count(status)}" for status in dict.fromkeys(statuses)]
        return f"Some sweeps have no whole result ({'; '.join(counts)}). See below." if counts else ""

    def _entries(self, paper: str, out: Path) -> list[dict[str, object]]:
        entries: list[dict[str, object]] = []
        for part in self._parts(paper):
            report, (status, reason) = self.folder / part.path / "report.html", self.standings[part.path]
            entries.append(
                {
                    "name": part.name,
                    "title": HEADINGS.get(part.name, part.title),
                    "is_study": part.name not in ROLES,
                    "link": link(report, out) if report.exists() else "",
                    "status": "" if status == FINISHED else f"{spoken(status)}.",
                    "reason": reason,
                    "section": self.sections[part.path],
                }
            )
        return entries
