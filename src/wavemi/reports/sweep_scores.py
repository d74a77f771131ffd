"""The scores of several jobs side by side: means over subjects, and tests between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wavemi._support.phrases import counted, marked
from wavemi.errors import listing, unknown
from wavemi.evaluation.cells import find_cells
from wavemi.evaluation.conditions import Difference, Row, differences, tested_trials
from wavemi.evaluation.metrics import SAMPLE_SCORES
from wavemi.evaluation.paired import paired_tests
from wavemi.reports.marks import caveats, marks, marks_of_all
from wavemi.reports.metric_names import METRICS, method_names
from wavemi.reports.paper_claims import Reported, all_reported
from wavemi.reports.run_summary import scores_samples
from wavemi.results.result import Result
from wavemi.results.sweeps import Cell, StoredJob, grouped, labelled, over_seeds

_METRICS = ("accuracy", "sample_accuracy", "kappa", "roc_auc", "fit_seconds")
_OF_ONE_CLASS = ("precision", "recall", "specificity", "f1")
_MAX_ROWS_FOR_ALL_PAIRS = 7


@dataclass
class Comparison:
    """Jobs laid out as the rows, and perhaps the columns, of a study's table.

    `names` maps a setting's value to what it is called. It comes before the names that the jobs store.
    """

    jobs: Sequence[StoredJob]
    names: Mapping[str, str] = field(default_factory=dict)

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
        """The configuration's `study` block. What shapes the table counts if all the jobs have the same."""
        blocks = [job.config.get("study") or {} for job in self.jobs if job.config]
        blocks = [{key: value for key, value in block.items() if value is not None} for block in blocks]
        names = {str(value): str(name) for block in blocks for value, name in block.pop("names", {}).items()}
        titles = [str(block.pop("title")) for block in blocks if "title" in block]
        is_one_study = blocks and all(block == blocks[0] for block in blocks)
        shared = blocks[0] | {"title": titles[0] if titles else None} if is_one_study else {}
        return shared | {"names": names | dict(self.names)}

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
    def lead(self) -> str:
        """The score that rows are ranked and tested by: the table's first, if that is an accuracy."""
        first = self.metrics[0]
        is_known = all(first in scores and scores[first].notna().all() for scores in self.by_subject.values())
        return first if first.endswith("accuracy") and is_known else "accuracy"

    @property
    def lead_name(self) -> str:
        return METRICS[self.lead].name.lower()

    def positive_class(self, cell: Cell) -> str | None:
        """Of two classes, the one whose recall and the like the study's paper gives."""
        names = cell.results[0].info.class_names
        return self.reported.positive if len(names) == 2 and self.reported.positive in names else None

    @cached_property
    def column_axis(self) -> str | None:
        return self._axis("columns")

    @cached_property
    def paired_axis(self) -> str | None:
        """A setting whose values are tested against each other within each of the other settings."""
        return self._axis("paired")

    def _axis(self, key: str) -> str | None:
        axis, settings = self.study.get(key), self.cells[0].settings if self.cells else {}
        return axis if axis in settings and len(settings) > 1 else None

    @cached_property
    def row_axes(self) -> list[str]:
        return [axis for axis in self.cells[0].settings if axis != self.column_axis] if self.cells else []

    def row(self, cell: Cell) -> str:
        words = [labelled(axis, cell.settings[axis]) for axis in self.row_axes]
        return ", ".join(words) or cell.jobs[0].setting("experiment")

    def readable(self, axis: str, value: str) -> str:
        """What a reader is shown for a setting's value. CSV files keep the value as it is typed."""
        return self.study["names"].get(value) or method_names().get(axis, {}).get(value, value)

    def label(self, cell: Cell) -> str:
        """The readable form of `row`."""
        settings = {axis: cell.settings[axis] for axis in self.row_axes} or {"experiment": self.row(cell)}
        return ", ".join(self._label(axis, value) for axis, value in settings.items())

    def marked_label(self, cell: Cell) -> str:
        own = [mark for mark in self.own_marks(cell) if mark not in self.common_marks(self.group_of(cell))]
        return marked(self.label(cell), own)

    def column_label(self, cell: Cell) -> str:
        return self.value_label(self.column_axis, cell)

    def value_label(self, axis: str | None, cell: Cell) -> str:
        return self._label(axis, cell.settings[axis]) if axis else ""

    def name(self, cell: Cell) -> str:
        return ", ".join(filter(None, [self.label(cell), self.column_label(cell)]))

    def _label(self, axis: str, value: str) -> str:
        return name if (name := self.readable(axis, value)) != value else labelled(axis, value)

    @cached_property
    def shared_marks(self) -> list[str]:
        """The marks that every job has."""
        return marks_of_all([marks(result) for result in self.results])

    @property
    def page_marks(self) -> list[str]:
        """Those, and a word on what is unequal between the rows."""
        unequal = [difference.trait for difference in self.differences]
        return self.shared_marks + ([f"rows differ in {listing(unequal)}"] if unequal else [])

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
        return marks_of_all([self.own_marks(cell) for cell in cells if cell.results])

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
        positive = self.positive_class(cell)
        for key in dict.fromkeys([*self.metrics, "accuracy"]):
            if positive and key.removeprefix("sample_") in _OF_ONE_CLASS:
                row[key] = over_seeds(cell, "class").loc[positive].get(key)
            elif key in subjects:
                row |= {key: subjects[key].mean(), f"{key}_sd": subjects[key].std()}
            else:
                row[key] = pd.Series([_whole_run(result, key) for result in cell.results], dtype=float).mean()
            if key in claimed:
                row[f"{key}_reported"] = claimed[key]
        return row | {
            "chance": subjects["chance"].mean(),
            "n_subjects": len(subjects),
            "n_seeds": min(
                sum(s in result.metrics["by_subject"] for result in cell.results) for s in subjects.index
            ),
            "leaky": any(result.metrics["leaky"] for result in cell.results),
            "budget": cell.results[0].info.budget,
            "caveats": "; ".join(dict.fromkeys(mark for result in cell.results for mark in caveats(result))),
            "method": self.name(cell),
            "differs": " ".join(
                f"{found.trait}: {found.texts[own]}. {found.remedy}"
                for found in self.differences
                if (own := self._rows[cell]) in found.texts
            ),
            "status": "finished" if len(cell.results) == len(cell.jobs) else "partial",
        }

    @cached_property
    def _rows(self) -> dict[Cell, Row]:
        rows = {}
        for cell in self.scored:
            *source, _ = (text for text in cell.finished.dataset if text not in ("default", "null"))
            rows[cell] = Row(
                self.name(cell), cell.settings, cell.finished.config, cell.results, " ".join(source)
            )
        return rows

    @cached_property
    def differences(self) -> list[Difference]:
        """What the rows had differently, besides what was swept."""
        return differences(list(self._rows.values()))

    @cached_property
    def _named_groups(self) -> list[tuple[str, str, list[Cell]]]:
        found = grouped(self.scored, lambda cell: (cell.finished.dataset, self.column_label(cell)))
        # Name a dataset by those of its traits that tell it from the others.
        datasets = [dataset for dataset, _ in found]
        shown = [i for i, traits in enumerate(zip(*datasets, strict=True)) if len(set(traits)) > 1]
        shown = shown[:1] if shown and len({d[shown[0]] for d in datasets}) == len(set(datasets)) else shown
        named = []
        for (dataset, column), cells in found.items():
            place = ", ".join(filter(None, [*(dataset[i] for i in shown if dataset[i] != "default"), column]))
            parts = grouped(cells, lambda cell: tested_trials(cell.results))
            for number, (trials, members) in enumerate(parts.items(), start=1):
                own = f"Test set {number} ({counted(len(trials), 'trial')})" if len(parts) > 1 else ""
                named.append((", ".join(filter(None, [place, own])), place, members))
        return named

    @cached_property
    def groups(self) -> dict[str, list[Cell]]:
        """The cells that may be compared, under a name: those with one dataset, column and test set."""
        return {name: cells for name, _, cells in self._named_groups}

    @cached_property
    def places(self) -> dict[str, str]:
        """The name of each group's dataset and column."""
        return {name: place for name, place, _ in self._named_groups}

    @property
    def has_other_trials(self) -> bool:
        """Whether rows of one dataset and column were tested on different trials."""
        return len(set(self.places.values())) < len(self.groups)

    def group_of(self, cell: Cell) -> list[Cell]:
        return next(cells for cells in self.groups.values() if cell in cells)

    def contenders(self, cells: list[Cell]) -> list[Cell]:
        """A leak, a control or a debug run must not win over an honest result."""
        infos = {cell: cell.results[0].info for cell in cells}
        real = [cell for cell, info in infos.items() if info.control == "none" and not info.debug] or cells
        return [cell for cell in real if not self.numbers[cell]["leaky"]] or real

    def best(self, cells: list[Cell], key: str) -> list[Cell]:
        """The contenders with the highest figure."""
        figures = pd.Series(
            {cell: self.numbers[cell].get(key) for cell in self.contenders(cells)}, dtype=float
        )
        return list(figures.index[figures > figures.max() - 1e-9])

    def anchor(self, cells: list[Cell]) -> Cell | None:
        """The row that all the others of a group are tested against, or None if every pair is tested."""
        # The study names its reference beforehand, because choosing it by score would bias the tests.
        named = [cell for cell in cells if str(self.study.get("reference")) in cell.settings.values()]
        return next(iter(named or (cells if len(cells) > _MAX_ROWS_FOR_ALL_PAIRS else ())), None)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Paired tests of the leading score over subjects, corrected within each group."""
        tables = [
            self._tests(cells).assign(group=name) for name, cells in self.groups.items() if len(cells) > 1
        ]
        if not tables:
            return pd.DataFrame()
        table = pd.concat(tables, ignore_index=True)
        return table.loc[table["n_subjects"] > 1, ["group", *table.columns[:-1]]]

    def tests_of(self, group: str) -> pd.DataFrame:
        return self.tests[self.tests["group"] == group] if len(self.tests) else self.tests

    def _tests(self, cells: list[Cell]) -> pd.DataFrame:
        scores = {self.row(cell): self.by_subject[cell][self.lead].to_dict() for cell in cells}
        anchor, axis = self.anchor(cells), self.paired_axis
        if anchor is None:
            return paired_tests(scores)
        pairs = [(anchor, cell) for cell in cells if cell is not anchor]
        for first, *others in grouped(cells, lambda cell: cell.without(axis)).values():
            pairs += [(other, first) for other in others if anchor not in (first, other)]
        return paired_tests(scores, [(self.row(first), self.row(second)) for first, second in pairs])


def _whole_run(result: Result, key: str) -> float | None:
    if key == "n_channels":
        return len(result.info.ch_names)
    if key in result.metrics:
        return result.metrics[key]
    values = [fold[key] for fold in result.metrics["by_fold"] if fold.get(key) is not None]
    return float(np.mean(values)) if values else None
