"""Find out what a fitted decoder does on a fold's test side, and what that side shares with its training."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavemi.data.overlaps import Relations
from wavemi.data.protocols import Fold, samples_of
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.method import pipeline_of, predict_inputs, training_inputs
from wavemi.evaluation.fitting import Fitter
from wavemi.evaluation.fold_outcomes import FoldOutcome, count_samples
from wavemi.evaluation.input_axes import input_axes
from wavemi.evaluation.leaks import Leaks, find_leaks
from wavemi.evaluation.metrics import max_mutual_information, prediction_table
from wavemi.training.classifier import FitOptions


def run_fold(
    fitter: Fitter, fold: Fold, number: int, options: FitOptions, mutual_information: bool
) -> tuple[FoldOutcome, Decoder]:
    """Choose a candidate, fit a copy of it, and test that."""
    began = time.perf_counter()
    name, validation_accuracy = fitter.choose(fold)
    decoder, curves = fitter.fit(name, fold, options)
    fit_seconds = time.perf_counter() - began
    if validation_accuracy is None and len(fold.validation):
        validation_accuracy = fitter.accuracy(name, decoder, fold.validation)

    began, samples, classifier = time.perf_counter(), fitter.samples[name], decoder.classifier
    test = pipeline_of(decoder, fitter.cache).inputs(samples.select(fold.test))
    probabilities = predict_inputs(decoder, test)
    predict_seconds = time.perf_counter() - began

    table, class_names = test.trials.table, test.trials.class_names
    index, means = test.by_trial(probabilities)
    outcome = FoldOutcome(
        predictions=prediction_table(table.iloc[index], means, class_names, number).to_dict("records"),
        sample_counts=count_samples(
            table["subject"].to_numpy()[test.trial_index], test.labels, probabilities
        ),
        n_train=len(np.unique(fold.train // test.per_trial)) if fitter.tune else 0,
        fit_seconds=fit_seconds,
        predict_seconds=predict_seconds,
        validation_accuracy=validation_accuracy,
        chosen=name or None,
        curves=curves,
    )
    if len(fold.train) and (number == 0 or mutual_information):
        train = training_inputs(decoder, samples.select(fold.train), fitter.cache)
        if number == 0:
            examples = train.select(np.unique(train.labels, return_index=True)[1])
            outcome.arrays = {"example_inputs": examples.inputs().numpy(), **input_axes(decoder, examples)}
            outcome.arrays |= classifier.explain(train)
            if (spatial := decoder.spatial) is not None:
                outcome.arrays.pop("learned_patterns", None)  # those lie on virtual channels
                outcome.arrays |= {"spatial_patterns": spatial.patterns_, "spatial_labels": spatial.labels_}
        if mutual_information:
            seen, unseen = classifier.embed(train), classifier.embed(test)
            outcome.mutual_information = {
                class_name: max_mutual_information(seen, train.labels == label, unseen, test.labels == label)
                for label, class_name in enumerate(class_names)
            }
    return outcome, decoder


def leaks_of(fitter: Fitter, folds: Sequence[Fold], relations: Relations) -> Leaks:
    """What the test sides of these folds share with all that was learned from, the start included."""
    trials, per_trial, whole = fitter.trials, fitter.per_trial, folds
    if fitter.protocol.split_by != "subject":  # there the others are the fold's own training side
        whole = [replace(f, train=np.append(f.train, samples_of(fitter.others(f), per_trial))) for f in folds]
    leaks = find_leaks(trials, whole, per_trial, relations)
    if fitter.start is None:
        return leaks
    tested = np.unique(np.concatenate([fold.test for fold in folds]) // per_trial)
    return replace(leaks, pretraining_trials=fitter.start.n_leaked(trials, fitter.protocol, tested))
