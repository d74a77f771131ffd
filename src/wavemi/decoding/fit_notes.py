"""What whoever fits a decoder must hear about that fit."""

import numpy as np

from wavemi.cache.store import Cache
from wavemi.data.screening import outlier_notes, outliers
from wavemi.decoding.method import Method, training_inputs
from wavemi.features.samples import Samples
from wavemi.training.collapse import ENOUGH, divergence, has_diverged, one_answer

_TRIED = 16  # training trials of each class


def fit_notes(
    decoder: Method,
    train: Samples,
    validation: Samples,
    history: list[dict[str, float]],
    cache: Cache | None = None,
) -> list[str]:
    """Sentences on the trials that the fitted `decoder` did not see, and on a model that is of no use."""
    notes = []
    for side in (train, validation):
        notes += outlier_notes(side.trials, outliers(side.trials, np.unique(side.trial_index)))
    lr = max((epoch["lr"] for epoch in history), default=None)
    if lr and has_diverged([epoch["train_loss"] for epoch in history], train.n_classes):
        return [*notes, divergence("", lr)]

    rows = np.unique(train.trial_index)
    tried = rows[train.trials.table.iloc[rows].groupby("label").cumcount() < _TRIED]
    inputs = training_inputs(decoder, train.select(np.flatnonzero(np.isin(train.trial_index, tried))), cache)
    answers = inputs.by_trial(decoder.classifier.predict_proba(inputs))[1].argmax(axis=1)
    if len(answers) >= ENOUGH and len(set(answers)) == 1:
        notes.append(one_answer(" that it was trained on", lr))
    return notes
