"""The two formats that end in `.cnt`: Neuroscan's, and ANT's, which is a RIFF container."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from wavemi.data.files.formats.mne_objects import describe, from_mne
from wavemi.data.files.layout import File, parsing
from wavemi.data.recording import Recording
from wavemi.errors import InputError, import_extra

# antio crashes on a file that has no date of birth, so the facts about the person are not read.
_CONVERT = """
import sys, antio.parser, mne
antio.parser.read_subject_info = lambda *args, **options: ("", "", 0, None)
mne.io.read_raw_ant(sys.argv[1]).save(sys.argv[2])
"""


def _ant(path: Path) -> mne.io.BaseRaw:
    """ANT's library may crash on a damaged file, so another process reads it."""
    import_extra("antio", "formats")
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "ant_raw.fif"
        done = subprocess.run(
            [sys.executable, "-P", "-c", _CONVERT, path, copy], capture_output=True, check=False
        )
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it crashed"
            raise InputError(
                f"ANT's reader, antio, cannot open it ({reason}). The file is damaged or cut short. "
                "Copy it again, or export it from eego as EDF or BrainVision."
            )
        return mne.io.read_raw_fif(copy, preload=True, verbose="error")


def _smoothness(raw: mne.io.BaseRaw) -> float:
    """How well each sample predicts the next, as the mean over channels."""
    x = raw.get_data(stop=min(raw.n_times, 5000))
    x = x[np.ptp(x, axis=1) > 0]
    return float(np.mean(1 - np.diff(x).var(axis=1) / (2 * x.var(axis=1)))) if len(x) else -1.0


def _neuroscan(path: Path, notes: list[str]) -> mne.io.BaseRaw:
    with parsing(), mne.use_log_level("error"):
        try:
            return mne.io.read_raw_cnt(path, preload=True)
        except RuntimeError:
            # The header's count of samples is often wrong, and nothing else gives their width.
            readings = {
                bits: mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=True)
                for bits in (16, 32)
            }
        bits = max(readings, key=lambda bits: _smoothness(readings[bits]))
        notes.append(
            f"The header does not give the width of a sample. With {bits} bits, the signal is the smoothest."
        )
        return readings[bits].load_data()


def _open(path: Path, notes: list[str]) -> mne.io.BaseRaw:
    with path.open("rb") as file:
        is_ant = file.read(4) in (b"RIFF", b"RF64")
    return _ant(path) if is_ant else _neuroscan(path, notes)


def read(file: File) -> list[Recording]:
    notes: list[str] = []
    recording = from_mne(_open(file.path, notes), file)
    recording.notes += notes
    return [recording]


def outline(file: File) -> dict[str, str]:
    return describe(_open(file.path, []))
