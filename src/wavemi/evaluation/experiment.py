"""The loop over folds."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wavemi._support.devices import one_thread
from wavemi._support.forks import relayed, side_by_side
from wavemi._support.workers import spread
from wavemi.cache.keys import fingerprint
from wavemi.cache.store import Cache, drop_fold_entries
from wavemi.data.overlaps import related, with_groups
from wavemi.data.protocols import Protocol, last_folds
from wavemi.data.screening import outlier_notes, outliers, sound_trials
from wavemi.data.trials import KEY, Trials
from wavemi.decoding.decoder import Decoder
from wavemi.errors import InputError, check_choice, listing
from wavemi.evaluation.calibration import calibration_folds
from wavemi.evaluation.cautions import cautions, decoder_facts
from wavemi.evaluation.chance import Design
from wavemi.evaluation.debugging import LIMITED, is_limited, with_limited_test
from wavemi.evaluation.fitting import Fitter, Search
from wavemi.evaluation.fold_outcomes import FoldOutcome, summarise
from wavemi.evaluation.identity import UNSEEN_EDITS, Identity
from wavemi.evaluation.importance import fold_importance, importance_table
from wavemi.evaluation.leaks import originals
from wavemi.evaluation.rehearsal import n_side_by_side
from wavemi.evaluation.scoring import leaks_of, run_fold
from wavemi.features.alignment import lean_notes
from wavemi.results.result import Result, RunInfo
from wavemi.results.sources import citations_for
from wavemi.training.classifier import FitOptions
from wavemi.training.estimator_classifier import EstimatorClassifier

log = logging.getLogger(__name__)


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
    explain : bool, default=False
        Whether to also measure how much the test predictions rely on each electrode, band and time.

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
        explain: bool = False,
    ) -> None:
        if (repeated := trials.table[KEY][trials.table.duplicated(KEY)]).size:
            raise InputError(
                f"Two trials are both {repeated.iloc[0].to_dict()}. Give each its own run or number."
            )
        trials = with_groups(sound_trials(trials), protocol)
        self.trials, self.decoder, self.protocol, self.seed = trials, decoder, protocol, seed
        self.search, self.mutual_information, self.cache = search, mutual_information, cache or Cache()
        self._calibration_trials, self._last_fold_only = calibration_trials, last_fold_only
        self._explain = explain
        if protocol.split_by != "sample":
            protocol.folds(trials.table, seed=seed)  # refuse an impossible protocol before the slow part
        tune = tune and calibration_trials != 0
        self._fitter = Fitter(trials, decoder, protocol, seed, search, self.cache, start_from, tune)
        per_trial = self._fitter.per_trial
        self.folds = protocol.folds(trials.table, per_trial, seed)
        if last_fold_only:
            self.folds = last_folds(protocol, self.folds, trials.table, per_trial)
        if calibration_trials is not None:
            self.folds = calibration_folds(
                protocol, self.folds, trials.table, per_trial, calibration_trials, seed
            )
        self.folds = [with_limited_test(fold, decoder, per_trial) for fold in self.folds]

    def run(
        self,
        info: RunInfo | None = None,
        *,
        progress_dir: Path | None = None,
        on_progress: Callable[[float], None] | None = None,
        on_epoch: Callable[[int, dict[str, float]], None] | None = None,
        log_dir: Path | None = None,
        loggers: Sequence[Callable[..., Any]] = (),
        folds_dir: Path | None = None,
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
        log_dir : Path, optional
            Here each fold gets a folder `fold_N`, for what Lightning's loggers, callbacks and profiler write.
        loggers : list of callable, optional
            Classes of Lightning's loggers, or `partial`s of them. They need a `log_dir`.
        folds_dir : Path, optional
            Here the decoder that each fold scored is saved, under the fold's number.

        Returns
        -------
        Result
            The scores and the predictions.
        """
        if loggers and log_dir is None:
            raise InputError("The loggers need a log_dir to write into.")
        info = info or self.describe()
        _repeat(info.notes)
        folder = progress_dir and self._progress_folder(progress_dir, info)
        fold, numbers = partial(self._fold, info, folder, folds_dir), range(len(self.folds))
        shares = dict.fromkeys(numbers, 0.0)

        @relayed
        def advance(number: int, share: float) -> None:
            shares[number] = share
            if on_progress:
                on_progress(sum(shares.values()))

        def followed(number: int) -> FoldOutcome:
            options = FitOptions(
                self.seed,
                on_progress=partial(advance, number),
                on_epoch=on_epoch and partial(on_epoch, number),
                log_dir=log_dir and Path(log_dir) / f"fold_{number}",
                loggers=loggers,
            )
            outcome = fold(options, number)
            advance(number, 1)
            return outcome

        outcomes: list[FoldOutcome] = []
        on_epoch, classifier = on_epoch and relayed(on_epoch), self.decoder.classifier
        if isinstance(classifier, EstimatorClassifier) and classifier.device.type == "cpu":
            # Most estimators use only one core.
            for number, outcome in enumerate(spread(partial(fold, FitOptions(self.seed)), len(numbers))):
                outcomes.append(outcome)
                advance(number, 1)
        else:
            if n_forked := n_side_by_side(self._fitter, self.folds):
                with one_thread():  # also where a fork fails, so that the rounding is always the same
                    outcomes = side_by_side([partial(followed, number) for number in range(n_forked)])
            outcomes += map(followed, numbers[n_forked:])

        relations = related(self.trials)
        leaks = leaks_of(self._fitter, self.folds, relations)
        design = Design.of(
            self.trials.table, self.folds, self._fitter.per_trial, originals(self.trials, relations)
        )
        metrics, predictions = summarise(outcomes, self.trials.class_names, leaks, design)
        curves = pd.DataFrame([{"fold": n, **record} for n, o in enumerate(outcomes) for record in o.curves])
        arrays = {name: _array(values) for name, values in outcomes[0].arrays.items()}
        result = Result(
            replace(info, created=datetime.now(UTC).isoformat(timespec="seconds")),
            metrics,
            predictions,
            curves,
            arrays,
            importance=importance_table([row for o in outcomes if self._explain for row in o.importance]),
        )
        _repeat(cautions(result))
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
        return self._fitter.final(rows, checkpoint)

    def describe(self) -> RunInfo:
        """The `RunInfo` that follows from the trials and the method."""
        trials, origin, classifier = self.trials, self.trials.origin, self.decoder.classifier
        start, notes = self._fitter.start, [*origin.notes, *self._outlier_notes(), *self._session_note()]
        notes += [*self._spatial_note(), *lean_notes(self.decoder.alignment, trials)]
        of_data = [f"{origin.citation} {origin.licence}".strip()] if origin.citation else []
        runs = set(trials.table[KEY[:3]].itertuples(index=False, name=None))
        return RunInfo(
            data=origin.name,
            simulated=origin.simulated,
            alignment=self.decoder.alignment.mode,
            remove_lean=self.decoder.alignment.remove_lean,
            spatial="none" if self.decoder.spatial is None else "csp",
            weights=start.describe() if start else classifier.starting_weights(),
            device=str(classifier.device),
            seed=self.seed,
            class_names=list(trials.class_names),
            ch_names=list(trials.ch_names),
            sfreq=trials.sfreq,
            window=[trials.tmin, trials.tmax],
            citations=[
                *of_data,
                *citations_for(cls.__name__ for cls in type(self.decoder.transform).__mro__),
            ],
            recordings={
                "/".join(run): fingerprint(numbers)[:12]
                for run, (_, numbers) in origin.runs.items()
                if numbers and run in runs
            },
            notes=[*notes, *start.notes(trials)] if start else notes,
            fingerprint=Identity.of(trials, self.decoder, self.search, start).fingerprint,
            debug=LIMITED if is_limited(self._fitter.methods.values()) else start.debug if start else None,
        )

    def _progress_folder(self, parent: Path, info: RunInfo) -> Path:
        """A folder for these trials, settings, code and weights alone, so no other run takes its folds."""
        now = Identity.stored_in(info)
        later: list[Any] = []  # each counts only if it is set, so that the first release's folders are found
        if self._fitter.start:
            later.append(self._fitter.start.identity())
        if self._calibration_trials is not None:
            later.append(self._calibration_trials)
        if self._last_fold_only:
            later.append("last fold")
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
        if not self._fitter.tune:
            return []
        trials, per_trial = next(iter(self._fitter.samples.values())).trials, self._fitter.per_trial
        sides = (np.unique(side // per_trial) for f in self.folds for side in (f.train, f.validation))
        return outlier_notes(trials, (row for side in sides for row in outliers(trials, side)))

    def _session_note(self) -> list[str]:
        """Sessions go in the order of their files, which for names like pre and post is not that of time."""
        if self.protocol.split_by != "session":
            return []
        sessions, samples = self.trials.table["session"], np.concatenate([fold.test for fold in self.folds])
        tested = sessions.iloc[samples // self._fitter.per_trial].unique()
        return [f"Tested on session {listing(tested)}."] if sessions.nunique() > 1 else []

    def _spatial_note(self) -> list[str]:
        is_pooled = not self.protocol.per_subject and self.trials.table["subject"].nunique() > 1
        if self.decoder.spatial is None or not is_pooled:
            return []
        return [
            "One spatial filter serves all subjects here, though heads differ. "
            "With protocol=within_subject, each gets their own."
        ]

    def _fold(
        self, info: RunInfo, folder: Path | None, folds_dir: Path | None, options: FitOptions, number: int
    ) -> FoldOutcome:
        """Run a fold, or take it from `folder` if it was finished before."""
        path, target = folder and folder / f"{number}.json", folds_dir and Path(folds_dir) / str(number)
        outcome = path and FoldOutcome.load(path)
        if not outcome or (target and not target.exists()) or (self._explain and not outcome.importance):
            fold, options = (
                self.folds[number],
                replace(options, checkpoint=path and path.with_suffix(".ckpt")),
            )
            outcome, decoder = run_fold(self._fitter, fold, number, options, self.mutual_information)
            if self._explain:
                outcome.importance = fold_importance(
                    decoder, self.trials, fold.test, self._fitter.per_trial, self.seed
                )
            drop_fold_entries(self.cache)
            if target:
                decoder.about = decoder_facts(info) | {"fold": number}
                self._fitter.kept(decoder, fold).save(target)
            if path:
                outcome.save(path)
        if path:
            path.with_suffix(".ckpt").unlink(missing_ok=True)
        return outcome


def fitter_of(experiment: Experiment) -> Fitter:
    return experiment._fitter


def _array(values: Any) -> np.ndarray:
    """Names as they are, and all else as numbers. In a stored fold, NaN is None."""
    array = np.asarray(values)
    return array if array.dtype.kind == "U" else array.astype(np.float32)


def _repeat(sentences: Iterable[str]) -> None:
    """Log what the result says too. The command line prints it from there, and skips these records."""
    for sentence in sentences:
        log.warning("%s", sentence, extra={"is_in_result": True})
