"""Play recordings as an amplifier would send them."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from wavemi._support.progress import stage
from wavemi.data.recording import Recording
from wavemi.live import lsl

_CHUNK = 0.02  # s of signal that are sent at once
_PAUSE = 1.0  # s between two stretches, and at the end, so that receivers get the last samples


def play(recordings: Sequence[Recording], name: str, wait: bool, loop: bool) -> None:
    """Send continuous recordings of one layout as the stream `name`, and their events as `name`-markers."""
    eeg = lsl.publish(name, "EEG", recordings[0].ch_names, recordings[0].sfreq, "microvolts")
    markers = lsl.publish(f"{name}-markers", "Markers", ["marker"], 0)
    while wait and not eeg.wait_for_consumers(0.2):
        pass
    while True:
        for recording in recordings:
            for stretch in range(len(recording.signals)):
                _play(recording, stretch, eeg, markers)
                time.sleep(_PAUSE)
        if not loop:
            break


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
