"""XDF, as LabRecorder saves it: which of its streams hold the EEG and the cues, and how their times fit."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.files.arrivals import came_twice
from wavemi.data.files.clock import OTHER_CLOCK, PAUSE, Clock, from_first_event, pauses
from wavemi.data.files.eeg import from_numbers
from wavemi.data.files.formats.xdf_tracks import Track, read_tracks
from wavemi.data.files.layout import File, as_list, ask_for_rate, chosen_names, fold
from wavemi.data.files.marker_codes import steps
from wavemi.data.files.markers import changes, class_name, cue_list, marker_key, trigger_cues
from wavemi.data.recording import Recording
from wavemi.errors import Question, listing, unknown

_UNITS = {"volts": "V", "v": "V", "millivolts": "mV", "mv": "mV"}
_SLOWEST = 20  # Hz, of a stream that may be EEG
_TRIGGER = re.compile(r"(trg|trig|trigger|stim?|status|markers?|events?)\d*")


def _signal_stream(streams: list[Track], file: File) -> Track:
    numeric = [s for s in streams if s.values.dtype != object and len(s.times) > 1 and s.values.size]
    if (asked := chosen_names(file.layout).get("signals")) is not None:
        if not (found := [stream for stream in numeric if fold(stream.name) == fold(asked)]):
            raise unknown("stream", asked, [stream.name for stream in numeric])
        return found[0]
    numeric = [s for s in numeric if not (s.holds_markers and s.values.shape[1] == 1)] or numeric
    found = [s for s in numeric if fold(s.kind) in ("eeg", "exg")] or [
        s for s in numeric if s.rate >= _SLOWEST
    ]
    if len(found) != 1:
        raise Question(
            f"Which stream holds the EEG? There are: {listing(found or streams) or 'none'}. "
            "Set 'data.variables={signals:NAME}'.",
            **({"variables": {"signals": found[0].name}} if found else {}),
        )
    return found[0]


def _without_jump(times: np.ndarray, moments: np.ndarray, notes: list[str]) -> np.ndarray:
    """The samples' `times`, without a jump of their clock that the markers' `moments` do not share."""
    steps = np.diff(times)
    usual = steps[(steps > -2) & (steps < 2)]
    is_jump = (steps < -2) | (steps > 10 * max(usual.sum(), 60))  # a shorter one may be a real pause
    if not is_jump.any() or not len(usual):
        return times
    closed = times[0] + np.r_[0, np.cumsum(np.where(is_jump, usual.mean(), steps))]
    before = times[: is_jump.argmax() + 1].max()
    if not ((later := moments[moments > before]).size and later.max() <= closed[-1]):
        return times
    notes.append(
        f"The EEG's clock jumps by {steps[is_jump][0]:,.0f} s after {before - times[0]:.0f} s, and that of "
        f"the markers does not. The jump was taken out, as {len(later)} markers would have no signal."
    )
    return closed


def _clock(stream: Track, file: File, notes: list[str]) -> Clock:
    if stream.times[-1] <= stream.times[0] or np.diff(stream.times).min() < -2:
        fault = f"The time of {stream.name} runs backwards, so its markers cannot be placed."
        file.layout.tolerate(fault, "its samples are taken as evenly spaced from the first", notes)
        spacing = 1 / file.layout.rate(stream.rate or None, [])
        stream = replace(stream, times=stream.times[0] + spacing * np.arange(len(stream.times)))
    steps = np.diff(stream.times)
    gaps = pauses(steps)
    measured = 1 / max(steps[~gaps].mean(), 1e-9)
    if file.layout.sfreq is None and not abs(measured - stream.rate) <= 0.1 * stream.rate:
        raise ask_for_rate(
            f"{stream.name} claims {stream.rate:g} Hz, but has {measured:.1f} samples a second."
        )
    sfreq = file.layout.rate(stream.rate or None, notes)
    if abs(measured / sfreq - 1) > 0.01:
        notes.append(
            f"{measured:.1f} samples a second arrived. They are taken as consecutive at {sfreq:g} Hz."
        )
    if gaps.any():
        notes.append(f"Pauses in the recording: {gaps.sum()}. Their samples count as missing.")
    return Clock.of(stream.times - stream.times[0], gaps, sfreq, stream.times[0])


def _marker_sources(
    streams: list[Track], eeg: Track, names: list[str], clock: Clock, file: File
) -> dict[str, pd.DataFrame]:
    """The cues of each marker stream, and of each channel of the EEG's stream that holds triggers."""
    sources: dict[str, pd.DataFrame] = {}
    for stream in streams:
        values, moments = stream.values[:, 0], stream.times - clock.start
        if stream.is_dense:  # a code that is sent with every sample marks an event where it changes
            new = np.r_[True, values[1:] != values[:-1]] & (values != 0)
            values, moments = values[new], moments[new]
        if file.layout.first_event is not None and len(moments):
            moments = from_first_event(moments, file.layout)
        name = stream.name if stream.name not in sources else f"{stream.name} {len(sources) + 1}"
        sources[name] = cue_list(clock.onsets(moments), values)
    times = clock.samples / clock.sfreq
    for name, values in zip(names, eeg.values.T, strict=True):
        if not _TRIGGER.fullmatch(fold(name)) or not np.ptp(values):
            continue
        if abs(values).max() < 2**16:
            sources[name] = changes(np.where(values == 0, np.nan, values), times)
        else:  # the amplifier's state lies above the codes
            sources[name] = trigger_cues(values, times, file.events)
    sources = {name: cues[cues["marker"] != ""][["onset", "marker"]] for name, cues in sources.items()}
    return {name: cues for name, cues in sources.items() if len(cues)}


