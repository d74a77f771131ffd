"""Recordings and epochs that MNE has read."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names
from wavemi.data.files.classes import classes_of
from wavemi.data.files.clock import Clock
from wavemi.data.files.eeg import mark_bad, select_eeg
from wavemi.data.files.layout import Events, File, as_list, suffix
from wavemi.data.files.markers import marker_text, trigger_cues
from wavemi.data.files.people import level_columns
from wavemi.data.raw import raw_microvolts, read_raw
from wavemi.data.recording import Recording
from wavemi.data.units import to_microvolts
from wavemi.errors import InputError, Question, listing, unknown

_EPOCH_READERS = {".fif": "read_epochs", ".set": "read_epochs_eeglab"}
_STIMULUS = re.compile(
    r"(sti|stim|stimulus|trig|trigger|status|markers?|events?|markervalueint|marker_?hardware)[\W\d_]*", re.I
)
_KINDS = ("eeg", "csd", "ecog", "seeg", "dbs", "misc")  # the first of these that a file has is its signal


def open_mne(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """A continuous recording, or else epochs, which share two of the extensions."""
    try:
        return read_raw(path)
    except InputError as error:
        if (reader := _EPOCH_READERS.get(suffix(path))) is None:
            raise
        try:
            return getattr(mne, reader)(path, verbose="error")
        except Exception:  # then the file is neither, and the first reason is the likelier
            raise error from None


def read(file: File) -> list[Recording]:
    return [from_mne(open_mne(file.path), file)]


def outline(file: File) -> dict[str, str]:
    return describe(open_mne(file.path))


def describe(data: mne.io.BaseRaw | mne.BaseEpochs) -> dict[str, str]:
    kinds = (f"{name} ({kind})" for name, kind in zip(data.ch_names, data.get_channel_types(), strict=True))
    events = Counter(data.event_id if isinstance(data, mne.BaseEpochs) else data.annotations.description)
    return {"Rate": f"{data.info['sfreq']:g} Hz", "Channels": listing(kinds, 70), "Events": listing(events)}


def _stimulus_cues(
    raw: mne.io.BaseRaw, channel: str, times: np.ndarray, events: Events | None
) -> pd.DataFrame:
    values = np.nan_to_num(raw.get_data([raw.ch_names.index(channel)])[0])
    if np.abs(values).max() < 0.5:  # the file calls the codes microvolts, so MNE has made volts of them
        values = values * 1e6
    return trigger_cues(values, times, events)


def _with_cues(recording: Recording, raw: mne.io.BaseRaw, file: File, times: np.ndarray) -> Recording:
    """Add a stimulus channel's events to the annotations, if it is asked for or they hold no class."""
    kinds, asked = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)), file.layout.label_column
    if asked:
        channels = [name for name in kinds if name.casefold() == str(asked).casefold()]
        if not channels:
            raise unknown("stimulus channel", asked, kinds)
    else:
        channels = [name for name, kind in kinds.items() if kind == "stim" or _STIMULUS.fullmatch(name)]
        channels = ["STI 014"] if "STI 014" in channels else channels  # the sum of the single lines
    found = {name: cues for name in channels if len(cues := _stimulus_cues(raw, name, times, file.events))}
    if not found:
        return recording
    annotated = classes_of(recording, file.events).notna()
    if annotated.sum() > 1 and not asked:
        note = f"The events are the annotations. For those of {listing(found)}, set data.label_column."
        return replace(recording, notes=[*recording.notes, note])
    if len(found) > 1:
        raise Question(
            f"The events may be in {listing(found)}. Name one in data.label_column.", label_column=min(found)
        )
    cues = pd.concat([recording.cues[~annotated], *found.values()])
    cues = cues.sort_values("onset", kind="stable", ignore_index=True)
    return replace(
        recording, cues=cues, notes=[*recording.notes, f"The events are those of {listing(found)}."]
    )


