"""The text files of OpenBCI's GUI.

Each row has a counter, the EEG in microvolts, auxiliary values and the time. Up to version 4 no line names
the columns. Version 5 calls several of them "Other", and version 6 names its "Marker Channel".
"""

import re
from dataclasses import replace

from wavemi.data.files.clock import is_unix
from wavemi.data.files.layout import Layout
from wavemi.data.files.sheet import Sheet

_BOARD_SIZES = (16, 8, 4)  # Cyton with Daisy, Cyton, Ganglion


def _names(sheet: Sheet) -> list[str]:
    """Names for the columns of a file that has none."""
    clocks = []
    for column in reversed(sheet.cells.columns[-2:]):  # the time of day, then in version 4 Unix time
        if sheet.is_numeric(column) and not is_unix(sheet.numbers(column)[:1], 1e-3):
            break
        clocks.append(column)
    n_values = len(sheet.cells.columns) - 1 - len(clocks)
    if stated := re.search(r"number of channels\W+(\d{1,3})", sheet.preamble, re.IGNORECASE):
        n_channels = min(int(stated[1]), n_values)
    else:
        n_channels = next((size for size in _BOARD_SIZES if size <= n_values), n_values)
    return [
        "Sample Index",
        *(f"EXG Channel {i}" for i in range(n_channels)),
        *(f"Aux {i + 1}" for i in range(n_values - n_channels)),
        *["Timestamp (Formatted)", "Timestamp"][2 - len(clocks) :],
    ]


def columns(sheet: Sheet, layout: Layout) -> Sheet | None:
    if not sheet.find(r"exgchannel\d+"):
        # A line of names that someone added is respected. A comment is never one.
        has_names = sheet.n_named >= len(sheet.cells.columns) and not sheet.find(".*column.*")
        if has_names or not re.search(r"%\s*(openbci raw|obci sd)", sheet.preamble, re.IGNORECASE):
            return None
        sheet = sheet.named(_names(sheet))
    # Version 5 keeps its markers in the column after the time. Those before it hold the sensors' raw bytes.
    names, time = list(sheet.cells.columns), sheet.find("timestamp")
    later = names[names.index(time[0]) + 1 :] if time else []
    spare = sheet.find(r"(aux|other|marker|digital|analog).*")
    return replace(
        sheet, spare=[name for name in spare if name in later and sheet.cells[name].nunique() > 1] or spare
    )
