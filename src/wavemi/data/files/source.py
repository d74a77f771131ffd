"""`Files`, the source for a user's own recordings."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import mne

from wavemi._support.progress import tracked
from wavemi.data.channels import canonical_names
from wavemi.data.epoching import continuous_window
from wavemi.data.files import sidecars, single_trials
from wavemi.data.files.classes import classes_of, label
from wavemi.data.files.companions import EVENT_TABLES, Neighbours
from wavemi.data.files.eeg import mark_bad
from wavemi.data.files.formats import format_of
from wavemi.data.files.formats.mne_objects import from_mne
from wavemi.data.files.layout import Events, File, Layout, as_list
from wavemi.data.files.markers import class_name
from wavemi.data.files.montage import Montages, renamed
from wavemi.data.files.paths import Register, find_files, named_identity, natural, short_names, subject_key
from wavemi.data.files.people import LEVELS, first_levels
from wavemi.data.files.plausibility import check_plausible, stop_at
from wavemi.data.files.pooling import Pool
from wavemi.data.files.windows import check_windows
from wavemi.data.recording import Recording
from wavemi.data.source import Source
from wavemi.data.trials import Origin
from wavemi.errors import InputError, MachineError, unknown


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        error.args = (str(error) if name in str(error) else f"{name}: {error}",)
        raise
    except MemoryError:
        raise MachineError(
            f"{name} needs more memory than there is. Is it damaged? If not, split it."
        ) from None
    except (OSError, ValueError, csv.Error) as error:
        kind = MachineError if getattr(error, "errno", None) else InputError
        raise kind(f"Cannot read {name}: {error}. Is it damaged, or of another format?") from error


def _read(
    path: Path, name: str, layout: Layout, events: Events | None, neighbours: Neighbours
) -> list[Recording]:
    """A file's recordings with all their events, as the files beside it complete them."""
    bads: list[str] = []
    if channels := sidecars.bids_table(path, "channels", neighbours):
        with _naming(channels.name):
            others, bads = sidecars.read_channels(channels, layout)
        layout = replace(layout, ignore=as_list(layout.ignore) + others)
    listed, companions = sidecars.bids_table(path, "events", neighbours), neighbours.companions(path)
    own = layout if listed is None else replace(layout, label_column=None)
    with _naming(name):
        recordings = list(format_of(path).read(File(path, name, own, events, companions)))
        recordings = [renamed(mark_bad(recording, bads), layout.ch_names) for recording in recordings]
    if len(recordings) > 1 or recordings[0].epoched:
        return recordings
    if listed is None and classes_of(recordings[0], events).isna().all():
        listed = next((other for other in companions if other.suffix.casefold() in EVENT_TABLES), None)
    if listed is None:
        return recordings
    with _naming(listed.name):
        recording = sidecars.with_events(recordings[0], listed, layout, events)
    return [replace(recording, cues=recording.cues.assign(**first_levels(recordings[0].cues)))]


def _trials_only(recording: Recording) -> Recording:
    return replace(recording, cues=recording.cues.dropna(subset="label").reset_index(drop=True))


