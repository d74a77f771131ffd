"""The papers' own figures, from paper_claims.yaml. They are claims to compare with, never targets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd
import yaml

from wavemi.reports.metric_names import METRICS
from wavemi.reports.tables import Table
from wavemi.results.sweeps import Cell, as_text, canonical

_MAX_SHOWN = 18  # rows


@dataclass
class Reported:
    """What a paper says about one study. The head of paper_claims.yaml describes the fields."""

    source: str = ""
    shared: dict[str, Any] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    by_class: list[dict[str, Any]] = field(default_factory=list)
    by_subject: list[dict[str, Any]] = field(default_factory=list)
    claims: list[str] = field(default_factory=list)
    findings: list[dict[str, Any]] = field(default_factory=list)
    positive: str | None = None

    def __post_init__(self) -> None:
        self.by_class = [each for row in self.by_class for each in _unfolded(row, "class")]
        self.by_subject = [each for row in self.by_subject for each in _unfolded(row, "subject")]

    def beside(self, cell: Cell) -> dict[str, float]:
        """The paper's figures for this cell, if it repeats the paper's setting, dataset and protocol."""
        row = next((row for row in self.rows if self._matches(row, cell)), {})
        return {key: value for key, value in row.items() if key in METRICS}

    def breakdown(self, cell: Cell, by: str) -> pd.DataFrame:
        """The same for each class or subject, whose name is the index."""
        rows = {str(row[by]): row for row in getattr(self, f"by_{by}", ()) if self._matches(row, cell)}
        return pd.DataFrame.from_dict(rows, orient="index").filter(list(METRICS))

    def apart(self, cells: Sequence[Cell]) -> Table | None:
        """The figures that stand beside none of ours."""
        everything = [*self.rows, *self.by_class, *self.by_subject]
        rows = [row for row in everything if not any(self._matches(row, cell) for cell in cells)]
        if not rows:
            return None
        data = pd.DataFrame(
            [{key: v if key in METRICS else as_text(v) for key, v in r.items()} for r in rows]
        )
        data = data[sorted(data, key=lambda key: key in METRICS)]
        datasets = dict.fromkeys((self.shared | row)["data"] for row in rows)
        note = f"The paper's claim, on {' and '.join(datasets)}, and not measured here. From {self.source}."
        if len(data) > _MAX_SHOWN:
            note += f" These are the first {_MAX_SHOWN} of the {len(data)} rows in reported.csv."
        return replace(Table.of("reported", "Reported by the paper", data[:_MAX_SHOWN], [note]), data=data)

    def _matches(self, row: dict[str, Any], cell: Cell) -> bool:
        usual = {"protocol": "published", "control": "none", "spatial": "none"}
        wanted = {key: value for key, value in row.items() if key not in (*METRICS, "class", "subject")}
        return bool(cell.results) and has_settings(cell, usual | self.shared | wanted)


def has_settings(cell: Cell, settings: Mapping[str, Any]) -> bool:
    """Whether a cell with a result has all these settings. A list stands for any of its values."""
    info = cell.results[0].info
    actual = {
        "protocol": info.protocol,
        "n_classes": str(len(info.class_names)),
        "channels": str(len(info.ch_names)),
    }
    return all(
        canonical(actual.get(key) or cell.finished.setting(key))
        in [canonical(as_text(value)) for value in (values if isinstance(values, list) else [values])]
        for key, values in settings.items()
    )


def _unfolded(row: dict[str, Any], by: str) -> list[dict[str, Any]]:
    """One row for each class or subject, from a row that lists them and their figures."""
    if not isinstance(row[by], list):
        return [row]
    lists = {key: values for key, values in row.items() if key == by or key in METRICS}
    return [row | dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)]


@cache
def all_reported() -> dict[str, Reported]:
    """What the papers report, by the name of the study."""
    text = files("wavemi.reports").joinpath("paper_claims.yaml").read_text(encoding="utf-8")
    return {study: Reported(**fields) for study, fields in yaml.safe_load(text).items()}
