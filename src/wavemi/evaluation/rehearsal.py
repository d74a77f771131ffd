"""Try a method on a few trials, to learn before the slow steps whether it fits and how long it will take."""

import math
from collections.abc import Sequence

import numpy as np
import torch

from wavemi._support.cores import usable_cores
from wavemi._support.forks import most_forks
from wavemi.cache.own_code import own_classes
from wavemi.data.protocols import Fold, Protocol
from wavemi.data.trials import Trials
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.method import pipeline_of, with_own_parts
from wavemi.errors import InputError, MachineError
from wavemi.evaluation.fitting import Fitter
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


def n_side_by_side(fitter: Fitter, folds: Sequence[Fold]) -> int:
    """How many of the first folds are done sooner on one thread each, than in turn on all the cores.

    Threads change the rounding. So no clock decides this, and a run that is continued decides the same.
    """
    # Beside a GPU, autograd has threads that a fork would lack. A start from others is shared by folds.
    if not most_forks() or torch.accelerator.is_available() or len(fitter.others(folds[0])):
        return 0
    # We take a small network to speed up with the square root of its threads.
    left_over = len(folds) % most_forks()
    n_folds = len(folds) - left_over if left_over < math.sqrt(usable_cores()) else len(folds)
    if n_folds == 0 or most_forks() < math.sqrt(usable_cores()) or own_classes(*fitter.methods.values()):
        return 0
    n_samples = max(len(fold.train) + len(fold.validation) for fold in folds)
    try:
        are_small = all(
            method.classifier.suits_a_fork(_few_inputs(method, fitter.trials), n_samples)
            for method in fitter.methods.values()
        )
    except MachineError:
        raise
    except InputError:  # as in `training_seconds`
        return 0
    return n_folds if are_small else 0
