"""Where, when and in which band mu and beta weaken after the cue."""

from dataclasses import dataclass

import numpy as np
import torch

from wavemi.data.channels import region
from wavemi.data.trials import Trials
from wavemi.evaluation.class_maps import BANDS, baseline_of
from wavemi.evaluation.quality.differences import N_SHUFFLES, ONSET, motor_first, strongest, with_shuffles
from wavemi.transforms import CWT

_FREQS = np.array([8.5, 10, 11.5, 12.5, 15, 18, 21, 24, 28])  # Hz
_STRIDE, _BIN = 5, 0.25  # samples, and the seconds over which power is averaged before its logarithm
_MOST_CHANNELS = 16


@dataclass(frozen=True)
class Weakening:
    """The clearest fall of power: in which class, where, in which band and when, and by what share.

    It is against the time before the cue if it `has_baseline`, and else against the other classes.
    """

    label: str
    electrode: str
    band: str
    start: float
    stop: float
    share: float
    has_baseline: bool
    p: float


def clearest_weakening(trials: Trials, start: float, stop: float) -> Weakening | None:
    """Within these seconds from the cue, and over motor cortex if any electrode is there."""
    rows = motor_first(trials, _MOST_CHANNELS)
    rows = [row for row in rows if region(trials.ch_names[row]) == "motor"] or rows
    signals = trials.signals[:, rows]
    transform = CWT(trials.sfreq, _FREQS, stride=_STRIDE)
    power = transform(torch.from_numpy(signals - signals.mean(-1, keepdims=True))).numpy() ** 2
    power = np.stack(
        [power[:, :, (low <= _FREQS) & (high > _FREQS)].mean(2) for low, high in BANDS.values()], 2
    )
    per_second = trials.sfreq / _STRIDE

    def level(first: float, last: float) -> np.ndarray:
        """Logarithms of equal bins, so that a short period is not lower than a long one by its length."""
        size, begin = round(_BIN * per_second), round((first - trials.tmin) * per_second)
        n_bins = min(int((last - first) / _BIN + 1e-6), (power.shape[-1] - begin) // size)
        bins = power[..., begin : begin + n_bins * size].reshape(*power.shape[:-1], n_bins, size)
        return np.log(bins.mean(-1).astype(np.float64) + 1e-12).mean(-1)

    start = max(start, min(ONSET, stop - 1))  # earlier, the cue itself would show
    length = min(1.0, stop - start)
    starts = np.arange(start, stop - length + 1e-6, 0.5)
    levels = np.stack([level(first, first + length) for first in starts], axis=-1)
    members = trials.labels == np.arange(len(trials.class_names))[:, None]
    if baseline := baseline_of(trials.tmin):
        falls = (level(*baseline)[..., None] - levels).reshape(len(trials), -1)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (1 + N_SHUFFLES, len(trials)))
        signs[0] = 1
        weights = [signs * own / own.sum() for own in members]
    elif len(members) > 1:
        falls = -levels.reshape(len(trials), -1)
        weights = [with_shuffles(own / own.sum() - ~own / (~own).sum()) for own in members]
    else:
        return None
    means = np.hstack([each @ falls for each in weights])
    best = int((means[0] / means[1:].std(axis=0).clip(min=1e-12)).argmax())
    label, channel, band, time = np.unravel_index(best, (len(members), *levels.shape[1:]))
    return Weakening(
        trials.class_names[label],
        trials.ch_names[rows[channel]],
        list(BANDS)[band],
        float(starts[time]),
        float(starts[time] + length),
        float(1 - np.exp(-means[0, best])),
        baseline is not None,
        strongest(means).p,
    )
