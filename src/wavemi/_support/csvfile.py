"""CSV in which text stays text: a spreadsheet runs a cell that starts with `=`, unless `'` comes first."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from wavemi._support.atomic import write_text

_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
_ESCAPE = re.compile(r"^'(?='*[=+\-@\t\r])")


def _escape(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `table` without its index, atomically."""
    write_text(path, table.map(_escape).rename(columns=_escape).to_csv(index=False, lineterminator="\n"))


def read_csv(path: Path, text_columns: Collection[str] = ()) -> pd.DataFrame:
    """Read what `write_csv` wrote. `text_columns` stay text, even when they hold `007` or `NA`."""
    types = dict.fromkeys(text_columns, str)
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
    return table.assign(
        **{name: table[name].fillna("").str.replace(_ESCAPE, "", regex=True) for name in types}
    )


@contextmanager
def growing_csv(path: Path, header: Iterable[str]) -> Iterator[Callable[[Iterable[object]], None]]:
    """Yield a function that adds a row to the new file `path`. After each call the file is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8", newline="", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_escape, header))
        yield lambda row: writer.writerow(map(_escape, row))
