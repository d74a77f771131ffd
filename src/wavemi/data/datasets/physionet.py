"""PhysioNet's EEG Motor Movement/Imagery dataset."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from wavemi.data.datasets.base import PublicDataset
from wavemi.data.datasets.download import Folder, Remote
from wavemi.data.datasets.parsing import annotated_cues, unexpected
from wavemi.data.raw import read_raw
from wavemi.data.recording import Recording
from wavemi.data.source import choose
from wavemi.data.trials import Origin
from wavemi.errors import InputError, listing

_NAME = re.compile(r"S(\d{3})R(0[1-9]|1[0-4])\.edf", re.IGNORECASE)
_SIDES, _LIMBS = ("left_hand", "right_hand"), ("hands", "feet")
_TASKS = {run: _SIDES if run % 4 in (3, 0) else _LIMBS for run in range(3, 15)}
"""What T1 and T2 mean in each run. Odd runs are executed and even runs imagined; 1 and 2 are baselines."""


@cache
def _checksums() -> dict[str, str]:
    table = files("mne") / "data" / "eegbci_checksums.txt"
    words = table.read_text(encoding="utf-8").split() if table.is_file() else []
    return dict(zip(words[::2], words[1::2], strict=True))


def _block(run: int) -> str:
    """A left/right run with the hands/feet run that followed it."""
    first = run if _TASKS[run] == _SIDES else run - 2
    return f"{first}+{first + 2}"


@dataclass(kw_only=True)
class PhysioNet(PublicDataset):
    """PhysioNet's EEG Motor Movement/Imagery dataset: 109 subjects, 64 channels at 160 Hz.

    The default classes are imagined `left_hand` and `right_hand`, and the others are `hands`, `feet` and
    `rest`. The class `imagery` stands for every imagined movement, and is for comparing with `rest`.

    Parameters
    ----------
    executed : bool
        Read the runs with real movement, and not those with imagery.
    runs : list of int, optional
        Run numbers from 3 to 14, in place of those that `executed` implies.
    exclude : list of int, optional
        The subjects to leave out when `subjects` is None. By default the three recorded at 128 Hz.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`.
    unit : {"V", "mV", "uV"}, optional
        The unit of the files' numbers, if it is not recognised.
    mirror : str, optional
        A base address to download from in place of the provider's.

    References
    ----------
    Schalk et al. (2004). BCI2000: a general-purpose brain-computer interface (BCI) system.
        doi:10.1109/TBME.2004.827072

    Examples
    --------
    >>> PhysioNet(subjects=[1], runs=[6, 10]).class_names()  # load() would download those two runs
    ['hands', 'feet']
    """

    ORIGIN = Origin(
        name="physionet",
        citation="Schalk et al. 2004, doi:10.1109/TBME.2004.827072",
        licence="ODC-By 1.0",
    )
    URL = "https://physionet.org/files/eegmmidb/1.0.0"
    SUBJECTS = range(1, 110)
    CLASSES = (*_SIDES, *_LIMBS, "rest", "imagery")

    executed: bool = False
    runs: Sequence[int] | None = None
    exclude: Sequence[int] | None = (88, 92, 100)

    def class_names(self) -> Sequence[str]:
        held = {task for run in choose("run", self.runs, _TASKS) for task in _TASKS[run]} or set(_SIDES)
        return choose("class", self.classes, self.CLASSES) or [name for name in self.CLASSES if name in held]

    def origin(self) -> Origin:
        notes, runs, classes = [], self._runs(), self.class_names()
        if executed := [run for run in runs if run % 2]:
            notes.append(f"Runs {listing(executed)} hold executed movement, not imagery.")
        if len({_TASKS[run] for run in runs}) > 1 and "imagery" not in classes:
            score = "" if "rest" in classes else f": knowing the run alone scores {2 / len(classes):.2f}"
            notes.append(f"The classes come from different runs, so the run is a confound{score}.")
        return replace(super().origin(), notes=tuple(notes))

    def _runs(self) -> list[int]:
        """The runs that hold a chosen class. `rest` is taken from the runs of the other classes."""
        runs = sorted(choose("run", self.runs, _TASKS)) or [run for run in _TASKS if run % 2 == self.executed]
        tasks = [name for name in self.class_names() if name != "rest"]
        if "imagery" in tasks:
            if len(tasks) > 1 or any(run % 2 for run in runs):
                raise InputError(
                    "The class imagery is every imagined movement. "
                    "Set it against rest alone, and do not choose executed runs."
                )
            return runs
        for task in tasks:
            if not any(task in _TASKS[run] for run in runs):
                holding = [run for run in _TASKS if task in _TASKS[run]]
                raise InputError(
                    f"{task} is in runs {listing(holding)}, not in {listing(runs)}. "
                    "Change data.runs or data.classes."
                )
        return [run for run in runs if set(tasks) & set(_TASKS[run])]

    def _excluded(self) -> Sequence[int | str]:
        return choose("subject", self.exclude or None, self.SUBJECTS)

    def _files(self, subject: str, folder: Folder) -> Sequence[Path | Remote]:
        paths = [f"S{subject:0>3}/S{subject:0>3}R{run:02}.edf" for run in self._runs()]
        remotes = [Remote(path, _checksums().get(path), official=True) for path in paths]
        return [folder.find(remote.name) or remote for remote in remotes]

    def _read(self, paths: Sequence[Path], folder: Folder) -> Iterator[Recording]:
        runs = self._runs()
        paired = len({_TASKS[run] for run in runs}) > 1
        for run, path in zip(runs, paths, strict=True):
            tasks = ("imagery", "imagery") if "imagery" in self.class_names() else _TASKS[run]
            yield _read_run(path, tasks, _block(run) if paired else "", self.unit)

    @classmethod
    def read_file(cls, path: str | Path, classes: Sequence[str] = ()) -> list[Recording] | None:
        match = _NAME.fullmatch(Path(path).name)
        if match is None:
            return None
        run = int(match[2])
        if "imagery" in classes and run in _TASKS and run % 2 == 0:
            return [_read_run(Path(path), ("imagery", "imagery"))]
        # One subject's baseline runs are marked T1, though nothing was asked in them.
        return [_read_run(Path(path), _TASKS.get(run, ("rest", "rest")))]


def _read_run(path: Path, tasks: Sequence[str], block: str = "", unit: str | None = None) -> Recording:
    subject, run = map(int, re.findall(r"\d+", path.stem))
    raw = read_raw(path)
    cues = annotated_cues(raw, {"T0": "rest", "T1": tasks[0], "T2": tasks[1]})
    recording = Recording.from_raw(raw, path.name, cues.assign(subject=subject, run=run, block=block), unit)
    recording.notes += unexpected("channels", len(recording.ch_names), 64)
    recording.notes += unexpected("samples a second", recording.sfreq, 160)
    # Zeros fill the last record, and a filter would ring at the step.
    padding = int(np.argmax(recording.signals[0].any(axis=0)[::-1]))
    return replace(recording, signals=recording.signals[..., : raw.n_times - padding])
