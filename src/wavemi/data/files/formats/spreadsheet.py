"""Excel's `.xlsx` workbooks. The cells of one worksheet are read as the lines of a text table."""

import warnings
from typing import Any

from wavemi.data.files.claims import open_archive
from wavemi.data.files.layout import File, chosen_names, fold, parsing
from wavemi.data.files.sheet import Sheet
from wavemi.data.files.text import parse
from wavemi.errors import Question, import_extra, listing, unknown

_MOST_ROWS = 2**20  # that Excel has


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").split())


def _lines(worksheet: Any) -> list[str]:
    worksheet.reset_dimensions()  # the size that the file claims may be far too large, or too small
    rows = zip(range(_MOST_ROWS), worksheet.iter_rows(values_only=True), strict=False)
    return ["\t".join(map(_text, row)).rstrip("\t") + "\t" for _, row in rows]


def cells(file: File) -> Sheet:
    openpyxl = import_extra("openpyxl", "formats")
    with (
        parsing(),
        warnings.catch_warnings(action="ignore"),
        open_archive(file.path),
        file.path.open("rb") as stream,
    ):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        sheets = {worksheet.title: _lines(worksheet) for worksheet in book.worksheets}
    sizes = {name: sum(map(len, lines)) for name, lines in sheets.items()}
    if (asked := chosen_names(file.layout).get("signals")) is None:
        names = [name for name in sheets if sizes[name] >= max(sizes.values()) / 10]  # the others are notes
    elif not (names := [name for name in sheets if fold(name) == fold(asked)]):
        raise unknown("worksheet", asked, sheets)
    if len(names) != 1:
        raise Question(
            f"Which of the worksheets {listing(names)} holds the signals? "
            "Set 'data.variables={signals:NAME}'.",
            variables=chosen_names(file.layout) | {"signals": next(iter(names), "")},
        )
    sheet = parse(sheets[names[0]], file.layout, may_turn=True)
    if others := [name for name in sheets if name != names[0] and sizes[name] > 1]:
        sheet.notes.append(f"The worksheet {names[0]} was read, and not {listing(others)}.")
    return sheet
