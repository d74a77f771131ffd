"""Controls: the same experiment with the motor signal taken away, or with nothing else left."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wavemi.cache.store import Cache
from wavemi.data.epoching import DEFAULT_WINDOW
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.protocols import run_numbers
from wavemi.data.source import Source
from wavemi.data.trials import Trials
from wavemi.errors import InputError, MachineError, NotApplicable

_MARGIN = 0.1  # seconds before the cue that stay unused, because resampling spreads the response
_CROWDED_SHARE = 0.1  # this share of the pauses between trials may be shorter than the window


@dataclass(frozen=True)
class Control:
    """The base of all controls, which leaves the trials as they are.

    A control repeats an experiment with the motor signal taken away, or with nothing else left. A subclass
    loads the trials in its own way.
    """

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        """The trials that the experiment gets under this control.

        Parameters
        ----------
        source : Source
            The dataset, with the method's channels and window.
        preprocess : Preprocess
            The method's cleaning.
        cache : Cache, optional
            As in `Source.load`.
        seed : int, default=0
            Fixes any random choice.

        Returns
        -------
        Trials
            The changed trials.

        Raises
        ------
        NotApplicable
            If the recordings cannot carry this control.
        """
        return source.load(preprocess, cache)

    def needs_probe(self, preprocess: Preprocess, sees_waveform: bool) -> bool:
        """Whether the method is blind to what this control keeps, so that a simple probe must stand in."""
        return False


@dataclass(frozen=True)
class ShuffledLabels(Control):
    """The labels are shuffled by trial within each subject. A score above chance is then a leak.

    Examples
    --------
    >>> from wavemi.data import Simulated
    >>> source = Simulated(n_subjects=1, n_runs=1)
    >>> real, shuffled = source.load(), ShuffledLabels().load(source, Preprocess())
    >>> np.array_equal(real.signals, shuffled.signals), np.array_equal(real.labels, shuffled.labels)
    (True, False)
    """

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        trials, rng = source.load(preprocess, cache), np.random.default_rng(seed)
        table, runs = trials.table, run_numbers(trials.table)
        # If all runs have about the same mix of classes, shuffle within each, so that folds stay balanced.
        shares = pd.crosstab([table["subject"], runs], table["label"], normalize="index").groupby("subject")
        alike = (shares.max() - shares.min()).to_numpy().max() <= 0.1
        groups = table.groupby(runs if alike else "subject", sort=False)["label"]
        return replace(trials, table=table.assign(label=groups.transform(rng.permutation)))


@dataclass(frozen=True)
class EyesOnly(Control):
    """Only the slow signals near the eyes are left, where gaze shows.

    Parameters
    ----------
    channels : str or list of str, default="eyes"
        The electrodes to keep, or the name of a set. They need not be among the method's own.
    band : (float, float), default=(0.5, 4)
        The band to keep, in Hz.

    Examples
    --------
    >>> from wavemi.data import Simulated
    >>> EyesOnly().load(Simulated(n_subjects=1, n_runs=1), Preprocess()).ch_names
    ('Fp1', 'Fp2', 'F7', 'F8')
    """

    channels: str | Sequence[str] = "eyes"
    band: Sequence[float] = (0.5, 4.0)

    def __post_init__(self) -> None:
        _check_band(self.band)

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        narrowed = _own_electrodes(preprocess, *self.band)
        return _keep(self.channels, replace(source, channels=None).load(narrowed, cache), "near the eyes")

    def needs_probe(self, preprocess: Preprocess, sees_waveform: bool) -> bool:
        return not sees_waveform or (preprocess.highpass or 0) >= self.band[1]


@dataclass(frozen=True)
class MotorOnly(Control):
    """Only the motor rhythms are left, on those of the method's electrodes that lie over sensorimotor cortex.

    Parameters
    ----------
    channels : str or list of str, default="motor"
        The electrodes to keep, or the name of a set.
    band : (float, float), default=(8, 30)
        The band to keep, in Hz. The method's own filters may narrow it.

    Examples
    --------
    >>> from wavemi.data import Simulated
    >>> MotorOnly().load(Simulated(n_subjects=1, n_runs=1, channels=["Fp1", "C3"]), Preprocess()).ch_names
    ('C3',)
    """

    channels: str | Sequence[str] = "motor"
    band: Sequence[float] = (8.0, 30.0)

    def __post_init__(self) -> None:
        _check_band(self.band)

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
    """Only the signal before the cue is left, from a time when the subject cannot know the class.

    The window ends 0.1 s before the cue, and stays out of the previous trial. Where the pause between trials
    is under a quarter of `length`, this control does not apply.

    Parameters
    ----------
    length : float, default=2
        The most seconds before the cue at which the window starts.

    Examples
    --------
    >>> from wavemi.data import Simulated
    >>> PreCue().load(Simulated(n_subjects=1, n_runs=1), Preprocess()).tmin
    -2.0
    """

    length: float = 2.0

    def __post_init__(self) -> None:
        if not self.length > _MARGIN:
            raise InputError(f"control.length must be over {_MARGIN:g} s, not {self.length!r}.")

    def load(
        self, source: Source, preprocess: Preprocess, cache: Cache | None = None, seed: int = 0
    ) -> Trials:
        # A zero-phase filter would smear the response back before the cue.
        causal = replace(preprocess, causal=True)
        for length in (self.length, self.length / 2, self.length / 4):
            try:
                trials = replace(source, tmin=-length, tmax=-_MARGIN).load(causal, cache)
            except MachineError:
                raise
            except InputError:
                continue
            return self._after_the_previous_trial(trials, source)
        source.load(preprocess, cache)  # raises the real error, if the window was not the cause
        raise NotApplicable(f"The recordings hold less than {self.length / 4:g} s before the cue.")

    def _after_the_previous_trial(self, trials: Trials, source: Source) -> Trials:
        """`trials` with the part of their window that lies in the pause between one trial and the next."""
        # A task lasts as long as the dataset says, even if the method reads only its start.
        ends = [
            end for end in (source.window()[1], replace(source, tmax=None).window()[1]) if end is not None
        ]
        spacing = trials.table.groupby(["subject", "session", "run"])["onset"].diff()
        pause = spacing[spacing >= 0].quantile(_CROWDED_SHARE) - max(ends, default=DEFAULT_WINDOW[1])
        if not pause < -trials.tmin:  # also true for epochs, whose pause is NaN
            return trials
        if pause < max(self.length / 4, 2 * _MARGIN):
            raise NotApplicable(
                f"The trials follow each other with a pause of {max(pause, 0):.1f} s, so the signal before a "
                "cue is that of the previous trial, and a score on it would say nothing about the method."
            )
        cut = round((-pause - trials.tmin) * trials.sfreq)
        return replace(
            trials, signals=trials.signals[..., cut:].copy(), tmin=trials.tmin + cut / trials.sfreq
        )


def _check_band(band: Any) -> None:
    edges = list(band) if isinstance(band, Iterable) else []
    if len(edges) != 2 or not all(isinstance(edge, Real) for edge in edges) or not 0 <= edges[0] < edges[1]:
        raise InputError(f"control.band is a low and a high edge in Hz, as in [8,30], not {band!r}.")


def _own_electrodes(preprocess: Preprocess, low: float, high: float) -> Preprocess:
    """Filter to a band, without a re-reference that would mix the other electrodes in. Any ICA stays."""
    return replace(preprocess, highpass=low or None, lowpass=high, reference=None)


def _keep(channels: str | Sequence[str], trials: Trials, where: str) -> Trials:
    try:
        return trials.pick(channels)
    except InputError as error:
        raise NotApplicable(f"No electrode is known to lie {where}. {error}") from error
