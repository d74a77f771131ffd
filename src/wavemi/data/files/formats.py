"""Recordings and epochs in the formats that MNE reads."""

import re
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from wavemi.data.files.eeg import from_numbers, mark_bad, select_eeg
from wavemi.data.files.identity import LEVELS, suffix
from wavemi.data.files.layout import Layout, as_list
from wavemi.data.files.markers import Events, changes, classes_of, marker_text
from wavemi.data.raw import read_raw
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing, unknown

SUFFIXES = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".cnt", ".cdt", ".nxe", ".nedf")
"""What a folder is searched for. A file that is named outright may be of any kind that MNE knows."""

_EPOCH_READERS = {".fif": mne.read_epochs, ".set": mne.read_epochs_eeglab}
_STIMULUS = re.compile(r"(sti|stim|stimulus|trig|trigger|status|markers?|events?)[\W\d_]*", re.IGNORECASE)
_CODE_BITS = 0xFFFF  # BioSemi keeps the amplifier's state above these


def open_mne(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """A continuous recording, or else epochs, which share two of the extensions."""
    if suffix(path) == ".vhdr" != path.suffix:
        raise InputError(
            "MNE opens a BrainVision header only under the lower-case extension .vhdr. Rename it."
        )
    try:
        return read_raw(path)
    except InputError as error:
        if suffix(path) not in _EPOCH_READERS:
            raise
        try:
            return _EPOCH_READERS[suffix(path)](path, verbose="error")
        except Exception:  # then the file is neither, and the first reason is the likelier
            raise error from None


def _stimulus_cues(raw: mne.io.BaseRaw, channel: str) -> pd.DataFrame:
    values = np.nan_to_num(raw.get_data([raw.ch_names.index(channel)])[0])
    if np.abs(values).max() < 0.5:  # the file calls the codes microvolts, so MNE has made volts of them
        values = values * 1e6
    codes = np.rint(values).astype(np.int64) & _CODE_BITS
    idle = 0 if (codes == 0).any() else np.bincount(codes).argmax()
    return changes(np.where(codes == idle, np.nan, codes), raw.times)[["onset", "marker"]]


def _with_cues(recording: Recording, raw: mne.io.BaseRaw, layout: Layout, events: Events | None) -> Recording:
    """Add a stimulus channel's events to the annotations, if it is asked for or they hold no class."""
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    if layout.label_column:
        channels = [name for name in kinds if name.casefold() == str(layout.label_column).casefold()]
        if not channels:
            raise unknown("stimulus channel", layout.label_column, kinds)
    else:
        channels = [name for name, kind in kinds.items() if kind == "stim" or _STIMULUS.fullmatch(name)]
        channels = ["STI 014"] if "STI 014" in channels else channels  # the sum of the single lines
    found = {name: cues for name in channels if len(cues := _stimulus_cues(raw, name))}
    if not found:
        return recording
    annotated = classes_of(recording, events).notna()
    if annotated.sum() > 1 and not layout.label_column:
        note = f"The events are the annotations. For those of {listing(found)}, set data.label_column."
        return replace(recording, notes=[*recording.notes, note])
    if len(found) > 1:
        raise InputError(f"The events may be in {listing(found)}. Name one in data.label_column.")
    cues = pd.concat([recording.cues[~annotated], *found.values()])
    cues = cues.sort_values("onset", kind="stable", ignore_index=True)
    return replace(
        recording, cues=cues, notes=[*recording.notes, f"The events are those of {listing(found)}."]
    )


def _epoch_cues(epochs: mne.BaseEpochs) -> pd.DataFrame:
    names = {code: marker_text(name) for name, code in epochs.event_id.items()}
    markers = [names[code] for code in epochs.events[:, 2]]
    cues = pd.DataFrame({"onset": -epochs.tmin, "stretch": range(len(markers)), "marker": markers})
    for column, values in ({} if epochs.metadata is None else epochs.metadata).items():
        if column in (*LEVELS, "split", "block"):
            cues[column] = [marker_text(value) for value in values]
        elif column == "artifact":
            cues[column] = values.to_numpy()
    return cues


def _annotations(raw: mne.io.BaseRaw) -> pd.DataFrame:
    marks = raw.annotations
    markers = pd.Series([marker_text(text) for text in marks.description], dtype=str)
    cues = pd.DataFrame(
        {"onset": marks.onset - raw.first_time, "duration": marks.duration, "marker": markers}
    )
    return cues[markers != ""].reset_index(drop=True)


def from_mne(
    data: mne.io.BaseRaw | mne.BaseEpochs, name: str, layout: Layout, events: Events | None
) -> Recording:
    """The EEG and the events of a continuous recording or of epochs. `data` is left as it is."""
    sfreq = float(data.info["sfreq"])
    if layout.sfreq is not None and not np.isclose(layout.sfreq, sfreq):
        raise InputError(
            f"The header gives {sfreq:g} Hz, and data.sfreq {layout.sfreq}. "
            "Leave data.sfreq out; preprocess.resample changes the rate."
        )
    numbers = data.get_data(np.arange(len(data.ch_names)), verbose="error")
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    others = [channel for channel, kind in kinds if kind != "eeg"] + as_list(layout.label_column)
    eeg_only = replace(layout, ignore=as_list(layout.ignore) + others)
    if isinstance(data, mne.BaseEpochs):
        cues = _epoch_cues(data)
        recording = from_numbers(
            name, numbers, data.ch_names, cues, eeg_only, sfreq=sfreq, notes=[], unit="V", epoched=True
        )
    else:
        picks, notes = select_eeg(numbers[np.newaxis], data.ch_names, eeg_only)
        eeg = mne.io.RawArray(numbers[picks], mne.pick_info(data.info, picks), verbose="error")
        del numbers
        recording = Recording.from_raw(eeg, name, _annotations(data), layout.unit)
        recording = _with_cues(replace(recording, notes=notes + recording.notes), data, layout, events)
    return mark_bad(recording, data.info["bads"])
