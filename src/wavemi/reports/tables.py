"""One table, for the terminal, HTML, CSV and LaTeX."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wavemi._support.atomic import write_text
from wavemi._support.csvfile import write_csv
from wavemi._support.phrases import MISSING, marked, p_text
from wavemi.reports.metric_names import P_VALUES, metric_of

_PHONE_CHARACTERS = 32

# pdfLaTeX knows Latin letters with their accents, but these only as mathematics.
_SYMBOLS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega le ge ne pm times approx"
)
_SIGNS = {
    **{html.unescape(f"&{name};"): name for name in _SYMBOLS.split()},
    "\N{MICRO SIGN}": "mu",
    "\N{RIGHTWARDS ARROW}": "to",
}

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
        **{sign: rf"$\{name}$" for sign, name in _SIGNS.items()},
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
    bold, starred : set of (int, int)
        The row and column of the cells that HTML and LaTeX stress. `legend` says what that means.
    """

    name: str
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    data: pd.DataFrame
    notes: Sequence[str] = ()
    bold: set[tuple[int, int]] = field(default_factory=set)
    starred: set[tuple[int, int]] = field(default_factory=set)
    legend: str = ""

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

    def words(self) -> list[list[str]]:
        """For each column, the numbers and words that must stay whole."""
        return [
            [*heading.split(), *(cells if numeric else " ".join(cells).split())]
            for heading, numeric, *cells in zip(self.header, self.numeric, *self.rows, strict=True)
        ]

    @property
    def is_wide(self) -> bool:
        """Whether its words and numbers would not fit side by side on a phone."""
        return sum(max(map(len, words), default=0) + 2 for words in self.words()) > _PHONE_CHARACTERS

    def latex(self, marks: Sequence[str] = (), label: str = "") -> str:
        """A `table` environment for the booktabs package, with the marks and notes in its caption."""
        title = self.title if self.title.endswith("?") else self.title.rstrip(".") + "."
        caption = [marked(title, marks), self.legend, *self.notes]
        header = [
            r"\shortstack{" + r"\\".join(map(escape_latex, re.split(r"\n| (?=\()", text))) + "}"
            for text in self.header
        ]
        rows = [[self._latex_cell(i, j) for j in range(len(row))] for i, row in enumerate(self.rows)]
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption[{{{escape_latex(title)}}}]{{{escape_latex(' '.join(filter(None, caption)))}}}",
            rf"\label{{tab:{label or self.name}}}",
            r"\smallskip",
            rf"\sbox0{{\begin{{tabular}}{{{''.join('r' if right else 'l' for right in self.numeric)}}}",
            r"\toprule",
            " & ".join(header) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
            "% With the graphicx package, a table that is too wide shrinks to the line.",
            r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
            r"\usebox0",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def _latex_cell(self, row: int, column: int) -> str:
        text = escape_latex(self.rows[row][column])
        text = re.sub(r"(?<!\S)-(?=\d)", "$-$", text) if self.numeric[column] else text
        text = rf"\textbf{{{text}}}" if (row, column) in self.bold else text
        return text + (r"\rlap{$^{*}$}" if (row, column) in self.starred else "")

    def save(self, folder: Path, marks: Sequence[str] = ()) -> None:
        """Write NAME.csv and NAME.tex. Both carry the marks, since they are used without the report."""
        data = self.data if "caveats" in self.data else self.data.assign(caveats="; ".join(marks))
        write_csv(folder / f"{self.name}.csv", data)
        report = folder.resolve().parent if folder.name == "tables" else folder.resolve()
        label = re.sub(r"[^A-Za-z0-9]+", "-", f"{report.name} {self.name}").strip("-")
        write_text(folder / f"{self.name}.tex", self.latex(marks, label))


def escape_latex(text: str) -> str:
    return text.translate(_LATEX)
