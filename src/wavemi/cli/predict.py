"""`wavemi predict`: decode recordings with a saved decoder."""

import logging
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from wavemi.cli.reading import pair, read_settings
from wavemi.cli.terminal import console
from wavemi.csvfile import write_csv
from wavemi.data.files import Files
from wavemi.data.source import Source
from wavemi.data.trials import Trials
from wavemi.decoding.decoder import Decoder
from wavemi.errors import InputError, listing
from wavemi.evaluation.chance import chance_threshold
from wavemi.evaluation.metrics import prediction_table, scores

log = logging.getLogger(__name__)


def predict(
    folder: Path,
    files: list[str],
    out: Path,
    every: float | None,
    events: str | None,
    settings: list[str],
    trusted: Sequence[type] = (),
) -> None:
    """Write one row a trial, or a window, to `out`, and score those that have one of the decoder's labels."""
    if out.is_dir() or (out.exists() and not out.read_bytes().startswith(b"subject,session,run,trial,fold,")):
        raise InputError(
            f"{out} exists and holds no predictions, so it was left alone. Choose another --out."
        )
    decoder = Decoder.load(folder, trusted=trusted)
    reading = reading_options(decoder, events, settings)
    introduce(decoder)
    trials = decoder.prepare(files, every=every, **reading)
    for note in trials.origin.notes:
        log.warning("%s", note)
    if decoder.classifier.is_portable:
        log.info("Decoding %g to %g s of %s.", trials.tmin, trials.tmax, listing(trials.ch_names, 50))
    is_leaky = warn_of_known(decoder, trials)
    table = prediction_table(trials.table, decoder.predict_proba(trials), decoder.class_names, fold=0)
    if every is not None:
        table["start"], table["end"] = (trials.table["onset"] + t for t in (trials.tmin, trials.tmax))
    write_csv(out, table)
    _score(table, decoder.class_names, is_leaky)
    console.print(f"Wrote {len(table)} predictions to {out}", markup=False, soft_wrap=True)


def reading_options(decoder: Decoder, events: str | None, settings: list[str]) -> dict[str, Any]:
    # The decoder itself sets what all datasets share: channels, classes and the window.
    choices = [f.name for f in fields(Files) if f.name not in {"path", *(g.name for g in fields(Source))}]
    reading = read_settings(settings, choices + ["tmax"] * decoder.classifier.is_portable)
    if events:
        reading["events"] = dict(pair(text, "--events") for text in events.split(","))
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
    facts += [f"alignment {decoder.alignment.mode}", f"classes {listing(decoder.class_names)}"]
    console.print(f"Decoder: {'; '.join(facts)}", markup=False)
    if caution := about.get("caution"):
        log.warning("%s", caution)


def warn_of_known(decoder: Decoder, trials: Trials) -> bool:
    """Say what the decoder has met before, and return whether that includes one of these recordings."""
    same_recording, same_person = decoder._provenance.has_met(trials)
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
            f"{result['kappa']:.2f} on {known.sum()} labelled trials{', but leaky' * is_leaky}. "
            f"Guessing stays at or under {chance_threshold(known.sum(), chance):.3f} in 95% of cases."
        )
