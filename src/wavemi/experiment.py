"""The loop over folds."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi.data.cache import Cache
from wavemi.data.trials import KEY, Trials
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.intake import Intake
from wavemi.decoding.steps import Steps
from wavemi.errors import InputError, check_choice, listing
from wavemi.evaluation.chance import Design
from wavemi.evaluation.fold_outcomes import FoldOutcome, count_samples, summarise
from wavemi.evaluation.leaks import find_leaks
from wavemi.evaluation.metrics import max_mutual_information, prediction_table
from wavemi.evaluation.protocols import Fold, Protocol, samples_of
from wavemi.evaluation.result import Result, RunInfo
from wavemi.fingerprint import fingerprint
from wavemi.inputs.samples import Samples
from wavemi.models.classifier import FitOptions
from wavemi.own_code import own_code


@dataclass(frozen=True)
class Search:
    """Cross-validation inside each fold's training trials. It gives the validation score, and can choose a
    setting.

    Parameters
    ----------
    n_folds : int, default=10
        The number of inner folds.
    candidates : dict of Decoder, optional
        The named methods to choose among. By default there is only the experiment's own.
    """

    n_folds: int = 10
    candidates: Mapping[str, Decoder] = field(default_factory=dict)


class Experiment:
    """One method on some trials under one protocol.

    Making it computes the transform and lays out the folds. `run` then fits and tests each of them.

    Parameters
    ----------
    trials : Trials
        The labelled trials.
    decoder : Decoder
        The method. It stays unfitted, because each fold fits a copy.
    protocol : Protocol
        How the trials are split.
    seed : int, default=0
        Fixes the splits and the training.
    search : Search, optional
        Cross-validation inside each fold's training trials.
    mutual_information : bool, default=False
        Whether to also measure how much the best feature tells about each class.
    cache : Cache, optional
        Where the transform is kept. By default that is the user's cache folder.

    Attributes
    ----------
    folds : list of Fold
        The samples that each fold trains, validates and tests on.

    Examples
    --------
    >>> from wavemi.data import Preprocess, Simulated
    >>> trials = Simulated(n_subjects=1, n_runs=1, channels="central").load(Preprocess(8, 30))
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from wavemi import Decoder
    >>> from wavemi.features import BandCSP
    >>> from wavemi.models import EstimatorClassifier
    >>> decoder = Decoder(EstimatorClassifier(LinearDiscriminantAnalysis()), features=BandCSP())
    >>> result = Experiment(trials, decoder, Protocol("session")).run()
    >>> result.metrics["chance"], result.metrics["p_value"] < 0.05, result.metrics["leaky"]
    (0.5, True, False)
    """

    def __init__(
        self,
        trials: Trials,
        decoder: Decoder,
        protocol: Protocol,
        *,
        seed: int = 0,
        search: Search | None = None,
        mutual_information: bool = False,
        cache: Cache | None = None,
    ) -> None:
        self.trials, self.decoder, self.protocol, self.seed = trials, decoder, protocol, seed
        self.search, self.mutual_information, self.cache = search, mutual_information, cache or Cache()
        if (repeated := trials.table[KEY][trials.table.duplicated(KEY)]).size:
            raise InputError(
                f"Two trials are both {repeated.iloc[0].to_dict()}. Give each its own run or number."
            )
        if protocol.split_by != "sample":
            protocol.folds(trials.table, seed=seed)  # refuse an impossible protocol before the slow part
        self._candidates = (search and search.candidates) or {"": decoder}
        self._samples = {name: Steps.of(d, self.cache).encode(trials) for name, d in self._candidates.items()}
        counts = {samples.per_trial for samples in self._samples.values()}
        if len(counts) > 1:
            raise InputError(
                "A search cannot change the number of samples a trial. Sweep that setting with -m."
            )
        self._per_trial = counts.pop()
        self.folds = protocol.folds(trials.table, self._per_trial, seed)

    def run(
        self,
        info: RunInfo | None = None,
        *,
        progress_dir: Path | None = None,
        on_progress: Callable[[float], None] | None = None,
        on_epoch: Callable[[int, dict[str, float]], None] | None = None,
    ) -> Result:
        """Fit and test every fold.

        Parameters
        ----------
        info : RunInfo, optional
            What `describe` gave, with whatever names you add.
        progress_dir : Path, optional
            A folder for finished folds and checkpoints, so that another call can continue from there.
        on_progress : callable, optional
            It is called with the number of folds that are done, in fractions.
        on_epoch : callable, optional
            It is called with the number of the fold and the record of an epoch.

        Returns
        -------
        Result
            The scores and the predictions.
        """
        info = info or self.describe()
        outcomes: list[FoldOutcome] = []
        folder = progress_dir and self._progress_folder(progress_dir, info)

        def advance(share: float) -> None:
            if on_progress:
                on_progress(len(outcomes) + share)

        for number in range(len(self.folds)):
            options = FitOptions(self.seed, None, advance, on_epoch and partial(on_epoch, number))
            if folder is None:
                outcomes.append(self._run_fold(number, options))
            else:
                outcomes.append(self._continue_fold(number, options, folder))
            advance(0)

        leaks = find_leaks(self.trials, self.folds, self._per_trial)
        design = Design.of(self.trials.table, self.folds, self._per_trial)
        metrics, predictions = summarise(outcomes, self.trials.class_names, leaks, design)
        curves = pd.DataFrame([{"fold": n, **record} for n, o in enumerate(outcomes) for record in o.curves])
        arrays = {name: np.asarray(values, dtype=np.float32) for name, values in outcomes[0].arrays.items()}
        return Result(info, metrics, predictions, curves, arrays)

    def refit(self, checkpoint: Path | None = None, *, subject: str | None = None) -> Decoder:
        """Fit the method on all the trials. If the protocol holds out a validation share, so does this.

        Parameters
        ----------
        checkpoint : Path, optional
            Where a network keeps its progress, and from where it continues.
        subject : str, optional
            Fit on the trials of this subject alone.

        Returns
        -------
        Decoder
            A fitted copy of the method.
        """
        table = self.trials.table
        if subject is not None:
            check_choice("subject", subject := str(subject), table["subject"].unique())
            table = table[table["subject"] == subject]
        within = self.protocol.final_fold(table, self._per_trial, self.seed)
        ids = samples_of(table.index.to_numpy(), self._per_trial)
        fold = Fold(ids[within.train], ids[within.validation], ids[within.test])
        name = self._choose(fold)[0]
        decoder, samples = deepcopy(self._candidates[name]), self._samples[name]
        train, validation = samples.select(fold.train), samples.select(fold.validation)
        Steps.of(decoder, self.cache).fit(train, validation, FitOptions(self.seed, checkpoint))
        decoder.intake = Intake.of(self.trials)
        return decoder

    def describe(self) -> RunInfo:
        """The `RunInfo` that follows from the trials and the method."""
        trials, origin, classifier = self.trials, self.trials.origin, self.decoder.classifier
        code = own_code(self.decoder, self.search)
        return RunInfo(
            data=origin.name,
            simulated=origin.simulated,
            alignment=self.decoder.alignment.mode,
            weights=classifier.starting_weights(),
            device=str(classifier.device),
            seed=self.seed,
            class_names=list(trials.class_names),
            ch_names=list(trials.ch_names),
            sfreq=trials.sfreq,
            window=[trials.tmin, trials.tmax],
            citations=[f"{origin.citation} {origin.licence}".strip()] if origin.citation else [],
            notes=[*origin.notes, *self._session_note()],
            fingerprint=":".join(filter(None, [fingerprint(trials.signals, trials.table.to_csv()), code])),
        )

    def _progress_folder(self, parent: Path, info: RunInfo) -> Path:
        """A folder for these trials, settings and code alone, so that no other run takes over its folds."""
        trials, _, code = info.fingerprint.partition(":")
        folder = parent / fingerprint(trials, self.decoder, self.protocol, self.seed, self.search)
        # The first release kept no hash of the user's code, so its folders are continued without one.
        return folder if not code or folder.exists() else folder.with_suffix(f".{code}")

    def _session_note(self) -> list[str]:
        """Sessions go in the order of their files, which for names like pre and post is not that of time."""
        if self.protocol.split_by != "session":
            return []
        sessions, samples = self.trials.table["session"], np.concatenate([fold.test for fold in self.folds])
        tested = sessions.iloc[samples // self._per_trial].unique()
        return [f"Tested on session {listing(tested)}."] if sessions.nunique() > 1 else []

    def _fit(self, fold: Fold, options: FitOptions, name: str) -> tuple[Steps, list[dict[str, float]]]:
        steps, samples = Steps.of(self._candidates[name], self.cache).copy(), self._samples[name]
        return steps, steps.fit(samples.select(fold.train), samples.select(fold.validation), options)

    def _choose(self, fold: Fold) -> tuple[str, float | None]:
        """The candidate that does best within the fold's training side, and its accuracy there."""
        if self.search is None:
            return "", None
        inner = self.protocol.inner_folds(
            fold, self.trials.table, self._per_trial, self.search.n_folds, self.seed
        )
        means = {}
        for name, samples in self._samples.items():
            fits = ((self._fit(part, FitOptions(self.seed), name)[0], part.test) for part in inner)
            means[name] = np.mean([self._accuracy(steps, samples.select(test)) for steps, test in fits])
        best = max(means, key=means.__getitem__)
        return best, float(means[best])

    def _accuracy(self, steps: Steps, samples: Samples) -> float:
        index, means = steps.predict(samples)
        steps.alignment.reset()
        return float(np.mean(means.argmax(axis=1) == self.trials.labels[index]))

    def _continue_fold(self, number: int, options: FitOptions, folder: Path) -> FoldOutcome:
        path, checkpoint = folder / f"{number}.json", folder / f"{number}.ckpt"
        outcome = FoldOutcome.load(path)
        if outcome is None:
            outcome = self._run_fold(number, replace(options, checkpoint=checkpoint))
            outcome.save(path)
        checkpoint.unlink(missing_ok=True)
        return outcome

    def _run_fold(self, number: int, options: FitOptions) -> FoldOutcome:
        fold, start = self.folds[number], time.perf_counter()
        chosen, validation_accuracy = self._choose(fold)
        (steps, curves), samples = self._fit(fold, options, chosen), self._samples[chosen]
        fit_seconds = time.perf_counter() - start
        if validation_accuracy is None and len(fold.validation):
            validation_accuracy = self._accuracy(steps, samples.select(fold.validation))

        start = time.perf_counter()
        test = steps.inputs(samples.select(fold.test))
        probabilities = steps.classifier.predict_proba(test)
        predict_seconds = time.perf_counter() - start

        table, names = self.trials.table, self.trials.class_names
        index, means = test.by_trial(probabilities)
        subjects = table["subject"].to_numpy()[test.trial_index]
        outcome = FoldOutcome(
            predictions=prediction_table(table.iloc[index], means, names, number).to_dict("records"),
            sample_counts=count_samples(subjects, test.labels, probabilities),
            n_train=len(np.unique(fold.train // self._per_trial)),
            fit_seconds=fit_seconds,
            predict_seconds=predict_seconds,
            validation_accuracy=validation_accuracy,
            chosen=chosen or None,
            curves=curves,
        )
        if number == 0 or self.mutual_information:
            train = steps.training_inputs(samples.select(fold.train))
            if number == 0:
                examples = train.select(np.unique(train.labels, return_index=True)[1]).inputs().numpy()
                outcome.arrays = {"example_inputs": examples, **steps.classifier.explain(train)}
            if self.mutual_information:
                seen, unseen = steps.classifier.embed(train), steps.classifier.embed(test)
                outcome.mutual_information = {
                    name: max_mutual_information(seen, train.labels == label, unseen, test.labels == label)
                    for label, name in enumerate(names)
                }
        return outcome
