"""OpenViBE's CSV files, and what its `convert_ov2mat` saves.

A CSV lists the events of a whole block of samples on one row, joined by colons. Each has its own time.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files.layout import Layout, fold
from wavemi.data.files.roles import Roles
from wavemi.data.files.sheet import Sheet
from wavemi.data.files.variables import Variables, struct
from wavemi.errors import InputError


def _events(codes: pd.Series, dates: pd.Series) -> pd.DataFrame:
    rows: list[tuple[float, str]] = []
    for line, cell in codes.dropna().items():
        markers, times = str(cell).split(":"), str(dates[line]).replace(",", ".").split(":")
        seconds = pd.to_numeric(times, errors="coerce")
        if len(markers) != len(times) or not np.isfinite(seconds).all():
            raise InputError(
                f"Line {line} has the events {cell!r}, but not a date for each: {dates[line]!r}."
            )
        rows += zip(seconds, markers, strict=True)
    return pd.DataFrame(rows, columns=["time", "marker"])


def columns(sheet: Sheet, layout: Layout) -> Sheet | None:
    if (rates := sheet.find("samplingrate")) and sheet.cells[rates[0]].count() == 1:  # before version 2
        return replace(sheet, rate=float(np.nanmax(sheet.numbers(rates[0]))))
    time, codes, dates = sheet.find(r"time\d+hz"), sheet.find("eventid"), sheet.find("eventdate")
    if not (time and codes and dates):
        return None
    # The column Epoch counts the blocks in which the samples arrived, and no trials.
    sheet = replace(sheet.without("epoch"), rate=float(re.findall(r"\d+", time[0])[0]))
    if fold(layout.label_column or codes[0]) != fold(codes[0]) or not sheet.cells[codes[0]].count():
        return sheet
    events = _events(sheet.cells[codes[0]], sheet.cells[dates[0]])
    return replace(sheet.without("event(id|date|duration)"), events=events)


def roles(found: Variables, layout: Layout) -> Roles | None:
    if (own := struct(found, "stims", "samples", "samplingfreq")) is None:
        return None
    stims = own["stims"].reshape(-1, 3)  # seconds, code and duration
    fields = {"ch_names": "channelnames", "times": "sampletime"}
    return {role: own[name] for role, name in fields.items() if name in own} | {
        "signals": own["samples"],
        "sfreq": own["samplingfreq"],
        "onsets": stims[:, 0],
        "label": stims[:, 1],
        "event_unit": "s",
    }
