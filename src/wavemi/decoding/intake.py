"""Bring new recordings into the form of the trials that a decoder was trained on."""

from __future__ import annotations

import logging
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd

from wavemi.data.channels import canonical_names, pick_channels
from wavemi.data.datasets import DATASETS
from wavemi.data.epoching import collect_trials
from wavemi.data.files import Files
from wavemi.data.files.classes import absence_note
from wavemi.data.files.markers import class_name
from wavemi.data.files.plausibility import check_plausible
from wavemi.data.files.source import read_mne
from wavemi.data.files.windows import room_after
from wavemi.data.pins import without_pins
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.screening import screen, size_notes
from wavemi.data.trials import Origin, Trials
from wavemi.errors import InputError, listing
from wavemi.models.template import check_montage

log = logging.getLogger(__name__)

_SHORTEST = 2.0  # s of a portable decoder's window

NewData: TypeAlias = Trials | mne.BaseEpochs | mne.io.BaseRaw | str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class Intake:
    """The channels, rate, window and cleaning of some training trials. `Trials` explains the fields."""

    ch_names: Sequence[str]
    class_names: Sequence[str]
    sfreq: float
    tmin: float
    tmax: float
    preprocess: Preprocess = field(default_factory=Preprocess)
    electrodes: Sequence[str] = ()
    markers: Mapping[str, str] = field(default_factory=dict)
    offsets: str = "keep"  # for a decoder from before this was stored, which was trained with its offsets
    occurrence: int | str | None = None

    @classmethod
    def of(cls, trials: Trials) -> Intake:
        origin = trials.origin
        return cls(
            trials.ch_names,
            trials.class_names,
            trials.sfreq,
            trials.tmin,
            trials.tmax,
            origin.preprocess or Preprocess(),
            origin.electrodes,
            dict(origin.markers),
            origin.offsets,
            origin.occurrence,
        )

    def for_data(
        self, data: NewData, every: float | None, reading: dict[str, Any], is_portable: bool
    ) -> tuple[Intake, dict[str, Any]]:
        """The intake by which a decoder reads `data`, and what is left of `reading` for `Files`."""
        if not is_portable:
            return self, reading
        rest = {key: value for key, value in reading.items() if key != "tmax"}
        return self.fitted_to(data, reading.get("tmax"), every is None, **rest), rest

    def fitted_to(self, data: NewData, tmax: float | None, at_cues: bool, **reading: Any) -> Intake:
        """For a portable decoder: the sensorimotor electrodes of the first recording, and its window."""
        if isinstance(data, Trials):
            ch_names, start, end = data.ch_names, data.tmin, data.tmax
        else:
            with closing(self._recordings(data, reading)) as recordings:
                first = next(recordings)
            ch_names, (start, end) = first.ch_names, self._room(first) if at_cues else (self.tmin, self.tmax)
        whole_samples = not isinstance(data, Trials) or data.sfreq != self.sfreq
        return self.narrowed(ch_names, start, min(end, self.tmax) if tmax is None else tmax, whole_samples)

    def narrowed(
        self, ch_names: Sequence[str], start: float, end: float, whole_samples: bool = True
    ) -> Intake:
        """For a portable decoder: the sensorimotor electrodes among these, and this window in seconds."""
        check_montage(ch_names)
        if not isinstance(end, float | Real) or not np.isfinite(end):
            raise InputError(f"tmax must be a number of seconds, not {end!r}.")
        start = max(start, self.tmin)
        if end - start < min(_SHORTEST, self.tmax - self.tmin) - 0.02:
            raise InputError(
                f"This decoder needs {_SHORTEST:g} s or more after the cue, "
                f"but the window is from {start:g} to {end:g} s."
            )
        if whole_samples:  # rounded inwards, so that the window still fits after resampling
            start = math.ceil(start * self.sfreq - 1e-6) / self.sfreq
            end = math.floor(end * self.sfreq + 1e-6) / self.sfreq
        channels = [ch_names[i] for i in pick_channels(ch_names, "motor_wide")]
        return replace(self, ch_names=channels, electrodes=(), tmin=start, tmax=end)

    def placed(self, ch_names: Sequence[str]) -> list[str]:
        """A stream's channels under the names that a file of them would be read with."""
        spelt = [canonical_names([name])[0] for name in ch_names]
        names, notes = without_pins(spelt, [*self.ch_names, *self.electrodes])
        for note in notes:
            log.warning("%s", note)
        return names

    def cued_recordings(self, data: NewData, **reading: Any) -> Iterator[Recording]:
        """The recordings as they were read, with the cues of the decoder's classes."""
        return (self._cued(each, None, reading.get("check")) for each in self._recordings(data, reading))

    def _room(self, recording: Recording) -> tuple[float, float]:
        """The seconds around a cue that belong to its trial."""
        onsets, is_trial = recording.cues["onset"], recording.cues["label"].notna()
        if recording.epoched:
            return -onsets.min(), recording.signals.shape[-1] / recording.sfreq - onsets.max()
        usual = np.median(room_after(recording)[is_trial]) if is_trial.any() else np.inf
        return self.tmin, max(float(usual), self.tmin + _SHORTEST)

    def trials(self, data: NewData, every: float | None = None, **reading: Any) -> Trials:
        """Clean, resample and cut `data` as the training trials were. Epochs are all kept, in their order.

        Parameters
        ----------
        data : Trials, mne.Epochs, mne.io.Raw, or paths
        every : float, optional
            Slide the window over continuous recordings in steps of this many seconds, and ignore the cues.
        **reading
            Settings of `Files`, such as `events` or `unit`.

        Returns
        -------
        Trials
        """
        return self.screened(data, every, reading)[0]

    def screened(
        self, data: NewData, every: float | None, reading: dict[str, Any], lazy: bool = False
    ) -> tuple[Trials, np.ndarray]:
        """What `trials` gives, and which of them are sound. `lazy` is as in `collect_trials`."""
        trials = self._cut(data, every, reading, lazy)
        trials = replace(trials, origin=replace(trials.origin, offsets=self.offsets))
        return screen(trials, "Given the same probability for every class")

    def _cut(self, data: NewData, every: float | None, reading: dict[str, Any], lazy: bool) -> Trials:
        preprocess = self.preprocess
        if isinstance(data, Trials):
            preprocess = self._still_to_do(data.origin.preprocess)
            is_same = (data.sfreq, data.tmin, data.tmax) == (self.sfreq, self.tmin, self.tmax)
            if preprocess == Preprocess() and is_same and every is None and np.isfinite(data.signals).all():
                return data.pick(self.ch_names)
        return collect_trials(
            (
                self._cued(recording, every, reading.get("check"))
                for recording in self._recordings(data, reading)
            ),
            preprocess=replace(preprocess, resample=self.sfreq, drop_artifacts=False),
            classes=None,
            channels=list(self.ch_names),
            electrodes=list(self.electrodes) if preprocess.spatial and self.electrodes else None,
            tmin=self.tmin,
            tmax=self.tmax,
            origin=Origin("files"),
            require_labels=False,
            lazy=lazy,
        )

    def _still_to_do(self, done: Preprocess | None) -> Preprocess:
        def cleaning(preprocess: Preprocess) -> Preprocess:
            return replace(preprocess, resample=None, drop_artifacts=False)

        if done is None or cleaning(done) == Preprocess():
            return cleaning(self.preprocess)
        if cleaning(done) == cleaning(self.preprocess):
            return Preprocess()
        raise InputError(
            f"These trials were cleaned with {done}, but the decoder's with {self.preprocess}. "
            "Load them without preprocessing, and the decoder applies its own."
        )

    def _recordings(self, data: NewData, reading: dict[str, Any]) -> Generator[Recording, None, None]:
        needed = [*self.ch_names, *self.electrodes]
        options: dict[str, Any] = {"events": dict(self.markers) or None, "channels": needed}
        options |= {"occurrence": self.occurrence} | reading
        if isinstance(data, Trials):
            yield replace(Recording.from_trials(data), notes=[*data.origin.notes, *size_notes(data)])
        elif isinstance(data, mne.BaseEpochs | mne.io.BaseRaw):
            yield self._quiet(read_mne(data, f"the {type(data).__name__}", Files(**options)), reading)
        elif isinstance(data, str | Path | list | tuple):
            others = []
            for path in Files(path=data).paths():
                if "events" not in reading and (found := self._public(path)):
                    if reading:
                        log.warning("Without events, a public dataset's file is read its own way.")
                    yield from found
                else:
                    others.append(path)
            if others:
                yield from (self._quiet(r, reading) for r in Files(path=others, **options).with_all_events())
        else:
            raise InputError(
                f"Cannot decode a {type(data).__name__}. Give files, MNE's Raw or Epochs, or Trials "
                "(Trials.from_arrays takes an array)."
            )

    def _quiet(self, recording: Recording, reading: dict[str, Any]) -> Recording:
        """Another recorder has none of the training files' markers, and nobody asked for them."""
        unasked = None if "events" in reading else absence_note(self.markers)
        return replace(recording, notes=[note for note in recording.notes if note != unasked])

    def _public(self, path: Path) -> list[Recording] | None:
        """The file as its dataset's reader sees it, which knows what the markers mean in this very run."""
        readers = (dataset for dataset in DATASETS if len({*self.class_names} & {*dataset.CLASSES}) > 1)
        return next(filter(None, (reader.read_file(path, self.class_names) for reader in readers)), None)

    def _cued(self, recording: Recording, every: float | None, check: bool | None) -> Recording:
        """The recording with the cues to decode: all epochs, or the events of our classes and of none."""
        if every is not None:
            return replace(recording, cues=self._sliding(recording, every))
        cues, spelling = recording.cues, {class_name(name): name for name in self.class_names}
        labels = cues["label"].fillna(cues.get("marker", ""))
        cues = cues.assign(label=[spelling.get(class_name(label), label) for label in labels])
        window = (self.tmin, self.tmax)
        if recording.epoched:
            return check_plausible(replace(recording, cues=cues), self.class_names, window, check)
        is_trial = recording.cues["label"].notna()
        wanted = is_trial & cues["label"].isin(["", *self.class_names])
        if not wanted.any():
            raise InputError(
                f"{recording.name} has no cue of {listing(self.class_names)}; "
                f"it has {listing(cues['label'].unique()) or 'none'}. "
                "Say which events are cues (--events MARKER=CLASS), or slide a window (--every SECONDS)."
            )
        notes = list(recording.notes)
        if others := listing(cues["label"][is_trial & ~wanted].unique()):
            notes.append(f"Events of {others} are not among the decoder's classes, and were skipped.")
        if n_long := (wanted & (room_after(recording) + 1 / self.sfreq < self.tmax)).sum():
            notes.append(f"Trials whose window of {self.tmax:g} s outlasts their cue's task: {n_long}.")
        cues = cues.assign(trial=cues.get("trial", is_trial.cumsum()))
        recording = replace(recording, cues=cues[wanted].reset_index(drop=True), notes=notes)
        return check_plausible(recording, self.class_names, window, check)

    def _sliding(self, recording: Recording, every: float) -> pd.DataFrame:
        if recording.epoched:
            raise InputError(f"{recording.name} holds epochs; a window slides only over continuous data.")
        if not every >= 1 / self.sfreq:
            raise InputError(f"The window must slide by {1 / self.sfreq:g} s or more, not {every:g}.")
        slack = recording.signals.shape[-1] / recording.sfreq - (self.tmax - self.tmin)
        if slack < 0:
            raise InputError(f"{recording.name} is shorter than the window of {self.tmax - self.tmin:g} s.")
        starts = np.arange(0, slack + 1e-9, every)
        names = recording.cues.iloc[:1].filter(["subject", "session", "run"]).to_dict("records")
        identity = names[0] if names else {"run": recording.name}
        return pd.DataFrame({"onset": starts - self.tmin, "label": "", **identity})
