"""The work of one job: from its checked settings to the files in its folder."""

import logging
import shutil
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from wavemi import reports
from wavemi._support.atomic import atomic, remove_leftovers
from wavemi._support.devices import why_no_gpu
from wavemi._support.lazy import importing
from wavemi._support.progress import stage, tracked
from wavemi.cache.own_code import own_classes
from wavemi.decoding.decoder import Decoder
from wavemi.decoding.storage import trust_flags
from wavemi.errors import InputError
from wavemi.evaluation.cautions import decoder_facts
from wavemi.evaluation.controls import PreCue
from wavemi.evaluation.experiment import Experiment
from wavemi.evaluation.identity import Identity
from wavemi.evaluation.probes import level_and_power_probe, slow_wave_probe
from wavemi.evaluation.rehearsal import training_seconds, why_unfit
from wavemi.jobs.build import (
    build_cache,
    build_classifier,
    build_decoder,
    build_experiment,
    build_loggers,
    grid_variants,
    resolved,
)
from wavemi.jobs.estimate import Estimate
from wavemi.jobs.folders import folder_name
from wavemi.jobs.loading import class_maps_of, load_trials
from wavemi.jobs.reuse import check_finished
from wavemi.jobs.targets import build
from wavemi.reports.console import console
from wavemi.results.recordings import data_folders
from wavemi.results.result import Result, RunInfo
from wavemi.training.estimator_classifier import EstimatorClassifier

log = logging.getLogger(__name__)

_MANY_VALUES = 10_000_000  # with fewer, training starts soon enough to give the estimate itself

_UNTESTED = (
    "This decoder pools all subjects and was never tested: the run's score belongs to one decoder a subject. "
    "Those are in the run's folder, under decoders/."
)


