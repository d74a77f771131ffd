"""Class averages of the signal, small enough to store with a result."""

import numpy as np
import pandas as pd
import torch
from scipy.fft import rfft, rfftfreq
from scipy.ndimage import uniform_filter1d

from wavemi.data.channels import CHANNEL_SETS, has_position
from wavemi.data.trials import Trials
from wavemi.transforms import CWT

BANDS = {"mu": (8, 13), "beta": (13, 30)}  # Hz

_LEAST_BEFORE = 0.5  # s before the cue that make a baseline
_MAX_TRIALS = 600
_MAX_VALUES = 10_000_000
_N_FREQS, _N_TIMES = 19, 80


def class_maps(trials: Trials) -> dict[str, np.ndarray]:
    """Each class's mean power, in dB from the subject's mean over all classes.

    Parameters
    ----------
    trials : Trials
        Labelled trials. A large dataset is thinned to evenly spaced trials of each class.

    Returns
    -------
    dict of ndarray
        `map_power` of shape `(n_classes, n_map_channels, n_freqs, n_times)`, with its axes `map_channels`,
        `map_freqs` (Hz) and `map_times` (s). Where the electrodes have known positions, there is also
        `scalp_power` of shape `(n_classes, n_bands, n_scalp_channels)`, with `scalp_bands` and
        `scalp_channels`. A class without trials is NaN.

        If the trials begin 0.5 s or more before the cue, `erd_percent` has the same shape as `map_power`. It
        is each class's change from its own power during `erd_baseline` (s), for the first `erd_subject`.
    """
    thinned = _thinned(trials)
    if not len(thinned) or trials.n_times < 2:
        return {}
    level, axes = _time_frequency(thinned)
    return {"map_power": _class_means(level, thinned), **axes} | _scalp(thinned) | _erd(trials)


def baseline_of(tmin: float) -> tuple[float, float] | None:
    """The seconds before the cue that the wavelets see apart from the trial's start and from the cue."""
    margin = min(-tmin / 5, 0.25)
    return (tmin + margin, -margin) if tmin <= -_LEAST_BEFORE else None


def _erd(trials: Trials) -> dict[str, np.ndarray]:
    if not (baseline := baseline_of(trials.tmin)) or trials.tmax <= 0:
        return {}
    subjects = trials.table["subject"].to_numpy()
    own = _thinned(trials[np.flatnonzero(subjects == subjects[0])])
    level, axes = _time_frequency(own)
    before = (baseline[0] <= axes["map_times"]) & (axes["map_times"] <= baseline[1])
    if not before.any():
        return {}
    change = _by_class(level - level[..., before].mean(-1, keepdims=True), own)
    change = uniform_filter1d(change, 3, axis=-1)  # one subject's map is noisy
    return {
        "erd_percent": 100 * (10 ** (change / 10) - 1),
        "erd_baseline": np.array(baseline),
        "erd_subject": np.array(str(subjects[0])),
    }


def _thinned(trials: Trials) -> Trials:
    affordable = np.clip(_MAX_VALUES // (len(trials.ch_names) * trials.n_times), 40, _MAX_TRIALS)
    step = max(1.0, len(trials) / affordable)
    members = (np.flatnonzero(trials.labels == label) for label in range(len(trials.class_names)))
    picks = [rows[np.arange(0, len(rows) - 0.5, step).astype(int)] for rows in members]
    return trials[np.concatenate([np.empty(0, int), *picks])]


def _time_frequency(trials: Trials) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """`(n_trials, n_map_channels, n_freqs, n_times)` in dB, and its axes."""
    central = [name for name in CHANNEL_SETS["central"] if name in trials.ch_names]
    names = central if len(central) > 1 else [*dict.fromkeys([*central, *trials.ch_names])][:3]
    signals = trials.signals[:, [trials.ch_names.index(name) for name in names]]
    top = min(40.0, 0.4 * trials.sfreq)
    freqs, stride = np.linspace(top / 10, top, _N_FREQS), max(1, trials.n_times // _N_TIMES)
    centred = torch.from_numpy(signals - signals.mean(-1, keepdims=True))
    level = _decibels(CWT(trials.sfreq, freqs, stride=stride)(centred).numpy() ** 2)
    return level, {
        "map_channels": np.array(names),
        "map_freqs": freqs,
        "map_times": trials.tmin + np.arange(level.shape[-1]) * stride / trials.sfreq,
    }


def _scalp(trials: Trials) -> dict[str, np.ndarray]:
    placed = has_position(trials.ch_names)
    if not placed.any():
        return {}
    signals, freqs = trials.signals[:, placed], rfftfreq(trials.n_times, 1 / trials.sfreq)
    signals -= signals.mean(-1, keepdims=True)
    signals *= np.hanning(trials.n_times).astype(np.float32)
    spectrum = rfft(signals)
    bins = {
        f"{name}, {low}-{high} Hz": inside
        for name, (low, high) in BANDS.items()
        if high <= trials.sfreq / 2 and (inside := (low <= freqs) & (freqs < high)).any()
    }
    if not bins:
        return {}
    level = _decibels(np.stack([(abs(spectrum[..., inside]) ** 2).mean(-1) for inside in bins.values()], 1))
    return {
        "scalp_power": _class_means(level, trials),
        "scalp_bands": np.array(list(bins)),
        "scalp_channels": np.array(trials.ch_names)[placed],
    }


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-20)  # a flat channel has no power


def _class_means(level: np.ndarray, trials: Trials) -> np.ndarray:
    """The mean of `level` in each class, less each subject's mean.

    That leaves only what sets the classes apart, without the window's edges or the filters' stop bands.
    """
    subjects, names = pd.factorize(trials.table["subject"])
    usual = np.stack([level[subjects == i].mean(0) for i in range(len(names))])
    return _by_class(level - usual[subjects], trials)


def _by_class(change: np.ndarray, trials: Trials) -> np.ndarray:
    labels = trials.labels
    means = np.full((len(trials.class_names), *change.shape[1:]), np.nan, np.float32)
    for label in np.unique(labels):
        means[label] = change[labels == label].mean(0)
    return means
