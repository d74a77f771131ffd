"""The start and the end of a Hydra multirun."""

from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from wavemi.cli.folders import SWEEP_FILE, claim
from wavemi.cli.terminal import console, show_error, terminal


class SweepCallback(Callback):
    """Claims a sweep's folder, and writes its report at the end.

    Hydra hides a callback's exceptions but lets an exit through, so `terminal` turns errors into exits.
    """

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        with terminal():
            overrides = (override.lstrip("+").partition("=") for override in config.hydra.overrides.task)
            claim(Path(config.hydra.sweep.dir), SWEEP_FILE, {key: value for key, _, value in overrides})

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from wavemi.evaluation.result import Failure
        from wavemi.reports import write_report

        folder = Path(config.hydra.sweep.dir)
        with terminal():
            console.rule()
            console.print(f"Report: {write_report([folder], None, console)}", markup=False, soft_wrap=True)
        failures = [Failure.load(path.parent) for path in folder.glob("*/failure.json")]
        if n_failed := sum(not failure.skipped for failure in failures):
            show_error(
                f"{n_failed} of the jobs failed. The same command and output_dir runs only those again."
            )
            raise SystemExit(1)
        if not any(folder.glob("*/metrics.json")):
            show_error("None of the jobs applies to this data.")
            raise SystemExit(1)
