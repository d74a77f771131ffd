"""XDF, as LabRecorder saves it: streams of signals and of markers, each with the clock of its own computer.

pyxdf parses the file, and brings all streams onto one clock with the offsets that were recorded.
"""

import gzip
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavemi.data.files.claims import check_claim
from wavemi.data.files.clock import Clock, pauses
from wavemi.data.files.eeg import from_numbers
from wavemi.data.files.layout import File, as_list, ask_for_rate, chosen_names, fold, parsing
from wavemi.data.files.marker_codes import steps
from wavemi.data.files.markers import changes, class_name, cue_list, marker_key
from wavemi.data.recording import Recording
from wavemi.errors import InputError, Question, import_extra, listing, unknown

_STREAM_HEADER, _SAMPLES = 2, 3  # the tags of chunks
_UNITS = {"volts": "V", "v": "V", "millivolts": "mV", "mv": "mV"}
_SLOWEST = 20  # Hz, of a stream that may be EEG


@dataclass(frozen=True)
class _Track:
    """`values` are `(n_samples, n_channels)`. `channels` has a label, type and unit for each, if any."""

    name: str
    kind: str
    rate: float
    times: np.ndarray
    values: np.ndarray
    channels: list[dict[str, str]]

    def __str__(self) -> str:
        return f"{self.name} ({self.kind}, {self.rate:g} Hz, {len(self.times)} by {self.values.shape[1]})"


def _count(data: bytes, start: int) -> tuple[int, int]:
    """A number that is stored after its own width in bytes, and where it ends. -1 if it is not valid."""
    width = data[start] if start < len(data) else 0
    end = start + 1 + width
    return int.from_bytes(data[start + 1 : end], "little") if width in (1, 4, 8) else -1, end


def _whole_chunks(data: bytes) -> int:
    """How many bytes the whole chunks take. pyxdf would reserve memory for any count that a chunk claims."""
    position, n_channels = 4, {}
    while True:
        length, start = _count(data, position)
        if length < 2 or start + length > len(data):
            return position
        position, tag, stream = start + length, data[start], data[start + 2 : start + 6]
        if tag == _STREAM_HEADER:
            count = re.search(rb"<channel_count>\s*(\d{1,12})\s*<", data[start:position])
            n_channels[stream] = int(count[1]) if count else len(data) + 1
            check_claim("a stream's channels", n_channels[stream], len(data))
        elif tag == _SAMPLES:
            check_claim(
                "a chunk of samples", _count(data, start + 6)[0] * (1 + n_channels.get(stream, 0)), length
            )


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """pyxdf logs the damage that it skips, and goes on."""
    logger, errors = logging.getLogger("pyxdf.pyxdf"), []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)


def _track(stream: dict[str, Any]) -> _Track:
    def first(node: Any, key: str) -> Any:
        return (node.get(key) or [None])[0] if isinstance(node, dict) else None

    info, times = stream["info"], np.asarray(stream["time_stamps"], float)
    listed = first(first(info, "desc"), "channels")
    entries = listed.get("channel", []) if isinstance(listed, dict) else []
    channels = [
        {key: str(first(entry, key) or "") for key in ("label", "name", "type", "unit")} for entry in entries
    ]
    values = stream["time_series"]
    values = np.array(values, object) if isinstance(values, list) else values
    values = values.reshape(len(times), int(first(info, "channel_count")))
    name, kind = (str(first(info, key) or "") for key in ("name", "type"))
    rate = float(first(info, "nominal_srate"))
    return _Track(name, kind, rate, times, values, channels if len(channels) == values.shape[1] else [])


def _streams(path: Path, notes: list[str]) -> list[_Track]:
    pyxdf = import_extra("pyxdf", "formats")
    with parsing(), _logged_errors() as errors:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        if not data.startswith(b"XDF:"):
            raise InputError("The file does not start as an XDF file does. Is it of another format?")
        if (end := _whole_chunks(data)) < len(data):
            notes.append(f"The last {len(data) - end:,} bytes are damaged or cut short, and were left out.")
        # pyxdf's removal of jitter would smear a pause of a few seconds over the whole recording.
        streams = [_track(s) for s in pyxdf.load_xdf(io.BytesIO(data[:end]), dejitter_timestamps=False)[0]]
    if errors:
        notes.append(f"The file is damaged in {len(errors)} places, so samples or markers may be missing.")
    if any(not np.isfinite(stream.times).all() for stream in streams):
        raise InputError("Some samples have no valid time. The file is damaged.")
    return streams


def _signal_stream(streams: list[_Track], file: File) -> _Track:
    numeric = [s for s in streams if s.values.dtype != object and len(s.times) > 1 and s.values.size]
    if (asked := chosen_names(file.layout).get("signals")) is not None:
        if not (found := [stream for stream in numeric if fold(stream.name) == fold(asked)]):
            raise unknown("stream", asked, [stream.name for stream in numeric])
        return found[0]
    found = [s for s in numeric if fold(s.kind) in ("eeg", "exg")] or [
        s for s in numeric if s.rate >= _SLOWEST
    ]
    if len(found) != 1:
        raise Question(
            f"Which stream holds the EEG? There are: {listing(found or streams) or 'none'}. "
            "Set 'data.variables={signals:NAME}'.",
            **({"variables": {"signals": found[0].name}} if found else {}),
        )
    return found[0]


