"""Hand the command line to Hydra."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import ConfigCompositionException, HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from wavemi._support.lazy import importing
from wavemi.errors import MachineError
from wavemi.jobs.cards import settle_in_worker
from wavemi.jobs.composing import explained, register_resolvers
from wavemi.jobs.folders import occupy
from wavemi.jobs.lasting import until_the_end
from wavemi.jobs.quoting import quoted
from wavemi.jobs.sweep import jobs_to_come
from wavemi.reports.console import terminal


def launch(arguments: Sequence[str]) -> None:
    """Run the job, or the sweep, that Hydra composes from `arguments`."""
    register_resolvers()
    # Hydra's parser rejects a flag that stands between overrides, so the flags go last.
    ordered = sorted(arguments, key=lambda argument: not re.match(r"~|[^-].*=", argument))
    words = [quoted(argument) for argument in ordered]
    try:
        try:
            _start(words)
        except ConfigCompositionException:
            if (retry := _with_first_choices(words)) == words:
                raise
            _start(retry)
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        raise explained(error) from error
    except BrokenExecutor as error:
        raise MachineError(
            "The system killed a job's process, most likely for lack of memory. Lower hydra.launcher.n_jobs, "
            "and give the same output_dir to continue."
        ) from error


def _start(words: list[str]) -> None:
    with until_the_end, _as_command_line(words):
        hydra.main("pkg://wavemi.conf", "train", version_base="1.3")(_task)()


def _with_first_choices(words: list[str]) -> list[str]:
    """Hydra first composes a sweep without its swept groups, and so misses keys that each of its jobs has.

    With `model=svm` before `model=svm,lda`, it takes the one for that, and the other for the jobs.
    """
    swept = {word: re.fullmatch(r"(?!study=)(\w+=[\w/]+)(,[\w/]+)+", word) for word in words}
    return [each for word, match in swept.items() for each in ([match[1], word] if match else [word])]


def _task(config: DictConfig) -> float | None:
    """Run one job. Hydra's optimising sweepers get its validation score, and never the test score."""
    # Errors are caught here too, because Hydra would reword them and a launcher may use another process.
    with terminal():
        launch = HydraConfig.get()
        if "joblib" in launch.launcher["_target_"]:
            settle_in_worker(n if isinstance(n := config.trainer.devices, int) and n > 0 else 1)
        with importing():
            from wavemi.jobs.job import Job

        job = Job(config, launch)
        try:
            with occupy(job.folder):
                if launch.mode == RunMode.MULTIRUN:
                    return job.run_in_sweep(jobs_to_come(launch))
                return job.run_alone()
        except OmegaConfBaseException as error:
            raise explained(error) from error


@contextmanager
def _as_command_line(arguments: list[str]) -> Iterator[None]:
    """Hydra reads `sys.argv`, and passes errors on only if HYDRA_FULL_ERROR is set."""
    argv, sys.argv = sys.argv, [sys.argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv
