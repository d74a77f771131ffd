"""How a decoder would have done live, from its decisions over a recording with cues."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wavemi._support.progress import tracked
from wavemi.data.recording import Recording
from wavemi.data.screening import screen
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.method import provenance_of
from wavemi.decoding.prediction import warn_of, warn_of_known
from wavemi.errors import InputError
from wavemi.live.policy import Policy

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
REST = "rest"
_AFTER = 1.0  # s that the curve goes on after a trial


@dataclass(frozen=True)
class Stretch:
    """One stretch of signal. Times are seconds from its start, and classes are numbers, with -1 for none."""

    times: np.ndarray
    """When each decision was made."""
    likeliest: np.ndarray
    """Each decision's most probable class."""
    commands: np.ndarray
    """The same, where it reached the threshold."""
    onsets: np.ndarray
    labels: np.ndarray


def score(
    decoder: Decoder, files: list[str], reading: dict[str, Any], every: float, policy: Policy
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The content of pseudo_online.json, and the accuracy against the time since the cue."""
    trials = decoder.prepare(files, **reading)
    warn_of(decoder, trials)
    is_leaky = warn_of_known(provenance_of(decoder), trials)
    reading = {key: value for key, value in reading.items() if key != "tmax"}
    tmax = trials.tmax if decoder.classifier.is_portable else None
    recordings = replace(decoder.intake, tmax=trials.tmax).cued_recordings(files, **reading)
    stretches = [each for one in recordings for each in _stretches(decoder, one, every, tmax, policy)]
    figures, curve = evaluate(stretches, decoder.class_names, trials.tmax, every)
    labels = trials.table["label"][(trials.labels >= 0) & screen(trials, "")[1]]
    figures |= {"chance": float(labels.value_counts(normalize=True).max()), "leaky": is_leaky}
    used = {"every": every, **asdict(policy), "trial_seconds": trials.tmax}
    return {"format_version": FORMAT_VERSION, **figures, **used}, curve


def _stretches(
    decoder: Decoder, recording: Recording, every: float, tmax: float | None, policy: Policy
) -> Iterator[Stretch]:
    """Each stretch gets a stream of its own, as if the amplifier had just been switched on."""
    if recording.epoched:
        raise InputError(
            f"{recording.name} holds epochs, but this test needs the signal between the trials too."
        )
    who = recording.cues.iloc[0].filter(["subject", "session"]).to_dict()
    for stretch, cues in recording.cues.assign(stretch=recording.cues.get("stretch", 0)).groupby("stretch"):
        stream = decoder.stream(
            sfreq=recording.sfreq, ch_names=recording.ch_names, every=every, tmax=tmax, **who
        )
        signal, fresh, parts = recording.signals[stretch], replace(policy), []
        for block in tracked(np.array_split(signal, 100, axis=1), f"Decoding {recording.name}", "%"):
            probabilities, commands = fresh(decisions := stream.push(block))
            likeliest = np.where(decisions.valid, probabilities.argmax(axis=1), -1)
            parts.append((decisions.times, likeliest, commands))
        times, likeliest, commands = map(np.concatenate, zip(*parts, strict=True))
        onsets = cues["onset"].to_numpy(float)
        labels = pd.Index(decoder.class_names, dtype=object).get_indexer(cues["label"])
        n_before_the_end = np.searchsorted(times, onsets + (tmax or decoder.intake.tmax) + 1e-9)
        if (is_lost := (labels >= 0) & np.r_[False, likeliest < 0][n_before_the_end]).any():
            log.warning(
                "Not scored, as their signal has a fault: %d trials of %s.", is_lost.sum(), recording.name
            )
        yield Stretch(times, likeliest, commands, onsets, np.where(is_lost, -1, labels))


def evaluate(
    stretches: Sequence[Stretch], class_names: Sequence[str], trial_seconds: float, every: float
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The figures of a pseudo-online test, and its accuracy against the time since the cue.

    An activation is the moment at which a command begins. A trial's answer is its first activation, so a
    command that was on before the cue is none. The class "rest" is no command, and its trials are pauses.
    """
    rest = list(class_names).index(REST) if REST in class_names else -1
    lags = np.arange(0, trial_seconds + _AFTER + 1e-9, every)
    hits, answers, n_false, pause_seconds, all_seconds = [], [], 0, 0.0, 0.0
    for stretch in (stretch for stretch in stretches if len(stretch.times)):
        times, commands = stretch.times, np.where(stretch.commands == rest, -1, stretch.commands)
        begins = (commands >= 0) & (commands != np.r_[-1, commands[:-1]])
        in_trial = np.zeros(len(times), dtype=bool)
        for onset, label in zip(stretch.onsets, stretch.labels, strict=True):
            during = (times > onset) & (times <= onset + trial_seconds + 1e-9) & (label != rest)
            in_trial |= during
            if label < 0 or onset + trial_seconds < times[0]:
                continue
            latest = np.searchsorted(times, onset + lags + 1e-9) - 1
            known = (latest >= 0) & (onset + lags < times[-1] + every)
            hits.append(np.where(known, stretch.likeliest[latest] == label, np.nan))
            if label != rest:
                first = np.flatnonzero(begins & during)[:1]
                answers.append((times[first[0]] - onset, commands[first[0]] == label) if len(first) else None)
        n_false += int((begins & ~in_trial).sum())
        pause_seconds += every * (~in_trial).sum()
        all_seconds += every * len(times)
    if not answers:
        raise InputError("No labelled cue lies within the decisions, so there is nothing to score.")

    table = pd.DataFrame(hits)
    curve = pd.DataFrame({"seconds": lags.round(6), "accuracy": table.mean(), "n_trials": table.count()})
    given = np.array([answer for answer in answers if answer], dtype=float).reshape(-1, 2)
    accuracy = float(given[:, 1].mean()) if len(given) else None
    bits = bits_per_answer(accuracy or 0.0, len(class_names) - (rest >= 0))
    return {
        "n_trials": len(answers),
        "accuracy_at_the_end": float(curve["accuracy"][lags <= trial_seconds + 1e-9].iloc[-1]),
        "n_answered": len(given),
        "answer_accuracy": accuracy,
        "median_seconds_to_answer": float(np.median(given[:, 0])) if len(given) else None,
        "false_activations_a_minute": 60 * n_false / pause_seconds if pause_seconds else None,
        "pause_seconds": pause_seconds,
        "bits_a_minute": 60 * bits * len(given) / all_seconds,
    }, curve


def bits_per_answer(accuracy: float, n_classes: int) -> float:
    """The information in an answer (Wolpaw et al. 2002, Clinical Neurophysiology 113); 0 below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = (1 - accuracy) * math.log2((1 - accuracy) / (n_classes - 1)) if accuracy < 1 else 0.0
    return math.log2(n_classes) + accuracy * math.log2(accuracy) + wrong
