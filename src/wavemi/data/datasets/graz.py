"""BCI Competition IV 2a and 2b, as BNCI's .mat files or as the competition's GDF files with their labels."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from wavemi.data.datasets.base import PublicDataset
from wavemi.data.datasets.checksums import BCI_IV_2A
from wavemi.data.datasets.download import Folder, Remote
from wavemi.data.datasets.parsing import (
    annotated_cues,
    documented_layout,
    keep_leading,
    mat_variables,
    read_mat,
    unexpected,
)
from wavemi.data.raw import GDF_REJECTED, read_raw, rejected
from wavemi.data.recording import Recording
from wavemi.data.source import choose
from wavemi.data.trials import Origin
from wavemi.data.units import to_microvolts
from wavemi.errors import InputError

_FIRST_CLASS, _HIDDEN, _NEW_RUN = 769, "783", "32766"
_GAP = 100  # samples of no data at the start of every run but the first
_SFREQ = 250
_2A_CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
_LICENCE = "CC BY-ND 4.0 (the BNCI copy)"


def _is_labels(path: Path) -> bool:
    """A label file of the competition has the same name as a recording of BNCI."""
    return "classlabel" in mat_variables(path)


@dataclass(kw_only=True)
class _Graz(PublicDataset):
    """A BNCI file holds the training (T) or the evaluation (E) sessions, and a GDF file holds one session."""

    URL = "https://lampx.tugraz.at/~bci/database"
    SECOND_URL = "https://bnci-horizon-2020.eu/database/data-sets"
    SUBJECTS = range(1, 10)

    LETTER: ClassVar[str]
    BNCI: ClassVar[str]
    LABELS_URL: ClassVar[str]
    CHANNELS: ClassVar[tuple[str, ...]]
    PARTS: ClassVar[dict[int, str]]
    """Each session's part: T or E."""
    CUE_DELAY: ClassVar[float]
    """Seconds from the start of a trial to its cue."""

    sessions: Sequence[int] | None = None

    @classmethod
    @abstractmethod
    def _gdf_name(cls, subject: str, session: int) -> str:
        """The name of the competition's file."""

    @classmethod
    @abstractmethod
    def _place(cls, part: str, cell: int) -> tuple[int, int]:
        """The session and run of a BNCI file's cell, counting from 0 those that hold trials."""

    @classmethod
    @abstractmethod
    def _runs(cls, session: Recording, starts: np.ndarray) -> Iterator[Recording]:
        """A GDF session, divided as in the BNCI files. `starts` are the samples where gaps begin."""

    def _sessions(self) -> list[int]:
        return sorted(choose("session", self.sessions, self.PARTS) or self.PARTS)

    def _files(self, subject: str, folder: Folder) -> Sequence[Path | Remote]:
        files: list[Path | Remote] = []
        for part in dict.fromkeys(self.PARTS[session] for session in self._sessions()):
            name = f"{self.LETTER}{subject:0>2}{part}.mat"
            names = [self._gdf_name(subject, s) for s in self._sessions() if self.PARTS[s] == part]
            gdfs = [path for gdf in names if (path := folder.find(gdf))]
            if mat := folder.find(name, lambda path: not _is_labels(path)):
                files.append(mat)
            elif len(gdfs) < len(names):
                files.append(Remote(f"{self.BNCI}/{name}", BCI_IV_2A.get(name)))
            else:
                for gdf in gdfs:
                    if part == "E" and not _label_file(gdf, folder):
                        raise InputError(
                            f"{gdf.name} hides its labels, and the label file {gdf.stem}.mat is missing. "
                            f"Get {self.LABELS_URL} and unpack it anywhere under {folder.root}."
                        )
                files += gdfs
        return files

    def _read(self, paths: Sequence[Path], folder: Folder) -> Iterator[Recording]:
        for path in paths:
            recordings = self._read_path(path, folder, self.unit)
            yield from filter(lambda one: one.cues["session"].iloc[0] in self._sessions(), recordings)

    @classmethod
    def read_file(cls, path: str | Path, classes: Sequence[str] = ()) -> list[Recording] | None:
        path = Path(path)
        if path.name.upper() not in cls._gdf_sessions():
            if not re.fullmatch(rf"{cls.LETTER}0[1-9][TE]\.MAT", path.name.upper()):
                return None
            if _is_labels(path):
                raise InputError(f"{path} holds only the competition's labels. Give the GDF file instead.")
        return list(cls._read_path(path, Folder(path.parent, depth=2), None))

    @classmethod
    def _gdf_sessions(cls) -> dict[str, int]:
        return {cls._gdf_name(str(subject), s).upper(): s for subject in cls.SUBJECTS for s in cls.PARTS}

    @classmethod
    def _read_path(cls, path: Path, folder: Folder, unit: str | None) -> Iterator[Recording]:
        if path.suffix.lower() == ".mat":
            recordings = cls._read_mat(path, unit)
        else:
            recordings = cls._read_gdf(path, _label_file(path, folder), unit)
        split = "train" if path.stem.upper().endswith("T") else "test"
        for recording in recordings:
            notes = recording.notes + unexpected("samples a second", recording.sfreq, _SFREQ)
            cues = recording.cues.assign(subject=int(path.stem[1:3]), split=split)
            yield replace(recording, cues=cues, notes=notes)

    @classmethod
    def _labels(cls, numbers: np.ndarray, path: Path) -> np.ndarray:
        if not np.isin(numbers, range(1, len(cls.CLASSES) + 1)).all():
            raise InputError(f"{path} has labels other than 1 to {len(cls.CLASSES)}. Is it of this dataset?")
        return np.array(cls.CLASSES)[np.ravel(numbers).astype(np.int64) - 1]

    @classmethod
    def _read_mat(cls, path: Path, unit: str | None) -> Iterator[Recording]:
        with documented_layout(path):
            data = read_mat(path, "data")
            # The calibration runs have no trials, and their number varies.
            cells = [cell for cell in ([data] if isinstance(data, dict) else data) if np.size(cell["trial"])]
            if not cells:
                raise ValueError("no run has trials")
            for index, cell in enumerate(cells):
                numbers, sfreq = cell["X"].T, float(cell["fs"])
                if len(numbers) != len(cls.CHANNELS) + 3:
                    raise ValueError(f"{len(numbers)} channels, not {len(cls.CHANNELS)} of EEG and 3 of EOG")
                signals, notes = to_microvolts(numbers[None, :-3], "uV", unit, path.name)
                session, run = cls._place(path.stem[-1].upper(), index)
                onsets = np.ravel(cell["trial"]).astype(np.int64) - 1 + round(cls.CUE_DELAY * sfreq)
                cues = pd.DataFrame({"onset": onsets / sfreq, "label": cls._labels(cell["y"], path)}).assign(
                    marker=(np.ravel(cell["y"]).astype(np.int64) - 1 + _FIRST_CLASS).astype(str),
                    artifact=np.ravel(cell["artifacts"]).astype(bool),
                    session=session,
                    run=run,
                )
                yield Recording(path.name, signals, sfreq, cls.CHANNELS, cues, notes=notes)

    @classmethod
    def _read_gdf(cls, path: Path, label_file: Path | None, unit: str | None) -> Iterator[Recording]:
        raw = keep_leading(read_raw(path), path, cls.CHANNELS)
        codes = {str(code): name for code, name in enumerate(cls.CLASSES, _FIRST_CLASS)}
        cues = annotated_cues(raw, codes | {_HIDDEN: ""})
        if cues.empty:
            raise InputError(f"{path} has no cues. Download it again.")
        if label_file:
            labels = cls._labels(read_mat(label_file, "classlabel"), label_file)
            if len(labels) != len(cues) or not ((cues["label"] == "") | (cues["label"] == labels)).all():
                raise InputError(
                    f"The {len(labels)} labels in {label_file} do not match "
                    f"the {len(cues)} cues of {path.name}."
                )
            cues["label"] = labels
        flags = rejected(cues["onset"], annotated_cues(raw, {GDF_REJECTED: ""})["onset"])
        cues = cues.assign(artifact=flags, session=cls._gdf_sessions()[path.name.upper()])
        starts = raw.time_as_index(annotated_cues(raw, {_NEW_RUN: ""})["onset"].to_numpy(), use_rounding=True)
        return cls._runs(Recording.from_raw(raw, path.name, cues, unit), starts[starts > 0])


