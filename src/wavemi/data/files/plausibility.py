"""One check behind all readers: do these cues look like the trials of an experiment?

The readers know the formats' own rules. This catches what none of them foresaw, from the cues alone.
"""

import hashlib
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wavemi.data.files.classes import REST
from wavemi.data.files.cycles import MOSTLY, REGULAR, find_cycle
from wavemi.data.files.markers import PULSE
from wavemi.data.overlaps import groups, probes, with_filtered_copies
from wavemi.data.recording import Recording
from wavemi.errors import InputError, listing

_SLIVER = 0.25  # of the recording
_STEP_WORDS = re.compile(
    r"cross|fixation|beep|feedback|prep(are|aration)?|(get)?ready|instructions?|countdown|iti"
)
_END_WORDS = re.compile(r"ends?|ended|stop|stopped|off|offset|done|finish(ed)?")
_START_WORDS = re.compile(r"starts?|started|begin|on|onset")
_FILLER = re.compile(rf"{_START_WORDS.pattern}|get|show|display|screen|trial|cue|period|phase|\d+")


@dataclass(frozen=True)
class Doubt:
    """Something implausible about a recording's trials.

    `stops` is false if the trials may well be right, so that a note is enough. `steps` are the classes
    that seem to be no classes.
    """

    found: str
    fix: str
    stops: bool = True
    steps: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.found} {self.fix}"


def _counts(labels: pd.Series) -> str:
    return listing((f"{name} ({count})" for name, count in labels.value_counts(sort=False).items()), 12)


def _choose(labels: pd.Series, steps: Collection[str]) -> str:
    """The advice to name the classes, with those that seem real as the example."""
    real = [name for name in labels.unique() if name not in steps]
    example = f", as in 'data.classes=[{','.join(real)}]'" if steps and 1 < len(real) < 12 else ""
    return f"Name the real classes in data.classes or data.events{example}."


def _varies(epoch: np.ndarray) -> bool:
    """False for one that is flat or missing, which is like any other such."""
    return bool((np.fmax.reduce(epoch, axis=-1) > np.fmin.reduce(epoch, axis=-1)).any())


def _shared_onsets(recording: Recording, trials: pd.DataFrame) -> Iterator[Doubt]:
    if recording.epoched:  # there, two trials share an onset if they have the same signal
        epochs = (recording.signals[i] for i in trials.get("stretch", pd.Series(0, trials.index)))
        moments = [hashlib.sha1(x.tobytes()).digest() if _varies(x) else None for x in epochs]
    else:
        moments = list(np.rint(trials["onset"] * recording.sfreq))
    labels, moment = trials["label"], pd.Series(moments, trials.index)
    shared = labels.groupby(moment).transform("nunique") > 1
    if not shared.any():
        return
    regular = labels.where(labels.map(labels.value_counts()) >= REGULAR)
    partners = labels[shared].groupby(moment).agg(frozenset).drop_duplicates()
    steps = tuple(frozenset.intersection(*partners)) if len(partners) > 1 else ()
    where = "signal" if recording.epoched else f"onset, the first at {trials['onset'][shared].min():g} s,"
    yield Doubt(
        f"{shared.sum()} trials share their {where} with one of another label: {_counts(labels[shared])}.",
        _choose(labels, steps),
        stops=bool(shared.mean() > 0.5 or regular.groupby(moment).nunique().max() > 1),
        steps=steps,
    )


def _crowded(recording: Recording, onsets: np.ndarray, window: float) -> Iterator[Doubt]:
    duration, moments = recording.signals.shape[-1] / recording.sfreq, np.unique(onsets)
    if len(onsets) < 5 or np.ptp(moments) > _SLIVER * duration:
        return
    step = np.median(np.diff(moments)) if len(moments) > 1 else 0.0
    yield Doubt(
        f"All {len(onsets)} cues lie between {moments[0]:.4g} and {moments[-1]:.4g} s of a recording of "
        f"{duration:.4g} s, about {step:.2g} s apart.",
        "If their times are in another unit, set data.event_unit=samples, s or ms; also check data.sfreq.",
        stops=bool(step < window / 2),
    )


