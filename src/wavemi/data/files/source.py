"""`Files`, the source for a user's own recordings."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from zipfile import BadZipFile

import mne
from scipy.io.matlab import MatReadError

from wavemi.data.epoching import DEFAULT_WINDOW
from wavemi.data.files import bids, formats
from wavemi.data.files.arrays import read_arrays
from wavemi.data.files.eeg import mark_bad
from wavemi.data.files.identity import (
    LEVELS,
    Register,
    find_files,
    named_identity,
    natural,
    short_names,
    subject_key,
    suffix,
)
from wavemi.data.files.layout import Layout, as_list
from wavemi.data.files.markers import Events, class_name, label
from wavemi.data.files.tables import read_table
from wavemi.data.files.windows import check_windows
from wavemi.data.recording import Recording
from wavemi.data.source import Source
from wavemi.data.trials import Origin
from wavemi.errors import InputError, unknown

_ARRAYS = (".npz", ".mat")
_TABLES = (".csv", ".tsv")
_TEXT = (*_TABLES, ".txt")  # a folder's .txt files are more often notes, so these must be asked for


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
    except (OSError, EOFError, ValueError, BadZipFile, MatReadError, csv.Error) as error:
        raise InputError(f"Cannot read {name}: {error}. Is it damaged, or of another format?") from error


def _read(path: Path, name: str, layout: Layout, events: Events | None) -> list[Recording]:
    """A file's recordings with all their events, as its BIDS tables complete them."""
    bads: list[str] = []
    if channels := bids.sidecar(path, "channels"):
        with _naming(channels.name):
            others, bads = bids.read_channels(channels, layout)
        layout = replace(layout, ignore=as_list(layout.ignore) + others)
    listed = bids.sidecar(path, "events")
    own = layout if listed is None else replace(layout, label_column=None)
    with _naming(name):
        if suffix(path) in _ARRAYS:
            recordings = [read_arrays(path, name, own)]
        elif suffix(path) in _TEXT:
            recordings = list(read_table(path, name, own))
        else:
            recordings = [formats.from_mne(formats.open_mne(path), name, own, events)]
    if listed and len(recordings) == 1 and not recordings[0].epoched:
        with _naming(listed.name):
            recordings = [bids.with_events(recordings[0], listed, layout)]
    return [mark_bad(recording, bads) for recording in recordings]


def _trials_only(recording: Recording) -> Recording:
    return replace(recording, cues=recording.cues.dropna(subset="label").reset_index(drop=True))


def _with_labels(recordings: Iterator[Recording]) -> Iterator[Recording]:
    """Pass recordings on, and if none had a class, fail with what the reader noted about the last."""
    labelled, name, notes = False, "", []
    for recording in recordings:
        labelled |= (recording.cues["label"] != "").any()
        name, notes = recording.name, recording.notes
        yield recording
        del recording
    if not labelled:
        raise InputError(
            " ".join([f"No cue in {name} has a label, so there is nothing to learn from.", *notes])
        )


@dataclass(kw_only=True)
class Files(Source, Layout):
    """A user's own recordings: what MNE reads, .npz and .mat arrays, and tables with one row a sample.

    The settings that say how a file is laid out are described in `Layout`.

    Attributes:
        path: A file, a folder, a glob, or a list of these; relative to `root` if that is given.
        events: The files' markers, each with its class. By default every marker that looks like a class.
        pattern: Where a path names the subject, session and run, such as `"S{subject}R{run}"`.
    """

    path: str | Path | Sequence[str | Path] | None = None
    events: Events | None = None
    pattern: str | None = None

    def origin(self) -> Origin:
        return Origin(name="files")

    def class_names(self) -> Sequence[str] | None:
        if self.classes is not None:
            return [class_name(name) for name in as_list(self.classes)]
        if isinstance(self.events, Mapping):
            return list(dict.fromkeys(filter(None, map(class_name, self.events.values()))))
        return None

    def paths(self) -> list[Path]:
        """The files that `path` stands for."""
        if not (patterns := as_list(self.path if self.path is not None else self.root and ".")):
            raise InputError("Say where the recordings are: data.path=FILE, FOLDER or 'FOLDER/*.edf'.")
        return find_files(patterns, self.root, (*formats.SUFFIXES, *_ARRAYS, *_TABLES))

    def with_all_events(self) -> Iterator[Recording]:
        """The chosen subjects' recordings. Events that are no trials are still listed, with the label NaN."""
        paths = self.paths()
        wanted = {subject_key(subject): subject for subject in as_list(self.subjects)}
        if self.subjects is not None and not wanted:
            raise InputError("The list of subjects is empty. Name some, or use null for all.")
        register, subjects = Register(several=len(paths) > 1), set()
        for path, name in zip(paths, short_names(paths), strict=True):
            named = named_identity(path, name, self.pattern)
            if wanted and "subject" in named and subject_key(named["subject"]) not in wanted:
                subjects.add(named["subject"])
                continue
            parts = _read(path, name, self, self.events)
            # A column that tells several sessions apart knows better than the file's name.
            named = {
                k: v for k, v in named.items() if len({x for p in parts for x in p.cues.get(k, ())}) <= 1
            }
            while parts:  # so that no reference to one recording outlives its turn
                recording = register.identify(parts.pop(0), named)
                own = recording.cues["subject"]
                subjects |= set(own) or {named.get("subject", "1")}
                chosen = own.map(subject_key).isin(wanted) | (not wanted)
                if chosen.any() or own.empty:
                    yield label(replace(recording, cues=recording.cues[chosen]), self.events)
                del recording
        for key in sorted(wanted.keys() - set(map(subject_key, subjects))):
            raise unknown("subject", wanted[key], sorted(subjects, key=natural))

    def _checked(self, recording: Recording, tmax: float | None) -> Recording:
        numbers = recording.cues.dropna(subset="label").groupby(LEVELS).cumcount() + 1
        recording = replace(recording, cues=recording.cues.assign(trial=numbers))
        tmin = DEFAULT_WINDOW[0] if self.tmin is None else self.tmin
        if tmax is not None:
            with _naming(recording.name):
                recording = check_windows(recording, tmin, tmax)
        return _trials_only(recording)

    def recordings(self) -> Iterator[Recording]:
        """The chosen subjects' recordings. If `tmax` is set, windows are checked against the next cue."""
        return map(partial(self._checked, tmax=self.tmax), self.with_all_events())

    def _to_load(self) -> Iterator[Recording]:
        tmax = DEFAULT_WINDOW[1] if self.tmax is None else self.tmax
        return _with_labels(map(partial(self._checked, tmax=tmax), self.with_all_events()))


def recording_from_mne(
    raw_or_epochs: mne.io.BaseRaw | mne.BaseEpochs,
    name: str,
    events: Events | None = None,
    unit: str | None = None,
) -> Recording:
    """An MNE object as `Files` would read it from disk, with all its events. `name` is for messages."""
    with _naming(name):
        return label(formats.from_mne(raw_or_epochs, name, Layout(unit=unit), events), events)
