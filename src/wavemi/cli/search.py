"""`wavemi search`: try settings on validation trials, and then test the best of them once."""

import logging
from dataclasses import asdict
from pathlib import Path

from wavemi.cli import optimiser
from wavemi.cli.attempts import Validator, forget_trials, load_trials, tested_keys
from wavemi.cli.build import Config, build, check_settings, named_classes
from wavemi.cli.composing import compose
from wavemi.cli.folders import SEARCH_FILE, FolderTaken, claim, occupy
from wavemi.cli.grammar import assignment
from wavemi.cli.launch import launch, quoted
from wavemi.cli.own_modules import look_beside
from wavemi.cli.ranges import Range, read_ranges
from wavemi.cli.terminal import console
from wavemi.errors import InputError, import_extra
from wavemi.evaluation.search_record import BEST, FORMAT_VERSION, RECORD, SearchRecord, best_of
from wavemi.fingerprint import fingerprint
from wavemi.own_code import own_code
from wavemi.shell import command_line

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
    folder = Path(str(config["output_dir"])).absolute()
    own = {key.lstrip("+") for key in space} | {"output_dir", "last_fold_only"}
    overrides = [word for word in given if _key(word) not in own]
    if "experiment" in space and "protocol" not in map(_key, overrides):  # each would bring its own
        overrides.append(assignment("protocol", config["protocol"]["name"]))
    examples = _checked_examples(config, overrides, space, config_dir)

    with occupy(folder):
        try:
            trials = load_trials(config)
            held_out = tested_keys(trials, build(config["protocol"]), config["seed"])
            facts = {
                "format_version": FORMAT_VERSION,
                "ranges": {
                    key: asdict(each) | {"choices": list(each.choices)} for key, each in space.items()
                },
                "folds": folds,
                "trials": fingerprint(trials.signals, trials.table.to_csv()),
                "own_code": own_code(*named_classes([config, *examples])),
            }
            claim(folder, SEARCH_FILE, config | facts)
            flags = [f"--config-dir={look_beside(config_dir)}"] if config_dir else []
            if not (folder / RECORD).exists():
                n_searched = len(trials) - len(held_out)
                log.info(
                    "Searching on %d trials. Another %d are held out for the test.", n_searched, len(held_out)
                )
                with optimiser.opened(folder, space, config["seed"]) as study:
                    study.run(Validator(overrides, config_dir, folds, held_out), attempts, workers)
                    tried = study.attempts()
                    shown = [
                        word
                        for word in _final(overrides, best_of(tried).settings)
                        if _key(word) != "cache_dir"
                    ]
                    command = command_line(["wavemi", "train", *flags, *shown])
                    SearchRecord(tried, study.importances(), command, folds, n_searched, len(held_out)).save(
                        folder
                    )
        finally:
            forget_trials()
        record = SearchRecord.load(folder)
        if attempts > len(record.attempts):
            raise FolderTaken(folder, "a search that has had its one test, so that it cannot go on")
        launch(
            [
                *flags,
                *_final(overrides, best_of(record.attempts).settings),
                assignment("output_dir", folder / BEST),
            ]
        )
        from wavemi.reports import write_report

        console.rule()
        console.print(f"Report: {write_report([folder], None, console)}", markup=False, soft_wrap=True)


def _key(word: str) -> str:
    return word.lstrip("+").partition("=")[0]


def _final(overrides: list[str], best: dict[str, str]) -> list[str]:
    return [*overrides, *map("=".join, best.items()), "last_fold_only=true"]


def _checked_examples(
    config: Config, overrides: list[str], space: dict[str, Range], config_dir: Path | None
) -> list[Config]:
    """A configuration for each choice and each end of a range. What would spoil the search is refused."""
    if config.get("study") or config["calibration_trials"] is not None:
        raise InputError(
            "A search is for one method and all its trials, so takes no study or calibration_trials."
        )
    if config["control"]["name"] not in ("none", "shuffled_labels"):
        raise InputError(
            "A search takes no control but shuffled_labels. Audit the command of its best settings."
        )
    check_settings(config)
    first = {key: values.examples()[0] for key, values in space.items()}
    others = [first | {key: value} for key, values in space.items() for value in values.examples()[1:]]
    examples = [
        compose([*overrides, *map("=".join, each.items())], config_dir)[0] for each in [first, *others]
    ]
    check_settings(examples[0])
    return examples
