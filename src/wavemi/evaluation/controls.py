"""Controls: the same experiment with the motor signal taken away, or with nothing else left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wavemi.data.cache import Cache
from wavemi.data.preprocess import Preprocess
from wavemi.data.source import Source
from wavemi.data.trials import Trials
from wavemi.errors import InputError, NotApplicable
from wavemi.evaluation.protocols import run_numbers


@dataclass(frozen=True)
class Control:
    """No control: the trials as they are. A subclass loads them its own way."""

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        return source.load(preprocess, cache)

    def needs_probe(self, preprocess: Preprocess, sees_waveform: bool) -> bool:
        """Whether the method is blind to what this control keeps, so that a simple probe must stand in."""
        return False


@dataclass(frozen=True)
class ShuffledLabels(Control):
    """Labels shuffled by trial within each subject. A score above chance is then a leak."""

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        trials, rng = source.load(preprocess, cache), np.random.default_rng(seed)
        table, runs = trials.table, run_numbers(trials.table)
        # Where a subject's runs are alike in their classes, stay within each: folds then keep their balance.
        shares = pd.crosstab([table["subject"], runs], table["label"], normalize="index").groupby("subject")
        alike = (shares.max() - shares.min()).to_numpy().max() <= 0.1
        groups = table.groupby(runs if alike else "subject", sort=False)["label"]
        return replace(trials, table=table.assign(label=groups.transform(rng.permutation)))


@dataclass(frozen=True)
class EyesOnly(Control):
    """Only the electrodes near the eyes, in a low `band` (Hz), where gaze shows."""

    channels: str | Sequence[str] = "eyes"
    band: Sequence[float] = (0.5, 4.0)

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        narrowed = _own_electrodes(preprocess, *self.band)
        return _keep(self.channels, replace(source, channels=None).load(narrowed, cache), "near the eyes")

    def needs_probe(self, preprocess: Preprocess, sees_waveform: bool) -> bool:
        return not sees_waveform or (preprocess.highpass or 0) >= self.band[1]


@dataclass(frozen=True)
class MotorOnly(Control):
    """Only those of the method's electrodes that lie over sensorimotor cortex, within `band` (Hz)."""

    channels: str | Sequence[str] = "motor"
    band: Sequence[float] = (8.0, 30.0)

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        low = max(self.band[0], preprocess.highpass or 0)
        high = min(self.band[1], preprocess.lowpass or np.inf)
        if low >= high:
            raise NotApplicable(f"The method's filters leave nothing of {self.band[0]}-{self.band[1]} Hz.")
        trials = source.load(_own_electrodes(preprocess, low, high), cache)
        return _keep(self.channels, trials, "over sensorimotor cortex")


@dataclass(frozen=True)
class PreCue(Control):
    """Only the signal before the cue, up to `length` seconds of it."""

    length: float = 2.0

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        # A zero-phase filter would smear the response back before the cue; the margin is for resampling.
        causal, margin = replace(preprocess, causal=True), 0.1
        for length in (self.length, self.length / 2, self.length / 4):
            try:
                return replace(source, tmin=-length, tmax=-margin).load(causal, cache)
            except InputError:
                continue
        source.load(preprocess, cache)  # if the fault is not the window's, this names it
        raise NotApplicable(f"The recordings hold less than {self.length / 4:g} s before the cue.")


def _own_electrodes(preprocess: Preprocess, low: float, high: float) -> Preprocess:
    """Filter to a band, without a re-reference that would mix the other electrodes in."""
    return replace(preprocess, highpass=low, lowpass=high, reference=None)


def _keep(channels: str | Sequence[str], trials: Trials, where: str) -> Trials:
    try:
        return trials.pick(channels)
    except InputError as error:
        raise NotApplicable(f"No electrode is known to lie {where}. {error}") from error
