"""`wavemi pseudo-online`: run the live stream over recordings with cues, and score its decisions."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from wavemi._support.atomic import check_own_folder
from wavemi._support.csvfile import write_csv
from wavemi._support.phrases import counted, percent
from wavemi.cli.predict import introduce, open_decoder, reading_options
from wavemi.live.policy import Policy
from wavemi.live.pseudo_online import score
from wavemi.reports.console import say
from wavemi.reports.online_plot import save_accuracy_over_time
from wavemi.results.result import write_json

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
    trusted: Sequence[type],
    keep_lean: bool,
) -> None:
    policy = Policy(smooth, threshold)
    check_own_folder(out, _SUMMARY)
    decoder = open_decoder(folder, trusted, keep_lean)
    reading = reading_options(decoder, events, settings)
    introduce(decoder)
    summary, curve = score(decoder, files, reading, every, policy)
    write_json(out / _SUMMARY, summary)
    write_csv(out / "accuracy.csv", curve)
    marks = ["leaky"] if summary["leaky"] else []
    if decoder.alignment.mode != "none":
        marks.append(f"{decoder.alignment.mode} alignment")
    if decoder.alignment.remove_lean:
        marks.append("lean removed")
    save_accuracy_over_time(curve, summary["chance"], summary["trial_seconds"], out, marks)
    n_at_the_end = curve["n_trials"][curve["seconds"] <= summary["trial_seconds"] + 1e-6].iloc[-1]
    for line in (*_sentences(summary, n_at_the_end), f"Results: {out}"):
        say(line)


def _sentences(figures: dict[str, Any], n_at_the_end: int) -> Iterator[str]:
    yield (
        f"Accuracy {figures['trial_seconds']:g} s after the cue: {percent(figures['accuracy_at_the_end'])}. "
        f"Chance is {percent(figures['chance'])}. The decisions reach that far in "
        f"{counted(n_at_the_end, 'trial')}."
    )
    trials = counted(figures["n_trials"], "trial")
    yield f"At a threshold of {figures['threshold']:g}, {figures['n_answered']} of {trials} got an answer."
    if figures["n_answered"]:
        right, wait = percent(figures["answer_accuracy"]), figures["median_seconds_to_answer"]
        yield f"Of the answers, {right} were right. The median time to an answer was {wait:.1f} s."
    if (rate := figures["false_activations_a_minute"]) is not None:
        yield f"False activations: {rate:.1f} a minute, in {figures['pause_seconds']:.0f} s between trials."
    yield f"Information transfer rate: {figures['bits_a_minute']:.2f} bits a minute."
