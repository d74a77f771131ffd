"""What the public datasets share: choosing subjects, then finding or fetching their files."""

import os
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import mne

from wavemi._support.cores import usable_cores
from wavemi._support.locks import locked
from wavemi._support.progress import tracked
from wavemi.cache.store import Cache
from wavemi.data.datasets.download import Folder, Remote
from wavemi.data.datasets.kept_trials import load_once, stamps
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.source import Source, choose
from wavemi.data.trials import Origin, Trials
from wavemi.errors import InputError, MachineError, listing

_READ_AHEAD_BYTES = 1e8


def data_folder(root: str | None) -> Path:
    """`root`, which must exist, else `WAVEMI_DATA_DIR`, else a folder in the user's cache."""
    if root is None:
        return Path(os.environ.get("WAVEMI_DATA_DIR") or Cache().path.parent / "datasets").expanduser()
    folder = Path(str(root)).expanduser()
    if not folder.is_dir():
        raise InputError(f"data.root is {folder}, and there is no such folder. Correct it, or create it.")
    return folder


@dataclass(kw_only=True)
class PublicDataset(Source):
    """A dataset whose files are looked for by name anywhere under `root`, and downloaded if they are missing.

    Parameters
    ----------
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`.
    unit : {"V", "mV", "uV"}, optional
        The unit of the files' numbers, if it is not recognised.
    mirror : str, optional
        A base address to download from in place of the provider's, with the same paths below it.
    """

    ORIGIN: ClassVar[Origin]
    URL: ClassVar[str]
    SECOND_URL: ClassVar[str | None] = None
    SUBJECTS: ClassVar[Sequence[int | str]]
    CLASSES: ClassVar[Sequence[str]]
    TMAX: ClassVar[float] = 4.0

    unit: str | None = None
    mirror: str | None = None

    @classmethod
    @abstractmethod
    def read_file(cls, path: str | Path, classes: Sequence[str] = ()) -> list[Recording] | None:
        """Read one file, if its name shows that it belongs to this dataset.

        Parameters
        ----------
        path : str or Path
        classes : list of str
            The classes that are meant, where a cue belongs to more than one.

        Returns
        -------
        list of Recording or None
            None for a file of another dataset. A label that the file hides is empty.
        """

    @abstractmethod
    def _files(self, subject: str, folder: Folder) -> Sequence[Path | Remote]:
        """The files that the settings need of a subject: each on disk, or still to be fetched."""

    @abstractmethod
    def _read(self, paths: Sequence[Path], folder: Folder) -> Iterator[Recording]:
        """The recordings in a subject's `_files`."""

    def _excluded(self) -> Sequence[int | str]:
        """The subjects that `subjects=None` leaves out."""
        return ()

    def origin(self) -> Origin:
        return replace(self.ORIGIN, offsets="keep")  # so that scores can be set beside the published ones

    def class_names(self) -> Sequence[str]:
        return choose("class", self.classes, self.CLASSES) or self.CLASSES

    def window(self) -> tuple[float | None, float | None]:
        return self.tmin, self.TMAX if self.tmax is None else self.tmax

    def recordings(self) -> Iterator[Recording]:
        if len(self.class_names()) < 2:
            raise InputError(f"Decoding needs two classes or more. Choose from: {listing(self.CLASSES)}.")
        folder, at_hand, notes = fetch_files(self)
        for paths in tracked(at_hand, "Reading", "subjects"):
            for recording in self._read(paths, folder):
                recording.notes += notes
                yield recording
                del recording  # frees its memory before the next is read

    def load(self, preprocess: Preprocess | None = None, cache: Cache | None = None) -> Trials:
        read = partial(super().load, preprocess, cache)
        # Two threads change these global settings and put them back, in any order.
        with mne.use_log_level("error"), warnings.catch_warnings():
            if cache is None or len(self.class_names()) < 2:
                return read()
            return load_once(read, self._state, self, preprocess or Preprocess(), cache)

    def _to_load(self) -> Iterator[Recording]:
        """While a small recording is cleaned, another core reads the next."""
        recordings = iter(self.recordings())
        with ThreadPoolExecutor(1) as reader:
            coming: Callable[[], Recording | None] = partial(next, recordings, None)
            while (recording := coming()) is not None:
                coming = partial(next, recordings, None)
                if recording.signals.nbytes < _READ_AHEAD_BYTES and usable_cores() > 1:
                    coming = reader.submit(coming).result
                yield recording
                del recording

    def _state(self) -> list[Any] | None:
        files, notes = self._plan(folder := Folder(data_folder(self.root)))
        paths = [file for needed in files for file in needed if isinstance(file, Path)]
        # A file's labels may lie elsewhere, under the same name.
        return None if _missing(files) else [stamps(paths), stamps(folder.namesakes(paths)), notes]

    def _plan(self, folder: Folder) -> tuple[list[Sequence[Path | Remote]], list[str]]:
        """Each chosen subject's files, and notes on the subjects that were chosen by default."""
        if named := choose("subject", self.subjects, self.SUBJECTS):
            return [self._files(str(subject), folder) for subject in named], []
        files, notes = {subject: self._files(str(subject), folder) for subject in self.SUBJECTS}, []
        at_hand = {s: needed for s, needed in files.items() if all(isinstance(f, Path) for f in needed)}
        if self.root is not None and 0 < len(at_hand) < len(files):
            notes.append(
                f"Only {len(at_hand)} of the {len(files)} subjects have their files under data.root: "
                f"{listing(at_hand, 20)}."
            )
            files = at_hand
        if excluded := [subject for subject in self._excluded() if subject in files]:
            notes.append(f"Subjects left out by data.exclude: {listing(excluded)}.")
        return [needed for subject, needed in files.items() if subject not in excluded], notes

    def _fetch(self, files: list[Sequence[Path | Remote]], root: Path) -> list[list[Path]]:
        """Download everything first, so that a missing file stops the job before any work is done."""
        bases = [self.mirror] if self.mirror else [self.URL, *filter(None, [self.SECOND_URL])]
        fetched = {}
        for file in tracked(self._to_download(files, root), "Downloading", "files"):
            while file not in fetched:
                try:
                    fetched[file] = file.fetch(bases[0], root / self.ORIGIN.name)
                except MachineError:
                    if not (bases := bases[1:]):
                        raise
        return [[file if isinstance(file, Path) else fetched[file] for file in needed] for needed in files]

    def _to_download(self, files: list[Sequence[Path | Remote]], root: Path) -> list[Remote]:
        missing = _missing(files)
        if missing and not self.download:
            raise InputError(
                f"{root} lacks {listing([file.name for file in missing], 3)}, and data.download is false. "
                f"{missing[0].advice(self.mirror or self.URL, root)}"
            )
        return missing


def files_to_download(dataset: PublicDataset) -> list[Remote]:
    """What `fetch_files` would download. This contacts nobody."""
    root = data_folder(dataset.root)
    return dataset._to_download(dataset._plan(Folder(root))[0], root)


def fetch_files(dataset: PublicDataset) -> tuple[Folder, list[list[Path]], list[str]]:
    """Download what is missing. Returns the folder, each subject's files, and notes on the subjects."""
    root = data_folder(dataset.root)
    lock = root / f".{dataset.ORIGIN.name}.lock"
    was_locked = lock.exists()
    files, notes = dataset._plan(folder := Folder(root))
    # While another job downloads, the files at hand are not yet those that this job should choose from.
    if was_locked or lock.exists() or (dataset.download and _missing(files)):
        with locked(lock, waiting=f"Waiting for another job, which is downloading {dataset.ORIGIN.name}."):
            files, notes = dataset._plan(folder := Folder(root))
            return folder, dataset._fetch(files, root), notes
    return folder, dataset._fetch(files, root), notes


def _missing(files: list[Sequence[Path | Remote]]) -> list[Remote]:
    return list(dict.fromkeys(file for needed in files for file in needed if isinstance(file, Remote)))
