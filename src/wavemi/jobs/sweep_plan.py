"""The jobs of a sweep before it starts: their settings, their folders, and what would make them unequal."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, open_dict
from omegaconf.errors import OmegaConfBaseException

from wavemi._support.progress import tracked
from wavemi.errors import InputError, listing
from wavemi.evaluation.cells import is_axis
from wavemi.evaluation.conditions import Row, differences
from wavemi.jobs.composing import explained
from wavemi.jobs.folders import RUN_FILE, FolderTaken, changes_since, read_record
from wavemi.jobs.job import Job
from wavemi.jobs.sweep_checks import all_overrides
from wavemi.results.sweeps import job_folders, labelled

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Planned:
    """A job with Hydra's whole configuration for it."""

    whole: DictConfig
    job: Job


def overrides_by_job(config: DictConfig, loader: Any) -> list[list[str]]:
    overrides = OverridesParser.create(loader).parse_overrides(all_overrides(config))
    return BasicSweeper.split_arguments(overrides, None)[0]


def planned_jobs(config: DictConfig) -> list[Planned]:
    """In Hydra's order, and in a new folder for one seed. A sweeper that chooses as it goes has none."""
    if not config.hydra.sweeper._target_.endswith(".BasicSweeper"):
        return []
    loader, folder, plan = GlobalHydra.instance().config_loader(), Path(config.hydra.sweep.dir), []
    if config.hydra.launcher._target_.endswith(".BasicLauncher"):  # the others send the loader away
        _compose_once(loader)
    try:
        jobs = overrides_by_job(config, loader)
        if not job_folders(folder):  # composing takes a while, and a further seed shows nothing new
            jobs = list(
                {tuple(w for w in words if not w.startswith("seed=")): words for words in jobs}.values()
            )
        for number, words in enumerate(tracked(jobs, "Planning the sweep", "jobs")):
            whole = loader.load_sweep_config(config, words)
            with open_dict(whole):  # as Hydra's launcher would
                whole.hydra.job.id = whole.hydra.job.num = number
                whole.hydra.runtime.output_dir = str((folder / str(number)).absolute())
            with open_dict(settings := whole.copy()):
                del settings["hydra"]
            plan.append(planned := Planned(whole, Job(settings, whole.hydra)))
            with _as_job(planned), suppress(OmegaConfBaseException):  # it fails alone, when its turn comes
                planned.job.resolve()
    except (HydraException, OmegaConfBaseException) as error:
        raise explained(error) from error
    return plan


def _compose_once(loader: Any) -> None:
    """Hydra composes each job again to check it and to launch it. A copy takes a fraction of that time."""
    compose, known = loader.load_sweep_config, {}

    def load_sweep_config(master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        key = (str(master_config.hydra.overrides.hydra), *sweep_overrides)  # `str` resolves nothing
        if key not in known:
            known[key] = compose(master_config, sweep_overrides)
        return deepcopy(known[key])

    loader.load_sweep_config = load_sweep_config


@contextmanager
def _as_job(planned: Planned) -> Iterator[None]:
    before = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(planned.whole)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = before


def folder_numbers(plan: Sequence[Planned], folder: Path) -> list[int]:
    """For each job, the folder in which it was begun, or else a free one.

    The sweep is refused if a folder holds a job that the command would no longer give. A configuration file,
    a recording or a starting decoder may have changed, and the table would mix old and new.
    """
    begun = [int(path.name) for path in job_folders(folder)]
    if not (plan and begun):
        return list(range(len(plan)))
    if begun[-1] >= len(plan):
        raise FolderTaken(folder, f"a sweep of more jobs than the {len(plan)} that this command gives")
    numbers: dict[Planned, int] = {}
    for number in (n for n in begun if (folder / str(n) / RUN_FILE).exists()):
        record, nearest = read_record(folder / str(number) / RUN_FILE), None
        for planned in dict.fromkeys(p for p in (plan[number], *plan) if p not in numbers):
            if not (changes := changes_since(record, planned.job.config)):
                numbers[planned] = number
                break
            nearest = min(nearest or changes, changes, key=len)
        else:
            raise FolderTaken(
                folder / str(number), f"a different configuration ({listing(nearest or (), 3)})"
            )
    free = [number for number in range(len(plan)) if number not in numbers.values()]
    numbers |= zip([planned for planned in plan if planned not in numbers], free, strict=True)
    _check_finished({planned: folder / str(n) for planned, n in numbers.items() if n in begun})
    return [numbers[planned] for planned in plan]


def _check_finished(folders: dict[Planned, Path]) -> None:
    from wavemi.jobs.loading import forget_trials

    try:
        for planned, folder in tracked(list(folders.items()), "Checking the earlier jobs", "jobs"):
            with _as_job(planned), suppress(OmegaConfBaseException):
                planned.job.check_finished_in(folder)
    finally:
        forget_trials()


def warn_of_differences(plan: Sequence[Planned]) -> None:
    """Say what the settings alone show to be unequal. The table checks again, on what the jobs really had."""
    jobs = [planned.job for planned in plan if planned.job.config]
    typed = dict.fromkeys(
        key for job in jobs for key in job.overrides if is_axis(key) or key == "data.subjects"
    )
    axes = [key for key in typed if len({job.overrides.get(key) for job in jobs}) > 1]
    rows = {}
    for job in jobs:
        settings = {axis: job.overrides[axis] for axis in axes}
        name = ", ".join(labelled(axis, text) for axis, text in settings.items())
        rows[name] = Row(name, settings, job.config)
    # A wrong value is for its own job to explain.
    with suppress(TypeError, ValueError, AttributeError, InputError):
        for difference in differences(list(rows.values())):
            log.warning("Before training: %s", difference.sentence)
