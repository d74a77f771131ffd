"""EDF and BDF, whose recording may have been paused (EDF+D).

MNE joins the records as if there were no pause, but keeps the annotations at their times. In EDF+ each
record starts its annotations with its own time, which shows the pauses.
"""

import re
from pathlib import Path

import mne
import numpy as np

from wavemi.data.files.clock import PAUSE, Clock
from wavemi.data.files.formats.mne_objects import annotations, from_mne
from wavemi.data.files.layout import File, parsing
from wavemi.data.raw import edf_records, read_raw, truncation
from wavemi.data.recording import Recording
from wavemi.errors import InputError

_ENTRY = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")


def _entries(path: Path) -> list[list[tuple[bytes, bytes, bytes]]]:
    """For each record, the onset, duration and texts of its entries. The first gives the record's time."""
    start, _, labels, widths = edf_records(path)
    channels = [
        i for i, label in enumerate(labels) if label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")
    ]
    if not channels:
        return []
    ends = np.cumsum(widths)
    records = np.memmap(path, np.uint8, "r", start, ((path.stat().st_size - start) // ends[-1], ends[-1]))
    own = np.hstack([records[:, ends[i] - widths[i] : ends[i]] for i in channels])
    return [_ENTRY.findall(record.tobytes()) for record in own]


def read(file: File) -> list[Recording]:
    notes: list[str] = []
    with parsing():
        fault = truncation(file.path)
    if fault:
        file.layout.tolerate(f"{fault} Copy or download it again.", "it is read as far as it goes", notes)
    recording = _read(file)
    recording.notes += notes
    return [recording]


def _read(file: File) -> Recording:
    raw, entries = read_raw(file.path, whole=False), _entries(file.path)
    if {"MarkerIndex", "MarkerValueInt"} <= set(raw.ch_names):  # Emotiv's: a negative index ends an interval
        index, value = (raw.ch_names.index(name) for name in ("MarkerIndex", "MarkerValueInt"))
        indices = raw.get_data([index])
        raw[[value], :] = np.where(indices < indices.max() * -1e-4, 0, raw.get_data([value]))
    with file.path.open("rb") as header:
        says_paused = header.read(197).endswith(b"DF+D")
    if not entries:
        return from_mne(raw, file)
    sfreq, per_record = raw.info["sfreq"], raw.n_times // len(entries)
    starts = np.array([float(record[0][0]) if record else np.nan for record in entries])
    lost = np.diff(starts) - per_record / sfreq
    # The times in a file that calls itself continuous are believed only where they plainly show a pause.
    paused, in_order = lost > (1 / sfreq if says_paused else PAUSE), (lost > -PAUSE / 10).all()
    if says_paused and not in_order:
        raise InputError(
            "The header says that the recording was paused, but the times of its records are missing or out "
            "of order, so the events cannot be placed. Export it again."
        )
    if not (in_order and paused.any()):
        return from_mne(raw, file)

    times = ((starts - starts[0])[:, np.newaxis] + np.arange(per_record) / sfreq).ravel()
    gaps = np.zeros(len(times) - 1, bool)
    gaps[per_record - 1 :: per_record] = paused
    clock = Clock.of(times, gaps, sfreq)
    marks = [
        (float(onset), float(duration or 0), text.decode(errors="replace"))
        for record in entries
        for onset, duration, texts in record
        for text in texts.split(b"\x14")
    ]
    cues = annotations(mne.Annotations(*zip(*marks, strict=True)), starts[0])
    recording = from_mne(raw, file, cues.assign(onset=clock.onsets(cues["onset"].to_numpy())), clock)
    recording.notes.append(
        f"Pauses in the recording: {paused.sum()}, the first after {times[gaps.argmax()] + 1 / sfreq:g} s. "
        "Their samples count as missing."
    )
    return recording
