"""Folds that ask how many of a person's own trials a method needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wavemi.data.protocols import Fold, Protocol, last_folds, training_fold
from wavemi.errors import InputError, NotApplicable, listing


def calibration_folds(
    protocol: Protocol, folds: Sequence[Fold], table: pd.DataFrame, per_trial: int, n_trials: int, seed: int
) -> list[Fold]:
    """Each subject's last fold, which now trains on their first `n_trials` alone.

    The test trials are the same for every `n_trials`, and come after the training trials.
    """
    if n_trials < 0:
        raise InputError(f"calibration_trials counts trials, so cannot be {n_trials}.")
    if not protocol.per_subject or protocol.split_by not in ("run", "session"):
        raise InputError("calibration_trials needs protocol=within_subject or protocol=cross_session.")
    shortened = []
    for fold in last_folds(protocol, folds, table, per_trial):
        subject = table["subject"].iloc[fold.test[0] // per_trial]
        own = np.unique(np.concatenate([fold.train, fold.validation]) // per_trial)
        earlier = own[own < fold.test.min() // per_trial]
        if len(earlier) < n_trials:
            raise NotApplicable(
                f"Subject {subject} has {len(earlier)} trials before the tested ones, not {n_trials}."
            )
        first = earlier[:n_trials]
        if n_trials and (lacking := sorted(set(table["label"].iloc[own]) - set(table["label"].iloc[first]))):
            raise NotApplicable(
                f"The first {n_trials} trials of subject {subject} hold no {listing(lacking)}."
            )
        shortened.append(replace(training_fold(protocol, table, first, per_trial, seed), test=fold.test))
    return shortened
