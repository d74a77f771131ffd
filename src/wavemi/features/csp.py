"""Common spatial patterns, one class against one."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from wavemi.errors import InputError


class CSP(TransformerMixin, BaseEstimator):
    """Common spatial patterns: log variance through the filters that best tell each pair of classes apart.

    It is a scikit-learn transformer, and takes covariance matrices such as `covariances` makes.

    Parameters
    ----------
    n_filters : int, default=6
        The filters for each band and pair of classes. There are no more than the rank of the signals.
    n_features : int, optional
        Keep only this many of all the filters, ranked by |Var_i - Var_j| / (Var_i + Var_j).
    shrinkage : float, default=0
        The share by which each class's covariance moves toward a multiple of the identity.

    Attributes
    ----------
    filters_ : ndarray of shape (n_features, n_channels)
        The spatial filters, the best first.
    bands_ : ndarray of shape (n_features,)
        The band that each filter reads.
    scores_ : ndarray of shape (n_features,)
        The ranking score of each filter, from 0 to 1.

    References
    ----------
    Ramoser, Müller-Gerking and Pfurtscheller (2000). Optimal spatial filtering of single trial EEG during
        imagined hand movement. IEEE Transactions on Rehabilitation Engineering 8(4).

    Examples
    --------
    >>> matrices = np.array([np.diag([9.0, 1.0]), np.diag([1.0, 1.0])])
    >>> CSP(n_filters=2).fit(matrices, ["left", "right"]).scores_.round(2).tolist()
    [0.8, 0.0]
    """

    def __init__(self, n_filters: int = 6, n_features: int | None = None, shrinkage: float = 0.0) -> None:
        self.n_filters = n_filters
        self.n_features = n_features
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> CSP:
        """Find the filters.

        Parameters
        ----------
        X : array-like of shape (n_samples, [n_bands,] n_channels, n_channels)
            The covariances of the training samples.
        y : array-like of shape (n_samples,)
            Their classes.

        Returns
        -------
        CSP
            This transformer.
        """
        if self.n_filters < 1 or (self.n_features is not None and self.n_features < 1):
            raise InputError("CSP needs n_filters and n_features of 1 or more.")
        matrices, labels = _by_band(X), np.asarray(y)
        means = [matrices[labels == label].mean(axis=0, dtype=np.float64) for label in np.unique(labels)]
        found = [
            (score, band, weights)
            for first, second in combinations(means, 2)
            for band in range(matrices.shape[1])
            for score, weights in self._best_filters(first[band], second[band])
        ]
        if not found:
            raise InputError("CSP needs two or more classes, and signals that are not flat.")
        found.sort(key=lambda item: -item[0])
        self.scores_, self.bands_, self.filters_ = map(np.array, zip(*found[: self.n_features], strict=True))
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The `(n_samples, n_features)` log variances, from covariances of the shape that `fit` took."""
        check_is_fitted(self)
        matrices = _by_band(X)
        variances = np.empty((len(matrices), len(self.filters_)))
        for band in np.unique(self.bands_):
            filters = self.filters_[self.bands_ == band]
            variances[:, self.bands_ == band] = ((filters @ matrices[:, band]) * filters).sum(axis=-1)
        return np.log(variances.clip(min=1e-12))

    def _best_filters(self, first: np.ndarray, second: np.ndarray) -> list[tuple[float, np.ndarray]]:
        shares, filters = contrast(first, second, self.shrinkage)
        scores = np.abs(2 * shares - 1)
        return [(scores[i], filters[i]) for i in np.argsort(-scores)[: self.n_filters]]


def contrast(first: np.ndarray, second: np.ndarray, shrinkage: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The common spatial patterns of two `(n_channels, n_channels)` covariances.

    It returns the first one's `(rank,)` shares of the summed variance, rising, and the `(rank, n_channels)`
    filters that give them.
    """
    basis = live_basis(first + second)
    if not basis.size:
        return np.empty(0), basis.T
    a, b = (shrink(basis.T @ matrix @ basis, shrinkage) for matrix in (first, second))
    total, rotation = np.linalg.eigh(a + b)
    whitener = rotation / np.sqrt(total)
    shares, vectors = np.linalg.eigh(whitener.T @ a @ whitener)
    return shares, (basis @ whitener @ vectors).T


def live_basis(covariance: np.ndarray) -> np.ndarray:
    """The `(n_channels, rank)` directions with signal. A re-reference, ICA or a flat channel removes some."""
    power, basis = np.linalg.eigh(covariance)
    return basis[:, power > 1e-7 * power[-1]]


def shrink(matrices: np.ndarray, share: float) -> np.ndarray:
    """Move `(..., n, n)` covariances by `share` toward the multiple of the identity with their trace."""
    if not 0 <= share <= 1:
        raise InputError(f"features.shrinkage is a share from 0 to 1, not {share}.")
    n = matrices.shape[-1]
    level = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / n
    return (1 - share) * matrices + share * level * np.eye(n)


def _by_band(X: ArrayLike) -> np.ndarray:
    matrices = np.asarray(X)
    if matrices.ndim not in (3, 4) or matrices.shape[-1] != matrices.shape[-2]:
        raise InputError(
            f"CSP takes covariance matrices, not an array of shape {matrices.shape}. "
            "Put FunctionTransformer(wavemi.features.covariances) before it."
        )
    return matrices if matrices.ndim == 4 else matrices[:, None]
