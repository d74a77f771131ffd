"""What is refused before a sweep writes anything."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, open_dict
from omegaconf.errors import OmegaConfBaseException

from wavemi._support.progress import tracked
from wavemi.errors import InputError
from wavemi.jobs.folders import FolderTaken


def check_no_override_is_lost(config: DictConfig) -> None:
    """A run merges each mapping in turn. A sweep keeps only a key's last value, in its first place."""
    words = _overrides(config)
    keys = [word.partition("=")[0] for word in words]
    is_mapping = ["{" in word.replace("${", "") for word in words]
    for last, key in enumerate(keys):
        first = keys.index(key)
        is_merged = is_mapping[last] and words[first] != words[last]
        if is_merged or any(is_mapping[i] and _overlap(key, keys[i]) for i in range(first + 1, last)):
            raise InputError(
                f"A sweep takes each key once, and would drop {words[first]} for {words[last]}. "
                "Give each setting of a mapping its own key, as in preprocess.notch=50 preprocess.lowpass=25."
            )


def _overrides(config: DictConfig) -> list[str]:
    """Those of the study, and then those of the command line."""
    params = config.hydra.sweeper.get("params") or {}
    return [*(f"{key}={values}" for key, values in params.items()), *config.hydra.overrides.task]


def _overlap(first: str, second: str) -> bool:
    first, second = (key.lstrip("+~") + "." for key in (first, second))
    return first.startswith(second) or second.startswith(first)


def check_earlier_jobs(config: DictConfig) -> None:
    """Refuse a sweep whose folder holds a job that the same command would no longer give.

    A configuration file, a recording or a starting decoder may have changed. The table would mix old and new.
    """
    folder = Path(config.hydra.sweep.dir)
    begun = sorted(int(path.name) for path in folder.iterdir() if path.name.isdecimal() and path.is_dir())
    if not begun or not config.hydra.sweeper._target_.endswith(".BasicSweeper"):  # others have no fixed jobs
        return
    from wavemi.jobs.job import Job
    from wavemi.jobs.reuse import forget_trials

    loader = GlobalHydra.instance().config_loader()
    overrides = OverridesParser.create(loader).parse_overrides(_overrides(config))
    (jobs,) = BasicSweeper.split_arguments(overrides, None)
    if begun[-1] >= len(jobs):
        raise FolderTaken(folder, f"a sweep of more jobs than the {len(jobs)} that this command gives")
    try:
        for number in tracked(begun, "Checking the earlier jobs", "jobs"):
            own = loader.load_sweep_config(config, jobs[number])
            # A job whose settings cannot be resolved fails alone, when its turn comes.
            with _as_job(own, number, folder), suppress(OmegaConfBaseException):
                with open_dict(settings := own.copy()):
                    del settings["hydra"]
                Job(settings, own.hydra).check_folder()
    finally:
        forget_trials()


@contextmanager
def _as_job(config: DictConfig, number: int, folder: Path) -> Iterator[None]:
    """Fill in what Hydra's launcher would, so that the settings resolve as they do in the job."""
    with open_dict(config):
        config.hydra.job.id = config.hydra.job.num = number
        config.hydra.runtime.output_dir = str((folder / str(number)).absolute())
    before = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(config)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = before
