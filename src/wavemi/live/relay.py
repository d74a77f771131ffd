"""Decode an amplifier's LSL stream, and publish the decisions as another."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from wavemi.decoding.decoder import Decoder
from wavemi.decoding.stream import Decisions
from wavemi.errors import listing
from wavemi.live import lsl
from wavemi.live.policy import Policy
from wavemi.live.receiver import Receiver, Settings

_SILENCE = 2.5  # s after which a sender counts as silent; some send chunks of 2 s


class Relay:
    """Making one waits for the stream `source` for up to `wait` seconds, and opens the stream `name`."""

    def __init__(self, decoder: Decoder, source: str, name: str, settings: Settings, wait: float) -> None:
        if (inlet := lsl.connect(source, wait)) is None:
            raise lsl.not_found(source)
        self.decoder, self.source, self.inlet = decoder, source, inlet
        self.receiver = Receiver(decoder, inlet.description, settings)
        self.outlet = lsl.publish(name, "Probabilities", decoder.class_names, 1 / settings.every)

    def run(self, policy: Policy, show: Callable[..., None], say: Callable[[str], None]) -> Iterator[list]:
        """Publish decisions for ever, and yield each one's stamp, class, fault and probabilities.

        `show` gets the status, with the latest probabilities and command if there are any. `say` gets news.
        """
        for decisions, stamps in self._decisions(show, say):
            probabilities, commands = policy(decisions)
            for stamp, row, command, fault in zip(
                stamps, probabilities, commands, decisions.faults, strict=True
            ):
                self.outlet.push_sample(row.tolist() if command >= 0 else [1 / len(row)] * len(row), stamp)
                answer = self.decoder.class_names[command] if command >= 0 else ""
                yield [float(stamp), answer, str(fault), *row.tolist()]
            show(self._status(decisions.faults[-1], stamps[-1]), probabilities[-1], commands[-1])

    def _decisions(
        self, show: Callable[..., None], say: Callable[[str], None]
    ) -> Iterator[tuple[Decisions, np.ndarray]]:
        """Decisions with their stamps, whatever the sender does."""
        last_sample = last_decision = time.monotonic()
        clock, idle = lsl.library().local_clock, -np.inf
        while True:
            chunk, successor = self.inlet.read(), None
            if chunk is None:
                say(f"The stream {self.source!r} has stopped. Waiting for it to come back.")
                while (successor := lsl.connect(self.source, 0)) is None:
                    show("no stream")
            elif len(chunk[1]):
                last_sample = time.monotonic()
                decisions, stamps = self.receiver.receive(*chunk, now=clock(), idle=idle)
                if len(decisions):
                    last_decision = last_sample
                    yield decisions, stamps
            else:
                idle = clock()
                if time.monotonic() - last_sample > _SILENCE:  # a sender that hangs says nothing
                    successor = lsl.connect(self.source, 0, other_than=self.inlet.uid)
            if successor:
                say(f"The stream {self.source!r} is back.")
                self.inlet, last_sample = successor, time.monotonic()
                if successor.description != self.receiver.description:
                    self.receiver = Receiver(self.decoder, successor.description, self.receiver.settings)
            if time.monotonic() - last_decision > _SILENCE + self.receiver.settings.every:
                show("waiting for a full window of signal")

    def _status(self, fault: str, stamp: float) -> str:
        flat, n_skipped = self.receiver.stream.flat_channels, self.receiver.n_skipped
        quality = fault or (f"flat in {listing(flat, 6)}" if flat else "good")
        skipped = f"; {n_skipped:,} decisions skipped" if n_skipped else ""
        return f"signal: {quality}; delay: {1000 * (lsl.library().local_clock() - stamp):.0f} ms{skipped}"