def _label_file(gdf: Path, folder: Folder) -> Path | None:
    return folder.find(f"{gdf.stem}.mat", _is_labels)


@dataclass(kw_only=True)
class BCIIV2a(_Graz):
    """BCI Competition IV 2a: 9 subjects, 22 channels at 250 Hz, and four classes.

    Session 1 (T) is the official training set, and session 2 (E) the test set.

    Parameters
    ----------
    sessions : list of int, optional
        The sessions to load. By default both.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`.
    unit : {"V", "mV", "uV"}, optional
        The unit of the files' numbers, if it is not recognised.
    mirror : str, optional
        A base address to download from in place of the provider's.

    References
    ----------
    Tangermann et al. (2012). Review of the BCI Competition IV. doi:10.3389/fnins.2012.00055

    Examples
    --------
    >>> BCIIV2a(subjects=[1]).class_names()  # load() would download the subject's files
    ('left_hand', 'right_hand', 'feet', 'tongue')
    """

    ORIGIN = Origin(
        name="bci_iv_2a", citation="Tangermann et al. 2012, doi:10.3389/fnins.2012.00055", licence=_LICENCE
    )
    CLASSES = ("left_hand", "right_hand", "feet", "tongue")
    LETTER, BNCI, CUE_DELAY = "A", "001-2014", 2.0
    LABELS_URL = "https://www.bbci.de/competition/iv/results/ds2a/true_labels.zip"
    CHANNELS = tuple(_2A_CHANNELS.split())
    PARTS: ClassVar = {1: "T", 2: "E"}

    @classmethod
    def _gdf_name(cls, subject: str, session: int) -> str:
        return f"A{subject:0>2}{cls.PARTS[session]}.gdf"

    @classmethod
    def _place(cls, part: str, cell: int) -> tuple[int, int]:
        return 1 if part == "T" else 2, cell + 1

    @classmethod
    def _runs(cls, session: Recording, starts: np.ndarray) -> Iterator[Recording]:
        samples, run = np.rint(session.cues["onset"] * session.sfreq), 0
        for start, stop in zip([0, *(starts + _GAP)], [*starts, session.signals.shape[-1]], strict=True):
            if (inside := samples.between(start, stop - 1)).any():
                run += 1
                cues = session.cues[inside].assign(onset=(samples[inside] - start) / session.sfreq, run=run)
                yield replace(session, signals=session.signals[..., start:stop], cues=cues)

    @classmethod
    def _read_path(cls, path: Path, folder: Folder, unit: str | None) -> Iterator[Recording]:
        for recording in super()._read_path(path, folder, unit):
            recording.notes += unexpected("trials in a run", len(recording.cues), 48)
            yield recording


