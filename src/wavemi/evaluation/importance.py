"""What a fitted decoder relies on: how its answers suffer when one part of the signal is taken out.

A part that was set to zero would be unlike anything that the decoder has seen, and could upset it without
holding any information. So the same part of a trial of another class takes its place.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.fft import dct, idct

from wavemi._support.progress import stage
from wavemi.data.cuts import blocks
from wavemi.data.protocols import samples_of
from wavemi.data.trials import Trials
from wavemi.decoding.method import Method, pipeline_of, predict_samples, with_own_parts
from wavemi.features.alignment import Alignment, session_whiteners, whitened

_BAND_EDGES = (0, 4, 8, 13, 20, 30, 45)  # Hz; the last band ends at the Nyquist frequency
_STRETCH, _MOST_STRETCHES = 0.5, 10  # s
_FADE = 0.04  # s over which a stretch gives way to the other trial's


def fold_importance(
    decoder: Method, trials: Trials, test: np.ndarray, per_trial: int, seed: int
) -> list[dict[str, Any]]:
    """For each tested subject and part, the share of the decoder's evidence that turns to the other class.

    `test` are the numbers of the fold's test samples. The evidence is the log-odds of the true class.
    """
    rows = np.unique(test // per_trial)
    own, donors = trials[rows], _donors(trials, rows, np.random.default_rng(seed))
    is_tested = np.isin(samples_of(rows, per_trial), test).reshape(len(rows), per_trial)
    predict, subjects = _predictor(decoder, trials, is_tested), own.table["subject"].to_numpy()

    probabilities = predict(own)
    floor = np.clip(probabilities[probabilities > 0].min(), 1e-15, 0.01)  # a forest's votes can be unanimous

    def evidence(probabilities: np.ndarray) -> pd.Series:
        is_true = own.labels[:, None] == np.arange(probabilities.shape[1])
        right, wrong = ((probabilities * mask).sum(axis=1).clip(min=floor) for mask in (is_true, ~is_true))
        return pd.Series(np.log(right / wrong))

    before, found = evidence(probabilities), []
    whole = 2 * before.abs().groupby(subjects, sort=False).mean().clip(lower=1e-12)
    with stage("Taking out parts of the signal", unit="parts") as progress:
        for kind, name, change in _parts(own, trials.signals[donors] - own.signals):
            after = evidence(predict(replace(own, signals=own.signals + change.astype(np.float32))))
            lost = (before - after).groupby(subjects, sort=False)
            found += [
                {"subject": subject, "kind": kind, "name": name, "importance": share, "n_trials": n}
                for (subject, share), n in zip((lost.mean() / whole).items(), lost.size(), strict=True)
            ]
            progress.advance_to(progress.done + 1)
    return found


def importance_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """The content of importance.csv: each subject's mean over the folds, weighted by their test trials."""
    if not rows:
        return pd.DataFrame()
    table = pd.DataFrame(rows).eval("total = importance * n_trials")
    sums = table.groupby(["subject", "kind", "name"], sort=False)[["total", "n_trials"]].sum()
    means = (sums["total"] / sums["n_trials"]).rename("importance").reset_index()
    return means.iloc[np.argsort(pd.factorize(means["subject"])[0], kind="stable")].reset_index(drop=True)


