"""Delimited text as people and spreadsheets save it: any delimiter, decimal mark, title or blank row."""

import codecs
import csv
import gzip
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from wavemi.data.files.eeg import is_electrode
from wavemi.data.files.layout import Layout, chosen_axes, parsing
from wavemi.data.files.sheet import MISSING, NUMBER, Sheet
from wavemi.errors import InputError, Question, check_choice

_DELIMITERS = "\t;|, "  # a comma may be a decimal mark, so it counts only where the others fail
_COMMENT = re.compile(r"\"?(%|//|#(?!N/A|[A-Z/0]+[!?]))")  # but not a spreadsheet's error, such as #DIV/0!
_UNIT = re.compile(r"[\[(]?([mnuµμ]?[vs]|sec|-|)[\])]?", re.IGNORECASE)
_NO_NUMBER = re.compile(r"|-?inf|nan|n/?a|null|#\S+", re.IGNORECASE)
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_NUMBER_CELL = re.compile(r"(?:^|[\t;|,]) *[-+]?\d[\d.]*(?=[\t;|,]|$)", re.MULTILINE)
_LONGEST_CELL = 50  # lines
_SAMPLE = 200  # rows from which the format is judged
_MOST_COLUMNS = 100  # of a table without a header that has fewer rows than columns, before it is turned


def decode(path: Path, encoding: str | None) -> str:
    """A file as text, with U+FFFD for bytes that its encoding does not have."""
    data = path.read_bytes()
    if path.suffix.casefold() == ".gz":
        with parsing():
            data = gzip.decompress(data)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    elif encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        return (
            data.decode(str(encoding or "utf-8"), errors="replace").replace("\ufeff", "").rstrip("\x1a\x00")
        )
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
        if sum(len(row) > 1 and any(map(NUMBER.fullmatch, row)) for row in cells) > len(rows) / 3:
            return delimiter
    return ","


def _decimal(rows: list[list[str]]) -> str:
    """The mark that comes last in the numbers, leaving aside those where it may group thousands."""
    marked = [cell for row in rows for cell in row if NUMBER.fullmatch(cell) and re.search("[.,]", cell)]
    clear = [cell for cell in marked if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
    marks = Counter(last for cell in clear if cell.count(last := re.findall("[.,]", cell)[-1]) == 1)
    if marks:
        return marks.most_common(1)[0][0]
    if doubtful := [cell for cell in marked if cell.count(",") == 1]:
        raise Question(
            f"The comma in {doubtful[0]!r} may mark decimals or thousands. Set data.decimal=comma or point.",
            decimal="comma",
        )
    return "."


def _is_count(row: list[str]) -> bool:
    """Whether a row only numbers the columns, as pandas does for columns without names."""
    numbers = [cell for cell in row if NUMBER.fullmatch(cell)]
    return len(numbers) > max(2, len(row) - 4) and any(
        numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1)
    )


def _header(above: list[str], delimiter: str, width: int) -> list[str]:
    """The names in the fullest of the lines above the numbers, or none if those lines are only a title.

    The header may be a comment, and a row of units may follow it.
    """
    rows = [_split(line.lstrip("#%/ "), delimiter) for line in above]
    units = rows.pop() if len(rows) > 1 and all(map(_UNIT.fullmatch, rows[-1])) else []
    plain = [row for row, line in zip(rows, above, strict=False) if not _COMMENT.match(line)]
    names = max(reversed(plain), key=lambda row: sum(map(bool, row)), default=[])
    if sum(map(bool, names)) < 2 and rows:
        names = rows[-1]
    n_filled = sum(map(bool, names))
    if 2 * n_filled < width or (2 * n_filled == width and len(names) < width):
        return []
    names = [" ".join(name.replace('"', "").split()) or f"Unnamed {i + 1}" for i, name in enumerate(names)]
    for i, unit in enumerate(unit.strip("[]()-") for unit in units[: len(names)]):
        names[i] += f" ({unit})" if unit and not names[i].endswith((")", "]")) else ""
    return names


