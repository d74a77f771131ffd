"""One fold of a configured experiment, for a user's own `Trainer`."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wavemi.errors import InputError, listing
from wavemi.evaluation.handover import open_fold
from wavemi.jobs.build import Config, build_classifier, build_experiment, check_settings
from wavemi.jobs.composing import compose
from wavemi.jobs.grammar import assignments
from wavemi.jobs.loading import forget_trials, load_trials
from wavemi.jobs.targets import build
from wavemi.training.arguments import TEST_LIMITS
from wavemi.training.datamodule import SamplesDataModule
from wavemi.training.module import ClassifierModule
from wavemi.training.network_classifier import NetworkClassifier

log = logging.getLogger(__name__)


def for_lightning(
    experiment: str,
    settings: Mapping[str, Any] | None = None,
    fold: int = 0,
    *,
    config_dir: str | Path | None = None,
) -> tuple[ClassifierModule, SamplesDataModule]:
    """One fold of an experiment, as a LightningModule and a DataModule for your own `Trainer`.

    This loads the trials, computes the transform and builds the network. With `max_epochs` set to
    `module.recipe.max_epochs`, a `Trainer` then gives the predictions of that fold of `wavemi train`.

    Parameters
    ----------
    experiment : str
        A method with a network, as in `experiment=` on the command line.
    settings : dict, optional
        What the command line would set, as in `{"data": "physionet", "trainer.lr": 1e-4}`.
    fold : int, default=0
        The fold's number, as in a run's predictions.csv.
    config_dir : str or Path, optional
        A folder with your own configuration files, as for `--config-dir`.

    Returns
    -------
    module : ClassifierModule
        It brings its seed, its early stopping and its best weights to the `Trainer`.
    data : LightningDataModule
        The fold's three sides. `predict` gives the probabilities of the test samples, and `data.by_trial`
        turns those into a table with one row a trial.

    Examples
    --------
    >>> module, data = for_lightning("stft_shallow_cnn", {"data.subjects": [1], "budget": "smoke"})
    >>> type(module.network).__name__, data.n_classes
    ('ShallowCNN', 2)
    """
    config, variants = compose(assignments({"experiment": experiment}, settings), config_dir)
    check_settings(config)
    _refuse_what_needs_the_loop(config)
    if not isinstance(classifier := build_classifier(config), NetworkClassifier):
        raise InputError(f"{config['name']} has no network for Lightning to train. Use MethodClassifier.")
    classifier.starting_weights()  # before the slow steps, in case they cannot be had
    try:
        trials = load_trials(config)
    finally:
        forget_trials()
    recipe = classifier.training
    usual = {"precision": "32-true", "devices": 1}
    theirs = [key for key in recipe.trainer_arguments or () if key not in TEST_LIMITS]  # the fold has those
    theirs += [key for key in usual if getattr(recipe, key) != usual[key]]
    if theirs:
        log.warning(
            "These settings are arguments of the Trainer, so give them to yours: %s.", listing(theirs)
        )
    return open_fold(build_experiment(config, variants, trials, build(config["protocol"])), fold)


def _refuse_what_needs_the_loop(config: Config) -> None:
    reasons = {
        "search.n_folds trains several networks in a fold. Choose the setting with `wavemi train` first": (
            config["search"]["n_folds"] is not None
        ),
        "start_from=others trains a network before the fold's own. Train that one with refit=true, "
        "and give its folder as start_from": config["start_from"] == "others",
        "With tune=false or calibration_trials=0, there is nothing to train. Use Decoder.load": (
            config["tune"] is False or config["calibration_trials"] == 0
        ),
        "A study is several experiments. Name one of them": config["study"]["name"] is not None,
        "A logger belongs to the Trainer. Give it to yours": config["logger"]["name"] != "none",
        "refit and save_folds are for `wavemi train`. Use trainer.save_checkpoint": (
            config["refit"] or config["save_folds"]
        ),
    }
    for reason, applies in reasons.items():
        if applies:
            raise InputError(f"for_lightning gives one network for one fit. {reason}.")