@dataclass(kw_only=True)
class BCIIV2b(_Graz):
    """BCI Competition IV 2b: 9 subjects, 3 bipolar channels at 250 Hz, and two classes.

    Sessions 1 to 3 are the official training set, and 4 and 5 the test set. The BNCI files do not mark
    runs, so each session counts as one run, also when it is read from a GDF file.

    Parameters
    ----------
    sessions : list of int, optional
        The sessions to load. By default all five.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`.
    unit : {"V", "mV", "uV"}, optional
        The unit of the files' numbers, if it is not recognised.
    mirror : str, optional
        A base address to download from in place of the provider's.

    References
    ----------
    Leeb et al. (2007). Brain-computer communication: motivation, aim, and impact of exploring a
        virtual apartment. doi:10.1109/TNSRE.2007.906956

    Examples
    --------
    >>> BCIIV2b(subjects=[1], sessions=[1, 2]).window()  # load() would download the subject's files
    (None, 4.0)
    """

    ORIGIN = Origin(
        name="bci_iv_2b", citation="Leeb et al. 2007, doi:10.1109/TNSRE.2007.906956", licence=_LICENCE
    )
    CLASSES = ("left_hand", "right_hand")
    LETTER, BNCI, CUE_DELAY = "B", "004-2014", 3.0
    LABELS_URL = "https://www.bbci.de/competition/iv/results/ds2b/true_labels.zip"
    CHANNELS = ("C3", "Cz", "C4")
    PARTS: ClassVar = {1: "T", 2: "T", 3: "T", 4: "E", 5: "E"}

    @classmethod
    def _gdf_name(cls, subject: str, session: int) -> str:
        return f"B{subject:0>2}{session:02}{cls.PARTS[session]}.gdf"

    @classmethod
    def _place(cls, part: str, cell: int) -> tuple[int, int]:
        return cell + (1 if part == "T" else 4), 1

    @classmethod
    def _runs(cls, session: Recording, starts: np.ndarray) -> Iterator[Recording]:
        for start in starts:  # MNE gives a gap as a large constant
            session.signals[..., start : start + _GAP] = np.nan
        yield session