def _chosen(sources: dict[str, pd.DataFrame], file: File) -> list[str]:
    """The sources that hold the cues. Others log key presses, the recorder's state or a protocol's steps."""
    if asked := as_list(file.layout.label_column):
        for name in asked:
            if fold(name) not in map(fold, sources):
                raise unknown("marker stream", name, sources)
        return [name for name in sources if fold(name) in map(fold, asked)]
    if file.events:
        keys = {marker_key(marker) for marker in file.events}
        if found := [
            name for name, cues in sources.items() if keys & set(map(marker_key, set(cues["marker"])))
        ]:
            return found[:1] if len({frozenset(sources[name]["marker"]) for name in found}) == 1 else found
    repeated = {}
    for name, cues in sources.items():
        counts = cues["marker"].map(class_name).value_counts()
        repeated[name] = set(counts.index[counts > 1]) - steps(set(counts.index), continuous=True)
    found = [name for name in sources if len(repeated[name]) > 1] or [
        name for name in sources if repeated[name]
    ]
    if len(found) > 1:
        choices = (f"{name} ({listing(sorted(repeated[name]), 4)})" for name in found)
        raise Question(
            f"The cues may be in the streams {listing(choices)}. Name one in data.label_column.",
            label_column=found[0],
        )
    return found or list(sources)


def _check_same_clock(onsets: pd.Series, clock: Clock) -> None:
    first, last, duration = onsets.min(), onsets.max(), clock.samples[-1] / clock.sfreq
    if len(onsets) > 2 and (first > duration + PAUSE or last < -PAUSE):
        raise Question(
            f"The clocks differ: the EEG begins at {clock.start:,.0f} s and lasts {duration:,.0f} s, but the "
            f"markers run from {first + clock.start:,.0f} to {last + clock.start:,.0f} s. {OTHER_CLOCK}",
            first_event=0.0,
        )


def read(file: File) -> list[Recording]:
    notes: list[str] = []
    streams = read_tracks(file.path, notes)
    eeg = _signal_stream(streams, file)
    marking = [stream for stream in streams if stream is not eeg and stream.holds_markers]
    moments = np.concatenate([[], *(stream.times for stream in marking if not stream.is_dense)])
    if (twice := came_twice(eeg.values.T, eeg.times, eeg.rate, notes)).any():
        eeg = replace(eeg, times=eeg.times[~twice], values=eeg.values[~twice])
    clock = _clock(replace(eeg, times=_without_jump(eeg.times, moments, notes)), file, notes)
    names = [channel["label"] or channel["name"] for channel in eeg.channels]
    if len(set(filter(None, names))) < eeg.values.shape[1]:
        names = [f"Channel {i + 1}" for i in range(eeg.values.shape[1])]
    sources = _marker_sources(marking, eeg, names, clock, file)
    chosen = _chosen(sources, file)
    if others := [name for name in sources if name not in chosen]:
        notes.append(
            f"The events are those of {listing(chosen)}. For {listing(others)}, set data.label_column."
        )
    cues = pd.concat([cue_list([], []), *(sources[name] for name in chosen)])
    cues = cues.sort_values("onset", kind="stable", ignore_index=True)
    _check_same_clock(cues["onset"], clock)

    is_eeg = [fold(channel["type"]) in ("eeg", "exg") for channel in eeg.channels]
    rows = [i for i in range(len(names)) if not any(is_eeg) or is_eeg[i]]
    if len(rows) < len(names):
        notes.append(
            f"Left out, by their type: {listing(n for n, own in zip(names, is_eeg, strict=True) if not own)}."
        )
    unit = _UNITS.get(fold(eeg.channels[rows[0]]["unit"]) if eeg.channels else "", "uV")
    signals, kept = eeg.values.T[np.newaxis, rows], [names[i] for i in rows]
    recording = from_numbers(
        file.name, signals, kept, cues, file.layout, sfreq=clock.sfreq, notes=notes, unit=unit
    )
    return [clock.fill(recording)]


def outline(file: File) -> dict[str, str]:
    return {"Streams": listing(read_tracks(file.path, []))}
