"""`wavemi replay`: play a recording as an amplifier would send it."""

import time
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from wavemi.cli import lsl
from wavemi.cli.reading import read_settings
from wavemi.cli.terminal import console
from wavemi.data.files import Files
from wavemi.data.files.layout import Layout
from wavemi.data.recording import Recording
from wavemi.errors import InputError
from wavemi.progress import stage

_CHUNK = 0.02  # s of signal that are sent at once
_PAUSE = 1.0  # s between two stretches, and at the end, so that receivers get the last samples


def replay(path: Path, name: str | None, wait: bool, loop: bool, settings: list[str]) -> None:
    lsl.library()
    reading = read_settings(settings, [field.name for field in fields(Layout)])
    recordings = list(Files(path=path, **reading).with_all_events())
    first, name = recordings[0], name or path.stem
    if any(recording.epoched for recording in recordings):
        raise InputError(f"{path} holds epochs, and only a continuous recording can be played.")
    if len({(recording.ch_names, recording.sfreq) for recording in recordings}) > 1:
        raise InputError(f"The recordings in {path} differ in their channels or rate. Play one at a time.")
    eeg = lsl.publish(name, "EEG", first.ch_names, first.sfreq, "microvolts")
    markers = lsl.publish(f"{name}-markers", "Markers", ["marker"], 0)
    console.print(
        f"Playing {len(first.ch_names)} channels at {first.sfreq:g} Hz as the stream {name!r}, "
        f"and the events as '{name}-markers'. Ctrl-C stops.",
        markup=False,
        soft_wrap=True,
    )
    try:
        while wait and not eeg.wait_for_consumers(0.2):
            pass
        while True:
            for recording in recordings:
                for stretch in range(len(recording.signals)):
                    _play(recording, stretch, eeg, markers)
                    time.sleep(_PAUSE)
            if not loop:
                break
    except KeyboardInterrupt:
        pass
    console.print("Stopped.")


def _play(recording: Recording, stretch: int, eeg: Any, markers: Any) -> None:
    clock, sfreq = lsl.library().local_clock, recording.sfreq
    cues = recording.cues[np.broadcast_to(recording.cues.get("stretch", 0) == stretch, len(recording.cues))]
    events = sorted(
        zip(cues["onset"], cues.get("marker", cues["label"]).astype(str), strict=True), reverse=True
    )
    samples, size, began = recording.signals[stretch].T, max(1, round(_CHUNK * sfreq)), clock()
    with stage("Playing", len(samples) // sfreq, "seconds") as progress:
        for start in range(0, len(samples), size):
            chunk = np.ascontiguousarray(samples[start : start + size], dtype=np.float32)
            seconds = (start + len(chunk) - 1) / sfreq
            time.sleep(max(0.0, began + seconds - clock()))
            eeg.push_chunk(chunk, began + seconds)
            while events and events[-1][0] <= seconds:
                onset, text = events.pop()
                markers.push_sample([text], began + onset)
            progress.advance_to(int(seconds))
