"""Each subject's electrodes, and their trials with as much time around the window as the recordings have."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from wavemi.data.epoching import DEFAULT_WINDOW, continuous_window
from wavemi.data.files.windows import room_after
from wavemi.data.labels import Labels
from wavemi.data.notes import Notes
from wavemi.data.preprocessing.cleaning import fill_missing, without_impossible
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.source import Source
from wavemi.data.trials import Trials, trial_table
from wavemi.errors import InputError, check_choice
from wavemi.evaluation.quality.electrodes import BRIDGED, Electrodes, examine

RATE = 100.0  # Hz, which is enough for mu and beta

_BEFORE, _AFTER = 2.0, 4.0  # the most seconds that are looked at before the cue, and after the window


@dataclass
class Person:
    """One subject's `electrodes` in each recording, and their labelled `trials` in the order of recording.

    The trials have the electrodes that work throughout, and are None without any. `window` is the part of
    them that training takes, in seconds from the cue. `counts` are by class, and include the trials at a
    recording's ends, which training would take but which lack the time around the window.
    """

    subject: str
    electrodes: list[Electrodes] = field(default_factory=list)
    trials: Trials | None = None
    window: tuple[float, float] = DEFAULT_WINDOW
    counts: Counter[str] = field(default_factory=Counter)


def gather(recordings: Iterable[Recording], source: Source) -> tuple[list[Person], list[str]]:
    """The people in these recordings under the settings of `source`, and the notes of the reading."""
    people: dict[str, Person] = {}
    pieces: dict[str, list[Trials]] = defaultdict(list)
    labels, notes = Labels(source.class_names(), False), Notes()
    continuous_window(source.tmin, source.tmax)  # refuses what is no number
    for whole in recordings:
        notes.begin(whole.name, whole.notes)
        for subject, recording in _by_subject(whole.pick(source.channels) if source.channels else whole):
            person = people.setdefault(subject, Person(subject))
            person.electrodes.append(examine(recording))
            if cut := _cut(recording, source, labels, notes):
                trials, window, at_the_ends = cut
                person.counts.update([*trials.table["label"], *at_the_ends])
                person.window = (window[0], min(window[1], person.window[1])) if pieces[subject] else window
                pieces[subject].append(trials)
    for name in labels.wanted or ():
        check_choice("class", name, sorted(labels.seen))
    for subject, own in pieces.items():
        people[subject].trials = _joined(own, people[subject].electrodes) if own else None
    return list(people.values()), notes.lines()


def _by_subject(recording: Recording) -> Iterator[tuple[str, Recording]]:
    cues = recording.cues
    if cues.empty:  # only a cue tells whose recording it is
        yield recording.name, recording
        return
    for subject, own in cues.groupby(cues["subject"].astype(str), sort=False):
        stretches, numbers = np.unique(own.get("stretch", np.zeros(len(own), int)), return_inverse=True)
        signals = (
            recording.signals[stretches] if len(stretches) < len(recording.signals) else recording.signals
        )
        yield subject, replace(recording, signals=signals, cues=own.assign(stretch=numbers))


def _cut(
    recording: Recording, source: Source, labels: Labels, notes: Notes
) -> tuple[Trials, tuple[float, float], list[str]] | None:
    """The labelled trials at `RATE`, as wide as they can be, and the window of training within them.

    Last come the labels of the trials that have room for that window alone.
    """
    cues = recording.cues.dropna(subset="label")
    if cues.empty:
        return None
    cues = cues.sort_values(["stretch", "onset"], kind="stable", ignore_index=True)
    table = trial_table(len(cues), dict(cues.items()) | {"onset": None})
    is_chosen = labels.choose(table, cues.get("marker"), notes) & (table["label"] != "").to_numpy()
    if not is_chosen.any():
        return None
    onsets = cues["onset"].to_numpy(float)
    room = float(np.quantile(room_after(replace(recording, cues=cues))[is_chosen], 0.1, method="higher"))
    if recording.epoched:
        first, last = -onsets.min(), room
        window = max(first, source.tmin or 0, 0), room if source.tmax is None else min(room, source.tmax)
    else:
        window = (
            max(source.tmin or 0, 0),
            min(DEFAULT_WINDOW[1], room) if source.tmax is None else source.tmax,
        )
        spacing = np.quantile(np.diff(onsets), 0.1, method="higher") if len(onsets) > 1 else np.inf
        first, last = -np.clip(spacing - window[1], 0, _BEFORE), np.clip(room, window[1], window[1] + _AFTER)
        last = max(window[1], min(last, spacing + first))  # what follows is the next trial's baseline
    if not window[0] < window[1]:
        raise InputError(
            f"The window from {window[0]:g} to {window[1]:g} s holds nothing after the cues of "
            f"{recording.name}. Check data.tmin and data.tmax."
        )

    filled = fill_missing(without_impossible(recording.signals)[0])[0]
    signals = Preprocess(resample=RATE).apply(replace(recording, signals=filled)).signals
    offset = round(first * RATE)
    starts, n_times = np.rint(onsets * RATE).astype(int) + offset, int(last * RATE + 1e-6) - offset
    rows = np.flatnonzero(is_chosen & (starts >= 0) & (starts + n_times <= signals.shape[-1]))
    windows = [signals[cues["stretch"][row], :, starts[row] : starts[row] + n_times] for row in rows]
    is_alive = [np.ptp(each, axis=-1).any() for each in windows]
    if not any(is_alive):
        return None
    has_window = is_chosen & (onsets + window[1] <= signals.shape[-1] / RATE)
    at_the_ends = table["label"].iloc[np.setdiff1d(np.flatnonzero(has_window), rows)].tolist()
    table = table.iloc[rows[is_alive]].reset_index(drop=True)
    names = tuple(sorted(set(table["label"])))
    trials = Trials(np.array(windows)[is_alive], RATE, recording.ch_names, names, table, offset / RATE)
    return trials, window, at_the_ends


def _joined(pieces: list[Trials], electrodes: list[Electrodes]) -> Trials | None:
    """The times and the working electrodes that all the pieces have."""
    faults = [name for own in electrodes for name, fault in own.faults.items() if fault != BRIDGED]
    shared = [name for name in pieces[0].ch_names if all(name in piece.ch_names for piece in pieces)]
    # One that fails in a few of many recordings still has much to show.
    if not (names := [name for name in shared if 3 * faults.count(name) < len(electrodes)]):
        return None
    tmin, tmax = max(piece.tmin for piece in pieces), min(piece.tmax for piece in pieces)
    signals = []
    for piece in pieces:
        start, rows = round((tmin - piece.tmin) * RATE), [piece.ch_names.index(name) for name in names]
        signals.append(piece.signals[:, rows, start : start + round((tmax - tmin) * RATE)])
    table = pd.concat([piece.table for piece in pieces], ignore_index=True)
    classes = tuple(sorted(set(table["label"])))
    return Trials(np.concatenate(signals), RATE, tuple(names), classes, table, tmin)