class Runner:
    """Does the work of a job. Making one loads the trials and computes the transform."""

    def __init__(
        self, config: DictConfig, folder: Path, overrides: dict[str, str], command: str, jobs_to_come: int = 0
    ) -> None:
        self.config, self.folder, self.progress_dir = resolved(config), folder, folder / "progress"
        with importing():
            classifier = build_classifier(self.config)
        is_network = not isinstance(classifier, EstimatorClassifier)
        self.estimate = Estimate(self.config, jobs_to_come, str(classifier.device), is_network)
        _check_device(self.config["trainer"]["accelerator"], classifier.device.type, is_network)
        self.logger, self.fold_loggers = build_loggers(self.config, is_network)
        # These two come before the slow steps, in case they stop the job.
        if self.logger:
            self.logger.check(self.config, folder)
        classifier.starting_weights()
        self.experiment, info = self._prepare(config)
        self.info = replace(
            info,
            experiment=self.config["name"],
            **{group: self.config[group]["name"] for group in ("data", "protocol", "budget", "control")},
            citations=[*filter(None, [self.config["paper"]["citation"]]), *info.citations],
            overrides=overrides,
            command=command,
            data_folders=data_folders(self.config["data"], self.experiment.trials.table["subject"].unique()),
            debug=info.debug if (debug := self.config["debug"]["name"]) == "none" else debug,
        )

    def finish(self) -> Result:
        """Do whatever the folder still lacks, but for its report."""
        config, folder = self.config, self.folder
        reports.print_header(self.info, len(self.experiment.trials), len(self.experiment.folds), console)
        result = self._finished()
        # A finished job is logged only if it has not been, so that continuing a sweep adds no copies.
        wants_log = self.logger and not (result and self.logger.has_logged(folder))
        with ExitStack() as logging_run:
            run = (
                logging_run.enter_context(self.logger.start(self.info, config, folder)) if wants_log else None
            )
            result = result or self._evaluate(run and run.log_epoch)
            if run:
                run.log_result(result)
                run.log_for_dashboard(result)
            if not (uploads := run and self.logger.log_model):
                logging_run.close()
            reports.print_result(result, console)
            if config["refit"]:
                self._save_decoders()
            if run and uploads:
                run.log_decoders(folder, result)
        shutil.rmtree(self.progress_dir, ignore_errors=True)
        for parent in (folder, folder / "decoders", folder / "folds"):
            remove_leftovers(parent)
        return result

    def _prepare(self, unresolved: DictConfig) -> tuple[Experiment, RunInfo]:
        config = self.config
        source, preprocess, protocol, control = (
            build(config[k]) for k in ("data", "preprocess", "protocol", "control")
        )
        trials = load_trials(config)

        decoder, variants = build_decoder(config, trials.sfreq), grid_variants(unresolved)
        probe, notes = None, []
        if control.needs_probe(preprocess, decoder.sees_waveform):
            probe = slow_wave_probe()
        elif isinstance(control, PreCue) and (reason := why_unfit(decoder, trials)):
            if fault := why_unfit(decoder, source.load(preprocess, build_cache(config))):
                raise fault  # the method does not fit its own window either
            probe = level_and_power_probe()
            notes.append(f"The method does not fit the window before the cue. {reason}")
        is_new = not (self.progress_dir.exists() or (self.folder / "metrics.json").exists())
        is_plain = not probe and config["start_from"] is config["calibration_trials"] is None
        if is_new and is_plain and self.estimate.is_network and trials.signals.size >= _MANY_VALUES:
            with stage("Timing a few training steps"):
                self.estimate.say(training_seconds(trials, decoder, protocol, config["refit"]) or 0)
        experiment = build_experiment(config, variants, trials, protocol, probe)
        info = experiment.describe()
        return experiment, replace(info, probe=probe is not None, notes=[*info.notes, *notes])

    def _finished(self) -> Result | None:
        if not (self.folder / "metrics.json").exists():
            return None
        result = Result.load(self.folder)
        check_finished(self.folder, result.info, Identity.stored_in(self.info))
        log.info("This job is finished already.")
        return result

    def _evaluate(self, on_epoch: Any) -> Result:
        with self.estimate.following_folds(len(self.experiment.folds)) as advance:
            result = self.experiment.run(
                self.info,
                progress_dir=self.progress_dir,
                on_progress=advance,
                on_epoch=on_epoch,
                log_dir=self.folder / "logs",
                loggers=self.fold_loggers,
                folds_dir=self.folder / "folds" if self.config["save_folds"] else None,
            )
        result.config = self.config
        result.arrays |= class_maps_of(self.config)
        result.save(self.folder)
        return result

    def _save_decoders(self) -> None:
        """Fit on all trials, and on each subject's if that is how they were scored."""
        subjects = list(self.experiment.trials.table["subject"].unique())
        own = subjects if self.experiment.protocol.per_subject else []
        pooled, is_untested = self.folder / "decoder", len(own) > 1
        if not pooled.exists():
            log.info("Fitting the decoder on all %d trials.", len(self.experiment.trials))
            with stage("Fitting the decoder"):
                decoder = self.experiment.refit(self.progress_dir / "refit.ckpt")
            decoder.about = decoder_facts(self.info, _UNTESTED) if is_untested else decoder_facts(self.info)
            decoder.save(pooled)
            try:
                Decoder.load(pooled, trusted=own_classes(decoder, decoder.intake))
            except InputError as error:
                log.warning("The decoder is saved, but `wavemi predict` will refuse it. %s", error)
            if flags := trust_flags(pooled):
                log.info("The decoder has classes of your own, so `wavemi predict` needs %s", flags)
        for number, subject in enumerate(tracked(own, "Fitting decoders", "subjects")):
            target = self.folder / "decoders" / folder_name(subject, subjects)
            if not target.exists() and is_untested:
                log.info("Fitting a decoder for each subject.")
                decoder = self.experiment.refit(self.progress_dir / f"refit{number}.ckpt", subject=subject)
                decoder.about = decoder_facts(self.info) | {"subject": subject}
                decoder.save(target)
            elif not target.exists():
                with atomic(target) as scratch:
                    shutil.copytree(pooled, scratch)
        if is_untested:
            log.warning("%s: %s", pooled, _UNTESTED)


def _check_device(asked: str, found: str, is_network: bool) -> None:
    if asked == "cpu" or found != "cpu":
        return
    reason = why_no_gpu()
    if asked != "auto" and is_network:
        raise InputError(f"trainer.accelerator is {asked}, but PyTorch finds no GPU. {reason or ''}".strip())
    if reason:
        log.warning("%s The job runs on the CPU.", reason)
