"""`wavemi search`: try settings on validation trials, and then test the best of them once."""

import logging
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from wavemi import reports
from wavemi._support.shell import command_line
from wavemi.cache.keys import fingerprint
from wavemi.cache.own_code import own_code
from wavemi.data.trials import Trials
from wavemi.errors import InputError, import_extra
from wavemi.evaluation.identity import layout_of
from wavemi.jobs import optimiser
from wavemi.jobs.attempts import Validator, tested_keys
from wavemi.jobs.build import Config, check_settings
from wavemi.jobs.composing import compose
from wavemi.jobs.folders import SEARCH_FILE, FolderTaken, claim, occupy
from wavemi.jobs.grammar import assignment
from wavemi.jobs.launch import launch
from wavemi.jobs.loading import forget_trials, load_trials
from wavemi.jobs.own_modules import look_beside
from wavemi.jobs.quoting import quoted
from wavemi.jobs.ranges import Range, read_ranges
from wavemi.jobs.reuse import identity_of
from wavemi.jobs.targets import build, named_classes
from wavemi.reports.console import console, say
from wavemi.results.search_record import BEST, FORMAT_VERSION, RECORD, Attempt, SearchRecord, best_of
from wavemi.training.arguments import limits_batches

log = logging.getLogger(__name__)


def search(
    ranges: Path, words: list[str], attempts: int, folds: int, workers: int, config_dir: Path | None
) -> None:
    """Run or continue the search, test its best settings, and write its report."""
    import_extra("optuna", "search")
    for flag, value, least in (("attempts", attempts, 1), ("folds", folds, 2), ("workers", workers, 1)):
        if value < least:
            raise InputError(f"--{flag} must be {least} or more, not {value}.")
    space, given = read_ranges(ranges), [quoted(word) for word in words]
    config = compose(given, config_dir)[0]
    own = {key.lstrip("+") for key in space} | {"output_dir", "last_fold_only"}
    overrides = [word for word in given if _key(word) not in own]
    if "experiment" in space and "protocol" not in map(_key, overrides):  # each would bring its own
        overrides.append(assignment("protocol", config["protocol"]["name"]))
    plan = _Plan(config, overrides, space, folds, config_dir, Path(str(config["output_dir"])).absolute())
    examples = _checked_examples(config, overrides, space, config_dir)
    with occupy(plan.folder):
        try:
            record = plan.record(examples, attempts, workers)
        finally:
            forget_trials()
        if attempts > len(record.attempts):
            raise FolderTaken(plan.folder, "a search that has had its one test, so that it cannot go on")
        launch([*plan.test_of(record.attempts), assignment("output_dir", plan.folder / BEST)])
        console.rule()
        report = reports.write_report([plan.folder], None, console)
        say(f"Report: {report}")


@dataclass(frozen=True)
class _Plan:
    """`overrides` hold for every attempt, and `config` is what the command line gives without any range."""

    config: Config
    overrides: list[str]
    space: dict[str, Range]
    n_folds: int
    config_dir: Path | None
    folder: Path

    def record(self, examples: list[Config], n_attempts: int, n_workers: int) -> SearchRecord:
        """Make the attempts that the folder still lacks."""
        trials, seed = load_trials(self.config), self.config["seed"]
        held_out = tested_keys(trials, build(self.config["protocol"]), seed)
        self._claim(trials, examples)
        if (self.folder / RECORD).exists():
            return SearchRecord.load(self.folder)
        sizes = len(trials) - len(held_out), len(held_out)
        log.info("Searching on %d trials. Another %d are held out for the test.", *sizes)
        log.info("To continue after a break, give the same command with output_dir=%s", self.folder)
        with optimiser.opened(self.folder, self.space, seed) as study:
            study.run(
                Validator(self.overrides, self.config_dir, self.n_folds, held_out), n_attempts, n_workers
            )
            attempts, importances = study.attempts(), study.importances()
        words = [word for word in self.test_of(attempts) if _key(word) != "cache_dir"]
        record = SearchRecord(
            attempts, importances, command_line(["wavemi", "train", *words]), self.n_folds, *sizes
        )
        record.save(self.folder)
        return record

    def test_of(self, attempts: list[Attempt]) -> list[str]:
        """The arguments of `wavemi train` that test the best of these attempts."""
        flags = [f"--config-dir={look_beside(self.config_dir)}"] if self.config_dir else []
        best = map("=".join, best_of(attempts).settings.items())
        return [*flags, *self.overrides, *best, "last_fold_only=true"]

    def _claim(self, trials: Trials, examples: list[Config]) -> None:
        facts = {
            "format_version": FORMAT_VERSION,
            "ranges": {key: asdict(each) | {"choices": [*each.choices]} for key, each in self.space.items()},
            "folds": self.n_folds,
            "trials": fingerprint(trials.signals, trials.table.to_csv()),
            "own_code": own_code(*named_classes([self.config, *examples])),
        }
        starts = {}
        for example in examples:
            with suppress(InputError):  # the attempts with such settings fail alone
                if (key := str([example["start_from"], example["model"].get("weights")])) not in starts:
                    starts[key] = identity_of(example, {}, trials).start
        later = {"layout": layout_of(trials), "starting_weights": [*starts.values()]}
        claim(self.folder, SEARCH_FILE, self.config | facts, later)


def _key(word: str) -> str:
    return word.lstrip("+").partition("=")[0]


def _checked_examples(
    config: Config, overrides: list[str], space: dict[str, Range], config_dir: Path | None
) -> list[Config]:
    """A configuration for each choice and each end of a range. What would spoil the search is refused."""
    if config["study"]["name"] or config["calibration_trials"] is not None:
        raise InputError(
            "A search is for one method and all its trials, so takes no study or calibration_trials."
        )
    if config["control"]["name"] not in ("none", "shuffled_labels"):
        raise InputError(
            "A search takes no control but shuffled_labels. Audit the command of its best settings."
        )
    if shortcuts := [
        key for key in space if re.search(r"^debug|\.(limit_\w+|overfit_batches|fast_dev_run)$", key)
    ]:
        raise InputError(f"{shortcuts[0]} is for debugging, so a search cannot choose it.")
    check_settings(config)
    if config["debug"]["name"] != "none" or limits_batches(config["trainer"]):
        log.warning("This is a debug run, so the scores of its attempts mean nothing.")
    first = {key: values.examples()[0] for key, values in space.items()}
    others = [first | {key: value} for key, values in space.items() for value in values.examples()[1:]]
    examples = [
        compose([*overrides, *map("=".join, each.items())], config_dir)[0] for each in [first, *others]
    ]
    check_settings(examples[0])
    return examples
