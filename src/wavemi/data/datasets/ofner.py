"""The imagined arm and hand movements of Ofner et al. 2017 (BNCI 001-2017)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wavemi.data.datasets.base import PublicDataset
from wavemi.data.datasets.checksums import OFNER_2017
from wavemi.data.datasets.download import Folder, Remote
from wavemi.data.datasets.parsing import annotated_cues, keep_leading, unexpected
from wavemi.data.raw import read_raw
from wavemi.data.recording import Recording
from wavemi.data.source import choose
from wavemi.data.trials import Origin

_NAME = re.compile(r"motorimagination_subject\d+_run\d+\.gdf", re.IGNORECASE)
_RUNS = range(1, 11)
_FIRST_CLASS = 1536
_CHANNELS = """
    F3 F1 Fz F2 F4 FFC5h FFC3h FFC1h FFC2h FFC4h FFC6h FC5 FC3 FC1 FCz FC2 FC4 FC6
    FTT7h FCC5h FCC3h FCC1h FCC2h FCC4h FCC6h FTT8h C5 C3 C1 Cz C2 C4 C6
    TTP7h CCP5h CCP3h CCP1h CCP2h CCP4h CCP6h TTP8h CP5 CP3 CP1 CPz CP2 CP4 CP6
    CPP5h CPP3h CPP1h CPP2h CPP4h CPP6h P3 P1 Pz P2 P4 PPO1h PPO2h
"""


@dataclass(kw_only=True)
class Ofner2017(PublicDataset):
    """Six imagined movements of the right arm, and rest: 15 subjects, 61 channels at 512 Hz.

    Each subject has one session of ten runs. The files also hold EOG, glove and exoskeleton channels,
    which are never passed on.

    Parameters
    ----------
    runs : list of int, optional
        Run numbers from 1 to 10. By default all, which is about 1 GB for each subject.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`.
    unit : {"V", "mV", "uV"}, optional
        The unit of the files' numbers, if it is not recognised.
    mirror : str, optional
        A base address to download from in place of the provider's.

    References
    ----------
    Ofner et al. (2017). Upper limb movements can be decoded from the time-domain of low-frequency
        EEG. doi:10.1371/journal.pone.0182578

    Examples
    --------
    >>> Ofner2017(classes=["Hand_Open", "rest"]).class_names()  # load() would download the files
    ['hand_open', 'rest']
    """

    ORIGIN = Origin(
        name="ofner2017", citation="Ofner et al. 2017, doi:10.1371/journal.pone.0182578", licence="CC BY 4.0"
    )
    URL = "https://zenodo.org/record/834976/files"
    SUBJECTS = range(1, 16)
    CLASSES = (
        "elbow_flexion",
        "elbow_extension",
        "supination",
        "pronation",
        "hand_close",
        "hand_open",
        "rest",
    )
    CHANNELS = tuple(_CHANNELS.split())
    TMAX = 3.0

    runs: Sequence[int] | None = None

    def _files(self, subject: str, folder: Folder) -> Sequence[Path | Remote]:
        runs = sorted(choose("run", self.runs, _RUNS) or _RUNS)
        names = [f"motorimagination_subject{subject}_run{run}.gdf" for run in runs]
        return [folder.find(name) or Remote(name, OFNER_2017.get(name)) for name in names]

    def _read(self, paths: Sequence[Path], folder: Folder) -> Iterator[Recording]:
        return (self._read_run(path, self.unit) for path in paths)

    @classmethod
    def read_file(cls, path: str | Path, classes: Sequence[str] = ()) -> list[Recording] | None:
        return [cls._read_run(Path(path), None)] if _NAME.fullmatch(Path(path).name) else None

    @classmethod
    def _read_run(cls, path: Path, unit: str | None) -> Recording:
        subject, run = map(int, re.findall(r"\d+", path.stem))
        raw = keep_leading(read_raw(path), path, cls.CHANNELS)
        cues = annotated_cues(raw, {str(code): name for code, name in enumerate(cls.CLASSES, _FIRST_CLASS)})
        recording = Recording.from_raw(raw, path.name, cues.assign(subject=subject, run=run), unit)
        recording.notes += unexpected("trials in a run", len(cues), 42)
        recording.notes += unexpected("samples a second", recording.sfreq, 512)
        return recording
