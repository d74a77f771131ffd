"""`wavemi replay`: play a recording as an amplifier would send it."""

from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from wavemi.data.files import Files
from wavemi.data.files.layout import Layout
from wavemi.errors import InputError
from wavemi.jobs.reading import read_settings
from wavemi.live import lsl
from wavemi.live.player import play
from wavemi.reports.console import say


def replay(path: Path, name: str | None, wait: bool, loop: bool, settings: list[str]) -> None:
    lsl.library()
    reading = read_settings(settings, [field.name for field in fields(Layout)])
    recordings = list(Files(path=path, **reading).with_all_events())
    first, name = recordings[0], name or path.stem
    if any(recording.epoched for recording in recordings):
        raise InputError(f"{path} holds epochs, and only a continuous recording can be played.")
    if len({(recording.ch_names, recording.sfreq) for recording in recordings}) > 1:
        raise InputError(f"The recordings in {path} differ in their channels or rate. Play one at a time.")
    say(
        f"Playing {len(first.ch_names)} channels at {first.sfreq:g} Hz as the stream {name!r}, "
        f"and the events as '{name}-markers'. Ctrl-C stops."
    )
    with suppress(KeyboardInterrupt):
        play(recordings, name, wait, loop)
    say("Stopped.")
