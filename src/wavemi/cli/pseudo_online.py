"""`wavemi pseudo-online`: run the live stream over recordings with cues, and score its decisions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavemi.cli.predict import introduce, reading_options
from wavemi.cli.terminal import console
from wavemi.csvfile import write_csv
from wavemi.data.recording import Recording
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.policy import Policy
from wavemi.decoding.prediction import warn_of, warn_of_known
from wavemi.errors import InputError
from wavemi.evaluation.pseudo_online import Session, evaluate
from wavemi.evaluation.result import write_json
from wavemi.phrases import counted, percent
from wavemi.progress import tracked
from wavemi.reports.online_plot import save_accuracy_over_time

FORMAT_VERSION = 1

_SUMMARY = "pseudo_online.json"


def pseudo_online(
    folder: Path,
    files: list[str],
    out: Path,
    every: float,
    policy: Policy,
    events: str | None,
    settings: list[str],
    trusted: Sequence[type] = (),
) -> None:
    if out.is_file() or (out.is_dir() and any(out.iterdir()) and not (out / _SUMMARY).exists()):
        raise InputError(f"{out} holds something else, so it was left alone. Choose another --out.")
    decoder = Decoder.load(folder, trusted=trusted)
    reading = reading_options(decoder, events, settings)
    introduce(decoder)
    trials = decoder.prepare(files, **reading)
    warn_of(decoder, trials)
    is_leaky = warn_of_known(decoder._provenance, trials)
    reading.pop("tmax", None)
    tmax = trials.tmax if decoder.classifier.is_portable else None
    recordings = replace(decoder.intake, tmax=trials.tmax).cued_recordings(files, **reading)
    sessions = [
        each for recording in recordings for each in _sessions(decoder, recording, every, tmax, policy)
    ]

    figures, curve = evaluate(sessions, decoder.class_names, trials.tmax, every)
    chance = float(trials.table["label"][trials.labels >= 0].value_counts(normalize=True).max())
    used = {
        "every": every,
        "smooth": policy.smooth,
        "threshold": policy.threshold,
        "trial_seconds": trials.tmax,
    }
    write_json(
        out / _SUMMARY,
        {"format_version": FORMAT_VERSION, **figures, "chance": chance, "leaky": is_leaky, **used},
    )
    write_csv(out / "accuracy.csv", curve)
    aligned = [f"{decoder.alignment.mode} alignment"] * (decoder.alignment.mode != "none")
    save_accuracy_over_time(curve, chance, trials.tmax, out, ["leaky"] * is_leaky + aligned)
    for line in (*_sentences(figures, chance, trials.tmax, policy), f"Results: {out}"):
        console.print(line, markup=False, soft_wrap=True)


def _sessions(
    decoder: Decoder, recording: Recording, every: float, tmax: float | None, policy: Policy
) -> Iterator[Session]:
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
            parts.append(
                (decisions.times, np.where(decisions.valid, probabilities.argmax(axis=1), -1), commands)
            )
        times, likeliest, commands = map(np.concatenate, zip(*parts, strict=True))
        labels = pd.Index(decoder.class_names, dtype=object).get_indexer(cues["label"])
        yield Session(times, likeliest, commands, cues["onset"].to_numpy(float), labels)


def _sentences(figures: dict[str, Any], chance: float, seconds: float, policy: Policy) -> Iterator[str]:
    yield (
        f"Accuracy {seconds:g} s after the cue: {percent(figures['accuracy_at_the_end'])}. "
        f"Chance is {percent(chance)}."
    )
    trials = counted(figures["n_trials"], "trial")
    yield f"At a threshold of {policy.threshold:g}, {figures['n_answered']} of {trials} got an answer."
    if figures["n_answered"]:
        right, wait = percent(figures["answer_accuracy"]), figures["median_seconds_to_answer"]
        yield f"Of the answers, {right} were right. The median time to an answer was {wait:.1f} s."
    if (rate := figures["false_activations_a_minute"]) is not None:
        yield f"False activations: {rate:.1f} a minute, in {figures['pause_seconds']:.0f} s between trials."
    yield f"Information transfer rate: {figures['bits_a_minute']:.2f} bits a minute."
