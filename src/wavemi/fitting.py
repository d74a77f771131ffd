"""Fit one method on a fold, from its start, and find out what it does on the fold's test side."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wavemi.data.overlaps import Relations
from wavemi.data.provenance import Provenance
from wavemi.decoding.steps import Steps
from wavemi.evaluation.fold_outcomes import FoldOutcome, count_samples
from wavemi.evaluation.leaks import Leaks, find_leaks
from wavemi.evaluation.metrics import max_mutual_information, prediction_table
from wavemi.evaluation.protocols import Fold, Protocol, samples_of, training_fold
from wavemi.fingerprint import fingerprint
from wavemi.inputs.samples import Samples
from wavemi.models.classifier import FitOptions
from wavemi.progress import stage
from wavemi.transfer import Start, subject_groups


@dataclass
class Candidate:
    """An unfitted method with its samples of all the trials."""

    steps: Steps
    samples: Samples
    protocol: Protocol
    start: Start | None = None
    _latest: dict[str, Steps] = field(default_factory=dict)  # the start from others that folds now use

    def fit(self, fold: Fold, options: FitOptions) -> tuple[Steps, list[dict[str, float]]]:
        """A fitted copy of the steps, and one record an epoch."""
        start, steps = self._starting_steps(fold, options), self.steps.copy()
        if start is None or (self.start and self.start.tune):
            train, validation = self.samples.select(fold.train), self.samples.select(fold.validation)
            return steps, steps.fit(train, validation, options, start)
        ready: Any = start.copy().adapted_to(self.samples, self.samples.trials.class_names)
        ready.classifier.training = steps.classifier.training  # type: ignore[attr-defined]  # for its device
        ready.alignment.reset()
        return ready, []

    def others(self, fold: Fold) -> np.ndarray:
        """The rows of the trials that the start of `fold` is trained on, under `start_from=others`."""
        table = self.samples.trials.table
        if self.start is None or self.start.decoder is not None:
            return np.arange(0)
        # The fold of a final decoder has no test side, and is for the subjects that it trains on.
        own = set(
            table["subject"].iloc[(fold.test if len(fold.test) else fold.train) // self.samples.per_trial]
        )
        group: Sequence[str] | None = next(
            (g for g in subject_groups(table, self.protocol) if own <= set(g)), None
        )
        return np.arange(0) if group is None else np.flatnonzero(~table["subject"].isin(group))

    def provenance(self, fold: Fold) -> Provenance:
        """All that the steps which `fit` gives have learned from."""
        others, is_untuned = self.others(fold), False
        if self.start and not self.start.tune:
            is_untuned = self.start.decoder is not None or len(others) > 0
        own = (
            np.concatenate([fold.train, fold.validation])[: 0 if is_untuned else None]
            // self.samples.per_trial
        )
        inherited = self.start.provenance if self.start else Provenance()
        return inherited | Provenance.of(self.samples.trials, np.concatenate([others, own]))

    def leaks(self, folds: Sequence[Fold], relations: Relations) -> Leaks:
        """What the test sides of these folds share with all that was learned from, the start included."""
        trials, per_trial, whole = self.samples.trials, self.samples.per_trial, folds
        if self.protocol.split_by != "subject":  # there the others are the fold's own training side
            whole = [
                replace(f, train=np.append(f.train, samples_of(self.others(f), per_trial))) for f in folds
            ]
        leaks = find_leaks(trials, whole, per_trial, relations)
        if self.start is None:
            return leaks
        tested = np.unique(np.concatenate([fold.test for fold in folds]) // per_trial)
        return replace(leaks, pretraining_trials=self.start.n_leaked(trials, self.protocol, tested))

    def accuracy(self, steps: Steps, ids: np.ndarray) -> float:
        index, means = steps.predict(self.samples.select(ids))
        steps.alignment.reset()
        return float(np.mean(means.argmax(axis=1) == self.samples.trials.labels[index]))

    def test(self, steps: Steps, fold: Fold, number: int, mutual_information: bool) -> FoldOutcome:
        """The findings of the fitted `steps`, without those about their training."""
        began = time.perf_counter()
        test = steps.inputs(self.samples.select(fold.test))
        probabilities = steps.classifier.predict_proba(test)
        predict_seconds = time.perf_counter() - began

        table, names = test.trials.table, test.trials.class_names
        index, means = test.by_trial(probabilities)
        is_tuned = self.start is None or self.start.tune
        outcome = FoldOutcome(
            predictions=prediction_table(table.iloc[index], means, names, number).to_dict("records"),
            sample_counts=count_samples(
                table["subject"].to_numpy()[test.trial_index], test.labels, probabilities
            ),
            n_train=len(np.unique(fold.train // test.per_trial)) * is_tuned,
            fit_seconds=0.0,
            predict_seconds=predict_seconds,
        )
        if len(fold.train) and (number == 0 or mutual_information):
            train = steps.training_inputs(self.samples.select(fold.train))
            if number == 0:
                examples = train.select(np.unique(train.labels, return_index=True)[1]).inputs().numpy()
                outcome.arrays = {"example_inputs": examples, **steps.classifier.explain(train)}
            if mutual_information:
                seen, unseen = steps.classifier.embed(train), steps.classifier.embed(test)
                outcome.mutual_information = {
                    name: max_mutual_information(seen, train.labels == label, unseen, test.labels == label)
                    for label, name in enumerate(names)
                }
        return outcome

    def _starting_steps(self, fold: Fold, options: FitOptions) -> Steps | None:
        if self.start and self.start.decoder:
            return Steps.of(self.start.decoder, self.steps.cache)
        if not len(rows := self.others(fold)):
            return None
        if (key := fingerprint(rows)) not in self._latest:
            outside = training_fold(
                self.protocol, self.samples.trials.table, rows, self.samples.per_trial, options.seed
            )
            checkpoint = options.checkpoint and options.checkpoint.with_name(f"others-{key}.ckpt")
            with stage("Training on the other subjects", 100, "%") as progress:
                options = FitOptions(
                    options.seed, checkpoint, lambda share: progress.advance_to(int(100 * share))
                )
                self._latest = {key: replace(self, start=None).fit(outside, options)[0]}
        return self._latest[key]
