"""Decode new recordings with a fitted decoder, and say all that its user must know about them."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavemi.data.cuts import blocks
from wavemi.data.provenance import Provenance
from wavemi.data.trials import Trials
from wavemi.decoding.intake import NewData
from wavemi.decoding.method import adapted_to, pipeline_of, predict_samples, provenance_of
from wavemi.errors import listing
from wavemi.features.alignment import Alignment, session_whiteners, whitened

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    """The `(n_trials, n_classes)` probabilities of some trials.

    One that is not sound gives every class the same. `is_leaky` is whether the decoder has met any of them.
    """

    trials: Trials
    probabilities: np.ndarray
    is_sound: np.ndarray
    is_leaky: bool


def decode(decoder: Any, data: NewData, every: float | None, reading: dict[str, Any]) -> Prediction:
    """What `Decoder.predict_proba` does. The arguments are the same."""
    intake, reading = decoder.intake.for_data(data, every, reading, decoder.classifier.is_portable)
    trials, is_sound = intake.screened(data, every, reading, lazy=every is not None)
    warn_of(decoder, trials)
    if decoder.classifier.is_portable:
        log.info("Decoding %g to %g s of %s.", trials.tmin, trials.tmax, listing(trials.ch_names, 50))
    # A run's sketch cannot tell its trials apart, and whoever fits in Python splits them at will.
    is_own_split = isinstance(data, Trials) and not decoder.about
    is_leaky = not is_own_split and warn_of_known(provenance_of(decoder), trials)
    probabilities = np.full((len(trials), len(decoder.class_names)), 1 / len(decoder.class_names))
    if is_sound.any():
        probabilities[is_sound] = _probabilities(decoder, trials, np.flatnonzero(is_sound))
    return Prediction(trials, probabilities, is_sound, is_leaky)


def warn_of(decoder: Any, trials: Trials) -> None:
    """Log what is amiss with the decoder, and what happened to the recordings."""
    for note in filter(None, [decoder.about.get("caution"), *trials.origin.notes]):
        log.warning("%s", note)


def warn_of_known(provenance: Provenance, trials: Trials) -> bool:
    """Say what a decoder has met before, and return whether that includes one of these recordings."""
    same_recording, same_person = provenance.has_met(trials)
    if same_recording.any():
        log.warning(
            "This is leaky: %d of the %d trials come from recordings that the decoder was trained on.",
            same_recording.sum(),
            len(trials),
        )
    elif same_person.any():
        subjects = listing(trials.table["subject"][same_person].unique())
        log.info("The decoder was trained on other recordings of subject %s.", subjects)
    return bool(same_recording.any())


def _probabilities(decoder: Any, trials: Trials, rows: np.ndarray) -> np.ndarray:
    """Those of the trials in `rows`, a block at a time, so that memory does not grow with their number."""
    decoder.alignment.warn_of_misuse(trials)
    method, whiteners = adapted_to(decoder, trials[rows[:1]], decoder.class_names), None
    if method.alignment.mode == "offline":  # it needs each session whole
        method.alignment, whiteners = Alignment(), session_whiteners(trials, rows)
    parts = []
    for block in blocks((len(rows), *trials.signals.shape[1:])):
        some = trials[rows[block]] if whiteners is None else whitened(trials[rows[block]], whiteners)
        parts.append(predict_samples(method, pipeline_of(method).samples(some))[1])
    return np.concatenate(parts)
