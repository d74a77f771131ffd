"""A template of 21 sensorimotor electrodes, on which spatial filters can be shared between montages."""

from collections.abc import Sequence

import numpy as np

from wavemi.data.channels import CHANNEL_SETS, positions
from wavemi.errors import InputError, listing

SITES = CHANNEL_SETS["motor"]  # three rows of seven, from left to right
N_SITES = len(SITES)
MIRRORED = np.arange(N_SITES).reshape(3, 7)[:, ::-1].ravel().tolist()
"""For each site, the one opposite it."""

_REACH = 0.06  # m over which the signals of two electrodes are taken to go together
_NOISE = 0.02  # the share of an electrode's power that is its own


def check_montage(ch_names: Sequence[str]) -> None:
    if not {"C3", "C4"} <= set(ch_names):
        raise InputError(
            f"This method needs the electrodes C3 and C4, but the channels are {listing(ch_names, 12)}. "
            "If your file only numbers them, name them in order with the setting ch_names: "
            "data.ch_names=[...] for training, and --set ch_names=[...] for predict."
        )


def projection(ch_names: Sequence[str]) -> np.ndarray:
    """`(n_channels, n_sites)`: what the whitened channels say about the whitened sites of the template.

    It is the best linear guess if the correlation of two electrodes falls with their distance. For the
    template itself it is the identity. A channel without a known position says nothing.
    """
    own, sites = positions(ch_names), positions(SITES)
    placed = np.isfinite(own).all(axis=1)
    own, matrix = own[placed], np.zeros((len(ch_names), N_SITES))
    matrix[placed] = _whitener(own) @ _covariance(own, sites) @ _whitener(sites)
    return matrix


def _covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    distances = np.linalg.norm(first[:, None] - second, axis=-1)
    return np.exp(-0.5 * (distances / _REACH) ** 2) + _NOISE * (distances == 0)


def _whitener(places: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(_covariance(places, places))
    return (vectors / np.sqrt(values.clip(_NOISE))) @ vectors.T  # T3 and T7, say, are one place
