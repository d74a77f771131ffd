"""`wavemi pseudo-online`: run the live stream over recordings with cues, and score its decisions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wavemi._support.csvfile import write_csv
from wavemi._support.phrases import counted, percent
from wavemi.cli.predict import introduce, reading_options
from wavemi.data.screening import screen
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.prediction import warn_of, warn_of_known
from wavemi.errors import InputError
from wavemi.live.policy import Policy
from wavemi.live.pseudo_online import decode_stretches, evaluate
from wavemi.reports.console import say
from wavemi.reports.online_plot import save_accuracy_over_time
from wavemi.results.result import write_json

FORMAT_VERSION = 1

_SUMMARY = "pseudo_online.json"


def pseudo_online(
    folder: Path,
    files: list[str],
    out: Path,
    every: float,
    smooth: float,
    threshold: float,
    events: str | None,
    settings: list[str],
    trusted: Sequence[type] = (),
) -> None:
    policy = Policy(smooth, threshold)
    if out.is_file() or (out.is_dir() and any(out.iterdir()) and not (out / _SUMMARY).exists()):
        raise InputError(f"{out} holds something else, so it was left alone. Choose another --out.")
    decoder = Decoder.load(folder, trusted=trusted)
    reading = reading_options(decoder, events, settings)
    introduce(decoder)
    trials = decoder.prepare(files, **reading)
    warn_of(decoder, trials)
    is_leaky = warn_of_known(decoder.provenance, trials)
    reading.pop("tmax", None)
    tmax = trials.tmax if decoder.classifier.is_portable else None
    recordings = replace(decoder.intake, tmax=trials.tmax).cued_recordings(files, **reading)
    stretches = [each for one in recordings for each in decode_stretches(decoder, one, every, tmax, policy)]
    figures, curve = evaluate(stretches, decoder.class_names, trials.tmax, every)
    is_scored = (trials.labels >= 0) & screen(trials, "")[1]
    chance = float(trials.table["label"][is_scored].value_counts(normalize=True).max())
    used = {"every": every, "smooth": smooth, "threshold": threshold, "trial_seconds": trials.tmax}
    write_json(
        out / _SUMMARY,
        {"format_version": FORMAT_VERSION, **figures, "chance": chance, "leaky": is_leaky, **used},
    )
    write_csv(out / "accuracy.csv", curve)
    marks = ["leaky"] if is_leaky else []
    if decoder.alignment.mode != "none":
        marks.append(f"{decoder.alignment.mode} alignment")
    save_accuracy_over_time(curve, chance, trials.tmax, out, marks)
    for line in (*_sentences(figures, chance, trials.tmax, policy), f"Results: {out}"):
        say(line)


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