def _donors(trials: Trials, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """For each of `rows`, a trial of another class that is as like it as can be.

    Test trials come first, because a network may know a training trial by heart.
    """
    subjects, sessions = (pd.factorize(trials.table[level])[0] for level in ("subject", "session"))
    labels, is_tested = trials.labels, np.isin(np.arange(len(trials)), rows)
    donors = []
    for row in rows:
        likeness = 4 * (subjects == subjects[row]) + 2 * is_tested + (sessions == sessions[row])
        likeness[labels == labels[row]] = -1
        donors.append(random.choice(np.flatnonzero(likeness == likeness.max())))
    return np.array(donors)


def _predictor(decoder: Method, trials: Trials, is_tested: np.ndarray) -> Callable[[Trials], np.ndarray]:
    """Gives the `(n_trials, n_classes)` probabilities of changed test trials.

    They come from the samples that the `(n_trials, samples a trial)` mask `is_tested` chooses.
    """
    decoder, whiteners = with_own_parts(decoder), None
    if decoder.alignment.mode == "offline":  # by the whole session, as for the score
        decoder.alignment, whiteners = Alignment(), session_whiteners(trials, np.arange(len(trials)))
    pipeline = pipeline_of(decoder)

    def predict(changed: Trials) -> np.ndarray:
        decoder.alignment.reset()
        changed, found = whitened(changed, whiteners) if whiteners else changed, []
        for rows in blocks(changed.signals.shape):  # in memory, since no one will ask for these again
            samples = pipeline.numbered(pipeline.samples(changed[rows]))
            found.append(predict_samples(decoder, samples.select(np.flatnonzero(is_tested[rows])))[1])
        return np.concatenate(found)

    return predict


def _parts(trials: Trials, difference: np.ndarray) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each part's kind and name, and its share of the `(n_trials, n_channels, n_times)` difference."""
    spectrum, nyquist = dct(difference, norm="ortho"), trials.sfreq / 2
    freqs = np.arange(trials.n_times) * nyquist / trials.n_times
    edges = [*(edge for edge in _BAND_EDGES if edge < nyquist), nyquist]
    bands = {_span(low, high, "Hz"): (low <= freqs) & (freqs < high) for low, high in pairwise(edges)}

    # What an electrode records also reaches its neighbours, and goes there too. Otherwise a spatial filter
    # would suffer from every electrode with which it cancels noise.
    subjects = pd.factorize(trials.table["subject"])[0]
    reach = np.zeros((subjects.max() + 1, len(bands), len(trials.ch_names), len(trials.ch_names)), np.float32)
    for subject in range(len(reach)):
        for band, inside in enumerate(bands.values()):
            reach[subject, band] = _regressions(spectrum[subjects == subject][..., inside])
    band_of = np.searchsorted(edges, freqs, side="right") - 1
    for channel, name in enumerate(trials.ch_names):
        shares = reach[..., channel][:, band_of].swapaxes(1, 2)[subjects]
        yield "electrode", name, idct(shares * spectrum[:, [channel]], norm="ortho")

    for name, inside in bands.items():
        yield "band", name, idct(spectrum * inside, norm="ortho")

    times = trials.tmin + np.arange(trials.n_times) / trials.sfreq
    for start, stop in pairwise(_time_edges(trials.tmin, trials.tmax)):
        begun, ended = (
            np.clip((times - edge) / _FADE + 0.5, 0, 1) if trials.tmin < edge < trials.tmax else times >= edge
            for edge in (start, stop)
        )
        yield "time", _span(start, stop, "s"), difference * (1.0 * begun - ended)


def _regressions(signals: np.ndarray) -> np.ndarray:
    """From `(n_trials, n_channels, n)`: in row i and column j, what channel i shows for one unit of j."""
    products = signals.astype(np.float64) @ signals.mT
    covariance = (products / np.trace(products, axis1=1, axis2=2).clip(min=1e-30)[:, None, None]).sum(axis=0)
    return covariance / np.diag(covariance).clip(min=1e-30)


def _time_edges(tmin: float, tmax: float) -> list[float]:
    """Round times that cut the window into stretches, with none under half the usual length."""
    step = _STRETCH * np.ceil((tmax - tmin) / _STRETCH / _MOST_STRETCHES)
    step = step / 2 if tmax - tmin < 2 * _STRETCH else step
    inner = step * np.arange(np.ceil(tmin / step + 0.5), np.floor(tmax / step - 0.5) + 1) + 0.0
    return [tmin, *inner, tmax]


def _span(low: float, high: float, unit: str) -> str:
    return f"{round(low, 2):g}{' to ' if low < 0 else '-'}{round(high, 2):g} {unit}"
