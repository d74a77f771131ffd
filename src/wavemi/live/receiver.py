"""From an amplifier's numbers and time stamps to stamped decisions: units, gaps and falling behind."""

import logging
from dataclasses import dataclass

import numpy as np

from wavemi.data.units import MICROVOLTS, amplitude, find_scale
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.stream import Decisions
from wavemi.errors import InputError, Question
from wavemi.live.losses import Losses
from wavemi.live.lsl import Description

log = logging.getLogger(__name__)

_BEHIND = 1.0  # s that a sample may have waited for us
_LONGEST_CHUNK = 3.0  # s of signal that a sender may send at once
_OTHER_CLOCK = 120.0  # s; LSL keeps no sample that long
_UNIT_SECONDS = 0.5  # of signal, whose size confirms the unit


@dataclass(frozen=True)
class Settings:
    """The user's word on the stream, which comes before its own description."""

    every: float = 0.1
    tmax: float | None = None
    channels: str | None = None
    sfreq: float | None = None
    unit: str | None = None


class Receiver:
    def __init__(self, decoder: Decoder, description: Description, settings: Settings) -> None:
        self.description, self.settings = description, settings
        self.sfreq = settings.sfreq or description.sfreq
        if not self.sfreq:
            raise InputError("The stream does not state its sampling rate. Give it with --sfreq.")
        names = settings.channels.split(",") if settings.channels else description.labels
        if len(names) != len(description.labels):
            raise InputError(f"--channels names {len(names)}, but the stream has {len(description.labels)}.")
        # A channel without a label is numbered, as it was in the file that the decoder learned from.
        is_openbci = all(name.startswith("EXG Channel") for name in decoder.intake.ch_names)
        numbered = [f"EXG Channel {i}" if is_openbci else f"Channel {i + 1}" for i in range(len(names))]
        names = decoder.intake.placed([name or number for name, number in zip(names, numbered, strict=True)])
        try:
            self.stream = decoder.stream(
                sfreq=self.sfreq, ch_names=names, every=settings.every, tmax=settings.tmax
            )
        except InputError as error:
            if "channel" not in str(error):
                raise
            raise InputError(f"{error} Here, --channels names all the stream's channels in order.") from error
        folded = [name.casefold() for name in names]
        self._rows = [folded.index(name.casefold()) for name in self.stream.ch_names]
        self._scales = np.array([[MICROVOLTS[settings.unit or unit]] for unit in description.units])
        self._unchecked: list[tuple[np.ndarray, np.ndarray]] | None = []
        self._stamps, self._n_samples = np.empty(0), 0
        self._losses, self._shift, self.n_skipped = Losses(self.sfreq), 0.0, 0

    def receive(
        self, numbers: np.ndarray, stamps: np.ndarray, now: float, idle: float = -np.inf
    ) -> tuple[Decisions, np.ndarray]:
        """The decisions that these samples complete, and the stamp of each one's last sample.

        `now` and the stamps that are returned are on LSL's clock. `idle` is when no sample was last waiting.
        """
        if len(stamps) and not -_BEHIND < now - (stamps[-1] + self._shift) < _OTHER_CLOCK:
            self._shift = now - stamps[-1]  # the sender stamps with a clock of its own, such as Unix time
        stamps = stamps + self._shift
        if self._unchecked is not None:
            numbers, stamps = self._once_the_unit_is_known(numbers, stamps)
        numbers, stamps, gaps = self._losses.judge(numbers, stamps)
        microvolts = np.insert(numbers * self._scales, gaps, np.nan, axis=1)
        stamps = np.insert(stamps, gaps, stamps[gaps] - 1 / self.sfreq)
        self._stamps = np.concatenate([self._stamps[-round(2 * self.sfreq) :], stamps])
        self._n_samples += len(stamps)

        # A long chunk that has only just come is the sender's habit, and no backlog.
        longest = _LONGEST_CHUNK if now - idle < _BEHIND else _BEHIND
        if len(stamps) > longest * self.sfreq:
            present = max(0, len(stamps) - int(np.ceil(self.settings.every * self.sfreq)) - 1)
            if n_skipped := self.stream.skip(microvolts[:, :present]):
                log.warning("Decoding fell behind, and skipped to the present. A larger --every may help.")
            self.n_skipped, microvolts = self.n_skipped + n_skipped, microvolts[:, present:]
        decisions = self.stream.push(microvolts)
        last_samples = np.rint(decisions.times * self.sfreq).astype(int) - 1
        return decisions, self._stamps[np.minimum(last_samples - self._n_samples, -1)]

    def _once_the_unit_is_known(
        self, numbers: np.ndarray, stamps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Hold samples back until their size has been checked, since descriptions are often wrong."""
        assert self._unchecked is not None
        if len(stamps):
            self._unchecked.append((numbers, stamps))
        if sum(len(part) for _, part in self._unchecked) < _UNIT_SECONDS * self.sfreq:
            return numbers[:, :0], stamps[:0]
        numbers, stamps = map(np.hstack, zip(*self._unchecked, strict=True))
        stated = (numbers * self._scales)[self._rows]
        self._unchecked = None if amplitude(stated) else []  # a flat signal has no size yet
        try:
            factor, notes = find_scale(stated, "uV", self.settings.unit and "uV", "The stream")
        except Question as error:
            raise InputError("The stream's numbers are not of the size of EEG. Give their --unit.") from error
        if notes:
            size = "were taken as they are" if factor == 1 else f"were multiplied by {factor:g}"
            log.warning(
                "In their stated unit, the stream's numbers are not of the size of EEG. They %s.", size
            )
        self._scales *= factor
        return numbers, stamps