def _clock(stream: _Track, file: File, notes: list[str]) -> Clock:
    steps = np.diff(stream.times)
    if stream.times[-1] <= stream.times[0] or steps.min() < -2:
        raise InputError(f"The time of {stream.name} runs backwards, so its markers cannot be placed.")
    gaps = pauses(steps)
    measured = 1 / max(steps[~gaps].mean(), 1e-9)
    if file.layout.sfreq is None and not abs(measured - stream.rate) <= 0.1 * stream.rate:
        raise ask_for_rate(
            f"{stream.name} claims {stream.rate:g} Hz, but has {measured:.1f} samples a second."
        )
    sfreq = file.layout.rate(stream.rate or None, notes)
    if abs(measured / sfreq - 1) > 0.01:
        notes.append(
            f"{measured:.1f} samples a second arrived. They are taken as consecutive at {sfreq:g} Hz."
        )
    if gaps.any():
        notes.append(f"Pauses in the recording: {gaps.sum()}. Their samples count as missing.")
    return Clock.of(stream.times - stream.times[0], gaps, sfreq, stream.times[0])


def _marker_sources(
    streams: list[_Track], eeg: _Track, names: list[str], clock: Clock
) -> dict[str, pd.DataFrame]:
    """The cues of each marker stream, and of each channel of the EEG's stream that holds triggers."""
    sources: dict[str, pd.DataFrame] = {}
    for stream in streams:
        is_markers = (
            stream.values.dtype == object
            or not stream.rate
            or re.search("marker|stim|event", fold(stream.kind))
        )
        if stream is eeg or not is_markers or not stream.values.size:
            continue
        values, times = stream.values[:, 0], stream.times
        if stream.rate >= _SLOWEST:  # a code that is sent with every sample marks an event where it changes
            new = np.r_[True, values[1:] != values[:-1]] & (values != 0)
            values, times = values[new], times[new]
        name = stream.name if stream.name not in sources else f"{stream.name} {len(sources) + 1}"
        sources[name] = cue_list(clock.onsets(times - clock.start), values)
    for name, values in zip(names, eeg.values.T, strict=True):
        if re.fullmatch(r"(trg|trig|trigger|stim?|status|markers?|events?)\d*", fold(name)) and np.ptp(
            values
        ):
            sources[name] = changes(np.where(values == 0, np.nan, values), clock.samples / clock.sfreq)
    sources = {name: cues[cues["marker"] != ""][["onset", "marker"]] for name, cues in sources.items()}
    return {name: cues for name, cues in sources.items() if len(cues)}


def _chosen(sources: dict[str, pd.DataFrame], file: File) -> list[str]:
    """The sources that hold the cues. Others log key presses, the recorder's state or a protocol's steps."""
    if asked := as_list(file.layout.label_column):
        for name in asked:
            if fold(name) not in map(fold, sources):
                raise unknown("marker stream", name, sources)
        return [name for name in sources if fold(name) in map(fold, asked)]
    if file.events:
        keys = {marker_key(marker) for marker in file.events}
        if found := [
            name for name, cues in sources.items() if keys & set(map(marker_key, set(cues["marker"])))
        ]:
            return found[:1] if len({frozenset(sources[name]["marker"]) for name in found}) == 1 else found
    repeated = {}
    for name, cues in sources.items():
        counts = cues["marker"].map(class_name).value_counts()
        repeated[name] = set(counts.index[counts > 1]) - steps(set(counts.index), continuous=True)
    found = [name for name in sources if len(repeated[name]) > 1] or [
        name for name in sources if repeated[name]
    ]
    if len(found) > 1:
        choices = (f"{name} ({listing(sorted(repeated[name]), 4)})" for name in found)
        raise Question(
            f"The cues may be in the streams {listing(choices)}. Name one in data.label_column.",
            label_column=found[0],
        )
    return found or list(sources)


def read(file: File) -> list[Recording]:
    notes: list[str] = []
    streams = _streams(file.path, notes)
    eeg = _signal_stream(streams, file)
    clock = _clock(eeg, file, notes)
    names = [channel["label"] or channel["name"] for channel in eeg.channels]
    if len(set(filter(None, names))) < eeg.values.shape[1]:
        names = [f"Channel {i + 1}" for i in range(eeg.values.shape[1])]
    sources = _marker_sources(streams, eeg, names, clock)
    chosen = _chosen(sources, file)
    if others := [name for name in sources if name not in chosen]:
        notes.append(
            f"The events are those of {listing(chosen)}. For {listing(others)}, set data.label_column."
        )
    cues = pd.concat([cue_list([], []), *(sources[name] for name in chosen)])
    cues = cues.sort_values("onset", kind="stable", ignore_index=True)

    is_eeg = [fold(channel["type"]) in ("eeg", "exg") for channel in eeg.channels]
    rows = [i for i in range(len(names)) if not any(is_eeg) or is_eeg[i]]
    if len(rows) < len(names):
        notes.append(
            f"Left out, by their type: {listing(n for n, own in zip(names, is_eeg, strict=True) if not own)}."
        )
    unit = _UNITS.get(fold(eeg.channels[rows[0]]["unit"]) if eeg.channels else "", "uV")
    signals, kept = eeg.values.T[np.newaxis, rows], [names[i] for i in rows]
    recording = from_numbers(
        file.name, signals, kept, cues, file.layout, sfreq=clock.sfreq, notes=notes, unit=unit
    )
    return [clock.fill(recording)]


def outline(file: File) -> dict[str, str]:
    return {"Streams": listing(_streams(file.path, []))}
