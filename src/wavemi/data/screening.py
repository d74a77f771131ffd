"""Keep what is no EEG from spoiling a score: trials without a signal, impossible ones, and large offsets.

Nothing here fits a model. Each trial is held against the others of its session.
"""

from collections.abc import Iterable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from wavemi.data.cuts import blocks
from wavemi.data.trials import KEY, Trials
from wavemi.data.units import LEAST_AMPLITUDE, amplitude, could_be_eeg
from wavemi.errors import InputError, listing

LARGE_OFFSET = 250.0
"""Microvolts. Amplifiers with a high-pass stay under this, and the edges of a transform begin to show it."""

IMPOSSIBLE = 100.0
"""How many times stronger or weaker than usual a trial can be. Real artifacts were seen to reach 35."""

STRONG, FAINT = 3.5, 0.1
"""Beyond these multiples of the usual size, one trial can decide a mean covariance or a linear model."""

LEFT_OUT = "Left out of training and scoring"
NOT_MICROVOLTS = "which is not the size of EEG in microvolts."
OFFSETS_KEPT = (
    "The channels have large offsets, which can cost accuracy. "
    "A high-pass, such as preprocess.highpass=0.5, removes them."
)
OFFSETS_REMOVED = (
    "The channels have large offsets that no high-pass removed, so each trial's mean is subtracted."
)

_ROUNDING = 1e-3  # of the standard deviation; a mean under this has been subtracted already
_PLAIN_OFFSET = 10.0  # standard deviations
_SESSION = KEY[:2]

_sizes: WeakKeyDictionary[Trials, np.ndarray] = WeakKeyDictionary()


