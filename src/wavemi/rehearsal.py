"""Try a method on a few trials, to learn before the slow steps whether it fits and how long it will take."""

import numpy as np

from wavemi.data.trials import Trials
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.steps import Steps
from wavemi.errors import InputError, MachineError
from wavemi.evaluation.protocols import Protocol
from wavemi.inputs.samples import Samples


def _few_inputs(steps: Steps, trials: Trials) -> Samples:
    """Model inputs of two trials of each class. This fits the features of `steps`."""
    samples = steps.encode(trials[np.flatnonzero(trials.table.groupby("label").cumcount() < 2)])
    steps.features.fit(samples)
    return steps.features.apply(samples)


def why_unfit(decoder: Decoder, trials: Trials) -> InputError | None:
    """The error that `decoder` would meet on trials of this shape, from a rehearsal on a few."""
    steps = Steps.of(decoder).copy()
    try:
        steps.classifier.check(_few_inputs(steps, trials))
    except MachineError:
        raise
    except InputError as error:
        return error
    return None


def training_seconds(trials: Trials, decoder: Decoder, protocol: Protocol, refit: bool) -> float | None:
    """The time for all folds if no fit stops early, or None if a rehearsal cannot tell."""
    steps = Steps.of(decoder).copy()
    try:
        samples = _few_inputs(steps, trials)
        folds = protocol.folds(trials.table, samples.per_trial)
        pace = steps.classifier.seconds_per_sample(samples)
    except MachineError:
        raise
    except InputError:  # perhaps only for lack of trials; if not, the job itself will say so
        return None
    n_refits = refit * (1 + (protocol.per_subject and trials.table["subject"].nunique() > 1))
    return pace and pace * (
        sum(len(fold.train) for fold in folds) + n_refits * len(trials) * samples.per_trial
    )
