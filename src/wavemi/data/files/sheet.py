"""`Sheet`, the cells of a table whose columns have no roles yet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wavemi.data.files.layout import Layout, fold
from wavemi.errors import InputError, unknown

NUMBER = re.compile(r"[-+−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][-+]?\d+)?")  # noqa: RUF001
MISSING = ["", "nan", "NaN", "NAN", "n/a", "N/A", "NA", "na", "#N/A", "null", "NULL"]


@dataclass
class Sheet:
    """A table's cells, indexed by their line in the file, with the text that stood above them.

    The header named the first `n_named` columns, and the others are called "Column 9" and so on.
    The reader of a recorder's own layout may fill in the rest: the `rate` in Hz, the `spare` columns in
    which the recorder can keep markers, and `events` with a `time` on the table's clock and a `marker`.
    """

    cells: pd.DataFrame
    decimal: str
    preamble: str
    notes: list[str]
    n_named: int
    rate: float | None = None
    spare: Sequence[str] = ()
    events: pd.DataFrame | None = None

    def named(self, names: Sequence[str]) -> "Sheet":
        """The sheet with these names for its first columns, in place of its header."""
        others = [f"Aux {i + 1}" for i in range(len(names), len(self.cells.columns))]
        cells = self.cells.set_axis([*names, *others][: len(self.cells.columns)], axis=1)
        return replace(self, cells=cells, n_named=len(cells.columns))

    def find(self, pattern: str) -> list[str]:
        """The columns whose names fit `pattern`, once case, spaces and punctuation are taken out."""
        return [column for column in self.cells if re.fullmatch(pattern, fold(column))]

    def without(self, pattern: str) -> "Sheet":
        """The sheet without the columns that `find` gives."""
        dropped = self.find(pattern)
        return replace(self, cells=self.cells.drop(columns=dropped), n_named=self.n_named - len(dropped))

    def column(self, name: str) -> str:
        """The column that a user means by `name`: its name in any letter case, or its number from 1."""
        for column in self.cells:
            if fold(column) == fold(name):
                return column
        if str(name).isdecimal() and 0 < int(name) <= len(self.cells.columns):
            return str(self.cells.columns[int(name) - 1])
        raise unknown("column", name, self.cells)

    def _parse(self, column: str) -> tuple[pd.Series, pd.Series]:
        values = self.cells[column]
        if values.dtype.kind in "iuf":
            return values, values[:0]
        text = values.dropna().astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
        text = text[~text.isin(MISSING)]
        group = "[.'’ \xa0\u202f]" if self.decimal == "," else "[,'’ \xa0\u202f]"  # noqa: RUF001
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{self.decimal}]\d*)?")
        plain = text.mask(grouped, text.str.replace(group, "", regex=True))
        if self.decimal == ",":
            plain = plain.str.translate(str.maketrans(",.", ".,"))
            # A spreadsheet leaves the points in a column that it took for text, such as Unix times.
            if not text.str.contains(",").any() and (text.str.contains(r"\.") & ~grouped).any():
                plain = text
        numbers = pd.to_numeric(plain, errors="coerce")
        return numbers.reindex(values.index), text[numbers.isna()]

    def is_numeric(self, column: str) -> bool:
        """Whether most of a column's filled cells are numbers."""
        numbers, words = self._parse(column)
        return numbers.count() > len(words) or words.astype(str).str.fullmatch(NUMBER).mean() > 0.5

    def numbers(
        self, column: str, layout: Layout | None = None, notes: list[str] | None = None
    ) -> np.ndarray:
        """A column as floats, NaN where a cell is empty. `layout` may tolerate other text."""
        numbers, words = self._parse(column)
        if len(words):
            fault = (
                f"Line {words.index[0]} has {words.iloc[0]!r} under {column}, which is not a number with the "
                f"decimal mark {self.decimal!r}. data.decimal sets that mark."
            )
            if layout is None or notes is None:
                raise InputError(fault)
            layout.tolerate(fault, "such cells count as missing", notes)
        return numbers.to_numpy(dtype=np.float64, na_value=np.nan)
