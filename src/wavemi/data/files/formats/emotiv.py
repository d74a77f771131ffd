"""Emotiv's CSV files, which start with a line of `key:value` facts.

TestBench and early versions of EmotivPRO list the columns' names in that line, after `labels:`. Later
versions add a header, and keep the markers' values in `MarkerValueInt`. A row whose `MarkerIndex` is
negative ends a marker's interval, and is no cue.
"""

import re
from dataclasses import replace

from wavemi.data.files.layout import Layout
from wavemi.data.files.sheet import Sheet

_RATE = re.compile(r"sampling(?: rate)?\s*:\s*(?:eeg_)?(\d+)", re.IGNORECASE)
_LABELS = re.compile(r"labels\s*:\s*(counter\s[\w ]+)", re.IGNORECASE)


def columns(sheet: Sheet, layout: Layout) -> Sheet | None:
    if labels := _LABELS.search(sheet.preamble):
        sheet = sheet.named(labels[1].split())
        # These two hold whole seconds and their milliseconds, so neither is the time of a row.
        sheet = sheet.without("(or)?timestamp(m)?s")
    elif not sheet.find("eegcounter"):
        return None
    index, value = sheet.find("markerindex"), sheet.find("markervalueint")
    if index and value:
        ends = sheet.numbers(index[0]) < 0
        sheet = replace(sheet, cells=sheet.cells.assign(**{value[0]: sheet.cells[value[0]].mask(ends)}))
    rate = _RATE.search(sheet.preamble)
    return replace(sheet, rate=float(rate[1]) if rate else None, spare=sheet.find("(eeg)?markerhardware"))