def _trial_numbers(labels: pd.Series) -> Iterator[Doubt]:
    n_classes = labels.nunique()
    numbers = pd.to_numeric(labels.str.extract(r"(\d{1,9})\D*$")[0])
    counting = (numbers.diff().iloc[1:] == 1).mean() > 0.9
    if n_classes >= 6 and (counting or n_classes > len(labels) / 2):
        yield Doubt(
            f"The {len(labels)} trials have {n_classes} different labels, which look like trial numbers: "
            f"{listing(labels.unique(), 6)}.",
            "Say where the classes are with data.label_column or data.variables, "
            "or name them in data.events.",
            stops=n_classes > (12 if counting else 20),
        )


def _named_as_steps(labels: pd.Series) -> Iterator[Doubt]:
    counts = labels.value_counts(sort=False)
    words = {name: set(re.findall(r"[^\W_]+", name)) for name in counts.index[counts >= REGULAR]}
    common = set.intersection(*words.values()) if words else set()
    stems = [{word for word in own if not _START_WORDS.fullmatch(word)} for own in words.values()]

    def is_step(own: set[str]) -> bool:
        """True for `ready` and for `left_end` beside `left`, but not for `stop` or `cross_arms`."""
        signs = set(filter(_STEP_WORDS.fullmatch, own - common))
        stem = {word for word in own - signs if not _END_WORDS.fullmatch(word)}
        belongs_to_a_class = stem != own and bool(stem) and stem in stems
        return belongs_to_a_class or (bool(signs) and all(map(_FILLER.fullmatch, stem)))

    if steps := tuple(name for name, own in words.items() if is_step(own)):
        found = f"By their names, {listing(steps)} are steps of the protocol and not classes."
        on_and_off = len(words) == 2 and "off" in words[steps[0]]  # these may be a task and its rest
        yield Doubt(
            f"{found} The labels are {_counts(labels)}.", _choose(labels, steps), not on_and_off, steps
        )


def _unclear_cycle(cues: pd.DataFrame, labels: pd.Series) -> Iterator[Doubt]:
    """A cycle with several places at which classes may be, or with common markers outside it."""
    cycle, known = find_cycle(cues["label"].fillna(cues.get("marker", ""))), set(labels)
    turns = [own for turn in cycle.turns if len(own := sorted(known & set(turn))) > 1] if cycle else []
    if len(turns) > 1:
        choices = " or ".join(f"'data.classes=[{','.join(turn)}]'" for turn in turns)
        yield Doubt(
            f"Every trial has one of {', and one of '.join(map(listing, turns))}.",
            f"Say which are the classes: {choices}.",
        )
    elif cycle and turns and (strays := [name for name in cycle.strays if name in known]):
        yield Doubt(
            f"Every trial has one of {listing(turns[0])}, but {listing(strays)} have no fixed place in the "
            f"trials. The labels are {_counts(labels)}.",
            _choose(labels, known - set(turns[0])),
        )


def _between_blocks(labels: pd.Series) -> Iterator[Doubt]:
    """A rare label that always comes after the same number of trials opens or closes a block of them."""
    counts = labels.map(labels.value_counts())
    is_common = counts > counts.max() / 3
    trials_before = is_common.cumsum()[~is_common & (counts >= REGULAR)]
    steps = tuple(str(name) for name, own in trials_before.groupby(labels) if own.diff().nunique() == 1)
    if steps and labels[is_common].nunique() > 1:
        found = f"The labels {listing(steps)} come once in each block of trials, unlike a class."
        yield Doubt(f"{found} The labels are {_counts(labels)}.", _choose(labels, steps), steps=steps)


def _copied_files(recording: Recording) -> Iterator[Doubt]:
    """Files of one trial each that hold the same trial, as when it was saved raw, cropped and filtered."""
    files = recording.cues["file"]
    links = with_filtered_copies(probes(recording.signals[recording.cues["stretch"]]), recording.sfreq)
    sets = files.groupby(groups(links[:, :2], len(files))).unique()
    copies = sets[sets.map(len) > 1]
    if sum(map(len, copies)) > files.nunique() / 4:
        names = copies.iloc[0]
        ending = max((name[len(os.path.commonprefix(list(names))) :] for name in names), key=len)  # noqa: RUF071
        yield Doubt(
            f"The {files.nunique()} files hold only {len(sets)} different trials. For example, "
            f"{listing(names, 4)} are copies of one.",
            f"Choose one kind of file, as in data.path='FOLDER/**/*{ending}'.",
        )


