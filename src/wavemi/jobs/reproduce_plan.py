"""The sweeps that reproduce some papers, and what would stop each of them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import OmegaConf

from wavemi._support.progress import tracked
from wavemi._support.shell import key_of
from wavemi.data import Files
from wavemi.data.datasets.base import PublicDataset, files_to_download
from wavemi.errors import InputError, NotApplicable, import_extra
from wavemi.jobs.build import Config, build_classifier, build_loggers, check_settings
from wavemi.jobs.composing import compose, loading
from wavemi.jobs.sweep_plan import overrides_by_job
from wavemi.jobs.targets import build
from wavemi.results.papers import Paper, all_papers
from wavemi.results.reproduction import ROLES, Part

# The baseline stays CSP with LDA, whatever is done to the paper's method.
_OF_THE_METHOD = "spatial few_trials segments transform features model module search start_from tune"


@dataclass(eq=False)
class Sweep:
    """A part with its command line, each job's overrides, and the datasets that it must download."""

    part: Part
    words: list[str]
    jobs: list[list[str]]
    downloads: list[PublicDataset] = field(default_factory=list)
    weights: set[str] = field(default_factory=set)


def plan(papers: Sequence[str], settings: Sequence[str], folder: Path) -> list[Sweep]:
    """The sweeps of these papers, the cheapest first. Each gets those of the settings that it has."""
    wanted = [
        (paper, *each) for paper in papers for each in _command_lines(paper, all_papers()[paper], settings)
    ]
    sweeps = [_sweep(*each) for each in tracked(wanted, "Planning", "studies")]
    used = {key_of(word) for sweep in sweeps for word in sweep.words}
    if unused := [word for word in settings if key_of(word) not in used]:
        _loaded([*sweeps[0].words, *unused])  # which names the key that was meant
    checker = _Checker(folder)
    for sweep in tracked(sweeps, "Checking", "studies"):
        try:
            checker.check(sweep)
        except InputError as error:
            sweep.part.obstacle = str(error)
    return sorted(sweeps, key=lambda sweep: sweep.part.n_jobs * all_papers()[sweep.part.paper].cost)


def _command_lines(name: str, paper: Paper, settings: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """The name of each part, and its words. Of two with one key, the later counts."""
    usual = [f"data={paper.datasets[0]}", f"protocol={paper.leak_free}", *paper.settings]
    method = [*usual, *settings, f"experiment={paper.experiments[0]}"]
    of_the_data = [word for word in settings if key_of(word).partition(".")[0] not in _OF_THE_METHOD.split()]
    lines = (
        [*method, "protocol=published"],
        method,
        [*method, "spatial=csp"],
        [*usual, *of_the_data, "experiment=csp_lda", f"paper={name}"],
    )
    yield from zip(ROLES, lines, strict=True)
    yield from ((study, [f"study={study}", *settings]) for study in paper.studies)


def _sweep(paper: str, name: str, words: list[str]) -> Sweep:
    words = list({word if "{" in word else key_of(word): word for word in words}.values())  # mappings add up
    config, jobs = _loaded(groups := [word for word in words if "." not in key_of(word)])
    if (words := [word for word in words if _has(config, word)]) != groups:
        config, jobs = _loaded(words)
    return Sweep(Part(paper, name, len(jobs), config["study"]["title"] or ""), words, jobs)


def _loaded(words: list[str]) -> tuple[Config, list[list[str]]]:
    """A sweep's unresolved configuration, and the overrides of each of its jobs."""
    with loading() as loader:
        config = loader.load_configuration("train", words, RunMode.MULTIRUN)
        return OmegaConf.to_container(config), overrides_by_job(config, loader)  # type: ignore[return-value]


def _has(config: Config, word: str) -> bool:
    """Whether a configuration takes this setting. One of a model, say, is for some studies only."""
    group, _, key = key_of(word).partition(".")
    is_particular = key and group in ("model", "features", "transform", "spatial") and word[0] != "+"
    return not is_particular or key.partition(".")[0] in config[group]


class _Checker:
    """Tries one job of each kind as far as it can without the data, and remembers what it has tried."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.passed: list[Any] = []

    def check(self, sweep: Sweep) -> None:
        kinds = {
            tuple(word for word in job if key_of(word) in ("data", "experiment", "model")): job
            for job in sweep.jobs
        }
        for job in kinds.values():
            config = compose(job)[0]
            with suppress(NotApplicable):  # such a job is skipped when its turn comes
                check_settings(config)
            classifier = build_classifier(config)
            sweep.weights |= {classifier.starting_weights() or "random"} - {"random"}
            if config["preprocess"]["ica"]:
                import_extra("mne_icalabel", "iclabel")
            if isinstance(source := build(config["data"]), PublicDataset):
                if files_to_download(source) and source not in sweep.downloads:
                    sweep.downloads.append(source)
            elif isinstance(source, Files) and config["data"] not in self.passed:
                next(iter(source.recordings()))
            if config["logger"] not in self.passed and (logger := build_loggers(config, True)[0]):
                logger.check(config, self.folder)
            self.passed += [config["data"], config["logger"]]
