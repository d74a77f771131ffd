"""How far one person's training trials support each part of a `WaveletTransfer`."""

from copy import deepcopy

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.special import log_softmax
from torch import Tensor

from wavemi.models.wavelet_net import CHUNK, WaveletNet

N_FOLDS = 5
EXPECTED, SPREAD = (1.0, 0.5), (0.5, 1.0)  # the shared and the personal vote, before any trial is seen
SMALLEST_VOTE = 0.1  # so that the network still answers where the trials support neither part


def held_out_logits(network: WaveletNet, x: Tensor, y: Tensor, is_fitted: bool) -> Tensor:
    """`(n_trials, n_classes)`: each trial's logits from a network that has not learned from it.

    That is `network` itself if it `is_fitted` on other trials. Otherwise copies start from the other folds,
    and are not trained, which would take far longer and add little.
    """
    network = deepcopy(network).eval()
    logits, folds = x.new_zeros(len(x), network.n_classes), torch.zeros_like(y)
    for label in y.unique():
        count = int((y == label).sum())
        folds[y == label] = torch.arange(count) * N_FOLDS // count  # neighbours in time stay together
    for fold in folds.unique():
        is_held = folds == fold
        if not is_fitted:
            if len(y[~is_held].unique()) < 2:
                continue
            network.initialise(x[~is_held], y[~is_held])
        logits[is_held] = torch.cat([network(chunk) for chunk in x[is_held].split(CHUNK)])
    return logits


def balanced_mean(logits: Tensor, y: Tensor) -> Tensor:
    """`(n_classes,)`: the mean logits if every class had equally many trials."""
    return torch.stack([logits[y == label].mean(0) for label in y.unique()]).mean(0)


def supported_votes(shared: Tensor, personal: Tensor, y: Tensor) -> Tensor:
    """`(2,)`: the most probable factors of these `(n_trials, n_classes)` logits, given the labels."""
    parts = torch.stack([shared, personal], dim=-1).double().numpy()

    def cost(votes: np.ndarray) -> float:
        log_likelihood = log_softmax(parts @ votes, axis=1)[np.arange(len(y)), y.numpy()].sum()
        return float(np.square((votes - EXPECTED) / SPREAD).sum() / 2 - log_likelihood)

    return torch.from_numpy(minimize(cost, EXPECTED, bounds=[(SMALLEST_VOTE, None)] * 2).x)
