"""Opening a continuous recording with MNE."""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from numpy.typing import ArrayLike

from wavemi.data.units import MICROVOLTS, amplitude, could_be_eeg, to_microvolts
from wavemi.errors import InputError, reworded

GDF_REJECTED = "1023"
_BLOCK = 256
_GDF_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def read_raw(path: str | Path, whole: bool = True) -> mne.io.BaseRaw:
    """All channels of a file that MNE reads, in memory. A damaged or truncated file is an `InputError`.

    Unless it must be `whole`, a truncated file is read as far as it goes. Channels are picked afterwards,
    because MNE's GDF reader puts the wrong names on a selection.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no file {path}.")

    def message(error: Exception) -> str:
        if "pip install" in str(error):  # MNE's reader of this format lacks a package
            return f"Cannot read {path}: {' '.join(str(error).split())}"
        reason = next(iter(str(error).strip().splitlines()), type(error).__name__)
        return f"Cannot read {path}: {reason}. Is it damaged, or of another format?"

    with reworded(message):
        if whole and (fault := truncation(path)):
            raise InputError(f"{fault} Copy or download it again.")
        return mne.io.read_raw(path, preload=True, verbose="error")


def raw_microvolts(
    volts: np.ndarray, raw: mne.io.BaseRaw, picks: Iterable[int], unit: str | None, name: str
) -> tuple[np.ndarray, list[str]]:
    """`to_microvolts` for the channels `picks` of `raw`, whose numbers MNE calls `volts`.

    `unit` is the user's word on the numbers in the file. MNE has converted them if the header names a unit.
    """
    stated = getattr(raw, "_orig_units", None) or {}
    units = {str(stated.get(raw.ch_names[i])).replace("\N{MICRO SIGN}", "u") for i in picks}
    stored = units.pop() if len(units) == 1 and units <= MICROVOLTS.keys() else None
    if unit in MICROVOLTS:
        size = amplitude(volts) * MICROVOLTS["V"]
        if could_be_eeg(size) or (stored and could_be_eeg(size * MICROVOLTS[unit] / MICROVOLTS[stored])):
            unit = None  # its size leads to the same unit
    return to_microvolts(volts, "V", unit, name, stored)


def rejected(cues: ArrayLike, marks: ArrayLike) -> np.ndarray:
    """`(n_cues,)`: whether a cue is the first after a mark. GDF marks a rejected trial at its start."""
    return np.isin(np.arange(np.size(cues)), np.searchsorted(cues, marks))


def truncation(path: Path) -> str:
    """A sentence, if the file is shorter than its header says. MNE would lose its last trials in silence."""
    promised = {".edf": _edf_length, ".bdf": _edf_length, ".gdf": _gdf_length}.get(path.suffix.lower())
    if promised is None:
        return ""
    size = path.stat().st_size
    length = promised(path) if size >= _BLOCK else _BLOCK
    return f"{path} is truncated: it has {size:,} bytes of at least {length:,}." if size < length else ""


def _bytes_at(path: Path, offset: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(count)


class EdfRecords(NamedTuple):
    """The layout of an EDF or BDF file's records. `start` and `widths` are in bytes."""

    start: int
    n_records: int
    labels: list[str]
    widths: list[int]


def edf_records(path: Path) -> EdfRecords:
    """Read the layout from the header. A header that is cut short gives no signals."""

    def number(field: bytes) -> int:
        return int(field.split(b"\0")[0])

    header = _bytes_at(path, 0, _BLOCK)
    n_records, n_signals = number(header[236:244]), number(header[252:256])
    start = _BLOCK * (n_signals + 1)
    if path.stat().st_size < start or n_signals < 1:
        return EdfRecords(start, 0, [], [])
    fields, sample = _bytes_at(path, _BLOCK, start - _BLOCK), 3 if path.suffix.lower() == ".bdf" else 2
    labels = [fields[16 * i : 16 * i + 16].decode("latin-1").strip() for i in range(n_signals)]
    widths = [sample * number(fields[i : i + 8]) for i in range(216 * n_signals, 224 * n_signals, 8)]
    # A recorder that was not stopped properly leaves the number of records at -1.
    return EdfRecords(start, max(n_records, 0), labels, widths)


def _edf_length(path: Path) -> int:
    records = edf_records(path)
    return records.start + max(records.n_records, 1) * sum(records.widths)


def _gdf_length(path: Path) -> int:
    header = _bytes_at(path, 0, _BLOCK)
    version = float(header[4:8])
    start = struct.unpack_from("<q" if version < 1.9 else "<H", header, 184)[0]
    start *= 1 if version < 1.9 else _BLOCK
    if path.stat().st_size < start:
        return start
    n_records, n_signals = struct.unpack_from("<q8xH", header, 236)
    fields = struct.unpack(f"<{2 * n_signals}i", _bytes_at(path, _BLOCK + 216 * n_signals, 8 * n_signals))
    counts, types = fields[:n_signals], fields[n_signals:]
    end = start + n_records * sum(n * _GDF_SAMPLE_BYTES[kind] for n, kind in zip(counts, types, strict=True))
    if path.stat().st_size <= end:
        return end
    events = _bytes_at(path, end, 8)
    n_events = int.from_bytes(events[4:8] if version < 1.94 else events[1:4], "little")
    return end + 8 + n_events * (12 if events[0] == 3 else 6)
