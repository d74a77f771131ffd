"""Delimited text as people and spreadsheets save it: any delimiter, decimal mark, title or blank row."""

import codecs
import csv
import gzip
import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi.data.files.layout import Layout
from wavemi.errors import InputError, check_choice, unknown

_DELIMITERS = "\t;|, "  # a comma may be a decimal mark, so it counts only where the others fail
_COMMENT = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error, such as #DIV/0!
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][-+]?\d+)?")  # noqa: RUF001
_UNIT = re.compile(r"[\[(]?([mnuµμ]?[vs]|sec|-|)[\])]?", re.IGNORECASE)
_MISSING = ["", "nan", "NaN", "NAN", "n/a", "N/A", "NA", "na", "#N/A", "null", "NULL"]
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SAMPLE = 200  # rows from which the format is judged


@dataclass
class Sheet:
    """A table's cells, indexed by their line in the file, with the text that stood above them."""

    cells: pd.DataFrame
    decimal: str
    preamble: str
    notes: list[str]

    def column(self, name: str) -> str:
        """The column that a user means by `name`, in any letter case."""
        for column in self.cells:
            if fold(column) == fold(name):
                return column
        raise unknown("column", name, self.cells)

    def _parse(self, column: str) -> tuple[pd.Series, pd.Series]:
        values = self.cells[column]
        if values.dtype.kind in "iuf":
            return values, values[:0]
        text = values.dropna().astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
        text = text[~text.isin(_MISSING)]
        group = "[.'’ \xa0\u202f]" if self.decimal == "," else "[,'’ \xa0\u202f]"  # noqa: RUF001
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{self.decimal}]\d*)?")
        plain = text.mask(grouped, text.str.replace(group, "", regex=True))
        if self.decimal == ",":
            plain = plain.str.translate(str.maketrans(",.", ".,"))
        numbers = pd.to_numeric(plain, errors="coerce")
        return numbers.reindex(values.index), text[numbers.isna()]

    def is_numeric(self, column: str) -> bool:
        """Whether most of a column's filled cells are numbers."""
        numbers, words = self._parse(column)
        return numbers.count() > len(words) or words.astype(str).str.fullmatch(_NUMBER).mean() > 0.5

    def numbers(self, column: str) -> np.ndarray:
        """A column as floats, NaN where a cell is empty. Any other text is an error."""
        numbers, words = self._parse(column)
        if len(words):
            raise InputError(
                f"Line {words.index[0]} has {words.iloc[0]!r} under {column}, which is not a number with the "
                f"decimal mark {self.decimal!r}. Correct it, or set data.decimal."
            )
        return numbers.to_numpy(dtype=np.float64, na_value=np.nan)


def fold(name: object) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def decode(path: Path, encoding: str | None) -> str:
    """A file as text, with U+FFFD for bytes that its encoding does not have."""
    data = gzip.decompress(path.read_bytes()) if path.suffix.casefold() == ".gz" else path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    elif encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8", errors="replace").replace("\ufeff", "").rstrip("\x1a\x00")
    except LookupError:
        raise InputError(
            f"Unknown data.encoding {encoding!r}. Python's names apply, such as cp1252."
        ) from None


def _split(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == " " else line
    return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]


def _delimiter(rows: list[str]) -> str:
    for delimiter in _DELIMITERS:
        cells = [_split(row, delimiter) for row in rows]
        if sum(len(row) > 1 and any(map(_NUMBER.fullmatch, row)) for row in cells) > len(rows) / 3:
            return delimiter
    return ","


