"""g.Recorder's `.hdf5`: samples by channels in microvolts, triggers, and XML that describes both."""

import html
import re
from pathlib import Path
from typing import Any

import numpy as np

from wavemi.data.files.claims import check_hdf5
from wavemi.data.files.eeg import from_numbers
from wavemi.data.files.layout import File, parsing
from wavemi.data.files.markers import cue_list
from wavemi.data.recording import Recording
from wavemi.errors import InputError, import_extra, listing

_SAMPLES = "RawData/Samples"


def _contents(path: Path) -> dict[str, np.ndarray]:
    h5py, found = import_extra("h5py", "formats"), {}

    def keep(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and name.startswith(("RawData/", "AsynchronData/")):
            found[name] = np.asarray(node[()])

    with parsing():
        check_hdf5(path, h5py)
        with h5py.File(path, "r") as file:
            file.visititems(keep)
    if np.ndim(found.get(_SAMPLES, ())) != 2:
        raise InputError(
            f"It has no {_SAMPLES}, so it is not g.Recorder's, and no other HDF5 is read. "
            "Save its arrays with numpy.savez."
        )
    return found


def _texts(xml: np.ndarray | None, tag: str) -> list[str]:
    """The text of each element of that name, also of the empty ones."""
    whole = b"".join(() if xml is None else xml.ravel()).decode(errors="replace")
    return [html.unescape(text).strip() for text in re.findall(rf"<{tag}\s*(?:/>|>([^<]*)<)", whole)]


def read(file: File) -> list[Recording]:
    found, notes = _contents(file.path), list[str]()
    with parsing():
        task = found.get("RawData/AcquisitionTaskDescription")
        kinds = found.get("AsynchronData/AsynchronSignalTypes")
        sfreq = file.layout.rate(next(map(float, _texts(task, "SamplingFrequency")), None), notes)
        signals, listed = found[_SAMPLES].T, dict(enumerate(_texts(task, "ChannelName")))
        names = [listed.get(i) or f"Channel {i + 1}" for i in range(len(signals))]
        samples, numbers, values = (
            np.ravel(found.get(f"AsynchronData/{key}", ())) for key in ("Time", "TypeID", "Value")
        )
        triggers = dict(zip(_texts(kinds, "ID"), _texts(kinds, "Name"), strict=False))
        markers = np.array([triggers.get(str(number)) or str(number) for number in numbers], dtype=object)
        # A trigger that is recorded on both edges has the value 0 where it ends.
        begins = values != 0 if len(values) == len(samples) and values.any() else slice(None)
        cues = cue_list((samples[begins].astype(float) - 1) / sfreq, markers[begins])
    return [from_numbers(file.name, signals[np.newaxis], names, cues, file.layout, sfreq=sfreq, notes=notes)]


def outline(file: File) -> dict[str, str]:
    return {"Arrays": listing((f"{name} {array.shape}" for name, array in _contents(file.path).items()), 70)}
