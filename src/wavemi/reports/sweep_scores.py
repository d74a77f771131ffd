"""The scores of several jobs side by side: means over subjects, and tests between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wavemi.errors import unknown
from wavemi.evaluation.metrics import SAMPLE_SCORES
from wavemi.evaluation.paired import paired_tests
from wavemi.reports.marks import caveats, marks
from wavemi.reports.metric_names import METRICS
from wavemi.reports.paper_claims import Reported, all_reported
from wavemi.reports.run_summary import scores_samples
from wavemi.results.result import Result
from wavemi.results.sweeps import Cell, StoredJob, find_cells, grouped, over_seeds

_METRICS = ("accuracy", "sample_accuracy", "kappa", "roc_auc", "fit_seconds")
_MAX_ROWS_FOR_ALL_PAIRS = 7


@dataclass
class Comparison:
    """Jobs laid out as the rows, and perhaps the columns, of a study's table."""

    jobs: Sequence[StoredJob]

    @cached_property
    def cells(self) -> list[Cell]:
        return find_cells(self.jobs)

    @cached_property
    def scored(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.results]

    @cached_property
    def results(self) -> list[Result]:
        return [result for cell in self.scored for result in cell.results]

    @cached_property
    def study(self) -> dict[str, Any]:
        """The `study` block of the configuration, if all the jobs have the same."""
        blocks = [job.config.get("study") or {} for job in self.jobs if job.config]
        return blocks[0] if blocks and all(block == blocks[0] for block in blocks) else {}

    @cached_property
    def reported(self) -> Reported:
        return all_reported().get(self.study.get("name", ""), Reported())

    @cached_property
    def metrics(self) -> list[str]:
        wanted = list(self.study.get("metrics") or _METRICS)
        if wanted[:2] == ["accuracy", "sample_accuracy"] and not any(map(scores_samples, self.results)):
            del wanted[1]  # it would repeat the first
        if wanted[0] == "sample_accuracy":  # as in a paper that counts all its scores by sample
            twins = [f"sample_{key}" for key in wanted if f"sample_{key}" in SAMPLE_SCORES]
            wanted = list(dict.fromkeys([wanted[0], *twins, *wanted]))
        for key in set(wanted) - set(METRICS):
            raise unknown("metric in study.metrics", key, METRICS)
        return wanted

    @cached_property
    def column_axis(self) -> str | None:
        axis = self.study.get("columns")
        return (
            axis
            if self.cells and axis in self.cells[0].settings and len(self.cells[0].settings) > 1
            else None
        )

    @cached_property
    def row_axes(self) -> list[str]:
        return [axis for axis in self.cells[0].settings if axis != self.column_axis] if self.cells else []

    def column(self, cell: Cell) -> str:
        """The heading of the cell's column; empty if the table has none."""
        return labelled(self.column_axis, cell.settings[self.column_axis]) if self.column_axis else ""

    def row(self, cell: Cell) -> str:
        words = [labelled(axis, cell.settings[axis]) for axis in self.row_axes]
        return ", ".join(words) or cell.jobs[0].setting("experiment")

    def name(self, cell: Cell) -> str:
        return ", ".join(filter(None, [self.row(cell), self.column(cell)]))

    @cached_property
    def shared_marks(self) -> list[str]:
        """The marks that every job has."""
        return _in_all([marks(result) for result in self.results])

    def own_marks(self, cell: Cell) -> list[str]:
        """The marks that set this cell apart, and what became of any of its jobs that gave no result."""
        found = [mark for result in cell.results for mark in marks(result) if mark not in self.shared_marks]
        for status, jobs in grouped(cell.jobs, lambda job: job.status).items():
            if status != "finished":
                found.append(f"{len(jobs)} of {len(cell.jobs)} {status}" if cell.results else status)
        for value in cell.settings.values():  # the row's label may name its control and budget
            shorter = {f"control: {value}": "control", f"control: {value} (probe)": "control, probe"}
            found = [shorter.get(mark, mark) for mark in found]
        return [mark for mark in dict.fromkeys(found) if mark != f"budget: {cell.settings.get('budget')}"]

    def common_marks(self, cells: Sequence[Cell]) -> list[str]:
        """The marks that all the scored cells among `cells` have, apart from those of every job."""
        return _in_all([self.own_marks(cell) for cell in cells if cell.results])

    @cached_property
    def by_subject(self) -> dict[Cell, pd.DataFrame]:
        return {cell: over_seeds(cell, "subject") for cell in self.scored}

    @cached_property
    def numbers(self) -> dict[Cell, dict[str, Any]]:
        """Each cell's row of table.csv."""
        return {cell: self._numbers(cell) for cell in self.cells}

    def _numbers(self, cell: Cell) -> dict[str, Any]:
        row: dict[str, Any] = dict(cell.settings) or {"experiment": self.row(cell)}
        if not cell.results:
            return row | {"status": cell.jobs[0].status}
        subjects, claimed = self.by_subject[cell], self.reported.beside(cell)
        for key in dict.fromkeys([*self.metrics, "accuracy"]):
            if key in subjects:
                row |= {key: subjects[key].mean(), f"{key}_sd": subjects[key].std()}
            else:
                row[key] = pd.Series([_whole_run(result, key) for result in cell.results], dtype=float).mean()
            if key in claimed:
                row[f"{key}_reported"] = claimed[key]
        return row | {
            "chance": subjects["chance"].mean(),
            "n_subjects": len(subjects),
            "n_seeds": len(cell.results),
            "leaky": any(result.metrics["leaky"] for result in cell.results),
            "budget": cell.results[0].info.budget,
            "caveats": "; ".join(dict.fromkeys(mark for result in cell.results for mark in caveats(result))),
            "status": "finished" if len(cell.results) == len(cell.jobs) else "partial",
        }

    @cached_property
    def groups(self) -> dict[str, list[Cell]]:
        """The cells that may be compared, under a name: those of one dataset, in one column."""
        found = grouped(self.scored, lambda cell: (cell.finished.dataset, self.column(cell)))
        # Name a dataset by those of its traits that tell it from the others.
        datasets = [dataset for dataset, _ in found]
        shown = [i for i, traits in enumerate(zip(*datasets, strict=False)) if len(set(traits)) > 1]
        shown = shown[:1] if shown and len({d[shown[0]] for d in datasets}) == len(set(datasets)) else shown
        return {
            ", ".join(filter(None, [*(dataset[i] for i in shown), column])): cells
            for (dataset, column), cells in found.items()
        }

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Paired tests of accuracy over subjects, corrected within each group."""
        tables = [
            self._tests(cells).assign(group=name) for name, cells in self.groups.items() if len(cells) > 1
        ]
        if not tables:
            return pd.DataFrame()
        table = pd.concat(tables, ignore_index=True)
        return table.loc[table["n_subjects"] > 1, ["group", *table.columns[:-1]]]

    def _tests(self, cells: list[Cell]) -> pd.DataFrame:
        scores = {self.row(cell): self.by_subject[cell]["accuracy"].to_dict() for cell in cells}
        # The study names its reference beforehand, because choosing it by score would bias the tests.
        references = [self.row(c) for c in cells if str(self.study.get("reference")) in c.settings.values()]
        if not references and len(cells) <= _MAX_ROWS_FOR_ALL_PAIRS:
            return paired_tests(scores)
        reference = (references or list(scores))[0]
        return paired_tests(scores, [(reference, other) for other in scores if other != reference])


def _in_all(lists: Sequence[list[str]]) -> list[str]:
    return [item for item in lists[0] if all(item in other for other in lists)] if lists else []


def labelled(axis: str, value: str) -> str:
    """How a setting's value is shown: a name alone, but a number or a switch after its key."""
    speaks = value[:1].isalpha() and value.lower() not in ("true", "false", "null", "none", "default")
    return value if speaks or axis == "folder" else f"{axis.rsplit('.')[-1]}={value}"


def _whole_run(result: Result, key: str) -> float | None:
    if key == "n_channels":
        return len(result.info.ch_names)
    if key in result.metrics:
        return result.metrics[key]
    values = [fold[key] for fold in result.metrics["by_fold"] if fold.get(key) is not None]
    return float(np.mean(values)) if values else None
