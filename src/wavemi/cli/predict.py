"""`wavemi predict`: decode recordings with a saved decoder."""

import logging
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from wavemi._support.csvfile import write_csv
from wavemi.data.files import Files
from wavemi.data.source import Source
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.prediction import decode
from wavemi.errors import InputError, listing
from wavemi.evaluation.chance import chance_threshold
from wavemi.evaluation.metrics import prediction_table, scores
from wavemi.jobs.folders import spare_results
from wavemi.jobs.reading import read_settings
from wavemi.reports.console import console, say

log = logging.getLogger(__name__)

_HEADER = rb'subject,session,run,trial,fold,label,predicted(,p_[^,]*|,"p_([^"]|"")*")+(,start,end)?\n'


def predict(
    folder: Path,
    files: list[str],
    out: Path,
    every: float | None,
    events: str | None,
    settings: list[str],
    trusted: Sequence[type],
    keep_lean: bool,
) -> None:
    """Write one row a trial, or a window, to `out`, and score those that have one of the decoder's labels."""
    _check_out(out)
    decoder = open_decoder(folder, trusted, keep_lean)
    reading = reading_options(decoder, events, settings)
    introduce(decoder)

    prediction = decode(decoder, files, every, reading)
    trials = prediction.trials
    table = prediction_table(trials.table, prediction.probabilities, decoder.class_names, fold=0)
    table["predicted"] = table["predicted"].where(prediction.is_sound, "")
    if every is not None:
        table["start"], table["end"] = (trials.table["onset"] + t for t in (trials.tmin, trials.tmax))
    write_csv(out, table)
    _score(table[prediction.is_sound], decoder.class_names, prediction.is_leaky)
    say(f"Wrote {len(table)} predictions to {out}")


def _check_out(out: Path) -> None:
    """Refuse to replace anything but the untouched output of this command."""
    spare_results(out)
    if out.is_file():
        with out.open("rb") as file:
            has_our_header = re.fullmatch(_HEADER, file.readline(100_000))
        if has_our_header and not pd.read_csv(out, usecols=["fold"])["fold"].any():  # a run's file has folds
            return
    if out.exists():
        raise InputError(
            f"{out} exists and holds more than predictions, so it was left alone. Choose another --out."
        )


def open_decoder(folder: Path, trusted: Sequence[type], keep_lean: bool) -> Decoder:
    decoder = Decoder.load(folder, trusted=trusted)
    if keep_lean:
        decoder.alignment.remove_lean = False
    return decoder


def reading_options(decoder: Decoder, events: str | None, settings: list[str]) -> dict[str, Any]:
    # The decoder itself sets what all datasets share: channels, classes and the window.
    choices = [f.name for f in fields(Files) if f.name not in {"path", *(g.name for g in fields(Source))}]
    reading = read_settings(settings, [*choices, "tmax"] if decoder.classifier.is_portable else choices)
    if events:
        # A marker may hold commas and equals signs, and a class holds neither.
        pairs = re.findall(r"(.+?)=([^,=]*)(?:,|$)", events)
        if not re.fullmatch(r".+=[^,=]*", events):
            raise InputError(
                f"--events takes pairs joined by '=', as in T1=left_hand,T2=feet, not {events!r}."
            )
        reading["events"] = {marker.strip(): label.strip() for marker, label in pairs}
    return reading


def introduce(decoder: Decoder) -> None:
    about = decoder.about
    facts = [
        f"{key} {about[key]}"
        for key in ("experiment", "data", "subject", "budget", "weights")
        if about.get(key)
    ]
    if about.get("control", "none") != "none":
        facts.append(f"control {about['control']}")
    if decoder.spatial is not None:
        facts.append("our spatial filter")
    facts.append(f"alignment {decoder.alignment.mode}")
    if decoder.alignment.remove_lean:
        facts.append("lean removed")
    facts.append(f"classes {listing(decoder.class_names)}")
    console.print(f"Decoder: {'; '.join(facts)}", markup=False)


def _score(table: pd.DataFrame, class_names: tuple[str, ...], is_leaky: bool) -> None:
    known = table["label"].isin(class_names)
    if strangers := sorted(set(table["label"][~known]) - {""}):
        log.warning(
            "The decoder has no class %s, so those trials are not scored; --events maps labels.",
            listing(strangers),
        )
    if known.any():
        result = scores(table[known], class_names)
        chance = table["label"][known].value_counts(normalize=True).max()
        console.print(
            f"Accuracy {result['accuracy']:.3f}, balanced {result['balanced_accuracy']:.3f}, kappa "
            f"{result['kappa']:.2f} on {known.sum()} labelled trials{', but leaky' if is_leaky else ''}. "
            f"Guessing stays at or under {chance_threshold(known.sum(), chance):.3f} in 95% of cases."
        )