def _timed_as_steps(trials: pd.DataFrame, window: float) -> Iterator[Doubt]:
    """Where no cycle is plain, what comes at a fixed distance may be a step. That is too weak to act on."""
    trials = trials[trials["label"].map(trials["label"].value_counts()) >= REGULAR]
    labels, onsets = trials["label"].reset_index(drop=True), trials["onset"].to_numpy()
    waits = pd.Series(np.diff(onsets, append=np.nan)).groupby(labels).median()
    periods = {}
    for name, places in labels.groupby(labels, sort=False).groups.items():
        distances = np.diff(places)
        if (
            len(places) >= 6
            and np.mean(distances == np.median(distances)) >= MOSTLY
            and np.median(distances) > 1
        ):
            periods[str(name)] = np.median(distances)
    if len(periods) == labels.nunique() > 1:  # a fixed order of real classes would give each the same time
        if waits.min() < min(window, waits.max()) / 2:
            found = f"The labels {_counts(labels)} always come in one order, like the steps of a protocol."
            yield Doubt(found, _choose(labels, ()))
        return
    # Classes that take turns share one place in the trial, so they come less often than its steps.
    shortest = min(periods.values(), default=0)
    steps = tuple(
        name for name, n in periods.items() if n == shortest and not REST.search(name) and name != "0"
    )
    if steps and labels.nunique() - sum(n == shortest for n in periods.values()) > 1:
        yield Doubt(
            f"Every trial has one of {listing(steps)}, like a step of the protocol and unlike a class. "
            f"The labels are {_counts(labels)}.",
            _choose(labels, steps),
            stops=bool(len(steps) > 1 or waits.min() < window - PULSE / 5),
        )


def doubts(recording: Recording, classes: Collection[str] | None, window: tuple[float, float]) -> list[Doubt]:
    """What is implausible about the labelled cues of a recording.

    `classes` are those that the user named, if any. They alone are checked, and never for what they are
    called. `window` is the start and the end of a trial, in seconds from its cue.
    """
    cues = recording.cues[recording.cues["label"].fillna("") != ""]
    trials = cues if classes is None else cues[cues["label"].isin(list(classes))]
    if trials.empty:
        return []
    length = window[1] - max(window[0], 0)
    found = list(_shared_onsets(recording, trials))
    if not recording.epoched:
        trials = trials.sort_values("onset", kind="stable")
        found += _crowded(recording, trials["onset"].to_numpy(), length)
        if "repeats" in trials:
            fix = "Say which is the cue, as in data.occurrence=1 or 2, or set data.occurrence=all."
            found.append(Doubt(trials["repeats"].iloc[0], fix))
    elif "file" in cues:
        found += _copied_files(recording)
    if classes is None:
        found += _trial_numbers(trials["label"])
        if not recording.epoched and not any(doubt.stops for doubt in found):
            found += (
                [*_named_as_steps(trials["label"])]
                or [*_unclear_cycle(recording.cues, trials["label"])]
                or [*_between_blocks(trials["label"])]
                or _timed_as_steps(trials, length)
            )
    return found


def stop_at(found: Collection[Doubt], where: str = "") -> InputError:
    return InputError(f"{where}{' '.join(map(str, found))} To go on as it is, set data.check=false.")


def check_plausible(
    recording: Recording, classes: Collection[str] | None, window: tuple[float, float], check: bool | None
) -> Recording:
    """Stop at a serious doubt unless `check` is false, and add the others to the recording's notes."""
    found = doubts(recording, classes, window)
    if check is not False and (serious := [doubt for doubt in found if doubt.stops]):
        raise stop_at(serious, f"{recording.name}: ")
    return replace(recording, notes=[*recording.notes, *map(str, found)])
