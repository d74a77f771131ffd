"""Lab Streaming Layer (LSL): find an amplifier's stream, read its description, and publish streams."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from wavemi.errors import InputError, import_extra, listing

_UNITS = {  # MNE-LSL writes the power of ten
    **dict.fromkeys(("volts", "volt", "v", "0"), "V"),
    **dict.fromkeys(("millivolts", "millivolt", "mv", "-3"), "mV"),
}
_TIMEOUT = 5.0  # s for a sender to answer
_SEARCH = 1.0  # s for one search; LSL asks the KnownPeers of its configuration only after 0.5 s
_PATIENCE = 0.1  # s that one read waits, so that Ctrl-C and the display stay alive


def library() -> ModuleType:
    try:
        return import_extra("pylsl", "live")
    except RuntimeError as error:
        raise InputError(f"pylsl is installed, but cannot load its library. {error}") from error


def publish(name: str, kind: str, labels: Sequence[str], rate: float, unit: str = "") -> Any:
    """An outlet with one labelled channel for each of `labels`. That of the kind "Markers" carries text."""
    lsl = library()
    numbers = "string" if kind == "Markers" else "float32"
    info = lsl.StreamInfo(name, kind, len(labels), rate, numbers, source_id=f"wavemi {kind} {name}")
    channels = info.desc().append_child("channels")
    for label in labels:
        channel = channels.append_child("channel")
        for key, value in {"label": label, "type": kind, "unit": unit}.items():
            channel.append_child_value(key, value)
    return lsl.StreamOutlet(info)


@dataclass(frozen=True)
class Description:
    """What a stream says of itself. A label that it lacks is empty, and a unit is then "uV"."""

    sfreq: float
    labels: tuple[str, ...]
    units: tuple[str, ...]


class Inlet:
    """An open stream of numbers, whose stamps are on this machine's LSL clock."""

    def __init__(self, found: Any) -> None:
        lsl = library()
        if found.channel_format() == lsl.cf_string:
            raise InputError(f"The stream {found.name()!r} carries text, such as markers, and no EEG.")
        self._inlet = lsl.StreamInlet(
            found, max_buflen=60, recover=False, processing_flags=lsl.proc_clocksync
        )
        info, self.uid = self._inlet.info(_TIMEOUT), found.uid()
        channels = list(_channels(info))[: info.channel_count()]
        channels += [("", "")] * (info.channel_count() - len(channels))
        units = (_UNITS.get(unit.strip().casefold(), "uV") for _, unit in channels)
        self.description = Description(
            info.nominal_srate(), tuple(label for label, _ in channels), tuple(units)
        )
        self._inlet.time_correction(_TIMEOUT)  # the first takes a while, and would hold up samples
        self._inlet.open_stream(_TIMEOUT)

    def read(self) -> tuple[np.ndarray, np.ndarray] | None:
        """All that has arrived, as `(n_channels, n)` numbers and `(n,)` stamps. None if the sender left."""
        samples, stamps = [], []
        try:
            sample, stamp = self._inlet.pull_sample(_PATIENCE)
            more, later = ([], []) if sample is None else ([sample], [stamp])
            while later:
                samples += more
                stamps += later
                more, later = self._inlet.pull_chunk(0.0)
        except _lost():
            if not stamps:
                return None
        return np.array(samples, float).reshape(len(stamps), len(self.description.labels)).T, np.array(stamps)


def _lost() -> tuple[type[Exception], ...]:
    errors = library().util
    return errors.LostError, errors.TimeoutError


def _channels(info: Any) -> Iterator[tuple[str, str]]:
    channel = info.desc().child("channels").child("channel")
    while not channel.empty():
        yield channel.child_value("label") or channel.child_value("name"), channel.child_value("unit")
        channel = channel.next_sibling("channel")


def connect(name: str, seconds: float, other_than: str = "") -> Inlet | None:
    """The stream of that name, if it appears within so many seconds. `other_than` rules out one `uid`."""
    deadline = time.monotonic() + seconds
    while True:
        found = [s for s in library().resolve_streams(_SEARCH) if s.name() == name and s.uid() != other_than]
        if len({stream.uid() for stream in found}) > 1:
            hosts = listing(dict.fromkeys(stream.hostname() for stream in found))
            raise InputError(f"More than one stream is named {name!r}, on {hosts}. Give each its own name.")
        try:
            if found:
                return Inlet(found[0])
        except _lost():
            pass
        if time.monotonic() >= deadline:
            return None


def not_found(name: str) -> InputError:
    streams = library().resolve_streams(_SEARCH)
    if any(found.name() == name for found in streams):
        return InputError(f"The stream {name!r} did not answer in time. Try again, with a longer --wait.")
    seen = [
        f"{found.name()!r} ({found.type()}, {found.channel_count()} channels, {found.nominal_srate():g} Hz)"
        for found in streams
    ]
    others = (
        f"The streams here are: {listing(seen)}." if seen else "No stream is in sight. Is the sender running?"
    )
    return InputError(f"There is no stream named {name!r}. {others}")
