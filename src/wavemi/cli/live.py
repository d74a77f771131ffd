"""`wavemi live`: decode an amplifier's stream, and publish the decisions as another."""

import logging
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from wavemi._support.csvfile import growing_csv
from wavemi.cli.predict import introduce, open_decoder
from wavemi.decoding.stream import check_streamable
from wavemi.errors import InputError, listing
from wavemi.jobs.folders import spare_results
from wavemi.live import lsl
from wavemi.live.policy import Policy
from wavemi.live.receiver import Settings
from wavemi.live.relay import Relay
from wavemi.reports.console import console, say
from wavemi.reports.live_view import View

log = logging.getLogger(__name__)


def live(
    folder: Path,
    source: str,
    name: str,
    out: Path | None,
    wait: float,
    smooth: float,
    threshold: float,
    trusted: list[type],
    keep_lean: bool,
    **settings: Any,
) -> None:
    """Decode the stream `source` until Ctrl-C. `settings` are those of the receiver."""
    receiving, policy = Settings(**settings), Policy(smooth, threshold)
    lsl.library()
    if out and out.exists():
        raise InputError(f"{out} exists, and was left alone. Choose another --out.")
    if out:
        spare_results(out)
    if source == name:
        raise InputError(
            f"The decisions would have the same name as the EEG, {name!r}. Choose another --name."
        )
    decoder = open_decoder(folder, trusted, keep_lean)
    check_streamable(decoder, decoder.intake, decoder.about.get("command", ""))
    introduce(decoder)
    relay = Relay(decoder, source, name, receiving, wait)
    log.info(
        "Decoding %s, and publishing %r. Ctrl-C stops.", listing(relay.receiver.stream.ch_names, 64), name
    )

    n_decisions = 0
    header = ["time", "decision", "fault", *(f"p_{label}" for label in decoder.class_names)]
    with (
        closing(View(console, decoder.class_names)) as view,
        growing_csv(out, header) if out else nullcontext() as write,
        suppress(KeyboardInterrupt),
    ):
        for row in relay.run(policy, view.show, say):
            n_decisions += 1
            if write:
                write(row)
    say(f"Stopped after {n_decisions:,} decisions.")
