"""Simulated motor imagery: the offline default, and a ground truth for tests."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd
from scipy import fft

from wavemi._support.progress import tracked
from wavemi.data.channels import positions
from wavemi.data.recording import Recording
from wavemi.data.source import Source, choose
from wavemi.data.trials import Origin
from wavemi.errors import InputError

_CHANNELS = ("Fp1", "Fp2", "F7", "F8", "Fz", "FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4", "Pz")

# The motor sources lie under these electrodes: the areas of the right hand, feet, left hand and face.
_MOTOR = ("C3", "Cz", "C4", "C5", "C6")
# How far imagery weakens each source's rhythms. A negative number strengthens them.
_WEAKENING = {
    "left_hand": (0.0, 0.0, 1.0, 0.0, 0.0),
    "right_hand": (1.0, 0.0, 0.0, 0.0, 0.0),
    "feet": (-0.3, 1.3, -0.3, 0.0, 0.0),
    "tongue": (-0.5, -0.5, -0.5, 1.3, 1.3),
    "hands": (1.0, -0.3, 1.0, 0.0, 0.0),
    "rest": (0.0, 0.0, 0.0, 0.0, 0.0),
}
_GAZE = {"left_hand": -1.0, "right_hand": 1.0, "feet": -0.5, "tongue": 0.5, "hands": 0.25, "rest": 0.0}

_BEFORE, _IMAGERY, _AFTER, _JITTER, _RAMP = 2.5, 4.0, 0.5, 0.5, 0.3  # seconds
_DEPTH = 0.5  # the fall in log amplitude under imagery, at effect=1
_MOTOR_SPREAD = 0.2  # how much a motor source's log amplitude varies between trials
_STATE_SPREAD = 0.45  # the same for the rhythms that all channels share
_BLINK_RATE = 0.08  # the share of trials with a blink


@dataclass(kw_only=True)
class Simulated(Source):
    """Simulated EEG, whose mu and beta rhythms weaken over the motor cortex of the imagined limb.

    The sources reach 15 electrodes by volume conduction, over a 1/f background. Subjects and sessions
    differ in their gains, rhythms and source positions. In each trial, some widespread rhythms have their
    own strength on all channels, and some trials have a blink. Imagery lasts from 0 to 4 s, and at least
    2.5 s of rest come before each cue.

    Parameters
    ----------
    n_subjects : int
        How many subjects exist. `subjects` picks among them.
    n_sessions, n_runs, n_trials : int
        The sessions of a subject, the runs of a session, and the trials of a run. The classes share the
        trials evenly.
    sfreq : float
        The sampling rate in Hz.
    effect : float
        Scales the weakening. At 0 the classes do not differ.
    gaze : float
        Scales a horizontal eye movement that gives the class away. 1 is about 40 microvolts at F7 and F8.
    seed : int
        Fixes every sample.
    root, subjects, classes, channels, tmin, tmax, download
        As in `Source`. The classes can be `left_hand`, `right_hand`, `feet`, `tongue`, `hands` and `rest`.

    Examples
    --------
    >>> Simulated(n_subjects=1, n_sessions=1, n_runs=1, n_trials=6, channels="central", seed=0).load()
    <Trials: 6 of left_hand, right_hand from simulated, 3 channels, 0 to 4 s at 128 Hz>
    """

    n_subjects: int = 3
    n_sessions: int = 2
    n_runs: int = 3
    n_trials: int = 24
    sfreq: float = 128.0
    effect: float = 1.0
    gaze: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        counts = {
            "n_subjects": 1,
            "n_sessions": 1,
            "n_runs": 1,
            "n_trials": len(self.class_names()),
            "seed": 0,
        }
        for name, least in (counts | {"sfreq": 64, "effect": 0, "gaze": 0}).items():
            value, kind = getattr(self, name), "whole number" if name in counts else "number"
            if (
                not isinstance(value, Integral if name in counts else Real)
                or not least <= float(value) < np.inf
            ):
                raise InputError(f"data.{name} must be a {kind} of at least {least}, not {value!r}.")

    def class_names(self) -> list[str]:
        return choose("class", self.classes, _WEAKENING) or ["left_hand", "right_hand"]

    def origin(self) -> Origin:
        return Origin(name="simulated", simulated=True)

    def recordings(self) -> Iterator[Recording]:
        everyone = range(1, self.n_subjects + 1)
        for subject in tracked(
            choose("subject", self.subjects, everyone) or everyone, "Simulating", "subjects"
        ):
            for session in range(1, self.n_sessions + 1):
                head = _Head(self._random(subject), self._random(subject, session))
                for run in range(1, self.n_runs + 1):
                    signals, cues = self._run(head, self._random(subject, session, run))
                    cues = cues.assign(subject=subject, session=session, run=run)
                    name = f"simulated subject {subject}, session {session}, run {run}"
                    yield Recording(name, signals[None], float(self.sfreq), _CHANNELS, cues)

    def _random(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def _run(self, head: "_Head", rng: np.random.Generator) -> tuple[np.ndarray, pd.DataFrame]:
        """`(n_channels, n_times)` microvolts, and the cues."""
        n, sfreq = self.n_trials, self.sfreq
        labels = rng.permutation(np.resize(rng.permutation(self.class_names()), n))
        gaps = _BEFORE + _IMAGERY + _AFTER + rng.uniform(0, _JITTER, n)
        onsets = np.round((np.cumsum(gaps) - _IMAGERY) * sfreq) / sfreq
        times = np.arange(fft.next_fast_len(int((onsets[-1] + _IMAGERY + 2) * sfreq), real=True)) / sfreq
        freqs = fft.rfftfreq(len(times), 1 / sfreq)

        def noise(spectra: np.ndarray) -> np.ndarray:
            """Unit-variance noise with each row's amplitude spectrum."""
            white = rng.standard_normal((len(spectra), 2 * len(freqs)), np.float32).view(np.complex64)
            x = fft.irfft(white * spectra.astype(np.float32), len(times))
            return x / x.std(axis=1, keepdims=True)

        def peak(centre: float, width: float) -> np.ndarray:
            return np.exp(-0.5 * ((freqs - centre) / width) ** 2)

        def course(values: np.ndarray, start: float, end: float) -> np.ndarray:
            """Each row's value for a trial, held from `start` to `end` after its cue and joined by ramps."""
            knots = (onsets[:, None] + [start, end]).ravel()
            return np.array([np.interp(times, knots, np.repeat(row, 2)) for row in values], np.float32)

        def per_trial(values: np.ndarray) -> np.ndarray:
            return course(values, -_BEFORE + _AFTER, _IMAGERY + _RAMP)

        edges = (onsets[:, None] + [0, _RAMP, _IMAGERY, _IMAGERY + _RAMP]).ravel()
        imagining = np.interp(times, edges, np.tile([0, 1, 1, 0], n)).astype(np.float32)

        pink = np.maximum(freqs, 1.0) ** -0.6 * (freqs > 0.2)
        eeg = head.background @ noise(np.tile(pink, (len(_CHANNELS), 1)))
        eeg += 0.7 * rng.standard_normal(eeg.shape, np.float32)

        weakening = self.effect * head.skill * _DEPTH * np.array([_WEAKENING[label] for label in labels]).T
        level = per_trial(rng.normal(0, _MOTOR_SPREAD, weakening.shape)) - per_trial(weakening) * imagining
        rhythms = peak(head.mu, 1.2) + 0.4 * peak(2 * head.mu, 2.5)
        eeg += head.motor @ (np.exp(level) * noise(np.tile(rhythms, (len(_MOTOR), 1))))

        bands = np.array([peak(centre, width) for centre, width in _Head.STATE_BANDS])
        eeg += head.state @ (np.exp(per_trial(rng.normal(0, _STATE_SPREAD, (len(bands), n)))) * noise(bands))

        blinks = rng.random(n) < _BLINK_RATE
        for moment in (onsets + rng.uniform(0.3, _IMAGERY - 0.3, n))[blinks]:
            near = np.abs(times - moment) < 0.5
            eeg[:, near] += np.outer(head.blink, np.exp(-0.5 * ((times[near] - moment) / 0.08) ** 2))
        if self.gaze:
            direction = np.array([_GAZE[label] for label in labels]) + rng.normal(0, 0.3, n)
            eeg += self.gaze * head.gaze[:, None] * per_trial(direction[None]) * imagining
        return head.gains[:, None] * eeg, pd.DataFrame({"onset": onsets, "label": labels, "artifact": blinks})


