"""Hand one fold of an experiment to a user's own `Trainer`."""

import logging

from wavemi.cache.store import drop_fold_entries
from wavemi.data.overlaps import related
from wavemi.decoding.method import end_fit, fit_pipeline, pipeline_of, with_own_parts
from wavemi.errors import InputError
from wavemi.evaluation.experiment import Experiment, fitter_of
from wavemi.evaluation.leaks import leak_clause
from wavemi.evaluation.scoring import leaks_of
from wavemi.training.classifier import FitOptions
from wavemi.training.datamodule import SamplesDataModule
from wavemi.training.module import ClassifierModule
from wavemi.training.network_classifier import lightning_parts

log = logging.getLogger(__name__)


def open_fold(experiment: Experiment, number: int) -> tuple[ClassifierModule, SamplesDataModule]:
    """What the loop over folds gives to its own `Trainer`, and the test side too."""
    if type(number) is not int or not 0 <= number < len(experiment.folds):
        raise InputError(
            f"The folds of this experiment are 0 to {len(experiment.folds) - 1}, not {number!r}."
        )
    fitter, fold, cache = fitter_of(experiment), experiment.folds[number], experiment.cache
    for note in experiment.describe().notes:
        log.warning("%s", note)
    if (leaks := leaks_of(fitter, [fold], related(experiment.trials))).leaky:
        log.warning(
            "Leaky: %s, so a score does not tell how new trials would fare.", leak_clause(vars(leaks))
        )

    drop_fold_entries(cache)  # those of earlier calls, which no loop over folds has cleared away
    decoder, samples = with_own_parts(experiment.decoder), fitter.samples[""]
    start = fitter.start.decoder if fitter.start else None
    train, validation = samples.select(fold.train), samples.select(fold.validation)
    sides = fit_pipeline(decoder, train, validation, cache, start)
    options = FitOptions(experiment.seed, start=start.classifier if start else None)
    module, data = lightning_parts(decoder.classifier, *sides, options)  # type: ignore[arg-type]
    end_fit(decoder, train)
    data.sides["test"] = pipeline_of(decoder, cache).inputs(samples.select(fold.test))
    if decoder.alignment.remove_lean:
        data.lean_remover = decoder.alignment
        log.warning("Trainer.test scores the network with its lean. by_trial removes that, as a run does.")
    return module, data