def _epoch_cues(epochs: mne.BaseEpochs, file: File) -> pd.DataFrame:
    names = {code: marker_text(name) for name, code in epochs.event_id.items()}
    markers = [names[code] for code in epochs.events[:, 2]]
    cues = pd.DataFrame({"onset": -epochs.tmin, "stretch": range(len(markers)), "marker": markers})
    if epochs.metadata is None:
        return cues
    metadata = epochs.metadata.reset_index(drop=True).rename(columns=str)
    plain = metadata.loc[:, [not values.map(np.ndim).any() for _, values in metadata.items()]]
    columns = level_columns(plain, cues["marker"], file.layout)
    for level, column in (columns | {name: name for name in ("split", "block") if name in plain}).items():
        cues[level] = [marker_text(value) for value in plain[column]]
    return cues.assign(artifact=plain["artifact"].to_numpy()) if "artifact" in plain else cues


def annotations(marks: mne.Annotations, start: float) -> pd.DataFrame:
    """Annotations as cues, with their onsets counted from `start`."""
    markers = pd.Series([marker_text(text) for text in marks.description], dtype=str)
    cues = pd.DataFrame({"onset": marks.onset - start, "duration": marks.duration, "marker": markers})
    return cues[markers != ""].reset_index(drop=True)


def _signals(data: mne.io.BaseRaw | mne.BaseEpochs, file: File, cues: pd.DataFrame) -> Recording:
    layout, sfreq, epoched = file.layout, float(data.info["sfreq"]), isinstance(data, mne.BaseEpochs)
    kinds = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
    kind = next((kind for kind in _KINDS if kind in kinds.values()), "eeg")
    others = [channel for channel in kinds if kinds[channel] != kind] + as_list(layout.label_column)
    layout = replace(layout, ignore=as_list(layout.ignore) + others)
    numbers = data.get_data(np.arange(len(kinds)), verbose="error")
    numbers = numbers if epoched else numbers[np.newaxis]
    picks, notes = select_eeg(numbers, data.ch_names, layout)
    if kind != "eeg":
        notes.append(f"No channel has the type eeg, so those of the type {kind} were read.")
    numbers = numbers[:, picks]
    if kind == "csd":  # not a voltage, so its size says nothing about its unit
        signals = (numbers * 1e3).astype(np.float32)
        corrected = ["The signals are current source densities, in the unit mV/m2 and not in microvolts."]
    elif epoched:
        signals, corrected = to_microvolts(numbers, "V", layout.unit, file.name)
    else:
        signals, corrected = raw_microvolts(numbers, data, picks, layout.unit, file.name)
    names = canonical_names(data.ch_names[i] for i in picks)
    return Recording(file.name, signals, sfreq, names, cues, epoched, notes=notes + corrected)


def from_mne(
    data: mne.io.BaseRaw | mne.BaseEpochs,
    file: File,
    cues: pd.DataFrame | None = None,
    clock: Clock | None = None,
) -> Recording:
    """The EEG and the events of a continuous recording or of epochs. `data` is left as it is.

    A format's own reader can give `cues` in place of the annotations, and a `clock` that has pauses.
    """
    sfreq, asked = float(data.info["sfreq"]), file.layout.sfreq
    if asked is not None and not np.isclose(file.layout.rate(None, []), sfreq):
        raise InputError(
            f"The header gives {sfreq:g} Hz, and data.sfreq {asked}. "
            "Leave data.sfreq out; preprocess.resample changes the rate."
        )
    if isinstance(data, mne.BaseEpochs):
        return mark_bad(_signals(data, file, _epoch_cues(data, file)), data.info["bads"])
    recording = _signals(data, file, annotations(data.annotations, data.first_time) if cues is None else cues)
    samples = np.arange(data.n_times) if clock is None else clock.samples  # data.times would import numba
    recording = _with_cues(recording, data, file, samples / sfreq)
    return mark_bad(recording if clock is None else clock.fill(recording), data.info["bads"])
