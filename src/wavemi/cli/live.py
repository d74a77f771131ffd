"""`wavemi live`: decode an amplifier's stream, and publish the decisions as another."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np

from wavemi.cli import lsl
from wavemi.cli.folders import spare_results
from wavemi.cli.live_view import View
from wavemi.cli.predict import introduce
from wavemi.cli.receiver import Receiver, Settings
from wavemi.cli.terminal import console
from wavemi.csvfile import growing_csv
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.policy import Policy
from wavemi.decoding.steps import Steps
from wavemi.decoding.stream import Decisions, check_streamable
from wavemi.errors import InputError, listing

log = logging.getLogger(__name__)

_SILENCE = 1.0  # s without a decision, after which the last one is no longer shown


def live(
    folder: Path,
    source: str,
    name: str,
    settings: Settings,
    policy: Policy,
    out: Path | None,
    wait: float,
    trusted: Sequence[type] = (),
) -> None:
    """Decode the stream `source` until Ctrl-C."""
    clock = lsl.library().local_clock
    if out and out.exists():
        raise InputError(f"{out} exists, and was left alone. Choose another --out.")
    if out:
        spare_results(out)
    if source == name:
        raise InputError(
            f"The decisions would have the same name as the EEG, {name!r}. Choose another --name."
        )
    decoder = Decoder.load(folder, trusted=trusted)
    check_streamable(Steps.of(decoder), decoder.intake, decoder.about.get("command", ""))
    introduce(decoder)
    if (inlet := lsl.connect(source, wait)) is None:
        raise lsl.not_found(source)
    receiver, classes = Receiver(decoder, inlet.description, settings), decoder.class_names
    outlet = lsl.publish(name, "Probabilities", classes, 1 / settings.every)
    log.info("Decoding %s, and publishing %r. Ctrl-C stops.", listing(receiver.stream.ch_names, 64), name)

    n_decisions = 0
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        view = stack.enter_context(closing(View(console, classes)))
        header = ["time", "decision", "fault", *(f"p_{label}" for label in classes)]
        write: Callable[[Iterable[object]], None] | None = (
            stack.enter_context(growing_csv(out, header)) if out else None
        )
        for now_receiving, decisions, stamps in _decisions(source, inlet, receiver, decoder, view):
            probabilities, commands = policy(decisions)
            for stamp, row, command, fault in zip(
                stamps, probabilities, commands, decisions.faults, strict=True
            ):
                outlet.push_sample(row.tolist() if command >= 0 else [1 / len(row)] * len(row), stamp)
                if write:
                    write([float(stamp), classes[command] if command >= 0 else "", str(fault), *row.tolist()])
                n_decisions += 1
            view.show(
                _status(now_receiving, decisions.faults[-1], clock() - stamps[-1]),
                probabilities[-1],
                commands[-1],
            )
    console.print(f"Stopped after {n_decisions:,} decisions.")


def _decisions(
    source: str, inlet: lsl.Inlet, receiver: Receiver, decoder: Decoder, view: View
) -> Iterator[tuple[Receiver, Decisions, np.ndarray]]:
    """Decisions with their stamps, for ever, whatever the sender does."""
    last_sample = last_decision = time.monotonic()
    while True:
        chunk, successor = inlet.read(), None
        if chunk is None:
            console.print(f"The stream {source!r} has stopped. Waiting for it to come back.", markup=False)
            while (successor := lsl.connect(source, 0)) is None:
                view.show("no stream")
        elif len(chunk[1]):
            last_sample = time.monotonic()
            decisions, stamps = receiver.receive(*chunk, now=lsl.library().local_clock())
            if len(decisions):
                last_decision = last_sample
                yield receiver, decisions, stamps
        elif (
            time.monotonic() - last_sample > 2 * _SILENCE
        ):  # a sender that hangs, or was cut off, says nothing
            successor = lsl.connect(source, 0, other_than=inlet.uid)
        if successor:
            console.print(f"The stream {source!r} is back.", markup=False)
            inlet, last_sample = successor, time.monotonic()
            if inlet.description != receiver.description:
                receiver = Receiver(decoder, inlet.description, receiver.settings)
        if time.monotonic() - last_decision > _SILENCE + receiver.settings.every:
            view.show("waiting for a full window of signal")


def _status(receiver: Receiver, fault: str, delay: float) -> str:
    flat = receiver.stream.flat_channels
    quality = fault or (f"flat in {listing(flat, 6)}" if flat else "good")
    skipped = f"; {receiver.n_skipped:,} decisions skipped" if receiver.n_skipped else ""
    return f"signal: {quality}; delay: {1000 * delay:.0f} ms{skipped}"
