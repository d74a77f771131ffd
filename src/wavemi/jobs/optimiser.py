"""Optuna's part of a search: which settings to try next, and the record of those that were tried."""

import logging
import sqlite3
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from wavemi._support.devices import is_out_of_memory
from wavemi._support.phrases import percent
from wavemi._support.progress import stage
from wavemi._support.workers import Workers
from wavemi.errors import InputError, MachineError, import_extra
from wavemi.jobs.ranges import Range
from wavemi.results.search_record import Attempt

log = logging.getLogger(__name__)

STORAGE = "optuna.db"
_HOPELESS = 10  # failed attempts without a single score

Validate = Callable[[Sequence[str]], float]


@contextmanager
def opened(folder: Path, ranges: Mapping[str, Range], seed: int) -> Iterator["Optimiser"]:
    """The search in `folder`, new or continued. Only this process writes to its storage."""
    optuna = import_extra("optuna", "search")
    from sqlalchemy.exc import DatabaseError

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(logging.ERROR)
    try:
        # Not by its address, in which a folder's `?`, `%` or `{` would have a meaning.
        connect = partial(sqlite3.connect, folder / STORAGE)
        storage = optuna.storages.RDBStorage("sqlite://", engine_kwargs={"creator": connect})
        study = optuna.create_study(
            storage=storage, study_name="wavemi", direction="maximize", load_if_exists=True
        )
        yield Optimiser(optuna, study, ranges, seed)
        storage.engine.dispose()
    except DatabaseError as error:
        raise InputError(
            f"{folder / STORAGE} cannot be used: {error.orig}. If the disk is full, free some space and "
            "give the same command again. If the file is damaged, choose another output_dir."
        ) from error
    finally:
        optuna.logging.set_verbosity(verbosity)


class Optimiser:
    """Optuna calls an attempt a trial. Here that word is kept for EEG."""

    def __init__(self, optuna: Any, study: Any, ranges: Mapping[str, Range], seed: int) -> None:
        self.optuna, self.study, self.seed = optuna, study, seed
        self.distributions = {key: self._distribution(values) for key, values in ranges.items()}

    def attempts(self) -> list[Attempt]:
        """Those that are finished, in order."""
        errors = self.study.user_attrs
        return [
            Attempt(each.number + 1, self._settings(each), each.value, errors.get(f"error {each.number}", ""))
            for each in self.study.trials
            if each.state.is_finished()
        ]

    def run(self, validate: Validate, n_attempts: int, n_workers: int) -> None:
        """Go on until so many attempts are finished. Those that a kill broke off come first."""
        for trial in self._unfinished():
            if trial.params.keys() != self.distributions.keys():
                self._fail(trial, "The search was killed while it chose these settings.")
        broken_off = self._unfinished()
        running: dict[Future, Any] = {}
        with stage("Searching", n_attempts, "attempts") as progress, closing(Workers(n_workers)) as pool:
            progress.skip_to(len(self.attempts()))
            while progress.done < n_attempts:
                while len(running) < min(n_workers, n_attempts - progress.done):
                    trial = broken_off.pop(0) if broken_off else self._ask()
                    running[self._start(trial, validate, pool)] = trial
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._finish(running.pop(future), future)
                    progress.advance_to(progress.done + 1)

    def importances(self) -> dict[str, float]:
        """Each setting's share in the variance of the scores, by fANOVA. Empty if they do not vary."""
        if len({attempt.accuracy for attempt in self.attempts()} - {None}) < 2:
            return {}
        importance = self.optuna.importance
        evaluator = importance.FanovaImportanceEvaluator(seed=self.seed)
        return {
            key: float(share)
            for key, share in importance.get_param_importances(self.study, evaluator=evaluator).items()
        }

    def _unfinished(self) -> list[Any]:
        return [trial for trial in self.study.trials if not trial.state.is_finished()]

    def _ask(self) -> Any:
        # A seed for each attempt, so that a search that was killed goes on as it would have.
        seed = (self.seed * 100_003 + len(self.study.trials)) % 2**32
        with warnings.catch_warnings(action="ignore"):
            self.study.sampler = self.optuna.samplers.TPESampler(seed=seed, constant_liar=True)
        return self.study.ask(self.distributions)

    def _fail(self, trial: Any, reason: str) -> None:
        self.study.set_user_attr(f"error {trial.number}", reason)
        self.study.tell(trial.number, state=self.optuna.trial.TrialState.FAIL)

    def _start(self, trial: Any, validate: Validate, pool: Workers) -> Future:
        settings = self._settings(trial)
        for earlier in self.attempts():
            if earlier.settings == settings and earlier.accuracy is not None:
                (known := Future[float]()).set_result(earlier.accuracy)
                return known
        return pool.submit(validate, [f"{key}={value}" for key, value in settings.items()])

    def _finish(self, trial: Any, future: Future) -> None:
        about = " ".join(map("=".join, self._settings(trial).items()))
        try:
            accuracy = future.result()
        except BrokenExecutor as error:
            raise InputError(
                "A worker died, perhaps for lack of memory. Run the same command with fewer --workers."
            ) from error
        except (MachineError, OSError, MemoryError):
            log.warning(
                "Attempt %d was stopped by the machine, and stays open for the same command.",
                trial.number + 1,
            )
            raise
        except InputError as error:
            self._fail(trial, str(error))
            log.warning("Attempt %d failed with %s. %s", trial.number + 1, about, error)
            if len(attempts := self.attempts()) >= _HOPELESS and all(each.error for each in attempts):
                raise InputError(f"The first {len(attempts)} attempts all failed. {error}") from error
        except Exception as error:  # so that the same command can go on past it
            if not is_out_of_memory(error):
                self._fail(trial, repr(error))
            raise
        else:
            self.study.tell(trial.number, accuracy)
            log.info("Attempt %d: %s in validation with %s", trial.number + 1, percent(accuracy), about)

    def _settings(self, trial: Any) -> dict[str, str]:
        """The values in Hydra's grammar. Four digits keep the command short, and are what is scored."""
        values = ((key, trial.params[key]) for key in self.distributions if key in trial.params)
        return {key: repr(float(f"{x:.4g}")) if isinstance(x, float) else str(x) for key, x in values}

    def _distribution(self, values: Range) -> Any:
        kinds = self.optuna.distributions
        if values.choices:
            return kinds.CategoricalDistribution(values.choices)
        if values.is_whole:
            return kinds.IntDistribution(values.low, values.high, log=values.log, step=values.step or 1)
        return kinds.FloatDistribution(values.low, values.high, log=values.log, step=values.step)
