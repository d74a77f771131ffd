"""A decoder at work on a signal that is still arriving."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike

from wavemi.data.channels import canonical_names, pick_channels
from wavemi.data.notes import Notes
from wavemi.data.preprocessing.causal import NO_SIGNAL, CausalFilters, Resampler
from wavemi.data.preprocessing.preprocess import filter_designs, reference_rows
from wavemi.data.recording import Recording
from wavemi.data.screening import LARGE_OFFSET, NOT_MICROVOLTS, OFFSETS_KEPT, OFFSETS_REMOVED
from wavemi.data.trials import Trials
from wavemi.data.units import amplitude, could_be_eeg
from wavemi.decoding.intake import Intake
from wavemi.decoding.method import Method, adapted_to, pipeline_of, predict_inputs, with_own_parts
from wavemi.errors import InputError, listing

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decisions:
    """The decisions that some samples completed.

    Attributes
    ----------
    times : ndarray of shape (k,)
        The end of each window, in seconds from the stream's first sample.
    probabilities : ndarray of shape (k, n_classes)
        In the order of the decoder's `class_names`. A window with a fault gives every class the same.
    faults : ndarray of str of shape (k,)
        "missing samples", "jump" or "no signal", and "" for a good window.
    valid : ndarray of bool of shape (k,)
        Whether a window had no fault.
    """

    times: np.ndarray
    probabilities: np.ndarray
    faults: np.ndarray

    @property
    def valid(self) -> np.ndarray:
        return self.faults == ""

    def __len__(self) -> int:
        return len(self.times)


def check_streamable(decoder: Method, intake: Intake, command: str) -> None:
    """Refuse a decoder that needs a whole recording, with the `command` that trained it put right."""
    obstacles = {
        ("ICA", "preprocess.ica=null"): intake.preprocess.ica,
        ("interpolation", "preprocess.interpolate=false"): intake.preprocess.interpolate,
        ("offline alignment", "alignment=online"): decoder.alignment.mode == "offline",
    }
    if found := dict(obstacle for obstacle, applies in obstacles.items() if applies):
        command = command or "wavemi train"
        for setting in (*found.values(), "preprocess.causal=true", "refit=true"):
            command = re.sub(rf" {re.escape(setting.partition('=')[0])}=\S*", "", command) + f" {setting}"
        raise InputError(
            f"This decoder cannot run live: its {' and '.join(found)} would need the whole recording. "
            f"Train one that can: {command}"
        )


class Stream:
    """Turns the samples of one session into decisions. `Decoder.stream` makes one.

    Attributes
    ----------
    ch_names : tuple of str
        The channels that it uses, among those that are pushed.
    flat_channels : list of str
        Those of them that did not change during the latest window.
    """

    def __init__(
        self,
        decoder: Method,
        intake: Intake,
        sfreq: float,
        ch_names: Sequence[str],
        every: float,
        session: tuple[str, str],
    ) -> None:
        if not isinstance(sfreq, float | Real) or not 0 < sfreq < np.inf:
            raise InputError(f"The sampling rate must be a positive number of Hz, not {sfreq!r}.")
        if not isinstance(every, float | Real) or not 1 / intake.sfreq <= every < np.inf:
            raise InputError(f"The window must slide by {1 / intake.sfreq:g} s or more, not {every!r}.")
        preprocess = intake.preprocess
        self._intake, self._every, self._n_pushed = intake, every, len(ch_names)
        self.ch_names = tuple(
            intake.electrodes if preprocess.reference and intake.electrodes else intake.ch_names
        )
        self.flat_channels: list[str] = []
        self._rows = _rows_of(self.ch_names, ch_names)
        self._decoded_rows = pick_channels(self.ch_names, intake.ch_names)

        n_channels = len(self.ch_names)
        self._layout = Recording(
            "The stream", np.empty((1, n_channels, 0)), sfreq, self.ch_names, pd.DataFrame()
        )
        sections = [design["sos"] for design in filter_designs(preprocess, self._layout, Notes())]
        if sections and not preprocess.causal:
            log.warning(
                "This decoder was trained with zero-phase filters, and now runs with causal ones. "
                "That may cost accuracy; train with preprocess.causal=true."
            )
        self._filters = CausalFilters(sections, n_channels, sfreq, keeps_level=not preprocess.highpass)
        self._resampler = Resampler(sfreq, intake.sfreq, n_channels)

        self._window = np.zeros((n_channels, round((intake.tmax - intake.tmin) * intake.sfreq)))
        self._waiting: list[np.ndarray] = []
        self._n_waiting = self._n_windows = 0
        self._is_first, self._said = True, set[str]()
        self._is_flat = np.zeros(n_channels, dtype=bool)

        noise = np.random.default_rng(0).standard_normal((1, len(intake.ch_names), self._window.shape[1]))
        trial = Trials.from_arrays(noise, sfreq=intake.sfreq, ch_names=intake.ch_names)
        self._trial = replace(trial, table=trial.table.assign(subject=session[0], session=session[1]))
        method = adapted_to(with_own_parts(decoder), trial, intake.class_names)
        self._method, self._pipeline = method, pipeline_of(method)
        method.classifier.settle_device()
        self._probabilities(trial.signals)  # the first call is slow, and must not be a real one
        method.alignment.reset()

    def push(self, microvolts: ArrayLike) -> Decisions:
        """Take the next samples, and return the decisions that they complete.

        Parameters
        ----------
        microvolts : array-like of shape (n_channels, n_samples)
            Any number of samples, of all the channels that the stream was made with. Give NaN for what is
            missing. One such sample can stand for a gap of any length.

        Returns
        -------
        Decisions
        """
        rows = [(time, fault, self._decide(fault)) for time, fault in self._windows(microvolts)]
        times, faults, probabilities = zip(*rows, strict=True) if rows else ((), (), ())
        shape = (len(rows), len(self._intake.class_names))
        return Decisions(np.array(times, float), np.reshape(probabilities, shape), np.array(faults, str))

    def skip(self, microvolts: ArrayLike) -> int:
        """As `push`, but only filter, which is quick. Return the number of decisions that were left out."""
        return sum(1 for _ in self._windows(microvolts))

    def _windows(self, microvolts: ArrayLike) -> Iterator[tuple[float, str]]:
        """Move `_window` on as far as the samples allow, and yield its end and its fault at each stop."""
        samples = np.asarray(microvolts)
        if samples.ndim != 2 or len(samples) != self._n_pushed or samples.dtype.kind not in "fiu":
            raise InputError(
                f"The stream takes numbers of shape ({self._n_pushed}, n_samples), "
                f"not {samples.dtype} of shape {samples.shape}."
            )
        if samples.size:
            self._waiting.append(samples[self._rows].astype(np.float64))
            self._n_waiting += samples.shape[1]
        intake, length = self._intake, self._window.shape[1]
        while True:
            # The same arithmetic as for a file. Blocks end where windows do, so no chunking can show.
            start = round((self._n_windows * self._every - intake.tmin) * intake.sfreq) + round(
                intake.tmin * intake.sfreq
            )
            n_needed = self._resampler.n_inputs(start + length) - self._filters.n_samples
            if n_needed > self._n_waiting:
                return
            waiting = np.hstack(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
            self._waiting, self._n_waiting = [waiting[:, n_needed:]], self._n_waiting - n_needed
            block = self._filters(waiting[:, :n_needed]) if n_needed else waiting[:, :0]
            self._window = np.hstack([self._window, self._resampler(block, start, start + length)])[
                :, -length:
            ]
            self._n_windows += 1

            first = self._resampler.first_input(start)
            self._is_flat = self._filters.last_change <= first
            self.flat_channels = [
                name for name, flat in zip(self.ch_names, self._is_flat, strict=True) if flat
            ]
            is_dead = self._is_flat[self._decoded_rows].all()
            is_dead |= self._intake.preprocess.reference == "average" and (~self._is_flat).sum() < 2
            fault = self._filters.fault_since(first) or (NO_SIGNAL if is_dead else "")
            yield (start + length) / intake.sfreq, fault

    def _decide(self, fault: str) -> np.ndarray:
        if fault:
            return np.full(len(self._intake.class_names), 1 / len(self._intake.class_names))
        window, preprocess = self._window, self._intake.preprocess
        if preprocess.reference:  # filters are linear, so this may come after them
            rows = reference_rows(preprocess, self._layout, self._is_flat)
            window = window - window[rows].mean(axis=0) * ~self._is_flat[:, None]
        return self._probabilities(self._screened(window[self._decoded_rows])[None])

    def _screened(self, window: np.ndarray) -> np.ndarray:
        """The `(n_channels, n_times)` window as a file's trial would be decoded, with the same warnings."""
        if self._is_first and not could_be_eeg(amplitude(window)):
            self._say(f"The signals vary by about {amplitude(window):.2g}, {NOT_MICROVOLTS}")
        self._is_first = False
        if self.flat_channels:
            self._say(f"Flat channels: {listing(self.flat_channels, 12)}.")
        levels, policy = window.mean(axis=1, keepdims=True), self._intake.offsets
        if is_offset := abs(levels).max() > LARGE_OFFSET:
            self._say(OFFSETS_KEPT if policy == "keep" else OFFSETS_REMOVED)
        return window - levels if policy == "remove" or (policy == "auto" and is_offset) else window

    def _say(self, sentence: str) -> None:
        if sentence not in self._said:
            self._said.add(sentence)
            log.warning("%s", sentence)

    @torch.inference_mode()
    def _probabilities(self, signals: np.ndarray) -> np.ndarray:
        self._trial.signals[:] = signals
        samples = self._pipeline.samples(self._trial)
        return predict_inputs(self._method, self._pipeline.inputs(samples)).mean(axis=0)


def _rows_of(wanted: Sequence[str], pushed: Sequence[str]) -> list[int]:
    """Where the wanted channels are among the pushed ones, whose others may have any names."""
    names = [canonical_names([name])[0] for name in pushed]
    if twice := [name for name in wanted if [n.casefold() for n in names].count(name.casefold()) > 1]:
        raise InputError(f"More than one channel is named {listing(twice)}. Give each its own name.")
    return pick_channels(names, wanted)
