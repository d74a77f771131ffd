"""The streams of an XDF file. pyxdf parses it, and brings them onto one clock with the recorded offsets."""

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

from wavemi.data.files.claims import check_claim
from wavemi.data.files.eeg import FEW_VALUES
from wavemi.data.files.layout import fold, parsing
from wavemi.errors import InputError, import_extra

_STREAM_HEADER, _SAMPLES = 2, 3  # the tags of chunks


@dataclass(frozen=True)
class Track:
    """`values` are `(n_samples, n_channels)`. `channels` has a label, type and unit for each, if any."""

    name: str
    kind: str
    rate: float
    times: np.ndarray
    values: np.ndarray
    channels: list[dict[str, str]]

    @property
    def is_dense(self) -> bool:
        """Whether it declares a rate and keeps it, and so sends a value even when nothing happens."""
        return min(self.rate, len(self.times) / max(np.ptp(self.times), 1)) >= 2

    @property
    def holds_markers(self) -> bool:
        """By its type, or by its values. OpenBCI's GUI gives its markers the type and the rate of the EEG."""
        if self.values.dtype == object or not self.rate or re.search("marker|stim|event", fold(self.kind)):
            return bool(self.values.size)
        return (
            fold(self.kind) in ("eeg", "exg")
            and self.values.shape[1] == 1
            and np.mean(self.values == 0) > 0.5
            and len(np.unique(self.values)) <= FEW_VALUES
        )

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


def _track(stream: dict[str, Any]) -> Track:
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
    return Track(name, kind, rate, times, values, channels if len(channels) == values.shape[1] else [])


def read_tracks(path: Path, notes: list[str]) -> list[Track]:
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
