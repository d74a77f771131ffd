"""Look at the actual folds for trials that lie on two sides."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.spatial import KDTree

from wavemi.data.trials import Trials
from wavemi.evaluation.protocols import Fold
from wavemi.phrases import counted

_SKETCH_SIZE = 32
_OVERLAP = 0.1  # the share of a window that neighbours may have in common, as cues are rarely exact
_SAME = 0.02  # trials whose random projections are this close are copies; others lie about 1.4 apart


@dataclass(frozen=True)
class Leaks:
    """Counts of trials that, in some fold, reach more than one of training, validation and test."""

    split_trials: int
    """Trials whose own samples lie on two sides."""
    duplicate_trials: int
    """Trials with a copy on another side."""
    overlapping_trials: int
    """Trials that share over a tenth of their window with a neighbour on another side."""
    pretraining_trials: int = 0
    """Test trials of a recording, or of a person who should be new, that the starting decoder knows."""

    @property
    def leaky(self) -> bool:
        return any(astuple(self))


def find_leaks(trials: Trials, folds: Sequence[Fold], samples_per_trial: int) -> Leaks:
    itself = np.arange(len(trials)).repeat(2).reshape(-1, 2)
    relations = (itself, _duplicates(trials.signals), _overlaps(trials))
    found: list[set[int]] = [set() for _ in relations]
    for fold in folds:
        sides = np.zeros(len(trials), dtype=np.uint8)  # one bit a side
        for bit, samples in enumerate((fold.train, fold.validation, fold.test)):
            sides[samples // samples_per_trial] |= 1 << bit
        for seen, pairs in zip(found, relations, strict=True):
            first, second = sides[pairs[:, 0]], sides[pairs[:, 1]]
            apart = (first > 0) & (second > 0) & ~np.isin(first | second, (1, 2, 4))
            seen.update(pairs[apart].ravel())
    return Leaks(*map(len, found))


def leak_clause(leaks: Mapping[str, int]) -> str:
    """What leaked, from the counts of `Leaks` that a result stores."""
    found = {
        "samples": leaks["split_trials"],
        "copies": leaks["duplicate_trials"],
        "overlapping windows": leaks["overlapping_trials"],
    }
    causes = [f"{what} of {counted(n, 'trial')}" for what, n in found.items() if n]
    clauses = [f"{' and '.join(causes)} lie on both sides of the split"] * bool(causes)
    if n := leaks.get("pretraining_trials"):
        clauses.append(
            f"the starting decoder was trained on the recordings or people of {counted(n, 'test trial')}"
        )
    return ", and ".join(clauses)


def _duplicates(signals: np.ndarray) -> np.ndarray:
    """`(n_pairs, 2)` trials that are the same but for scale, offset and rounding."""
    shape = (signals.shape[1] * (signals.shape[2] - 1), _SKETCH_SIZE)
    projection = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    # Differences in time, so that offsets and drifts do not make different trials look alike.
    chunks = (np.diff(signals[i : i + 64]) for i in range(0, len(signals), 64))
    sketches = np.concatenate([chunk.reshape(len(chunk), -1) @ projection for chunk in chunks])
    norms = np.linalg.norm(sketches, axis=1)
    live = np.flatnonzero(norms > 0)
    return live[KDTree(sketches[live] / norms[live, None]).query_pairs(_SAME, output_type="ndarray")]


def _overlaps(trials: Trials) -> np.ndarray:
    """`(n_pairs, 2)` neighbours in one run whose windows overlap by more than `_OVERLAP`."""
    runs = trials.table.assign(row=np.arange(len(trials))).groupby(["subject", "session", "run"])
    gaps = runs["onset"].diff().to_numpy()
    later = np.flatnonzero((gaps >= 0) & (gaps < (1 - _OVERLAP) * trials.n_times / trials.sfreq))
    return np.column_stack([runs["row"].shift(fill_value=0).to_numpy()[later], later])
