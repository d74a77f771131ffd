"""Look at the actual folds for trials that lie on two sides."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from wavemi._support.phrases import counted
from wavemi.data.overlaps import Relations, groups, related
from wavemi.data.protocols import Fold
from wavemi.data.trials import Trials


@dataclass(frozen=True)
class Leaks:
    """Counts of trials that, in some fold, reach more than one of training, validation and test."""

    split_trials: int
    """Trials whose own samples lie on two sides."""
    duplicate_trials: int
    """Trials with a copy on another side."""
    overlapping_trials: int
    """Trials that share over a tenth of their window with one on another side."""
    pretraining_trials: int = 0
    """Test trials of a recording, or of a person who should be new, that the starting decoder knows."""

    @property
    def leaky(self) -> bool:
        return any(astuple(self))


def find_leaks(
    trials: Trials, folds: Sequence[Fold], samples_per_trial: int, relations: Relations | None = None
) -> Leaks:
    copies, overlaps = relations or related(trials)
    copy_of = groups(copies, len(trials))
    is_split, is_copied, is_overlapped = np.zeros((3, len(trials)), dtype=bool)
    for fold in folds:
        sides = np.zeros(len(trials), dtype=np.uint8)  # one bit a side
        for bit, samples in enumerate((fold.train, fold.validation, fold.test)):
            sides[samples // samples_per_trial] |= 1 << bit
        is_used = sides > 0
        is_split |= np.bitwise_count(sides) > 1

        of_copies = np.zeros_like(sides)
        np.bitwise_or.at(of_copies, copy_of, sides)
        n_copies = np.bincount(copy_of, is_used)
        is_copied |= is_used & (n_copies[copy_of] > 1) & (np.bitwise_count(of_copies[copy_of]) > 1)

        pairs = overlaps[is_used[overlaps].all(axis=1)]
        is_overlapped[pairs[np.bitwise_count(sides[pairs[:, 0]] | sides[pairs[:, 1]]) > 1]] = True
    return Leaks(int(is_split.sum()), int(is_copied.sum()), int(is_overlapped.sum()))


def originals(trials: Trials, relations: Relations) -> np.ndarray:
    """`(n_trials,)` numbers that are equal for the copies and crops of one trial, which share its label."""
    pairs, labels = np.concatenate(relations), trials.labels
    return groups(pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]], len(trials))


def leak_clause(leaks: Mapping[str, int]) -> str:
    """What leaked, from the counts of `Leaks` that a result stores."""
    found = {
        "samples": leaks["split_trials"],
        "copies": leaks["duplicate_trials"],
        "overlapping windows": leaks["overlapping_trials"],
    }
    causes = [f"{what} of {counted(n, 'trial')}" for what, n in found.items() if n]
    clauses = [f"{' and '.join(causes)} lie on both sides of the split"] if causes else []
    if n := leaks.get("pretraining_trials"):
        clauses.append(
            f"the starting decoder was trained on the recordings or people of {counted(n, 'test trial')}"
        )
    return ", and ".join(clauses)
