"""Neuroelectrics' `.easy` text, which the `.info` file beside it describes, and its binary `.nedf`.

A row of text has the EEG in nanovolts, perhaps three accelerations and another channel, the marker, and
Unix time in milliseconds.
"""

import re
from dataclasses import replace

from wavemi.data.files.columns import rate_in
from wavemi.data.files.formats import mne_objects
from wavemi.data.files.layout import File
from wavemi.data.files.sheet import Sheet
from wavemi.data.files.text import decode, read_text
from wavemi.data.recording import Recording
from wavemi.errors import InputError, import_extra

_DEVICES = (32, 20, 8)  # channels


def cells(file: File) -> Sheet:
    sheet, beside = read_text(file.path, file.layout), file.path.with_suffix(".info")
    info = decode(beside, "latin-1") if beside.is_file() else ""
    n_values = len(sheet.cells.columns) - 2
    listed = re.findall(r"(?im)^\W*channel (\d+)\W+(\w+)", info)
    sites = {int(number): site for number, site in reversed(listed)}  # those of the stimulation come later
    n_channels = min(max(sites, default=next((n for n in _DEVICES if n <= n_values), n_values)), n_values)
    unit = "nV" if file.layout.unit is None else "uV"
    names = [f"{sites.get(i + 1, f'Channel {i + 1}')} ({unit})" for i in range(n_channels)]
    names += [f"Aux {i + 1}" for i in range(n_channels, n_values)]
    return replace(sheet.named([*names, "Marker", "Timestamp (ms)"]), rate=rate_in(info))


def read_binary(file: File) -> list[Recording]:
    import_extra("defusedxml", "formats")
    try:
        return mne_objects.read(file)
    except InputError as error:  # MNE reads only the files that have an accelerometer and no further channel
        error.args = (f"{error} If not, name the .easy file that NIC saves beside it.",)
        raise
