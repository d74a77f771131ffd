"""The transforms as a step of a scikit-learn pipeline."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from wavemi.data.growing import GrowingArray
from wavemi.data.trials import Trials
from wavemi.errors import InputError, check_choice
from wavemi.inputs.devices import pick_device
from wavemi.settings import settings_of
from wavemi.transforms import Transform

_PREFIX = "module__"
_CHUNK_VALUES = 1 << 20


class WaveletTransformer(TransformerMixin, BaseEstimator):
    """Any of `wavemi.transforms` as a scikit-learn transformer. It learns nothing, so it needs no fitting.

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
        """Return this transformer, as it is."""
        return self

    def transform(self, X: ArrayLike | mne.BaseEpochs) -> np.ndarray:
        """Transform some trials.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            The trials. Of `Epochs`, the good EEG channels are taken in microvolts.

        Returns
        -------
        ndarray of float32, shape (n_trials, n_channels, n_rows, n_columns)
            With `flatten`, the shape is `(n_trials, n_features)`.
        """
        if not isinstance(self.module, Transform):
            raise InputError(f"module is one of wavemi.transforms, such as MODWT(), and not {self.module!r}.")
        signals = epochs_or_array(X)
        if isinstance(signals, mne.BaseEpochs):
            trials, sfreq = Trials.from_epochs(signals), getattr(self.module, "sfreq", None)
            if sfreq not in (None, trials.sfreq):
                raise InputError(f"The transform is for {sfreq:g} Hz, but the Epochs have {trials.sfreq:g}.")
            signals = trials.signals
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
