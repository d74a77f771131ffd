"""What `wavemi inspect` finds in recordings, and all that they leave open."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from wavemi.data.epoching import continuous_window
from wavemi.data.files import Files
from wavemi.data.files.companions import Neighbours
from wavemi.data.files.formats import format_of
from wavemi.data.files.layout import File, Layout
from wavemi.data.files.paths import short_names
from wavemi.data.files.plausibility import Doubt, doubts
from wavemi.data.files.pooling import Pool
from wavemi.data.files.windows import room_after
from wavemi.data.notes import Notes
from wavemi.data.recording import Recording
from wavemi.data.units import amplitude
from wavemi.errors import InputError, Question

_MOST_QUESTIONS = 10
_MOST_KEPT = 200_000_000  # bytes


@dataclass
class Contents:
    """What some recordings hold: a row each in `facts`, and a row an event in `cues`.

    `stops` are the doubts at which training would stop, and `steps` the labels that seem to be no classes.
    It `has_question` if leaving those out is not enough. The `recordings` are kept only if they are small.
    """

    facts: pd.DataFrame
    cues: pd.DataFrame
    notes: list[str]
    stops: list[str]
    steps: set[str]
    has_question: bool
    recordings: list[Recording] | None

    @property
    def trials(self) -> pd.DataFrame:
        return self.cues[self.cues["label"].fillna("") != ""]


def summarise(recordings: Iterable[Recording], files: Files | None = None) -> Contents:
    """The contents of recordings. Those of `files` are checked as training would check them."""
    facts, cues, notes, stops, steps = [], [], Notes(), Notes(), set[str]()
    kept, size, pool, has_question = [], 0, Pool(), False
    for recording in recordings:
        size += recording.signals.nbytes
        kept += [recording] if size <= _MOST_KEPT else []
        notes.begin(recording.name, recording.notes)
        stops.begin(recording.name)
        if files is not None and files.check is not False:
            pool.add(recording)
            found, is_settled = _stops(recording, files)
            for doubt in found:
                stops.say(str(doubt))
                steps |= set(doubt.steps)
            has_question |= not is_settled
        facts.append(
            {
                "sfreq": recording.sfreq,
                "channels": recording.ch_names,
                "epochs": len(recording.signals) if recording.epoched else 0,
                "seconds": recording.signals.shape[-1] / recording.sfreq,
                "amplitude": amplitude(recording.signals),
            }
        )
        own = recording.cues.assign(marker=recording.cues.get("marker", recording.cues["label"]))
        is_step = own["label"].isin(steps)  # a step does not end the trial that it follows
        room = room_after(replace(recording, cues=recording.cues[~is_step]))
        cues.append(own.assign(room=pd.Series(room, own.index[~is_step]), epoched=recording.epoched))
    tables = pd.DataFrame(facts), pd.concat(cues, ignore_index=True)
    across = [str(doubt) for doubt in pool.doubts(files.class_names())] if files else []
    small = kept if size <= _MOST_KEPT else None
    return Contents(
        *tables, notes.lines(), stops.lines() + across, steps, has_question or bool(across), small
    )


def _stops(recording: Recording, files: Files) -> tuple[list[Doubt], bool]:
    """The doubts at which training would stop, and whether leaving out their steps settles them all."""
    found: list[Doubt] = []
    cues, window = recording.cues, continuous_window(files.tmin, files.tmax)
    while more := [d for d in doubts(replace(recording, cues=cues), files.class_names(), window) if d.stops]:
        found += more
        if not (is_step := cues["label"].isin([step for doubt in more for step in doubt.steps])).any():
            return found, False
        cues = cues.assign(label=cues["label"].mask(is_step))
    return found, True


def no_classes(files: Files) -> str:
    """What to say about files in which no event has a class."""
    problem = "No event has a class, so there is nothing to train on. wavemi predict needs no labels."
    if files.pattern is None and len(files.paths()) > 1:
        problem += (
            " If each file is one trial, say where its class is: 'data.pattern=\"{label}/*\"' "
            "for its folder, or 'data.pattern=\"{label}_*\"' for the start of its name."
        )
    return problem


def all_questions(files: Files, first: InputError) -> list[str]:
    """The error that reading gave, and those that would follow it, found by reading on with a guess."""
    found, error, guessed = [str(first)], first, set[str]()
    for _ in range(_MOST_QUESTIONS):
        if not isinstance(error, Question) or replace(files, **error.guess) == files:
            break
        files, guessed = replace(files, **error.guess), guessed | set(error.guess)
        try:
            if (contents := summarise(files.with_all_events())).trials.empty:
                found.append(
                    " ".join([no_classes(files), *(n for n in contents.notes if "label_column" in n)])
                )
            break
        except InputError as another:
            error = another
            # Anything else may only show that the guess was wrong, and so may events that a rate misplaces.
            if isinstance(error, Question) and not ("sfreq" in guessed and "event_unit" in error.guess):
                found.append(str(error))
    return list(dict.fromkeys(found))


def outline(files: Files, complaint: str = "") -> dict[str, str]:
    """What can be told about the file that `complaint` is about, or the first, without interpreting it."""
    paths = files.paths()
    named = list(zip(paths, short_names(paths), strict=True))
    path, name = next((entry for entry in named if complaint.startswith(entry[1])), named[0])
    rows = {"File": f"{name}, of {len(paths)}"} if len(paths) > 1 else {}
    for layout in (files, Layout(decimal="point", encoding="latin-1")):
        with suppress(Exception):  # the complaint says what is wrong with it
            return rows | format_of(path).outline(
                File(path, name, layout, None, Neighbours().companions(path))
            )
    return rows
