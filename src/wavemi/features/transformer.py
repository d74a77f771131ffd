"""The transforms as a step of a scikit-learn pipeline."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from wavemi._support.devices import pick_device
from wavemi._support.settings import settings_of
from wavemi.data.channels import canonical_names
from wavemi.data.growing import GrowingArray
from wavemi.data.screening import IMPOSSIBLE, screen
from wavemi.data.trials import Origin, Trials
from wavemi.data.units import amplitude
from wavemi.errors import InputError, check_choice, listing
from wavemi.transforms import Transform

log = logging.getLogger(__name__)

_PREFIX = "module__"
_CHUNK_VALUES = 1 << 20


class WaveletTransformer(TransformerMixin, BaseEstimator):
    """Any of `wavemi.transforms` as a scikit-learn transformer.

    It needs no fitting. If it is fitted, it holds later trials to the channels, rate and unit of those.

    Parameters
    ----------
    module : Transform
        The transform. A grid search names one of its arguments as `module__level`.
    flatten : bool, default=False
        Whether each trial's result becomes one vector, as most of scikit-learn's classifiers need.
    accelerator : str, default="auto"
        Where it is computed. "cpu" keeps it off the GPU.

    Examples
    --------
    >>> from wavemi.transforms import MODWT
    >>> WaveletTransformer(MODWT(level=3)).fit_transform(np.ones((8, 2, 100))).shape
    (8, 2, 4, 100)
    """

    def __init__(self, module: Transform, *, flatten: bool = False, accelerator: str = "auto") -> None:
        self.module = module
        self.flatten = flatten
        self.accelerator = accelerator

    def fit(self, X: ArrayLike | mne.BaseEpochs, y: ArrayLike | None = None) -> WaveletTransformer:
        """Remember the size of these trials' signals and, for `Epochs`, their channels, rate and start."""
        data = epochs_or_array(X)
        trials = Trials.from_epochs(data) if isinstance(data, mne.BaseEpochs) else None
        signals = np.asarray(data) if trials is None else trials.signals
        self._fitted = _Fitted(signals.shape[1], amplitude(signals), None if trials is None else trials[:1])
        return self

    def transform(self, X: ArrayLike | mne.BaseEpochs) -> np.ndarray:
        """Transform some trials.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            The trials. Of `Epochs`, the good EEG channels are taken in microvolts, or else those of `fit`.

        Returns
        -------
        ndarray of float32, shape (n_trials, n_channels, n_rows, n_columns)
            With `flatten`, the shape is `(n_trials, n_features)`.
        """
        if not isinstance(self.module, Transform):
            raise InputError(f"module is one of wavemi.transforms, such as MODWT(), and not {self.module!r}.")
        signals, fitted = epochs_or_array(X), getattr(self, "_fitted", None)
        if isinstance(signals, mne.BaseEpochs):
            trials = fitted.conformed(signals) if fitted else Trials.from_epochs(signals)
            if (sfreq := getattr(self.module, "sfreq", None)) not in (None, trials.sfreq):
                raise InputError(f"The transform is for {sfreq:g} Hz, but the Epochs have {trials.sfreq:g}.")
            screened, _ = screen(replace(trials, origin=Origin(offsets="keep")), "Transformed all the same")
            for note in screened.origin.notes:
                log.warning("%s", note)
            signals = trials.signals
        elif (is_flat := (signals.max(axis=-1) == signals.min(axis=-1)).any(axis=0)).any():
            log.warning(
                "Channels of X that are flat, counted from 0: %s.", listing(np.flatnonzero(is_flat), 12)
            )
        if fitted:
            fitted.check(signals)
        result, size = GrowingArray(), max(1, _CHUNK_VALUES // signals[0].size)
        for start in range(0, len(signals), size):
            chunk = torch.from_numpy(signals[start : start + size].astype(np.float32))
            result.append(self.module(chunk.to(pick_device(self.accelerator))).cpu().numpy())
        return result.finish().reshape(len(signals), -1) if self.flatten else result.finish()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters. With `deep`, each argument of the `module` is one too."""
        settings = settings_of(self.module) if deep and isinstance(self.module, Transform) else {}
        return super().get_params(deep) | {_PREFIX + key: value for key, value in settings.items()}

    def set_params(self, **params: Any) -> WaveletTransformer:
        """Change parameters, or arguments of the module as in `module__level=3`."""
        super().set_params(**{key: value for key, value in params.items() if not key.startswith(_PREFIX)})
        if changes := {key.removeprefix(_PREFIX): params[key] for key in params if key.startswith(_PREFIX)}:
            for key in changes:
                check_choice(f"argument of {type(self.module).__name__}", key, settings_of(self.module))
            self.module = type(self.module)(**settings_of(self.module) | changes)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.requires_fit = False
        return tags


@dataclass(frozen=True)
class _Fitted:
    """What the trials of `fit` were like. `example` is one of them, if they were `Epochs`."""

    n_channels: int
    amplitude: float
    example: Trials | None

    def conformed(self, epochs: mne.BaseEpochs) -> Trials:
        """The trials of `epochs`, with the fitted channels in the fitted order."""
        if (example := self.example) is None:
            return Trials.from_epochs(epochs)
        if bads := [name for name in canonical_names(epochs.info["bads"]) if name in example.ch_names]:
            log.warning("Channels marked bad, and kept because fit had them: %s.", listing(bads))
        if epochs.info["bads"]:
            epochs = epochs.copy()
            epochs.info["bads"] = []
        trials = Trials.from_epochs(epochs).pick(example.ch_names)
        if not np.isclose(trials.sfreq, example.sfreq):
            raise InputError(f"The Epochs have {trials.sfreq:g} Hz, but those of fit had {example.sfreq:g}.")
        if abs(trials.tmin - example.tmin) > 1 / trials.sfreq:
            log.warning(
                "The Epochs begin at %g s, but those of fit began at %g s.", trials.tmin, example.tmin
            )
        return trials

    def check(self, signals: np.ndarray) -> None:
        if signals.shape[1] != self.n_channels:
            raise InputError(f"X has {signals.shape[1]} channels, but that of fit had {self.n_channels}.")
        size = amplitude(signals)
        if size and self.amplitude and not 1 / IMPOSSIBLE < size / self.amplitude < IMPOSSIBLE:
            log.warning(
                "The signals vary by about %.2g, and those of fit by %.2g, so their units differ. "
                "Epochs are taken in microvolts, which is what get_data(units='uV') gives.",
                size,
                self.amplitude,
            )


def epochs_or_array(X: Any) -> mne.BaseEpochs | np.ndarray:
    """What scikit-learn passes as `X`. Its splitters turn `Epochs` into a list with one for each trial."""
    if isinstance(X, list) and X and all(isinstance(part, mne.BaseEpochs) for part in X):
        return mne.concatenate_epochs(X, verbose="error")
    if isinstance(X, mne.BaseEpochs):
        return X
    array = np.asarray(X)
    if array.ndim != 3 or not array.size or array.dtype.kind not in "iuf":
        raise InputError(
            "X must be MNE's Epochs, or real numbers of shape (n_trials, n_channels, n_times). "
            f"It has shape {array.shape} and type {array.dtype}."
        )
    return array
