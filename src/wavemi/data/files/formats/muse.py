"""Muse headbands, as Mind Monitor and muse-player save them. The tables of muselsl need no help.

Both give each event or other sensor's reading a row of its own, between the rows of EEG.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files.layout import Layout
from wavemi.data.files.sheet import Sheet
from wavemi.errors import InputError

_ELECTRODES = ("TP9", "AF7", "AF8", "TP10")
_OWN_EVENTS = "/muse/"  # blinks, jaw clenches and the state of the connection


def _merged(sheet: Sheet, is_sample: pd.Series, markers: pd.Series | None) -> Sheet:
    """The rows of EEG alone. The marker of any other row moves to the next of them."""
    cells = sheet.cells[is_sample]
    if markers is None or cells.empty:
        return replace(sheet, cells=cells)
    marked = markers.dropna().astype(str).str.strip()
    rows = cells.index[np.searchsorted(cells.index, marked.index).clip(max=len(cells) - 1)]
    return replace(sheet, cells=cells.assign(**{str(markers.name): marked.groupby(rows).agg(";".join)}))


def _player(sheet: Sheet) -> Sheet | None:
    """Each row has a time, the address of an OSC message and the message's values."""
    if sheet.n_named or len(sheet.cells.columns) < 6 or sheet.is_numeric(sheet.cells.columns[1]):
        return None
    address, value = (sheet.cells.iloc[:, i].astype(str).str.strip() for i in (1, 2))
    if not (is_sample := address.str.casefold().str.endswith("/eeg")).any():
        return None
    markers = address.where(address.str.casefold().str.startswith("/marker"))
    markers = markers.mask(address.str.casefold().str.endswith("/annotation"), value).rename("Marker")
    sheet = sheet.named(["Timestamp", "Marker", *_ELECTRODES])
    return _merged(sheet, is_sample, markers)


def columns(sheet: Sheet, layout: Layout) -> Sheet | None:
    if not (eeg := sheet.find("raw(tp9|af7|af8|tp10)")):
        return _player(sheet)
    markers = None
    for name in sheet.find("elements|marker")[-1:]:
        markers = sheet.cells[name].dropna().astype(str)
        markers = markers[~markers.str.strip().str.casefold().str.startswith(_OWN_EVENTS)]
    sheet = _merged(sheet, sheet.cells[eeg].notna().any(axis=1), markers)
    for name in sheet.find("timestamp"):
        times = pd.to_datetime(
            sheet.cells[name].iloc[:50].astype(str), format="ISO8601", errors="coerce", utc=True
        )
        if times.diff().median() > pd.Timedelta(seconds=0.2):
            raise InputError(
                "The file has about one sample a second or fewer, which is no EEG signal. "
                'Record again with Mind Monitor\'s recording interval set to "Constant".'
            )
    return sheet