def _decimal(rows: list[list[str]]) -> str:
    """The mark that comes last in the numbers, leaving aside those where it may group thousands."""
    marked = [cell for row in rows for cell in row if _NUMBER.fullmatch(cell) and re.search("[.,]", cell)]
    clear = [cell for cell in marked if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
    marks = Counter(last for cell in clear if cell.count(last := re.findall("[.,]", cell)[-1]) == 1)
    if marks:
        return marks.most_common(1)[0][0]
    if doubtful := [cell for cell in marked if cell.count(",") == 1]:
        raise InputError(
            f"The comma in {doubtful[0]!r} may mark decimals or thousands. Set data.decimal=comma or point."
        )
    return "."


def _header(above: list[str], delimiter: str) -> list[str]:
    """The fullest of the lines above the numbers. It may be a comment, and a row of units may follow it."""
    rows = [_split(line.lstrip("#%/ "), delimiter) for line in above]
    units = rows.pop() if len(rows) > 1 and all(map(_UNIT.fullmatch, rows[-1])) else []
    plain = [row for row, line in zip(rows, above, strict=False) if not _COMMENT.match(line)]
    names = max(reversed(plain), key=lambda row: sum(map(bool, row)), default=[])
    if sum(map(bool, names)) < 2 and rows:
        names = rows[-1]
    if not any(names):
        raise InputError("The table has no header. Add a first line that names the columns.")
    names = [" ".join(name.split()) or f"Unnamed {i + 1}" for i, name in enumerate(names)]
    for i, unit in enumerate(unit.strip("[]()-") for unit in units[: len(names)]):
        names[i] += f" ({unit})" if unit else ""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"More than one column is named {repeated[0]}. Give each its own name.")
    return names


def _cells(lines: dict[int, str], names: list[str], delimiter: str, decimal: str) -> pd.DataFrame:
    for number, line in lines.items():
        if "\ufffd" in line:
            raise InputError(
                f"Line {number} is not valid text: {line[:60]!r}. Save the file as UTF-8, or set "
                "data.encoding (cp1252 for Western European Windows)."
            )
        if line.count(delimiter) >= len(names) or '"' in line:
            if any(_split(line, delimiter)[len(names) :]):
                raise InputError(
                    f"Line {number} has more cells than the header's {len(names)}: {line[:60]!r}."
                )
            if line.count('"') % 2:
                raise InputError(f"Line {number} has a quotation mark that is never closed: {line[:60]!r}.")
    with warnings.catch_warnings(category=pd.errors.ParserWarning, action="ignore"):  # of trailing delimiters
        cells = pd.read_csv(
            io.BytesIO("\n".join(lines.values()).encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=0,
            names=names,
            index_col=False,
            decimal=decimal,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=_MISSING,
            low_memory=False,
            usecols=range(len(names)),
        )
    return cells.set_axis(list(lines)[1:])


def read_text_table(path: Path, layout: Layout) -> Sheet:
    """Find the header and the rows of numbers in a text file, and parse them."""
    numbered = enumerate(re.split(r"\r+\n|\r|\n", decode(path, layout.encoding)), start=1)
    lines = {number: line.lstrip(" ") for number, line in numbered if line.strip(_DELIMITERS + '"\xa0')}
    body = [number for number, line in lines.items() if not _COMMENT.match(line)]
    if not body:
        raise InputError("The file holds no table.")
    sample = [lines[number] for number in body[:: -max(1, len(body) // _SAMPLE)]]
    delimiter = _delimiter(sample)
    rows = [_split(line, delimiter) for line in sample]
    counts = Counter(i for row in rows for i, cell in enumerate(row) if _NUMBER.fullmatch(cell))
    numeric = [i for i, count in counts.items() if count > max(counts.values()) / 2]

    def is_row(number: int) -> bool:
        row = _split(lines[number], delimiter)
        values = [row[i] for i in numeric if i < len(row) and row[i] not in _MISSING]
        found = sum(bool(_NUMBER.fullmatch(value)) for value in values)
        return found > len(numeric) / 2 or 0 < found == len(values)

    first = next(filter(is_row, body), None)
    if first is None:
        raise InputError("The file holds no rows of numbers.")
    last = next(filter(is_row, reversed(body)))
    above = [number for number in lines if number < first]
    names = _header([lines[number] for number in above], delimiter)
    if layout.decimal is not None:
        check_choice("decimal mark", layout.decimal, _MARKS)
    decimal = _decimal(rows) if layout.decimal is None else _MARKS[layout.decimal]
    kept = {above[-1]: delimiter.join(f'"{name.replace(chr(34), "")}"' for name in names)}
    kept |= {number: lines[number] for number in body if first <= number <= last}
    notes = [f"The lines after {last} are not rows of numbers, and were left out."] if last < body[-1] else []
    preamble = "\n".join(lines[number] for number in above)
    return Sheet(_cells(kept, names, delimiter, decimal), decimal, preamble, notes)
