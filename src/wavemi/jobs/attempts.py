"""One attempt of a search: a validation score for some settings, from the trials that are not held out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wavemi.data.overlaps import with_groups
from wavemi.data.protocols import Protocol, last_folds
from wavemi.data.trials import KEY, Trials
from wavemi.errors import InputError
from wavemi.evaluation.leaks import leak_clause
from wavemi.jobs.build import build_experiment, check_settings
from wavemi.jobs.composing import compose
from wavemi.jobs.loading import load_trials
from wavemi.jobs.targets import build

TrialKey = tuple[str, str, str, int]


@dataclass(frozen=True)
class Validator:
    """Scores settings by cross-validation in `n_folds`, without the trials in `held_out`."""

    overrides: Sequence[str]
    config_dir: Path | None
    n_folds: int
    held_out: frozenset[TrialKey]

    def __call__(self, settings: Sequence[str]) -> float:
        """The mean accuracy with these further overrides."""
        config, variants = compose([*self.overrides, *settings], self.config_dir)
        check_settings(config)
        trials, protocol = load_trials(config), build(config["protocol"])
        if tested_keys(trials, protocol, config["seed"]) != self.held_out:
            raise InputError(
                "These settings would change which trials are tested, so they cannot be compared."
            )
        trials = trials[np.array([key not in self.held_out for key in _keys(trials)])]
        config |= {"mutual_information": False, "explain": False, "last_fold_only": False}
        result = build_experiment(config, variants, trials, self._inner(protocol, trials)).run()
        if result.metrics["leaky"]:
            raise InputError(f"Its validation is leaky: {leak_clause(result.metrics['leaks'])}.")
        return result.metrics["accuracy"]

    def _inner(self, protocol: Protocol, trials: Trials) -> Protocol:
        """Folds of the protocol's own kind, as far as the remaining trials have several of those."""
        is_alone = protocol.split_by == "subject" and trials.table["subject"].nunique() == 1
        unit = "run" if is_alone or protocol.split_by == "session" else protocol.split_by
        return replace(protocol, split_by=unit, n_folds=self.n_folds, test_size=None)


def tested_keys(trials: Trials, protocol: Protocol, seed: int) -> frozenset[TrialKey]:
    """The trials that a run with `last_fold_only=true` tests."""
    if protocol.split_by == "sample":
        raise InputError("This protocol leaks, and a search would tune the leak. Use published_by_trial.")
    table = with_groups(trials, protocol).table
    folds = last_folds(protocol, protocol.folds(table, seed=seed), table, 1)
    keys = _keys(trials)
    return frozenset(keys[row] for fold in folds for row in fold.test)


def _keys(trials: Trials) -> list[TrialKey]:
    return list(trials.table[KEY].itertuples(index=False, name=None))
