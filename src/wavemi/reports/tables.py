"""One table, for the terminal, HTML, CSV and LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wavemi._support.atomic import write_text
from wavemi._support.csvfile import write_csv
from wavemi._support.phrases import MISSING, p_text
from wavemi.reports.metric_names import P_VALUES, metric_of

_LATEX = str.maketrans(
    {
        **{char: f"\\{char}" for char in "&%$#_{}"},
        # Braced, since `\\` and the rules would read a `[` or `*` that opens the next row as their own.
        **{char: f"{{{char}}}" for char in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "\n": " ",
        MISSING: "--",
    }
)


@dataclass
class Table:
    """Text for people, and the numbers behind it.

    Attributes
    ----------
    name : str
        The stem of its files.
    header : list of str
        One heading a column. A line break stacks it.
    rows : list of list of str
        The cells as text.
    numeric : list of bool
        For each column, whether it is set flush right.
    data : DataFrame
        What the CSV holds. It is not rounded, and has fractions in place of percentages.
    """

    name: str
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    data: pd.DataFrame
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, name: str, title: str, data: pd.DataFrame, notes: Sequence[str] = ()) -> Table:
        """Show `data` column by column, leaving out those that are empty."""
        data = data.dropna(axis=1, how="all")
        header, columns = [], []
        for key, values in data.items():
            if metric := metric_of(key):
                header.append(metric.heading)
                columns.append([metric.text(value) for value in values])
            elif key in P_VALUES:
                header.append(P_VALUES[key])
                columns.append([p_text(value) for value in values])
            else:
                header.append(key)
                columns.append(["" if pd.isna(value) else str(value) for value in values])
        rows = [list(row) for row in zip(*columns, strict=True)]
        return cls(
            name, title, header, rows, [bool(metric_of(key)) or key in P_VALUES for key in data], data, notes
        )

    def latex(self, marks: Sequence[str] = ()) -> str:
        """A `table` environment for the booktabs package, with the marks and notes in its caption."""
        caption = [self.title if self.title.endswith("?") else self.title.rstrip(".") + "."]
        caption += [f"({'; '.join(marks)})"] if marks else []
        header = [r"\shortstack{" + r"\\".join(map(_escape, text.split("\n"))) + "}" for text in self.header]
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_escape(' '.join([*caption, *self.notes]))}}}",
            rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in self.numeric)}}}",
            r"\toprule",
            " & ".join(header) + r" \\",
            r"\midrule",
            *(" & ".join(map(_escape, row)) + r" \\" for row in self.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def save(self, folder: Path, marks: Sequence[str] = ()) -> None:
        """Write NAME.csv and NAME.tex. Both carry the marks, since they are used without the report."""
        data = self.data if "caveats" in self.data else self.data.assign(caveats="; ".join(marks))
        write_csv(folder / f"{self.name}.csv", data)
        write_text(folder / f"{self.name}.tex", self.latex(marks))


def _escape(text: str) -> str:
    return text.translate(_LATEX)
