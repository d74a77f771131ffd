"""A spatial filter before the transform. It is wavemi's addition, and no part of the papers' methods."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt

from wavemi.data.cuts import blocks
from wavemi.data.trials import Trials
from wavemi.errors import InputError
from wavemi.features.covariances import covariances
from wavemi.features.csp import contrast, live_basis
from wavemi.features.pipeline import Step
from wavemi.features.samples import Samples

_ORDER = 4  # of the Butterworth filter, as in `Preprocess`
_LOWEST = 0.1  # Hz
_SHORTEST_WINDOW = 0.1  # s
_FLOOR = 1e-3  # the least share of its usual power that a direction counts with in one trial
_N_ROUNDS = 3  # toward the geometric mean


@dataclass(eq=False)
class SpatialFilter:
    """Mixes the electrodes into a few virtual channels by common spatial patterns (CSP).

    Each class gets the mixture whose power is lowest in that class, against the other classes. The mixtures
    only hold for the band that they were found in, so the virtual channels are limited to that band.

    Parameters
    ----------
    n_filters : int, optional
        The number of virtual channels, which go to the classes in turn. By default each class gets one. There
        are no more than the electrodes, unless the classes are more.
    band : (float, float) or None, default=(8, 30)
        The low and the high edge in Hz. None keeps all frequencies.
    window : (float or None, float or None) or None, default=(0.5, None)
        The part of each trial to learn from, in seconds from the cue. None stands for the trial's own start
        or end. Trials that end before the cue are used whole. The mixtures apply to the whole trial.

    Attributes
    ----------
    filters_ : ndarray of shape (n_filters, n_channels)
        The weights. A virtual channel has about the power of an average electrode, in microvolts.
    patterns_ : ndarray of shape (n_filters, n_channels)
        How strongly each virtual channel's source shows at each electrode. The strongest has 1.
    labels_ : ndarray of shape (n_filters,)
        The number of the class in which each virtual channel is weak.
    sfreq_ : float
        The sampling rate in Hz.

    References
    ----------
    Ramoser, Müller-Gerking and Pfurtscheller (2000). Optimal spatial filtering of single trial EEG during
        imagined hand movement. IEEE Transactions on Rehabilitation Engineering 8(4).

    Examples
    --------
    >>> from wavemi.data import Simulated
    >>> trials = Simulated(n_subjects=1, n_runs=1, channels="motor").load()
    >>> trials.signals.shape, SpatialFilter().fit(trials).transform(trials.signals).shape
    ((48, 9, 512), (48, 2, 512))
    """

    n_filters: int | None = None
    band: Sequence[float] | None = (8.0, 30.0)
    window: Sequence[float | None] | None = (0.5, None)

    def __post_init__(self) -> None:
        if self.n_filters is not None and not (
            isinstance(self.n_filters, int | np.integer) and self.n_filters > 0
        ):
            raise InputError(
                f"spatial.n_filters is a whole number from 1 up, or null, not {self.n_filters!r}."
            )
        if self.band is not None and not (
            _is_range(self.band) and None not in self.band and self.band[0] >= _LOWEST
        ):
            raise InputError(
                f"spatial.band is two edges from {_LOWEST:g} Hz up, as in [8,30], or null, not {self.band!r}."
            )
        if self.window is not None and not _is_range(self.window):
            raise InputError(
                f"spatial.window is a start and an end in seconds, as in [0.5,null], not {self.window!r}."
            )

    def fit(self, trials: Trials) -> SpatialFilter:
        """Find the mixtures.

        Parameters
        ----------
        trials : Trials
            The training trials, of two or more classes.

        Returns
        -------
        SpatialFilter
            This filter.
        """
        labels, classes = trials.labels, np.unique(trials.labels)
        if len(classes) < 2 or classes[0] < 0:
            raise InputError("The spatial filter needs a label on every trial, and two or more classes.")
        self._check_fits(trials)
        times, signals = self._times(trials), trials.signals
        matrices = np.concatenate(
            [
                covariances(self._in_band(signals[rows], trials.sfreq)[..., times])
                for rows in blocks(signals.shape)
            ]
        )
        means = _class_means(matrices, labels)
        usual = means.mean(axis=0)
        weakest_first = [contrast(own, np.delete(means, i, 0).mean(0))[1] for i, own in enumerate(means)]
        turns = [divmod(n, len(classes)) for n in range(_n_outputs(self, trials))]
        # Signals of low rank have too few mixtures, so the last is repeated and all folds have one shape.
        filters = np.array([weakest_first[i][min(rank, len(weakest_first[i]) - 1)] for rank, i in turns])

        patterns = filters @ usual
        peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(1, keepdims=True), 1)
        gains = np.sqrt(usual.diagonal().mean() / (patterns * filters).sum(1, keepdims=True))
        self.filters_, self.patterns_ = filters * gains * np.sign(peaks), patterns / peaks
        self.labels_, self.sfreq_ = classes[[i for _, i in turns]], trials.sfreq
        return self

    def transform(self, signals: np.ndarray) -> np.ndarray:
        """Mix the electrodes of each trial, and keep the band.

        Parameters
        ----------
        signals : ndarray of shape (n_trials, n_channels, n_times)
            Microvolts, with the channels and the rate of the training trials.

        Returns
        -------
        ndarray of shape (n_trials, n_filters, n_times)
            The virtual channels in float32.
        """
        if not hasattr(self, "filters_"):
            raise InputError("This spatial filter is not fitted. Call fit first.")
        if signals.ndim != 3 or signals.shape[1] != self.filters_.shape[1]:
            raise InputError(
                f"This spatial filter takes signals of shape (n_trials, {self.filters_.shape[1]}, n_times), "
                f"not {signals.shape}."
            )
        mixed = np.empty((len(signals), len(self.filters_), signals.shape[-1]), np.float32)
        for rows in blocks(signals.shape):
            mixed[rows] = self._in_band(self.filters_ @ signals[rows], self.sfreq_)
        return mixed

    def _in_band(self, signals: np.ndarray, sfreq: float) -> np.ndarray:
        """Each trial is filtered by itself, so a live window gives what the same window of a file gives."""
        signals = signals.astype(np.float64)
        if self.band is None:
            return signals
        padding = min(signals.shape[-1] - 1, round(2 * sfreq / self.band[0]))
        return sosfiltfilt(_sections(*self.band, sfreq), signals - signals[..., :1], padlen=padding)

    def _check_fits(self, trials: Trials) -> None:
        if len(trials.ch_names) < 2:
            raise InputError(
                "A spatial filter mixes two or more channels, and there is one. Set spatial=none."
            )
        cleaning = trials.origin.preprocess
        low = getattr(cleaning, "highpass", None) or 0
        high = min(getattr(cleaning, "lowpass", None) or np.inf, trials.sfreq / 2)
        if self.band is not None and (self.band[0] >= high or self.band[1] <= low):
            raise InputError(
                f"The trials hold {low:g} to {high:g} Hz, and nothing of spatial.band, which is "
                f"{self.band[0]:g} to {self.band[1]:g} Hz. Change that band, or set it to null."
            )

    def _times(self, trials: Trials) -> slice:
        if self.window is None or trials.tmax <= 0:
            return slice(None)
        start = trials.tmin if self.window[0] is None else max(self.window[0], trials.tmin)
        end = trials.tmax if self.window[1] is None else min(self.window[1], trials.tmax)
        if round(end - start, 6) < _SHORTEST_WINDOW:
            raise InputError(
                f"spatial.window holds under {_SHORTEST_WINDOW:g} s of the trials, which last from "
                f"{trials.tmin:g} to {trials.tmax:g} s. Change it, or set it to null for the whole trial."
            )
        return slice(*(round((time - trials.tmin) * trials.sfreq) for time in (start, end)))


@dataclass(eq=False)
class Mixing(Step):
    """A `SpatialFilter` as a step. One that came fitted from a start is not fitted again."""

    spatial: SpatialFilter
    is_fitted: bool = False

    def fit(self, samples: Samples) -> None:
        if not self.is_fitted:
            index, first = np.unique(samples.trial_index, return_index=True)
            self.spatial.fit(replace(samples.trials[index], signals=samples.array[samples.rows[first]]))

    def apply(self, samples: Samples) -> Samples:
        used, rows = np.unique(samples.rows, return_inverse=True)
        return replace(samples, array=self.spatial.transform(samples.array[used]), rows=rows)

    def numbered(self, samples: Samples) -> Samples:
        n_trials, _, n_times = samples.array.shape
        shape = (n_trials, _n_outputs(self.spatial, samples.trials), n_times)
        return replace(samples, array=np.broadcast_to(samples.array[:, :1], shape))


def _n_outputs(spatial: SpatialFilter, trials: Trials) -> int:
    n_classes = len(trials.class_names)
    return min(spatial.n_filters or n_classes, max(len(trials.ch_names), n_classes))


def _class_means(matrices: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The geometric mean of each class's `(n, n_channels, n_channels)` covariances.

    One trial with an artifact can rule an arithmetic mean, and adds only its logarithm to this one.
    """
    basis = live_basis(matrices.mean(axis=0))
    if not basis.size:
        raise InputError("The spatial filter finds no signal in the training trials. Check the recordings.")
    matrices = basis.T @ matrices @ basis
    centre = matrices.mean(axis=0)
    for _ in range(_N_ROUNDS):
        root, whitener = _mapped(centre, np.sqrt), _mapped(centre, lambda powers: powers**-0.5)
        logs = _mapped(whitener @ matrices @ whitener, lambda powers: np.log(powers.clip(min=_FLOOR)))
        centre = root @ _mapped(logs.mean(axis=0), np.exp) @ root
    means = _mapped(np.stack([logs[labels == label].mean(axis=0) for label in np.unique(labels)]), np.exp)
    return basis @ root @ means @ root @ basis.T


def _mapped(matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Symmetric `(..., n, n)` matrices with the function applied to their eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


@cache
def _sections(low: float, high: float, sfreq: float) -> np.ndarray:
    if high >= sfreq / 2:
        return butter(_ORDER, low, "highpass", fs=sfreq, output="sos")
    return butter(_ORDER, (low, high), "bandpass", fs=sfreq, output="sos")


def _is_range(pair: Any) -> bool:
    """Whether this is two rising numbers, of which any may be None."""
    pair = pair.tolist() if isinstance(pair, np.ndarray) else pair
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        return False
    given = [edge for edge in pair if edge is not None]
    if not all(isinstance(edge, Real) and np.isfinite(float(edge)) for edge in given):
        return False
    return len(given) < 2 or given[0] < given[1]
