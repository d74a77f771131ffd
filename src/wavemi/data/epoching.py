"""From recordings to `Trials`: the one place where cues are chosen, windows cut and files joined."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wavemi.cache.store import Cache
from wavemi.data.cuts import Cuts, LazySignals
from wavemi.data.growing import GrowingArray
from wavemi.data.labels import Labels
from wavemi.data.notes import Notes
from wavemi.data.overlaps import SharedSignal
from wavemi.data.preprocessing.cleaning import fill_missing, is_flat, is_lifeless, without_impossible
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.screening import sound_trials
from wavemi.data.sketches import sketch
from wavemi.data.trials import KEY, Origin, Trials, trial_table
from wavemi.errors import InputError, listing

DEFAULT_WINDOW = (0.0, 4.0)
"""Seconds from the cue, for a continuous recording."""

_LIFELESS = 0.9  # the share of a window from which the trial holds no signal


def continuous_window(tmin: float | None, tmax: float | None) -> tuple[float, float]:
    """The window in seconds that these settings give in a continuous recording."""
    for name, time in (("tmin", tmin), ("tmax", tmax)):
        if time is not None and not (isinstance(time, Real) and np.isfinite(time)):
            raise InputError(f"data.{name} must be a number of seconds or null, not {time!r}.")
    return DEFAULT_WINDOW[0] if tmin is None else tmin, DEFAULT_WINDOW[1] if tmax is None else tmax


def collect_trials(
    recordings: Iterable[Recording],
    *,
    preprocess: Preprocess | None,
    classes: Sequence[str] | None,
    channels: str | Sequence[str] | None,
    tmin: float | None,
    tmax: float | None,
    origin: Origin,
    electrodes: Sequence[str] | None = None,
    cache: Cache | None = None,
    require_labels: bool = True,
    lazy: bool = False,
) -> Trials:
    """Clean each recording in turn, cut a window at each chosen cue, and join the trials.

    Parameters
    ----------
    recordings : iterable of Recording
        In the order of recording. Only one is held at a time.
    preprocess : Preprocess or None
        What is done to each before it is cut.
    classes : list of str or None
        The labels to keep, in any letter case. By default all, sorted.
    channels : str, list of str or None
        The channels to keep, or a named set. By default those of the first recording.
    tmin, tmax : float or None
        The window in seconds from the cue, without its end. By default a whole epoch, or else 0 to 4.
    origin : Origin
        The source. The result's copy also says what was done and left out.
    electrodes : list of str, optional
        The channels that spatial steps may see. By default those of the first recording.
    cache : Cache, optional
        Where ICA keeps its decompositions.
    require_labels : bool
        True is for training: the trials are screened, and searched for shared signal. If false, every cue
        gives a trial, and any number of classes will do. One without a signal is then all zeros.
    lazy : bool
        Whether the signals are `LazySignals`, which hold the cleaned recordings and no copy of a window.

    Returns
    -------
    Trials
    """
    continuous_window(tmin, tmax)  # refuses what is no number, before any file is read
    labels = Labels(classes, require_labels)
    collector = _Collector(preprocess or Preprocess(), labels, channels, electrodes, tmin, tmax, cache, lazy)
    for recording in recordings:
        collector.add(recording)
        del recording  # frees its memory before the next is read
    trials = collector.trials(origin)
    return sound_trials(collector.shared.noted_in(trials), centre=False) if require_labels else trials


@dataclass
class _Collector:
    """Collects the trials. The first recording with a chosen cue sets the channels, rate and window."""

    preprocess: Preprocess
    labels: Labels
    channels: str | Sequence[str] | None
    electrodes: Sequence[str] | None
    tmin: float | None
    tmax: float | None
    cache: Cache | None
    lazy: bool

    notes: Notes = field(default_factory=Notes)
    names: list[str] = field(default_factory=list)
    owners: dict[tuple, str] = field(default_factory=dict)
    signals: GrowingArray = field(default_factory=GrowingArray)
    cuts: list[Cuts] = field(default_factory=list)
    shared: SharedSignal = field(default_factory=SharedSignal)
    tables: list[pd.DataFrame] = field(default_factory=list)
    runs: dict[tuple, tuple[str, tuple[int, ...]]] = field(default_factory=dict)
    shape: _Shape | None = None

    def add(self, recording: Recording) -> None:
        self.names.append(recording.name)
        self.notes.begin(recording.name, recording.notes)
        cues = recording.cues.assign(stretch=recording.cues.get("stretch", 0))
        cues = cues.sort_values(["stretch", "onset"], kind="stable", ignore_index=True)
        table = trial_table(len(cues), dict(cues.items()) | ({"onset": None} if recording.epoched else {}))
        keep = self.labels.choose(table, cues.get("marker"), self.notes)
        if not keep.any():
            self.notes.say("No cue of the chosen classes was found.")
            return
        cues, table = cues[keep], table[keep]
        self._claim(table, recording.name)
        self._take_sketches(recording, table, cues["stretch"].to_numpy(int))
        shape = self.shape = self.shape or self._settle(recording, cues)
        recording = shape.conform(recording, self)

        possible, impossible = without_impossible(recording.signals)
        filled, missing = fill_missing(possible)
        recording = replace(recording, signals=filled)
        self._report_channels(recording, is_flat(filled))
        clean = self.preprocess.apply(recording, shape.channels, self.cache, self.notes)

        starts, fits = shape.windows(clean, cues)
        self.notes.count(
            "Trials dropped because the window passes an end of the recording: {}.", (~fits).sum()
        )
        table, stretches, starts = table[fits], cues["stretch"].to_numpy(int)[fits], starts[fits]
        ratio = recording.sfreq / clean.sfreq
        spans = [
            (stretch, slice(math.floor(start * ratio), math.ceil((start + shape.n_times) * ratio)))
            for stretch, start in zip(stretches, starts, strict=True)
        ]
        lifeless = is_lifeless(possible)
        is_blank = np.array([impossible[span].any() or lifeless[span].mean() > _LIFELESS for span in spans])
        touched = np.array([missing[span].any() for span in spans]) & ~is_blank
        self.notes.count(
            "Trials with missing samples, filled in and flagged as artifacts: {}.", touched.sum()
        )
        table = table.assign(artifact=table["artifact"] | touched)
        keep = ~(table["artifact"].to_numpy() & self.preprocess.drop_artifacts)
        self.notes.count("Trials dropped as artifacts: {}.", (~keep).sum())

        cuts = Cuts(clean.signals, stretches[keep], starts[keep], shape.n_times, is_blank[keep])
        if self.lazy:
            self.cuts.append(cuts)
        else:
            self.signals.append(cuts.read())
        if self.labels.required:
            as_read = _as_read(cuts, recording.pick(shape.channels).signals, ratio)
            self.shared.add(as_read, recording.sfreq, table[keep])
        self.tables.append(table[keep])

    def _claim(self, table: pd.DataFrame, name: str) -> None:
        keys = list(table[KEY].itertuples(index=False, name=None))
        for key in keys:
            if key in self.owners:
                which = ", ".join(f"{column} {value}" for column, value in zip(KEY, key, strict=True))
                raise InputError(
                    f"{self.owners[key]} and {name} both hold {which}. "
                    "Leave one out if it is a copy, or give each its own subject, session or run."
                )
        self.owners.update(dict.fromkeys(keys, name))

    def _take_sketches(self, recording: Recording, table: pd.DataFrame, stretches: np.ndarray) -> None:
        for key, rows in table.groupby(KEY[:3], sort=False).indices.items():
            numbers = sketch(
                recording.signals, recording.sfreq, recording.ch_names, np.unique(stretches[rows])
            )
            self.runs[key] = (recording.name, self.runs.get(key, ("", ()))[1] + numbers)

    def _settle(self, recording: Recording, cues: pd.DataFrame) -> _Shape:
        visible = recording if self.electrodes is None else recording.pick(self.electrodes)
        channels = visible.ch_names if self.channels is None else visible.pick(self.channels).ch_names
        sfreq = self.preprocess.resample or recording.sfreq
        start, end = _extent(recording, cues) if recording.epoched else DEFAULT_WINDOW
        tmin = start if self.tmin is None else self.tmin
        tmax = end if self.tmax is None else self.tmax
        if (n_times := round((tmax - tmin) * sfreq)) < 1:
            raise InputError(
                f"The window from {tmin:g} to {tmax:g} s holds no sample of {recording.name}. "
                "data.tmax must come after data.tmin."
            )
        electrodes = visible.ch_names if self.preprocess.spatial else channels
        return _Shape(recording.name, electrodes, channels, sfreq, float(tmin), n_times)

    def _report_channels(self, recording: Recording, flat: np.ndarray) -> None:
        if flat.all() and self.labels.required:
            raise InputError(
                f"{recording.name} holds no signal in {listing(recording.ch_names, 8)}: "
                "the values are constant or missing (NaN). Leave the file out, or choose other channels."
            )
        self.notes.name("Flat channels: {}.", np.array(recording.ch_names)[flat])
        if not self.preprocess.interpolate:
            self.notes.name("Channels marked bad, and kept (see preprocess.interpolate): {}.", recording.bads)

    def trials(self, origin: Origin) -> Trials:
        if not self.names:
            raise InputError(f"No recording of {origin.name} was chosen. Check data.subjects.")
        where = listing(dict.fromkeys(self.names), 3)
        kept = {label for table in self.tables for label in table["label"]}
        class_names = self.labels.class_names(kept - {""}, where)
        if self.shape is None:
            raise InputError(
                f"There is no cue of the chosen classes in {where}. "
                f"The labels found are: {listing(sorted(self.labels.seen)) or 'none'}."
            )
        lost = [name for name in class_names if name not in kept] if self.labels.required else []
        if lost or not kept:
            what = f"trial of {listing(lost)}" if lost else "trial"
            raise InputError(f"No {what} is left in {where}. {' '.join(self.notes.lines())}")

        signals: Any = LazySignals(self.cuts) if self.lazy else self.signals.finish()
        table, shape = pd.concat(self.tables, ignore_index=True), self.shape
        origin = replace(
            origin,
            notes=(*origin.notes, *self.notes.lines()),
            preprocess=self.preprocess,
            electrodes=shape.electrodes,
            markers=self.labels.markers(class_names),
            runs=self.runs,
        )
        return Trials(signals, float(shape.sfreq), shape.channels, class_names, table, shape.tmin, origin)


def _as_read(cuts: Cuts, signals: np.ndarray, ratio: float) -> np.ndarray:
    """The same windows in the `signals` from before the cleaning, whose rate is `ratio` times as high."""
    n_times = min(max(math.floor(cuts.n_times * ratio), 1), signals.shape[-1])
    starts = np.minimum(np.floor(cuts.starts * ratio).astype(int), signals.shape[-1] - n_times)
    return replace(cuts, signals=signals, starts=starts, n_times=n_times).read()


def _extent(recording: Recording, cues: pd.DataFrame) -> tuple[float, float]:
    """The widest window that fits every cue, in seconds from the cue."""
    return 0.0 - cues["onset"].min(), recording.signals.shape[-1] / recording.sfreq - cues["onset"].max()


@dataclass(frozen=True)
class _Shape:
    """The channels, rate and window of all trials, and the name of the recording that set them."""

    first: str
    electrodes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    tmin: float
    n_times: int

    def conform(self, recording: Recording, asked: _Collector) -> Recording:
        """The recording with the shared electrodes in the shared order."""
        if not asked.preprocess.resample and not np.isclose(recording.sfreq, self.sfreq, rtol=1e-6):
            raise InputError(
                f"{recording.name} is sampled at {recording.sfreq:g} Hz, but {self.first} at "
                f"{self.sfreq:g} Hz. Set preprocess.resample={min(recording.sfreq, self.sfreq):g}."
            )
        if asked.channels is None and asked.electrodes is None:
            shared = {name.casefold() for name in self.electrodes}
            extra = [name for name in recording.ch_names if name.casefold() not in shared]
            asked.notes.name("Channels left out because the first recording lacks them: {}.", extra)
        duration = recording.signals.shape[-1] / recording.sfreq
        if (
            recording.epoched
            and asked.tmin is asked.tmax is None
            and duration * self.sfreq > self.n_times + 1
        ):
            asked.notes.say("Longer epochs were cut to the length of the first recording's.")
        return recording.pick(self.electrodes)

    def windows(self, recording: Recording, cues: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each window's first sample, and whether the window lies within its stretch."""
        onsets = np.rint(cues["onset"].to_numpy(float) * self.sfreq).astype(int)
        starts = onsets + round(self.tmin * self.sfreq)
        fits = (starts >= 0) & (starts + self.n_times <= recording.signals.shape[-1])
        if not fits.any():
            start, end = _extent(recording, cues)
            raise InputError(
                f"The window from {self.tmin:g} to {self.tmin + self.n_times / self.sfreq:g} s fits no trial "
                f"of {recording.name}. Keep data.tmin and data.tmax within {start:g} to {end:g} s."
            )
        return starts, fits
