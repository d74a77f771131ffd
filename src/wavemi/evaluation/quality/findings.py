"""What is wrong with a subject's recordings, each in one sentence with its remedy."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from wavemi._support.phrases import counted
from wavemi.data.trials import Trials
from wavemi.errors import listing
from wavemi.evaluation.class_maps import BANDS
from wavemi.evaluation.quality.differences import (
    SHORTEST,
    Evidence,
    class_difference,
    sidedness,
    with_shuffles,
)
from wavemi.evaluation.quality.electrodes import FLAT, NOISY, RAILED, Electrodes
from wavemi.evaluation.quality.people import Person
from wavemi.evaluation.quality.rhythm import Weakening, clearest_weakening

ENOUGH_TRIALS = 20  # of each class
RARELY = 0.01  # the share of recordings in which one test of the labels may raise a finding by luck

_CLEAR = 0.025  # the p-value under which a rhythm or a difference counts as seen
_FEWEST_TO_TEST = 3  # trials of a class
_UNCLEAN = "but as this advice comes from the labels, a score with it is no longer a clean test"
_REMEDIES = {
    FLAT: "The signal is flat at {}; check the cable and the contact",
    RAILED: "The signal is railed at the amplifier's limit at {}; improve the contact or lower the gain",
    NOISY: "The signal is far noisier at {} than elsewhere; improve the contact and relax the muscles there",
}


@dataclass
class Assessment:
    """One subject's `findings` as pairs of a key and a sentence, and what was seen besides.

    `rhythm` says in a sentence where it weakens, if it does. `remarks` say what could not be judged.
    """

    person: Person
    findings: list[tuple[str, str]] = field(default_factory=list)
    rhythm: str | None = None
    remarks: list[str] = field(default_factory=list)


def assess(person: Person) -> Assessment:
    found = Assessment(person, [*_of_electrodes(person.electrodes), *_of_mains(person.electrodes)])
    if (trials := person.trials) is None:
        found.remarks.append("No labelled trial has a working electrode, so only the electrodes were judged.")
        return found
    if len(person.counts) < 2 or min(person.counts.values()) < ENOUGH_TRIALS:
        found.findings.append(("few_trials", _few_trials(person.counts)))
    if blocks := _blocks(trials):
        found.findings.append(("blocks", blocks))
    start, stop = max(person.window[0], trials.tmin), min(person.window[1], trials.tmax)
    if not can_be_tested(trials) or stop - start < SHORTEST:
        found.remarks.append("The trials are too few or too short for a test of the rhythm or the labels.")
        return found

    inside, weakening = class_difference(trials, start, stop), clearest_weakening(trials, start, stop)
    if weakening and weakening.p <= _CLEAR:
        found.rhythm = _described(weakening)
    if weakening and not weakening.has_baseline:
        found.remarks.append("Under 0.5 s is free before the cues, so there is no baseline.")
    timing = [] if blocks else list(_of_timing(trials, start, stop, inside))  # a drift would pass for it
    found.findings += [("timing", sentence) for sentence in timing]

    if (sides := sidedness(trials, start, stop)) is None:
        found.remarks.append(
            "Reversed hands can be told only with both hands, and electrodes near C3 and C4."
        )
    elif sides[1].p <= 2 * RARELY and sides[1].z > sides[0].z:
        sentence = (
            "The hands look reversed, since each weakens the rhythm on its own side of the head and not on "
            "the opposite one; check the markers and the cables of the two sides, which data.events or "
            f"data.ch_names can swap, {_UNCLEAN}."
        )
        found.findings.append(("reversed", sentence))
    is_shared = bool(found.rhythm and weakening and weakening.has_baseline)
    if blocks and found.rhythm:  # where a run has one class, the test of the difference is blind
        return found
    if inside.p > _CLEAR and (is_shared or not found.rhythm):
        found.findings.append(_nothing_seen(is_shared, start, stop))
    elif not found.rhythm:
        found.remarks.append("The classes differ in mu and beta, though no one electrode weakens clearly.")
    return found


def can_be_tested(trials: Trials) -> bool:
    return (np.bincount(trials.labels) >= _FEWEST_TO_TEST).sum() > 1


def _named(found: list[str], recordings: list[Electrodes]) -> str:
    """Each name once, with how often it was found if that is not always."""
    counts, n = Counter(found).most_common(), len(recordings)
    return listing((name if k >= n else f"{name} (in {k} of {n} recordings)" for name, k in counts), 12)


def _of_electrodes(recordings: list[Electrodes]) -> Iterator[tuple[str, str]]:
    for fault, advice in _REMEDIES.items():
        if names := [name for own in recordings for name, found in own.faults.items() if found == fault]:
            sentence = advice.format(_named(names, recordings))
            yield (
                "bad_electrode",
                f"{sentence} at the next recording, and until then leave that out of data.channels.",
            )
    if groups := [group for own in recordings for group in own.bridges]:
        is_most = max(map(len, groups)) > max(len(recordings[0].ch_names) / 2, 2)
        remedy = "check the reference's contact" if is_most else "use less gel or saline between them"
        which = _named(["-".join(group) for group in groups], recordings)
        yield (
            "bad_electrode",
            f"{which} are bridged, and so record the same signal; {remedy} at the next recording.",
        )


def _of_mains(recordings: list[Electrodes]) -> Iterator[tuple[str, str]]:
    for hums in zip(*(own.hums for own in recordings), strict=True):
        hum = f"The hum of the {hums[0].frequency} Hz mains"
        meanwhile = f"at the next recording, and until then set preprocess.notch={hums[0].frequency}"
        if strong := [own.strong for own in hums if own.strong]:
            where = f" in {len(strong)} of {len(hums)} recordings" if len(strong) < len(hums) else ""
            remedy = "check the ground and the reference and move away from power cables"
            yield "mains", f"{hum} is strong{where}, at {max(strong):.0f} microvolts; {remedy} {meanwhile}."
        if names := [name for own in hums for name in own.stronger]:
            where = _named(names, recordings)
            yield (
                "mains",
                f"{hum} is far stronger at {where} than elsewhere; improve the contact {meanwhile}.",
            )


def _few_trials(counts: dict[str, int]) -> str:
    if len(counts) < 2:
        return f"All trials are of {listing(counts)}; record a second class, or name it in data.events."
    fewest = min(counts, key=counts.__getitem__)
    return (
        f"With {counted(counts[fewest], 'trial')} of {fewest}, a score cannot be told from luck unless it is "
        f"very high; record at least {ENOUGH_TRIALS} of each class, and better 50."
    )


def _blocks(trials: Trials) -> str | None:
    """The class changes far more rarely from one trial to the next than in a random order."""
    changes = (np.diff(with_shuffles(trials.labels)) != 0).sum(axis=1)
    if changes[0] > 0.6 * changes[1:].mean() or np.mean(changes <= changes[0]) > RARELY / 2:
        return None
    return (
        f"The classes were recorded or saved in blocks of about {len(trials) / (changes[0] + 1):.0f} trials, "
        "so a slow drift can pass for a class; mix them in a random order at the next recording, and until "
        "then trust only a score on another session (protocol=cross_session)."
    )


def _of_timing(trials: Trials, start: float, stop: float, inside: Evidence) -> Iterator[str]:
    if -trials.tmin >= SHORTEST and class_difference(trials, trials.tmin, -0.05).p <= RARELY:
        yield (
            "The classes differ before the cue, so the markers may come late or the subject may know the "
            "class early; check when the marker is sent at the next recording, and if it was late, try an "
            f"earlier data.tmin, {_UNCLEAN}."
        )
        return
    periods = [(max(trials.tmin, 0), start), (stop, trials.tmax)]
    outside = {period: class_difference(trials, *period) for period in periods if np.diff(period) >= SHORTEST}
    if outside:
        (first, last), best = max(outside.items(), key=lambda item: item[1].z)
        if best.p <= RARELY and (inside.p > _CLEAR or best.z > 2 * inside.z):
            yield (
                f"The classes differ far more from {first:.3g} to {last:.3g} s than in the window of "
                f"{start:.3g} to {stop:.3g} s; try data.tmin={first:.3g} data.tmax={last:.3g}, "
                f"{_UNCLEAN}."
            )


def _described(weakening: Weakening) -> str:
    low, high = BANDS[weakening.band]
    against = "before the cue" if weakening.has_baseline else "in the other trials"
    return (
        f"The rhythm weakens most clearly at {weakening.electrode}, in {weakening.band} ({low}-{high} Hz), "
        f"from {weakening.start:.3g} to {weakening.stop:.3g} s: in {weakening.label}, its power there is "
        f"{weakening.share:.0%} lower than {against}."
    )


def _nothing_seen(is_shared: bool, start: float, stop: float) -> tuple[str, str]:
    practise = "let the subject imagine the feel of the movement and not its look, and practise with feedback"
    if is_shared:
        return "no_difference", (
            "The rhythm weakens after the cue, but not clearly more for one class than for another; check "
            f"that the labels belong to these trials, and at the next recording {practise}."
        )
    return "no_rhythm", (
        f"Mu and beta neither weaken clearly nor tell the classes apart from {start:.3g} to {stop:.3g} s; "
        f"at the next recording, put electrodes on C3 and C4, {practise}."
    )
