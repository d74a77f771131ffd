"""Whether and when the classes differ in mu and beta, by tests against shuffled labels.

The features use no label, so each test keeps its error rate whatever the signal is like.
"""

import re
from dataclasses import dataclass

import numpy as np
from scipy.signal import detrend
from scipy.signal.windows import tukey

from wavemi.data.channels import positions, region
from wavemi.data.protocols import run_numbers
from wavemi.data.trials import Trials
from wavemi.evaluation.class_maps import BANDS

N_SHUFFLES = 999
SHORTEST = 0.4  # s of a period that can be tested
ONSET = 0.5  # s after the cue by which a rhythm has begun to weaken

_MOST_CHANNELS = 24
_NEAR = 0.06  # m from C3 or C4


@dataclass(frozen=True)
class Evidence:
    """A test's statistic, in standard deviations of its shuffled values, and the share of those over it."""

    z: float
    p: float


def strongest(statistics: np.ndarray) -> Evidence:
    """From `(1 + n_shuffles, n_tests)`, whose first row has the real labels. It counts the many tests."""
    shuffled = statistics[1:]
    best = ((statistics - shuffled.mean(axis=0)) / shuffled.std(axis=0).clip(min=1e-12)).max(axis=1)
    return Evidence(float(best[0]), float(np.mean(best >= best[0] - 1e-9)))


def with_shuffles(values: np.ndarray) -> np.ndarray:
    """`(1 + N_SHUFFLES, n)`: the values as they are, and in random orders."""
    return np.vstack([values, np.random.default_rng(0).permuted(np.tile(values, (N_SHUFFLES, 1)), axis=1)])


def motor_first(trials: Trials, most: int) -> list[int]:
    """The rows of at most so many electrodes: those nearest to C3 and C4, and then those without a place."""
    distances = np.linalg.norm(positions(trials.ch_names)[:, None] - positions(["C3", "C4"]), axis=-1)
    return sorted(np.argsort(distances.min(axis=1), kind="stable")[:most].tolist())


def class_difference(trials: Trials, start: float, stop: float) -> Evidence:
    """How far the classes' covariances in mu and beta lie apart, between these seconds from the cue."""
    rows = motor_first(trials, _MOST_CHANNELS)
    logs = [_logarithm(_covariances(trials, rows, start, stop, band)) for band in BANDS.values()]
    upper = np.triu_indices(len(rows))
    everything = _centred(np.hstack([log[:, *upper] for log in logs]), trials)
    powers = _centred(np.hstack([np.einsum("nii->ni", log) for log in logs]), trials)
    # The first test suits a widespread difference, and the second one that is small beside the noise.
    basis, sizes, _ = np.linalg.svd(powers / powers.std(axis=0).clip(min=1e-12), full_matrices=False)
    evened = basis * sizes / np.sqrt(sizes**2 + np.mean(sizes**2) + 1e-12)
    shuffles, statistics = with_shuffles(trials.labels), np.zeros((1 + N_SHUFFLES, 2))
    for label in np.unique(trials.labels):
        weights = (shuffles == label) - np.mean(trials.labels == label)
        for column, features in enumerate((everything, evened)):
            # Without each trial's product with itself, one artifact cannot make a difference.
            apart = ((weights @ features) ** 2).sum(axis=1) - weights**2 @ (features**2).sum(axis=1)
            statistics[:, column] += apart
    return strongest(statistics)


def hands_of(class_names: tuple[str, ...]) -> tuple[str, str] | None:
    """The classes that are the left and the right hand, if there is one of each."""
    names = [name for name in class_names if not re.search("foot|feet|leg", name)]
    left, right = (
        [name for name in names if re.fullmatch(rf"(\w+_)?{side}(_?(hand|fist|arm)\w*)?", name)]
        for side in ("left", "right")
    )
    return (left[0], right[0]) if len(left) == len(right) == 1 else None


def sidedness(trials: Trials, start: float, stop: float) -> tuple[Evidence, Evidence] | None:
    """The evidence that each hand weakens the opposite side, as it should, and that it weakens its own.

    None without both hands, or without an electrode near each of C3 and C4.
    """
    rows = motor_first(trials, _MOST_CHANNELS)
    names = [trials.ch_names[row] for row in rows]
    distances = np.linalg.norm(positions(names)[None] - positions(["C3", "C4"])[:, None], axis=-1)
    is_near = (distances < _NEAR) & np.array([region(name) == "motor" for name in names])
    if not (hands := hands_of(trials.class_names)) or not is_near.any(axis=1).all():
        return None
    is_nearest = distances == np.nanmin(distances, axis=1, keepdims=True)
    sides = [mask / mask.sum(axis=1, keepdims=True) for mask in (is_nearest, is_near)]
    trials = trials[np.flatnonzero(trials.table["label"].isin(hands))]
    start = max(start, min(ONSET, stop - SHORTEST))
    middle, balances = (start + stop) / 2, []
    for period in ((start, stop), (start, middle), (middle, stop)) if stop - start >= 1 else ((start, stop),):
        for band in (*BANDS.values(), (BANDS["mu"][0], BANDS["beta"][1])):
            powers = np.log(np.einsum("nii->ni", _covariances(trials, rows, *period, band)).clip(min=1e-6))
            balances += [powers @ (left - right) for left, right in sides]
    # The left hand leaves the left side the stronger one.
    is_left = (trials.table["label"] == hands[0]).to_numpy()
    statistics = with_shuffles(is_left - is_left.mean()) @ _centred(np.column_stack(balances), trials)
    return strongest(statistics), strongest(-statistics)


def _covariances(
    trials: Trials, rows: list[int], start: float, stop: float, band: tuple[float, float]
) -> np.ndarray:
    """`(n_trials, n_rows, n_rows)`, whitened in each run, which also sharpens what each electrode sees.

    They come from the period's own samples alone, since a filter would bring in those around it.
    """
    first, last = (max(round((time - trials.tmin) * trials.sfreq), 0) for time in (start, stop))
    signals = detrend(trials.signals[:, rows, first:last].astype(np.float64))
    freqs = np.fft.rfftfreq(signals.shape[-1], 1 / trials.sfreq)
    spectrum = np.fft.rfft(signals * tukey(signals.shape[-1], 0.3))[
        ..., (band[0] <= freqs) & (freqs < band[1])
    ]
    matrices = (spectrum @ spectrum.conj().mT).real
    for own in _runs(trials):
        sizes = np.trace(matrices[own], axis1=1, axis2=2).clip(min=1e-12)
        values, vectors = np.linalg.eigh((matrices[own] / sizes[:, None, None]).mean(0) * np.median(sizes))
        whitener = (vectors * (values + 1e-3 * values.mean() + 1e-12) ** -0.5) @ vectors.T
        matrices[own] = whitener @ matrices[own] @ whitener
    return matrices


def _logarithm(matrices: np.ndarray) -> np.ndarray:
    """Of whitened covariances. The added tenth keeps a direction without signal from counting."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.log(values.clip(min=0) + 0.1)[:, None]) @ vectors.mT


def _centred(features: np.ndarray, trials: Trials) -> np.ndarray:
    for own in _runs(trials):
        features[own] -= features[own].mean(axis=0)
    return features


def _runs(trials: Trials) -> list[np.ndarray]:
    """The rows of each run. Runs of a few trials are taken together, or their means would erase them."""
    numbers = np.asarray(run_numbers(trials.table))
    numbers = np.where(np.bincount(numbers)[numbers] < 8, -1, numbers)
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]
