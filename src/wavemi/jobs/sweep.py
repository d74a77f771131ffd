"""The start and the end of a Hydra multirun."""

import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from wavemi._support.lazy import importing
from wavemi._support.shell import settings_in
from wavemi.jobs.folders import claim_sweep, defaults_version, occupy, sweep_overrides
from wavemi.jobs.lasting import drop_reports, until_the_end, wait_for_reports
from wavemi.jobs.sweep_checks import check_it_only_grows, check_no_override_is_lost, check_one_study
from wavemi.reports.console import console, say, show_error, terminal


@contextmanager
def _exiting_on_error() -> Iterator[None]:
    """Hydra hides a callback's exceptions, but lets an exit through."""
    try:
        with terminal():
            yield
    except Exception:
        show_error(traceback.format_exc())
        raise SystemExit(1) from None


class SweepCallback(Callback):
    """Claims a sweep's folder, and writes its report at the end."""

    @_exiting_on_error()
    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        folder = Path(config.hydra.sweep.dir)
        # A study's jobs are defaults too, which a folder keeps.
        OmegaConf.update(config, "versions.defaults", defaults_version(folder / "0"), force_add=True)
        check_one_study(config)
        check_no_override_is_lost(config)
        until_the_end.enter_context(occupy(folder))
        until_the_end.callback(drop_reports)
        with importing():
            from wavemi.jobs.sweep_plan import folder_numbers, planned_jobs, warn_of_differences

        overrides, plan = settings_in(config.hydra.overrides.task), planned_jobs(config)
        check_it_only_grows(folder, overrides, is_planned=bool(plan))
        numbers = folder_numbers(plan, folder)
        claim_sweep(folder, overrides)
        if numbers != sorted(numbers):  # the earlier jobs keep their folders
            with read_write(config.hydra.overrides):
                config.hydra.overrides.hydra.append(
                    f"hydra.sweep.subdir='${{nth:{numbers},${{hydra.job.num}}}}'"
                )
        warn_of_differences(plan)
        if "submitit" in config.hydra.launcher._target_:
            from wavemi.jobs.cluster import watching_the_queue

            moved = dict(enumerate(numbers))
            until_the_end.enter_context(watching_the_queue(lambda n: folder / str(moved.get(n, n))))

    @_exiting_on_error()
    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from wavemi.reports import write_report
        from wavemi.results.result import Failure

        folder = Path(config.hydra.sweep.dir)
        wait_for_reports()
        console.rule()
        say(f"Report: {write_report([folder], None, console)}")
        failures = [Failure.load(path.parent) for path in folder.glob("*/failure.json")]
        if n_failed := sum(not failure.skipped for failure in failures):
            show_error(
                f"{n_failed} of the jobs failed. The same command and output_dir runs only those again."
            )
            raise SystemExit(1)
        if not any(folder.glob("*/metrics.json")):
            show_error("None of the jobs applies to this data.")
            raise SystemExit(1)


def jobs_to_come(hydra: Any) -> int:
    """How many other jobs of its sweep have not ended. 0 if the sweep is no plain grid."""
    folder = Path(hydra.sweep.dir)
    try:
        axes = dict(hydra.sweeper.get("params") or {}) | sweep_overrides(folder)
        parsed = OverridesParser.create().parse_overrides([f"key={values}" for values in axes.values()])
        n_jobs = math.prod(len(list(axis.sweep_iterator())) for axis in parsed if axis.is_sweep_override())
    except HydraException:
        return 0
    others = (folder / str(n) for n in range(n_jobs) if str(n) != Path(hydra.runtime.output_dir).name)
    return sum(not ((job / "metrics.json").exists() or (job / "failure.json").exists()) for job in others)
