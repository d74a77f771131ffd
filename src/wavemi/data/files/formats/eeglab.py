"""EEGLAB's `.set` files, and its `EEG` struct in a MATLAB file.

An epoch lists every event that falls inside it. It is named by the one at time zero.
"""

from dataclasses import replace

import mne
import numpy as np

from wavemi.data.files import marker_codes, variables
from wavemi.data.files.claims import check_claim
from wavemi.data.files.formats.mne_objects import from_mne, open_mne
from wavemi.data.files.layout import File, Layout, parsing
from wavemi.data.files.markers import class_name, marker_key, marker_text
from wavemi.data.files.roles import Roles
from wavemi.data.recording import Recording


def _epoch_names(eeg: variables.Variables) -> list[str] | None:
    """For each epoch, the events nearest to time zero, or all its events if those are a protocol's steps."""
    n_epochs = int(eeg["trials"])
    if not {"event.type", "event.latency", "event.epoch"} <= eeg.keys():
        return None
    markers = np.array([marker_text(value) for value in np.ravel(eeg["event.type"])])
    epochs = np.ravel(eeg["event.epoch"]).astype(int) - 1
    samples = np.ravel(eeg["event.latency"]) - 1 - epochs * int(eeg["pnts"])
    distances = np.abs(samples + float(eeg["xmin"]) * float(eeg["srate"]))
    steps = marker_codes.steps({class_name(marker) for marker in set(markers)}, continuous=True)
    members: list[list[int]] = [[] for _ in range(n_epochs)]
    for event, epoch in enumerate(epochs):
        members[epoch].append(event)
    names = []
    for own in members:
        nearest = [i for i in own if distances[i] < distances[own].min() + 1]
        cues = ([i for i in among if class_name(markers[i]) not in steps] for among in (nearest, own))
        names.append("/".join(dict.fromkeys(markers[next(filter(None, cues), nearest)])))
    return names


def read(file: File) -> list[Recording]:
    eeg = variables.struct(variables.load(file), "nbchan", "pnts", "trials", "data") or {}
    if eeg and eeg["data"].dtype.kind == "U":  # the samples lie in an .fdt file
        with parsing():
            claimed = 4 * int(eeg["nbchan"]) * int(eeg["pnts"]) * int(eeg["trials"])
        sizes = [path.stat().st_size for path in file.path.parent.iterdir()]
        check_claim("the samples", claimed, max(sizes))
    with parsing():
        names = _epoch_names(eeg) if eeg and eeg["trials"] > 1 else None
    del eeg
    data = open_mne(file.path)
    recording = from_mne(data, file)
    if names is None or not isinstance(data, mne.BaseEpochs):
        return [recording]
    # MNE joins all events of an epoch into one name, which the user's data.events may rely on.
    asked = {marker_key(marker) for marker in file.events or ()}
    markers = [
        old if marker_key(old) in asked else new
        for old, new in zip(recording.cues["marker"], names, strict=True)
    ]
    return [replace(recording, cues=recording.cues.assign(marker=markers))]


def roles(found: variables.Variables, layout: Layout) -> Roles | None:
    eeg = variables.struct(found, "nbchan", "pnts", "trials", "srate", "data", "event.type", "event.latency")
    if eeg is None or not variables.is_matrix(eeg["data"]):
        return None
    known = {"signals": eeg["data"], "sfreq": eeg["srate"]}
    known |= {"ch_names": eeg["chanlocs.labels"]} if "chanlocs.labels" in eeg else {}
    if eeg["data"].ndim == 2:
        return known | {
            "axes": ("channels", "times"),
            "onsets": eeg["event.latency"],
            "label": eeg["event.type"],
        }
    names = _epoch_names(eeg)
    labels = {} if names is None else {"label": np.array(names)}
    return known | labels | {"axes": ("channels", "times", "trials"), "tmin": eeg["xmin"]}