class _Head:
    """One subject on one day: the microvolts that each source gives at each electrode."""

    STATE_BANDS = ((3.0, 1.0), (6.0, 1.0), (9.5, 1.0), (15.0, 2.0), (27.0, 3.0), (38.0, 5.0))
    """Centre and width in Hz of the widespread rhythms, whose strengths make up a trial's state."""

    def __init__(self, subject: np.random.Generator, session: np.random.Generator) -> None:
        electrodes = positions(_CHANNELS) + session.normal(0, 0.002, 3)  # the cap never sits the same twice

        def reach(names: tuple[str, ...], metres: float) -> np.ndarray:
            sources = positions(names) + subject.normal(0, 0.004, (len(names), 3))
            distances = np.linalg.norm(electrodes[:, None] - sources, axis=-1)
            return ((1 + (distances / metres) ** 2) ** -1.5).astype(np.float32)

        self.mu = subject.uniform(9.5, 12.0) + session.normal(0, 0.15)
        self.skill = subject.uniform(0.9, 1.1)
        self.background = 6 * reach(_CHANNELS, 0.05)
        self.motor = 9 * reach(_MOTOR, 0.05)
        self.state = np.array([4, 4, 3, 2.5, 2, 2], np.float32) * reach(
            ("Fz", "FCz", "Pz", "Cz", "FCz", "Cz"), 0.2
        )
        self.blink = 90 * reach(("Fp1", "Fp2"), 0.05).sum(axis=1)
        self.gaze = 60 * reach(("AF8", "AF7"), 0.05) @ np.array([1, -1], np.float32)
        logs = subject.normal(0, 0.15) + session.normal(0, 0.05) + session.normal(0, 0.025, len(_CHANNELS))
        self.gains = np.exp(logs).astype(np.float32)