def _distinct(names: list[str], layout: Layout, notes: list[str]) -> list[str]:
    """Number the names that repeat. Recorders repeat "Other", but an electrode's name must be its own."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        if seen[name] > 1 and is_electrode(name):
            layout.tolerate(f"More than one column is named {name}.", "the later ones are numbered", notes)
        result.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return result


def _width(lines: dict[int, str], delimiter: str, layout: Layout, notes: list[str]) -> int:
    """The most cells that a line may have. A line that cannot be parsed is a fault."""
    width = widest = size = 0
    for number, line in lines.items():
        if "\ufffd" in line:
            raise Question(
                f"Line {number} is not valid text: {line[:60]!r}. "
                "Set data.encoding (cp1252 for Western European Windows).",
                encoding="latin-1",
            )
        if line.count('"') % 2:
            fault = f"Line {number} has a quotation mark that is never closed: {line[:60]!r}."
            layout.tolerate(fault, "it is left out", notes)
            lines[number] = line = line.replace('"', "")
        size += len(line)
        if line.count(delimiter) >= width or delimiter == " ":
            n_cells = len(line.split() if delimiter == " " and '"' not in line else _split(line, delimiter))
            if n_cells > width:
                width, widest = n_cells, number
    if width * len(lines) > 20 * size + 10_000:
        layout.tolerate(
            f"Line {widest} has {width} cells, far more than the other lines.", "it is left out", notes
        )
        del lines[widest]
        return _width(lines, delimiter, layout, notes)
    return width


def _cells(
    lines: dict[int, str], header: list[str], delimiter: str, decimal: str, layout: Layout, notes: list[str]
) -> pd.DataFrame:
    width = max(len(header), _width(lines, delimiter, layout, notes))
    names = _distinct([*header, *(f"Column {i + 1}" for i in range(len(header), width))], layout, notes)
    with warnings.catch_warnings(category=pd.errors.ParserWarning, action="ignore"):  # of trailing delimiters
        cells = pd.read_csv(
            io.BytesIO("\n".join([delimiter.join(["-"] * width), *lines.values()]).encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=0,
            names=names,
            index_col=False,
            decimal=decimal,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=MISSING,
            low_memory=False,
            usecols=range(width),
        )
    while len(cells.columns) > max(len(header), 1) and not cells.iloc[:, -1].count():
        cells = cells.iloc[:, :-1]
    return cells.set_axis(list(lines))


def _turned(lines: Iterable[str], delimiter: str) -> list[str]:
    """The lines of a table whose rows are channels, with its rows made columns."""
    rows = [_split(line, delimiter) for line in lines]
    filled = [sum(map(bool, row)) for row in rows]
    longest = max(map(len, rows))
    rows = [row for row, n in zip(rows, filled, strict=True) if n > 1 and len(row) > longest / 2]  # no titles
    names = [row[0] for row in rows]
    if any(name and not NUMBER.fullmatch(name) for name in names):
        rows = [[name or "Index", *row[1:]] for name, row in zip(names, rows, strict=True)]
    return [
        "\t".join(row[i].replace("\t", " ") if i < len(row) else "" for row in rows) for i in range(longest)
    ]


def parse(text: Iterable[str], layout: Layout, may_turn: bool = False) -> Sheet:
    """Find the header and the rows of numbers among lines of text, and parse them.

    If `may_turn` is true, a table whose rows are channels is turned, so that each row is a sample.
    """
    lines = {n: line.lstrip(" ") for n, line in enumerate(text, start=1) if line.strip(_DELIMITERS + '"\xa0')}
    body = [number for number, line in lines.items() if not _COMMENT.match(line)]
    if not body:
        raise InputError("The file holds no table.")
    sample = [lines[number] for number in body[:: -max(1, len(body) // _SAMPLE)]]
    delimiter = _delimiter(sample)
    rows = [_split(line, delimiter) for line in sample]
    counts = Counter(i for row in rows for i, cell in enumerate(row) if NUMBER.fullmatch(cell))
    most = max(counts.values(), default=0)
    numeric = sorted(i for i, count in counts.items() if count > most / 2)

    def is_row(number: int) -> bool:
        row = _split(lines[number], delimiter)
        values = [row[i] for i in numeric if i < len(row) and row[i] not in MISSING]
        found = sum(bool(NUMBER.fullmatch(value)) for value in values)
        return found > len(numeric) / 2 or 0 < found == len(values)

    first = next(filter(is_row, body), None)
    if first is None:
        raise InputError("The file holds no rows of numbers.")
    last = next(filter(is_row, reversed(body)))
    # A first row without its numbers is still a row, so that the fault is reported and nothing is lost.
    while (place := body.index(first)) > 1:
        blank, higher = (_split(lines[body[place - n]], delimiter) + [""] * (numeric[-1] + 1) for n in (1, 2))
        if not all(_NO_NUMBER.fullmatch(blank[i]) and higher[i] for i in numeric):
            break
        first = body[place - 1]
    above = [line for number, line in lines.items() if number < first]
    header = _header(above, delimiter, len(numeric))
    counted = not header and first < last and _is_count(_split(lines[first], delimiter))
    if counted and any(cell and not NUMBER.fullmatch(cell) for cell in _split(lines[first], delimiter)):
        header, counted, first = _header([lines[first]], delimiter, len(numeric)), False, first + 1
    kept = {number: lines[number] for number in body if first + counted <= number <= last}

    axes = chosen_axes(layout)
    is_wide = len(numeric) > max(len(kept), _MOST_COLUMNS) and (
        not header or any(is_electrode(row[0]) and not NUMBER.fullmatch(row[0]) for row in rows)
    )
    if may_turn and (axes == ("channels", "times") or (is_wide and not axes)):
        sheet = parse(
            _turned((lines[number] for number in body if not counted or number != first), delimiter), layout
        )
        sheet.preamble = "\n".join(above)
        sheet.cells = sheet.cells.rename(columns=lambda name: re.sub(r"^Column (?=\d+$)", "Row ", name))
        sheet.notes.append("Each row of the table was read as a channel.")
        return sheet
    if layout.decimal is not None:
        check_choice("decimal mark", layout.decimal, _MARKS)
    decimal = _decimal(rows) if layout.decimal is None else _MARKS[layout.decimal]
    notes = [f"The lines after {last} are not rows of numbers, and were left out."] if last < body[-1] else []
    cells = _cells(kept, header, delimiter, decimal, layout, notes)
    if counted and not _split(lines[first], delimiter)[0]:  # pandas has numbered the rows too
        cells = cells.iloc[:, 1:].set_axis(cells.columns[:-1], axis=1)
    return Sheet(cells, decimal, "\n".join(above), notes, len(header))


def _lines(text: str) -> list[str]:
    """The lines of a file. A quoted cell's line breaks become spaces, and blank lines keep the count."""
    lines = re.split(r"\r+\n|\r|\n", text)
    unclosed = iter([i for i, line in enumerate(lines) if line.count('"') % 2] if '"' in text else [])
    first = next(unclosed, None)
    for last in unclosed:
        if first is not None:
            cell = [lines[first].rpartition('"')[2], *lines[first + 1 : last], lines[last].partition('"')[0]]
            # Two stray marks would enclose rows of numbers, which no one types into a cell.
            in_a_row = len(_NUMBER_CELL.findall(lines[first - 1])) if first else 0
            too_many = max(in_a_row - 1, 1)
            if last - first <= _LONGEST_CELL and len(_NUMBER_CELL.findall("\n".join(cell))) < too_many:
                lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
                first = None
                continue
        first = last
    return lines


def read_text(path: Path, layout: Layout, may_turn: bool = False) -> Sheet:
    """The table in a text file."""
    return parse(_lines(decode(path, layout.encoding)), layout, may_turn)