@dataclass(kw_only=True)
class Files(Source, Layout):
    """Your own recordings, as their recorders saved them.

    Most files need only `path`. A setting that is None is left to the file, and where the file is
    ambiguous, the error names the setting that decides. `wavemi inspect PATH` shows which are needed.

    Parameters
    ----------
    path : str, Path or list of these
        A file, a folder or a glob, relative to `root` if that is given.
    events : dict, optional
        The files' markers, each with its class, as in `{"T1": "left_hand"}`. By default every marker that
        is not a step of the protocol is a class.
    pattern : str, optional
        Where a path names the subject, session, run or class, as in `"S{subject}R{run}"`. With `{label}`,
        as in `"{label}/*"`, each file is one trial.
    check : bool, optional
        False takes the markers as they are, and lets doubts and damaged lines through with a note.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`. Files are never downloaded.
    unit : {"V", "mV", "uV"}, optional
        The unit of the stored numbers.
    sfreq : float, optional
        The sampling rate in Hz, for arrays and tables.
    axes : list of str, optional
        The order of an array's or a table's axes, from "trials", "channels" and "times".
    variables : dict, optional
        The variable, column, stream or worksheet for a role, as in `{"signals": "EEG", "subject": "who"}`.
    label_column : str, optional
        The column, stimulus channel, marker stream or state that holds the markers.
    time_column : str, optional
        The column of a table that has each row's time.
    ignore : list of str, optional
        Columns or channels that are not EEG, beyond those that are recognised.
    decimal : {"point", "comma"}, optional
        A table's decimal mark.
    encoding : str, optional
        A text file's encoding, where it is not UTF-8 or UTF-16.
    event_unit : {"samples", "s", "ms"}, optional
        The unit of the times in a list of events.
    ch_names : list of str, optional
        The electrodes of the EEG channels in their order, for files that only number them.
    occurrence : int or "all", optional
        Where a trial's class is sent several times, which of them is the cue, counted from 1.
    first_event : float, optional
        For events on another clock than the EEG's, the seconds from the first sample to the first event.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> microvolts = np.random.default_rng(0).normal(0, 10, (6, 2, 200))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/s1.npz", X=microvolts, y=["Left", "Right"] * 3)
    ...     Files(path=folder, sfreq=100, ch_names=["C3", "C4"]).load()
    <Trials: 6 of left, right from files, 2 channels, 0 to 2 s at 100 Hz>
    """

    path: str | Path | Sequence[str | Path] | None = None
    events: Events | None = None
    pattern: str | None = None

    def origin(self) -> Origin:
        return Origin(name="files", occurrence=self.occurrence)

    def class_names(self) -> Sequence[str] | None:
        """Name the classes to load.

        Returns
        -------
        list of str or None
            Those that `classes` or else `events` give, in order, or None for all that the files hold.
        """
        if self.classes is not None:
            return [class_name(name) for name in as_list(self.classes)]
        if isinstance(self.events, Mapping):
            return list(dict.fromkeys(filter(None, map(class_name, self.events.values()))))
        return None

    def paths(self) -> list[Path]:
        """Find the recordings that `path` stands for.

        Returns
        -------
        list of Path
            In natural order, without the files that only complete a recording.
        """
        if not (patterns := as_list(self.path if self.path is not None else self.root and ".")):
            raise InputError("Say where the recordings are: data.path=FILE, FOLDER or 'FOLDER/*.edf'.")
        return find_files(patterns, self.root)

    def _named_parts(
        self, paths: list[Path], wanted: Mapping[str, str], seen: set[str]
    ) -> Iterator[tuple[Recording, dict[str, str]]]:
        """Each recording with what its path says about it. The subjects that are passed over go in `seen`."""
        neighbours = Neighbours()
        trials: dict[tuple, list[tuple[list, Recording]]] = defaultdict(list)
        for path, name in zip(tracked(paths, "Reading", "files"), short_names(paths), strict=True):
            named = named_identity(path, name, self.pattern)
            if wanted and "subject" in named and subject_key(named["subject"]) not in wanted:
                seen.add(named["subject"])
                continue
            parts = _read(path, name, self, self.events, neighbours)
            marker = named.pop("label", None)
            # A column that tells several sessions apart knows better than the file's name.
            named = {
                k: v for k, v in named.items() if len({x for p in parts for x in p.cues.get(k, ())}) <= 1
            }
            while parts:  # popping frees each recording before the next is used
                if marker is None:
                    yield parts.pop(0), named
                else:  # the names, without the classes, are the best guess at the order of recording
                    trial = single_trials.as_trial(parts.pop(0), marker)
                    trials[tuple(named.items())].append((natural(path.name.replace(marker, "")), trial))
        while trials:
            group = sorted(trials.pop(key := next(iter(trials))), key=lambda entry: entry[0])
            yield single_trials.join([trial for _, trial in group]), dict(key)

    def with_all_events(self) -> Iterator[Recording]:
        """Read the chosen subjects' recordings with every event, and without any check of their trials.

        Yields
        ------
        Recording
            An event that is no trial has the label NaN in its `cues`.
        """
        wanted = {subject_key(subject): subject for subject in as_list(self.subjects)}
        if self.subjects is not None and not wanted:
            raise InputError("The list of subjects is empty. Name some, or use null for all.")
        paths = self.paths()
        register, subjects = Register(several=len(paths) > 1), set[str]()
        montages = Montages(as_list(self.channels), self.ch_names)
        for part, named in self._named_parts(paths, wanted, subjects):
            recording = register.identify(part, named)
            own = recording.cues["subject"]
            subjects |= set(own) or {named.get("subject", "1")}
            chosen = own.map(subject_key).isin(wanted) | (not wanted)
            if chosen.any() or own.empty:
                named_classes = [class_name(name) for name in as_list(self.classes)]
                with _naming(recording.name):
                    recording = montages.recognise(replace(recording, cues=recording.cues[chosen]))
                    recording = label(recording, self.events, self, named_classes)
                yield recording
            del part, recording
        for key in sorted(wanted.keys() - set(map(subject_key, subjects))):
            raise unknown("subject", wanted[key], sorted(subjects, key=natural))

    def _checked(self, recording: Recording, against_next_cue: bool) -> Recording:
        numbers = recording.cues.dropna(subset="label").groupby(LEVELS).cumcount() + 1
        recording = replace(recording, cues=recording.cues.assign(trial=numbers))
        tmin, tmax = continuous_window(self.tmin, self.tmax)
        recording = check_plausible(recording, self.class_names(), (tmin, tmax), self.check)
        if against_next_cue:
            with _naming(recording.name):
                recording = check_windows(recording, tmin, tmax)
        return recording

    def recordings(self) -> Iterator[Recording]:
        """Read the chosen subjects' recordings, one at a time, and check that their trials are plausible.

        Yields
        ------
        Recording
            Its `cues` are the trials. If `tmax` is set, their windows are checked against the next cue.
        """
        check = partial(self._checked, against_next_cue=self.tmax is not None)
        return map(_trials_only, map(check, self.with_all_events()))

    def _to_load(self) -> Iterator[Recording]:
        pool, name, notes = Pool(), "", []
        for recording in map(partial(self._checked, against_next_cue=True), self.with_all_events()):
            pool.add(recording)
            name, notes = recording.name, recording.notes
            yield _trials_only(recording)
            del recording
        if not pool.counts:
            raise InputError(
                " ".join([f"No cue in {name} has a label, so there is nothing to learn from.", *notes])
            )
        if self.check is not False and (found := pool.doubts(self.class_names())):
            raise stop_at(found)


def recording_from_mne(
    raw_or_epochs: mne.io.BaseRaw | mne.BaseEpochs,
    name: str,
    events: Events | None = None,
    unit: str | None = None,
) -> Recording:
    """Convert an MNE object as `Files` would read it from disk, with all its events.

    Parameters
    ----------
    raw_or_epochs : mne.io.Raw or mne.Epochs
        It is left as it is.
    name : str
        What messages call it.
    events, unit
        As in `Files`.

    Returns
    -------
    Recording
        An event that is no trial has the label NaN in its `cues`.
    """
    kept = [canonical_names([channel])[0] for channel in raw_or_epochs.ch_names]
    return read_mne(raw_or_epochs, name, Files(events=events, unit=unit, channels=kept))


def read_mne(data: mne.io.BaseRaw | mne.BaseEpochs, name: str, files: Files) -> Recording:
    """An MNE object with all its events, under the settings of `files`."""
    with _naming(name):
        recording = from_mne(data, File(Path(name), name, files, files.events))
        return label(
            Montages(as_list(files.channels), files.ch_names).recognise(recording), files.events, files
        )
