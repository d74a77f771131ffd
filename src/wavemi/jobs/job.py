"""One job as Hydra launches it: check its settings, claim its folder, run it and record a failure."""

import gc
import logging
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from rich.text import Text

from wavemi import reports
from wavemi._support.forks import most_forks
from wavemi._support.lazy import importing
from wavemi._support.shell import command_line, settings_in
from wavemi.errors import InputError, NotApplicable, listing
from wavemi.jobs.build import check_settings, grid_variants, resolved
from wavemi.jobs.folders import (
    DEFAULTS_VERSION,
    LOCK_FILE,
    RUN_FILE,
    FolderTaken,
    claim,
    defaults_version,
    differences,
)
from wavemi.jobs.lasting import begin_report, until_the_end
from wavemi.jobs.own_modules import look_beside
from wavemi.reports.console import console, say, show_error
from wavemi.results.papers import all_papers
from wavemi.results.result import Failure, Result
from wavemi.results.sweeps import stored_outcome

log = logging.getLogger(__name__)


class Job:
    """A configuration, and the folder that `hydra.runtime` gives it."""

    def __init__(self, config: DictConfig, hydra: Any) -> None:
        self.raw_config = config
        self.folder = Path(hydra.runtime.output_dir)
        self.arguments = list(hydra.overrides.task)
        self.overrides = settings_in(self.arguments)
        self.config_dirs = [s.path for s in hydra.runtime.config_sources if s.provider == "command-line"]
        self.config: dict[str, Any] = {}
        self._shares_its_process = hydra.mode == RunMode.MULTIRUN and hydra.launcher._target_.endswith(
            ".BasicLauncher"
        )

    def run(self, jobs_to_come: int = 0) -> float | None:
        """Run, continue or skip the job, and return its validation accuracy."""
        self.resolve()
        claim(self.folder, RUN_FILE, self.config)
        try:
            result = self._work(jobs_to_come)
        except InputError:
            if {path.name for path in self.folder.iterdir()} <= {RUN_FILE, LOCK_FILE, "logs", "wandb"}:
                (self.folder / RUN_FILE).unlink()  # nothing ran, so the corrected command may use this folder
            raise
        if self.config["report"] and not (self.folder / "report.html").exists():
            write = partial(reports.write_run_report, result, self.folder)
            if self._shares_its_process and jobs_to_come and most_forks():
                begin_report(write, self._recording_failure())
            else:
                write()
        say(f"Results: {self.folder}")
        return result.metrics["validation_accuracy"]

    def _work(self, jobs_to_come: int) -> Result:
        with importing():
            check_settings(self.config)
            # These take seconds, so they come after the checks.
            from wavemi.jobs.loading import forget_trials
            from wavemi.jobs.runner import Runner

        with ExitStack() as own:
            (until_the_end if self._shares_its_process else own).callback(forget_trials)
            return Runner(
                self.raw_config, self.folder, self.overrides, self._command(), jobs_to_come
            ).finish()

    def run_alone(self) -> float | None:
        """As `run`, and say at the end how a paper's experiment ran unlike its paper."""
        score, config = self.run(), self.config
        if (paper := all_papers().get(config["paper"]["name"])) and config["name"] in paper.experiments:
            choices = [f"{group}={config[group]['name']}" for group in ("data", "budget", "protocol")]
            if unlike := paper.departures(dict.fromkeys([*choices, *self.arguments])):
                own = [f"experiment={config['name']}", f"data={paper.datasets[0]}", "protocol=published"]
                say(
                    f"Unlike its paper, this ran with {listing(unlike)}. "
                    f"For the paper's own setting: {command_line(['wavemi', 'train', *own])}"
                )
        return score

    def run_in_sweep(self, jobs_to_come: int = 0) -> float | None:
        """As `run`, but record a failure and let the other jobs go on."""
        console.rule(Text(f"Job {self.folder.name}"))
        console.print(Text(" ".join(self.arguments), "dim"))
        (self.folder / "failure.json").unlink(missing_ok=True)
        score = None
        with self._recording_failure():
            score = self.run(jobs_to_come)
        gc.collect()  # trainers hold their tensors in reference cycles
        return score

    @contextmanager
    def _recording_failure(self) -> Iterator[None]:
        try:
            yield
        except FolderTaken:
            raise
        except Exception as error:
            expected = isinstance(error, InputError | OmegaConfBaseException)
            skipped = isinstance(error, NotApplicable)
            message = str(error) if expected else repr(error)
            if skipped:
                log.info("Skipped: %s", message)
            else:
                show_error(message if expected else traceback.format_exc())
            Failure(message, skipped, self.overrides, self.config).save(self.folder)

    def check_finished_in(self, folder: Path) -> None:
        """Refuse, without writing anything, if `folder` holds a result that this job would no longer give."""
        if isinstance(result := stored_outcome(folder), Result):
            with importing():
                from wavemi.jobs.loading import load_trials
                from wavemi.jobs.reuse import check_finished, identity_of

            now = identity_of(self.config, grid_variants(self.raw_config), load_trials(self.config))
            check_finished(folder, result.info, replace(now, code="", start="") if result.info.probe else now)

    def resolve(self) -> None:
        """Fill in `config`."""
        for folder in self.config_dirs:
            look_beside(folder)
        self.config = resolved(self.raw_config)
        self._keep_the_folders_defaults()

    def _keep_the_folders_defaults(self) -> None:
        """A folder that an earlier release began continues with the defaults of that release."""
        if (version := defaults_version(self.folder)) >= DEFAULTS_VERSION:
            return
        OmegaConf.update(self.raw_config, "versions.defaults", version, force_add=True)
        today, self.config = self.config, resolved(self.raw_config)
        if changes := listing(differences(self.config, today)):
            log.warning(
                "An earlier release began this folder, so it continues with its own settings: %s.", changes
            )

    def _command(self) -> str:
        kept = [a for a in self.arguments if not a.startswith(("output_dir=", "cache_dir="))]
        return command_line(
            ["wavemi", "train", *(f"--config-dir={path}" for path in self.config_dirs), *kept]
        )