def measure(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance over time of `(n_trials, n_channels, n_times)`, in float64."""
    means, variances = np.empty((2, *signals.shape[:2]))
    with np.errstate(all="ignore"):
        for rows in blocks(signals.shape):
            block = signals[rows]
            moved = block - block[..., :1]  # so that a constant has a variance of exactly zero
            shifts = moved.mean(axis=-1, dtype=np.float64)
            means[rows] = block[..., 0] + shifts
            variances[rows] = np.einsum("nct,nct->nc", moved, moved) / signals.shape[-1] - shifts**2
    return means, variances.clip(min=0)


def sizes_of(trials: Trials) -> np.ndarray:
    """`(n_trials,)` each trial's standard deviation in time, as a root mean square over its channels."""
    if trials not in _sizes:  # every fold asks again
        _sizes[trials] = np.sqrt(measure(trials.signals)[1].mean(axis=1))
    return _sizes[trials]


def is_strong(sizes: np.ndarray) -> np.ndarray:
    """Which sizes are far over the upper quartile. So at most a quarter are, and no whole class."""
    return sizes > STRONG * np.sort(sizes, axis=0)[3 * (len(sizes) - 1) // 4]


def outliers(trials: Trials, rows: np.ndarray) -> np.ndarray:
    """Those `rows` whose size is so unlike the others of their session and class that no fit may see them."""
    if not len(rows):
        return rows
    sizes, found = sizes_of(trials)[rows], np.zeros(len(rows), dtype=bool)
    for group in trials.table.iloc[rows].groupby([*_SESSION, "label"]).indices.values():
        usual = np.sort(sizes[group])[(len(group) + 2) // 4]  # the lower quartile
        found[group] = is_strong(sizes[group]) | (sizes[group] < FAINT * usual)
    return rows[found]


def outlier_notes(trials: Trials, rows: Iterable[int]) -> list[str]:
    """A sentence that names the `outliers` in these rows, if there are any."""
    if not (unique := sorted(set(rows))):
        return []
    return [
        "Left out of training, but still tested, as far stronger or weaker than the others of their class: "
        f"{named(trials, unique)}."
    ]


def named(trials: Trials, rows: Iterable[int]) -> str:
    """Words such as "trial 4, 9 of day1.edf", with the subject, session and run where a file has several."""
    files = [name for name, _ in trials.origin.runs.values()]
    parts = []
    for run, own in trials.table.iloc[list(rows)].groupby(KEY[:3], sort=False):
        file = trials.origin.runs.get(run, ("",))[0]
        where = file if files.count(file) == 1 else "subject {}, session {}, run {}".format(*run)
        parts.append(f"trial {listing(own['trial'], 20)} of {where}")
    more = f"; and more in {len(parts) - 10} further runs" if len(parts) > 10 else ""
    return "; ".join(parts[:10]) + more


def screen(trials: Trials, fate: str, *, centre: bool = True) -> tuple[Trials, np.ndarray]:
    """The trials with notes on all that was found, and which of them are sound.

    `fate` says what the caller does with the others, as in "Left out". `centre` also removes large offsets.
    Screening twice changes nothing.
    """
    means, variances = measure(trials.signals)
    is_sound = _is_sound(np.sqrt(variances.mean(axis=1)), trials.table)
    notes = [*size_notes(trials), *_flat_notes(trials, variances == 0, is_sound)]
    if not is_sound.all():
        which = named(trials, np.flatnonzero(~is_sound))
        notes.append(f"{fate}, as they hold no signal or an impossible one: {which}.")
    trials = _noted(trials, notes)
    if centre:
        has_mean = is_sound[:, None] & (abs(means) > _ROUNDING * np.sqrt(variances))
        trials = _without_offsets(trials, np.where(has_mean, means, 0), np.sqrt(variances))
    return trials, is_sound


def sound_trials(trials: Trials, *, centre: bool = True) -> Trials:
    """The screened trials that can be trained on and scored."""
    trials, is_sound = screen(trials, LEFT_OUT, centre=centre)
    if is_sound.all():
        return trials
    sound = trials[is_sound]
    if lost := sorted(set(trials.table["label"]) - set(sound.table["label"]) - {""}):
        raise InputError(f"No trial of {listing(lost)} is left. {' '.join(trials.origin.notes)}")
    return sound


def size_notes(trials: Trials) -> list[str]:
    """A sentence if trials that no reader has checked are plainly not in microvolts."""
    if trials.origin.preprocess or not (size := amplitude(trials.signals)) or could_be_eeg(size):
        return []
    return [f"The signals vary by about {size:.2g}, {NOT_MICROVOLTS}"]


def _flat_notes(trials: Trials, is_flat: np.ndarray, is_sound: np.ndarray) -> list[str]:
    """Sentences on the channels that `is_flat`, of shape `(n_trials, n_channels)`, marks in sound trials."""
    always, sometimes = np.zeros((2, len(trials.ch_names)), dtype=bool)
    for rows in trials.table.groupby(KEY[:3]).indices.values():
        if len(run := is_flat[rows[is_sound[rows]]]):
            always |= run.all(axis=0)
            sometimes |= run.any(axis=0) & ~run.all(axis=0)
    names, notes = np.array(trials.ch_names), []
    if always.any() and not any(note.startswith("Flat channels") for note in trials.origin.notes):
        notes.append(f"Flat channels: {listing(names[always], 12)}.")
    if sometimes.any():
        notes.append(f"Channels that are flat in some trials: {listing(names[sometimes], 12)}.")
    return notes


def _is_sound(sizes: np.ndarray, table: pd.DataFrame) -> np.ndarray:
    is_sound = (sizes > 0) & np.isfinite(sizes)
    for rows in table.groupby(_SESSION).indices.values():
        while len(rows := rows[is_sound[rows]]):
            ratios = sizes[rows] / _usual(sizes[rows])
            is_sound[rows] = (ratios < IMPOSSIBLE) & (ratios > 1 / IMPOSSIBLE)
            if is_sound[rows].all():
                break
    return is_sound


def _usual(sizes: np.ndarray) -> float:
    """The lower median. Sizes too small for EEG do not count, unless nearly all are, as in another unit."""
    alive = sizes[sizes >= LEAST_AMPLITUDE]
    counted = alive if 10 * len(alive) > len(sizes) else sizes
    return np.sort(counted)[(len(counted) - 1) // 2]


def _without_offsets(trials: Trials, means: np.ndarray, spreads: np.ndarray) -> Trials:
    """Subtract the `(n_trials, n_channels)` means where they are large, or as the origin says.

    That is in a run where they are usually large, and in any trial where no slow swing explains them.
    """
    is_offset = (abs(means) > np.maximum(LARGE_OFFSET, _PLAIN_OFFSET * spreads)).any(axis=1)
    for rows in trials.table.groupby(KEY[:3]).indices.values():
        is_offset[rows] |= np.median(abs(means[rows]), axis=0).max() > LARGE_OFFSET
    if trials.origin.offsets == "keep":
        if is_offset.any():
            return _noted(trials, [OFFSETS_KEPT])
        return replace(trials, origin=replace(trials.origin, offsets="auto"))
    if is_offset.any():
        trials = _noted(trials, [OFFSETS_REMOVED])
    elif trials.origin.offsets != "remove":
        return trials
    levels = means if trials.origin.offsets == "remove" else means * is_offset[:, None]
    signals = trials.signals - levels[..., None].astype(np.float32)
    return replace(trials, signals=signals, origin=replace(trials.origin, offsets="remove"))


def _noted(trials: Trials, notes: list[str]) -> Trials:
    merged = tuple(dict.fromkeys([*trials.origin.notes, *notes]))
    return replace(trials, origin=replace(trials.origin, notes=merged))
