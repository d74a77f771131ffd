"""Try a method on a few trials, to learn before the slow steps whether it fits and how long it will take."""

import numpy as np

from wavemi.data.protocols import Protocol
from wavemi.data.trials import Trials
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.method import (
    pipeline_of,
    with_own_parts,
)
from wavemi.errors import InputError, MachineError
from wavemi.features.samples import Samples


def _few_inputs(decoder: Decoder, trials: Trials) -> Samples:
    """Model inputs of two trials of each class, from a copy of the decoder's pipeline."""
    pipeline = pipeline_of(with_own_parts(decoder))
    return pipeline.fit(
        pipeline.samples(trials[np.flatnonzero(trials.table.groupby("label").cumcount() < 2)])
    )


def why_unfit(decoder: Decoder, trials: Trials) -> InputError | None:
    """The error that `decoder` would meet on trials of this shape, from a rehearsal on a few."""
    try:
        decoder.classifier.check(_few_inputs(decoder, trials))
    except MachineError:
        raise
    except InputError as error:
        return error
    return None


def training_seconds(trials: Trials, decoder: Decoder, protocol: Protocol, refit: bool) -> float | None:
    """The time for all folds if no fit stops early, or None if a rehearsal cannot tell."""
    try:
        samples = _few_inputs(decoder, trials)
        folds = protocol.folds(trials.table, samples.per_trial)
        pace = decoder.classifier.seconds_per_sample(samples)
    except MachineError:
        raise
    except InputError:  # perhaps only for lack of trials; if not, the job itself will say so
        return None
    if pace is None:
        return None
    n_samples = sum(len(fold.train) for fold in folds)
    if refit:  # one decoder for all, and perhaps one for each subject
        n_refits = 2 if protocol.per_subject and trials.table["subject"].nunique() > 1 else 1
        n_samples += n_refits * len(trials) * samples.per_trial
    return pace * n_samples
