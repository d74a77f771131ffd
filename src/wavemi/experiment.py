"""The loop over folds."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavemi.data.cache import Cache, drop_fold_entries
from wavemi.data.overlaps import related
from wavemi.data.screening import outlier_notes, outliers, sound_trials
from wavemi.data.trials import KEY, Trials
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.fit_notes import fit_notes
from wavemi.decoding.intake import Intake
from wavemi.decoding.steps import STEP_NAMES, Steps
from wavemi.errors import InputError, check_choice, listing
from wavemi.evaluation.calibration import calibration_folds
from wavemi.evaluation.chance import Design
from wavemi.evaluation.fold_outcomes import FoldOutcome, summarise
from wavemi.evaluation.leaks import originals, with_groups
from wavemi.evaluation.protocols import Fold, Protocol, last_folds, training_fold
from wavemi.evaluation.result import Result, RunInfo
from wavemi.fingerprint import fingerprint
from wavemi.fitting import Candidate
from wavemi.identity import UNSEEN_EDITS, Identity
from wavemi.models.classifier import FitOptions
from wavemi.models.estimator import EstimatorClassifier
from wavemi.reports import run_summary
from wavemi.transfer import Start, check_start
from wavemi.workers import spread

log = logging.getLogger(__name__)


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
    start_from : {"others", "pretrained"}, path or Decoder, optional
        The network that each fold begins with: one trained on the other subjects, or a fitted decoder's.
    tune : bool, default=True
        Whether a fold goes on training that network. If not, it is tested as it is.
    calibration_trials : int, optional
        Train on only this many of each subject's first trials, and test on their last fold.
    last_fold_only : bool, default=False
        Run only the protocol's last fold, or each subject's.

    Attributes
    ----------
    trials : Trials
        The given trials, without those that hold no signal or an impossible one.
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
        start_from: Decoder | str | None = None,
        tune: bool = True,
        calibration_trials: int | None = None,
        last_fold_only: bool = False,
    ) -> None:
        if (repeated := trials.table[KEY][trials.table.duplicated(KEY)]).size:
            raise InputError(
                f"Two trials are both {repeated.iloc[0].to_dict()}. Give each its own run or number."
            )
        trials = with_groups(sound_trials(trials), protocol)
        self.trials, self.decoder, self.protocol, self.seed = trials, decoder, protocol, seed
        self.search, self.mutual_information, self.cache = search, mutual_information, cache or Cache()
        if protocol.split_by != "sample":
            protocol.folds(trials.table, seed=seed)  # refuse an impossible protocol before the slow part
        self._methods = methods = (search and search.candidates) or {"": decoder}
        tune = tune and calibration_trials != 0
        self._start = start = Start.of(start_from, tune, decoder)
        self._calibration_trials, self._last_fold_only = calibration_trials, last_fold_only
        check_start(start, tune, methods.values(), trials, protocol, has_search=search is not None)
        self._candidates: dict[str, Candidate] = {}
        for name, method in methods.items():
            steps = Steps.of(method, self.cache)
            alike = [
                other.samples for other in self._candidates.values() if steps.shares_samples_with(other.steps)
            ]
            self._candidates[name] = Candidate(
                steps, alike[0] if alike else steps.samples(trials), protocol, start
            )
        counts = {candidate.samples.per_trial for candidate in self._candidates.values()}
        if len(counts) > 1:
            raise InputError(
                "A search cannot change the number of samples a trial. Sweep that setting with -m."
            )
        self._per_trial = counts.pop()
        self.folds = protocol.folds(trials.table, self._per_trial, seed)
        if last_fold_only:
            self.folds = last_folds(protocol, self.folds, trials.table, self._per_trial)
        if calibration_trials is not None:
            self.folds = calibration_folds(
                protocol, self.folds, trials.table, self._per_trial, calibration_trials, seed
            )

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
        _repeat(info.notes)
        outcomes: list[FoldOutcome] = []
        folder = progress_dir and self._progress_folder(progress_dir, info)

        def advance(share: float) -> None:
            if on_progress:
                on_progress(len(outcomes) + share)

        if (
            isinstance(self.decoder.classifier, EstimatorClassifier)
            and self.decoder.classifier.device.type == "cpu"
        ):
            # A network keeps all the cores busy by itself, and most estimators only one.
            folds = spread(partial(self._fold, FitOptions(self.seed), folder), len(self.folds))
        else:
            folds = (
                self._fold(FitOptions(self.seed, None, advance, on_epoch and partial(on_epoch, n)), folder, n)
                for n in range(len(self.folds))
            )
        for outcome in folds:
            outcomes.append(outcome)
            advance(0)

        relations = related(self.trials)
        leaks = next(iter(self._candidates.values())).leaks(self.folds, relations)
        design = Design.of(self.trials.table, self.folds, self._per_trial, originals(self.trials, relations))
        metrics, predictions = summarise(outcomes, self.trials.class_names, leaks, design)
        curves = pd.DataFrame([{"fold": n, **record} for n, o in enumerate(outcomes) for record in o.curves])
        arrays = {name: np.asarray(values, dtype=np.float32) for name, values in outcomes[0].arrays.items()}
        result = Result(info, metrics, predictions, curves, arrays)
        _repeat(run_summary.warnings(result))
        return result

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
        subjects = self.trials.table["subject"]
        if subject is not None:
            check_choice("subject", subject := str(subject), subjects.unique())
        rows = np.flatnonzero((subjects == subject) | (subject is None))
        fold = training_fold(self.protocol, self.trials.table, rows, self._per_trial, self.seed)
        candidate = self._candidates[name := self._choose(fold)[0]]
        steps, history = candidate.fit(fold, FitOptions(self.seed, checkpoint))
        if self._start is None or self._start.tune:
            train, validation = (
                candidate.samples.select(fold.train),
                candidate.samples.select(fold.validation),
            )
            for note in fit_notes(steps, train, validation, history):
                log.warning("%s", note)
        drop_fold_entries(self.cache)
        decoder = deepcopy(self._methods[name])
        vars(decoder).update({step: getattr(steps, step) for step in STEP_NAMES})
        decoder.intake, decoder._provenance = Intake.of(self.trials), candidate.provenance(fold)
        return decoder

    def describe(self) -> RunInfo:
        """The `RunInfo` that follows from the trials and the method."""
        trials, origin, classifier = self.trials, self.trials.origin, self.decoder.classifier
        start, notes = self._start, [*origin.notes, *self._outlier_notes(), *self._session_note()]
        return RunInfo(
            data=origin.name,
            simulated=origin.simulated,
            alignment=self.decoder.alignment.mode,
            weights=start.describe() if start else classifier.starting_weights(),
            device=str(classifier.device),
            seed=self.seed,
            class_names=list(trials.class_names),
            ch_names=list(trials.ch_names),
            sfreq=trials.sfreq,
            window=[trials.tmin, trials.tmax],
            citations=[f"{origin.citation} {origin.licence}".strip()] if origin.citation else [],
            notes=[*notes, *start.notes(trials)] if start else notes,
            fingerprint=Identity.of(trials, self.decoder, self.search, start).fingerprint,
        )

    def _progress_folder(self, parent: Path, info: RunInfo) -> Path:
        """A folder for these trials, settings, code and weights alone, so no other run takes its folds."""
        now = Identity.stored_in(info)
        later: list[Any] = [self._start and self._start.identity(), self._calibration_trials]  # added later
        later = [part for part in later if part is not None] + ["last fold"] * self._last_fold_only
        released = fingerprint(now.trials, self.decoder, self.protocol, self.seed, self.search, *later)
        is_random = info.weights == "random"  # as a ResNet's may be, if they cannot be downloaded
        folder = parent / fingerprint(
            released, now.code, now.start, now.layout, is_random, self.mutual_information
        )
        # Earlier releases named the folder after less. Under its new name, it is held to the rest too.
        for old in (parent / f"{released}.{now.code}", parent / released):
            if old.is_dir() and not folder.exists():
                old.rename(folder)
        if now.code and folder.exists():
            log.warning("%s", UNSEEN_EDITS)
        return folder

    def _outlier_notes(self) -> list[str]:
        if self._start and not self._start.tune:
            return []
        trials = next(iter(self._candidates.values())).samples.trials
        sides = (np.unique(side // self._per_trial) for f in self.folds for side in (f.train, f.validation))
        return outlier_notes(trials, (row for side in sides for row in outliers(trials, side)))

    def _session_note(self) -> list[str]:
        """Sessions go in the order of their files, which for names like pre and post is not that of time."""
        if self.protocol.split_by != "session":
            return []
        sessions, samples = self.trials.table["session"], np.concatenate([fold.test for fold in self.folds])
        tested = sessions.iloc[samples // self._per_trial].unique()
        return [f"Tested on session {listing(tested)}."] if sessions.nunique() > 1 else []

    def _choose(self, fold: Fold) -> tuple[str, float | None]:
        """The candidate that does best within the fold's training side, and its accuracy there."""
        if self.search is None:
            return "", None
        inner = self.protocol.inner_folds(
            fold, self.trials.table, self._per_trial, self.search.n_folds, self.seed
        )
        means = {
            name: np.mean([c.accuracy(c.fit(part, FitOptions(self.seed))[0], part.test) for part in inner])
            for name, c in self._candidates.items()
        }
        best = max(means, key=means.__getitem__)
        return best, float(means[best])

    def _fold(self, options: FitOptions, folder: Path | None, number: int) -> FoldOutcome:
        """Run a fold, or take it from `folder` if it was finished before."""
        path = folder and folder / f"{number}.json"
        if not (outcome := path and FoldOutcome.load(path)):
            outcome = self._run_fold(number, replace(options, checkpoint=path and path.with_suffix(".ckpt")))
            drop_fold_entries(self.cache)
            if path:
                outcome.save(path)
        if path:
            path.with_suffix(".ckpt").unlink(missing_ok=True)
        return outcome

    def _run_fold(self, number: int, options: FitOptions) -> FoldOutcome:
        fold, began = self.folds[number], time.perf_counter()
        chosen, validation_accuracy = self._choose(fold)
        candidate = self._candidates[chosen]
        steps, curves = candidate.fit(fold, options)
        fit_seconds = time.perf_counter() - began
        if validation_accuracy is None and len(fold.validation):
            validation_accuracy = candidate.accuracy(steps, fold.validation)
        return replace(
            candidate.test(steps, fold, number, self.mutual_information),
            fit_seconds=fit_seconds,
            validation_accuracy=validation_accuracy,
            chosen=chosen or None,
            curves=curves,
        )


def _repeat(sentences: Iterable[str]) -> None:
    """Log what the result says too. The command line prints it from there, and skips these records."""
    for sentence in sentences:
        log.warning("%s", sentence, extra={"is_in_result": True})
