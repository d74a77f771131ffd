"""One job: from its configuration to the files in its folder."""

import gc
import logging
import shlex
import shutil
import traceback
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from rich.text import Text

from wavemi.atomic import remove_leftovers
from wavemi.cli.build import build, build_classifier, build_decoder, build_search, check_type, resolved
from wavemi.cli.folders import RUN_FILE, FolderTaken, claim
from wavemi.cli.terminal import console, progress_bar, show_error
from wavemi.data.cache import Cache
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.steps import Steps
from wavemi.errors import InputError, NotApplicable
from wavemi.evaluation.class_maps import class_maps
from wavemi.evaluation.result import Failure, Result, RunInfo
from wavemi.experiment import Experiment, slow_wave_probe
from wavemi.reports import print_header, print_result, write_run_report

log = logging.getLogger(__name__)


class Job:
    """What Hydra launches: a configuration, and the folder that `hydra.runtime` gives it."""

    def __init__(self, config: DictConfig, hydra: Any) -> None:
        self.raw_config = config
        self.folder = Path(hydra.runtime.output_dir)
        self.arguments = list(hydra.overrides.task)
        self.overrides = {k.lstrip("+"): v for k, _, v in (a.partition("=") for a in self.arguments)}
        self.config_dirs = [s.path for s in hydra.runtime.config_sources if s.provider == "command-line"]
        self.config: dict[str, Any] = {}

    def run(self) -> float | None:
        """Run, continue or skip the job, and return its validation accuracy."""
        self.config = config = resolved(self.raw_config)
        if not isinstance(config["seed"], int) or not 0 <= config["seed"] < 2**32:
            raise InputError(f"The seed must be a whole number from 0 up, not {config['seed']!r}.")
        for key in ("one_vs_one", "mutual_information", "refit", "report"):
            check_type(key, config[key], bool)
        check_type("cache_limit_gb", config["cache_limit_gb"], float)
        claim(self.folder, RUN_FILE, config)
        try:
            return self._run_claimed()
        except InputError:
            if [path.name for path in self.folder.iterdir()] == [RUN_FILE]:
                (self.folder / RUN_FILE).unlink()  # nothing ran, so the corrected command may use this folder
            raise

    def _run_claimed(self) -> float | None:
        config = self.config
        logger = build(config["logger"])
        experiment, info = self._prepare()
        print_header(info, len(experiment.trials), len(experiment.folds), console)

        progress_dir = self.folder / "progress"
        result = self._finished(info)
        # A finished job is logged only if it has not been, so that continuing a sweep adds no copies.
        wants_log = logger and not (result and (self.folder / config["logger"]["name"]).exists())
        with logger.start(info, config, self.folder) if wants_log else nullcontext() as run:
            result = result or self._evaluate(experiment, info, progress_dir, run and run.log_epoch)
            if run:
                run.log_result(result)
        print_result(result, console)
        if config["refit"] and not (self.folder / "decoder").exists():
            log.info("Fitting the decoder on all %d trials.", len(experiment.trials))
            decoder = experiment.refit(progress_dir / "refit.ckpt")
            decoder.about = asdict(info)
            decoder.save(self.folder / "decoder")
            try:
                Decoder.load(self.folder)
            except InputError as error:
                log.warning("The decoder is saved, but `wavemi predict` will refuse it. %s", error)
        shutil.rmtree(progress_dir, ignore_errors=True)
        remove_leftovers(self.folder)
        if config["report"] and not (self.folder / "report.html").exists():
            write_run_report(result, self.folder)
        console.print(Text(f"Results: {self.folder}"), soft_wrap=True)
        return result.metrics["validation_accuracy"]

    def run_in_sweep(self) -> float | None:
        """As `run`, but record a failure and let the other jobs go on."""
        console.rule(Text(f"Job {self.folder.name}"))
        console.print(Text(" ".join(self.arguments), "dim"))
        (self.folder / "failure.json").unlink(missing_ok=True)
        try:
            return self.run()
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
            return None
        finally:
            gc.collect()  # trainers hold their tensors in reference cycles

    def _prepare(self) -> tuple[Experiment, RunInfo]:
        config = self.config
        source, preprocess, protocol, control = (
            build(config[k]) for k in ("data", "preprocess", "protocol", "control")
        )
        build_classifier(config).starting_weights()  # before the slow steps, in case it stops the job
        cache = Cache(config["cache_dir"] and str(config["cache_dir"]), config["cache_limit_gb"])
        trials = control.load(source, preprocess, cache, config["seed"])

        decoder, search = build_decoder(config, trials.sfreq), build_search(self.raw_config, trials.sfreq)
        if probe := control.needs_probe(preprocess, Steps.of(decoder).sees_waveform):
            decoder, search = slow_wave_probe(), None
        experiment = Experiment(
            trials,
            decoder,
            protocol,
            seed=config["seed"],
            search=search,
            mutual_information=config["mutual_information"],
            cache=cache,
        )
        info = experiment.describe()
        return experiment, replace(
            info,
            experiment=config["name"],
            **{group: config[group]["name"] for group in ("data", "protocol", "budget", "control")},
            probe=probe,
            citations=[*filter(None, [config["paper"]["citation"]]), *info.citations],
            overrides=self.overrides,
            command=self._command(),
        )

    def _finished(self, info: RunInfo) -> Result | None:
        if not (self.folder / "metrics.json").exists():
            return None
        result = Result.load(self.folder)
        if result.info.fingerprint != info.fingerprint:
            raise FolderTaken(self.folder, "a run on other data")
        log.info("This job is finished already.")
        return result

    def _evaluate(self, experiment: Experiment, info: RunInfo, progress_dir: Path, on_epoch: Any) -> Result:
        with progress_bar(len(experiment.folds)) as advance:
            result = experiment.run(info, progress_dir=progress_dir, on_progress=advance, on_epoch=on_epoch)
        result.config = self.config
        result.arrays |= class_maps(experiment.trials)
        result.save(self.folder)
        return result

    def _command(self) -> str:
        kept = [a for a in self.arguments if not a.startswith(("output_dir=", "cache_dir="))]
        return shlex.join(["wavemi", "train", *(f"--config-dir={path}" for path in self.config_dirs), *kept])
