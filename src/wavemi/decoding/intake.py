"""Bring new recordings into the form of the trials that a decoder was trained on."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd

from wavemi.data.datasets import DATASETS
from wavemi.data.epoching import collect_trials
from wavemi.data.files import Files, recording_from_mne
from wavemi.data.files.markers import class_name
from wavemi.data.files.plausibility import check_plausible
from wavemi.data.files.windows import room_after
from wavemi.data.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.trials import Origin, Trials
from wavemi.errors import InputError, listing

log = logging.getLogger(__name__)

NewData: TypeAlias = Trials | mne.BaseEpochs | mne.io.BaseRaw | str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class Intake:
    """The channels, rate, window and cleaning of some training trials. Fields are as in `Trials`."""

    ch_names: Sequence[str]
    class_names: Sequence[str]
    sfreq: float
    tmin: float
    tmax: float
    preprocess: Preprocess = field(default_factory=Preprocess)
    electrodes: Sequence[str] = ()
    markers: Mapping[str, str] = field(default_factory=dict)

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
        )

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
        preprocess = self.preprocess
        if isinstance(data, Trials):
            preprocess = self._still_to_do(data.origin.preprocess)
            window = (data.sfreq, data.tmin, data.tmax)
            if preprocess == Preprocess() and window == (self.sfreq, self.tmin, self.tmax) and every is None:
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
            origin=Origin("new recordings"),
            require_labels=False,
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

    def _recordings(self, data: NewData, reading: dict[str, Any]) -> Iterator[Recording]:
        options: dict[str, Any] = {"events": dict(self.markers) or None} | reading
        if isinstance(data, Trials):
            yield Recording.from_trials(data)
        elif isinstance(data, mne.BaseEpochs | mne.io.BaseRaw):
            yield recording_from_mne(
                data, f"the {type(data).__name__}", options["events"], options.get("unit")
            )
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
                yield from Files(path=others, **options).with_all_events()
        else:
            raise InputError(
                f"Cannot decode a {type(data).__name__}. Give files, MNE's Raw or Epochs, or Trials "
                "(Trials.from_arrays takes an array)."
            )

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
