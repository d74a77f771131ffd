"""The jobs that are stored in run and sweep folders, and the settings that tell them apart."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from wavemi.errors import InputError
from wavemi.results.result import Failure, Result, breakdown

INFO_AXES = (
    "experiment",
    "data",
    "protocol",
    "budget",
    "control",
    "alignment",
    "remove_lean",
    "spatial",
    "weights",
    "class_names",
)


@dataclass(eq=False)
class StoredJob:
    """One folder and what came of it. A job with no outcome is unfinished.

    In a table, `aliases` replace the settings that several jobs spell differently but mean alike.
    """

    folder: Path
    outcome: Result | Failure | None
    aliases: dict[str, str] = field(default_factory=dict)

    @property
    def status(self) -> str:
        if isinstance(self.outcome, Failure):
            return "skipped" if self.outcome.skipped else "failed"
        return "finished" if self.outcome else "unfinished"

    @property
    def message(self) -> str:
        return self.outcome.message if isinstance(self.outcome, Failure) else ""

    @property
    def config(self) -> dict[str, Any]:
        return self.outcome.config if self.outcome else {}

    @property
    def overrides(self) -> dict[str, str]:
        holder = self.outcome.info if isinstance(self.outcome, Result) else self.outcome
        return {key.lstrip("+"): str(value) for key, value in holder.overrides.items()} if holder else {}

    def setting(self, key: str) -> str:
        """A dotted key's value as one would type it: from the command line, else from the configuration."""
        if key in (typed := self.overrides | self.aliases):
            return typed[key]
        if isinstance(self.outcome, Result) and key in INFO_AXES:
            return as_text(getattr(self.outcome.info, key))
        value: Any = self.config
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                return "default"
            value = value[part]
        return as_text((value.get("name") or "default") if isinstance(value, dict) else value)

    @property
    def dataset(self) -> tuple[str, ...]:
        """A key that two jobs share if a subject's name means the same person and task in both."""
        keys = ("data", "data.dataset", "data.seed", "data.path", "recordings", "class_names")
        return tuple(map(self.setting, keys))


@dataclass(eq=False)
class Cell:
    """The jobs that differ only in their seed."""

    settings: dict[str, str]
    jobs: list[StoredJob]

    @property
    def results(self) -> list[Result]:
        return [job.outcome for job in self.jobs if isinstance(job.outcome, Result)]

    @property
    def finished(self) -> StoredJob:
        """The first job with a result, for a cell that has one."""
        return next(job for job in self.jobs if job.status == "finished")

    def without(self, axis: str | None) -> tuple[str, ...]:
        return tuple(value for key, value in self.settings.items() if key != axis)


def over_seeds(cell: Cell, by: str) -> pd.DataFrame:
    """The metrics of each subject, class or fold, averaged over the cell's seeds."""
    stacked = pd.concat([breakdown(result, by) for result in cell.results])
    return stacked.select_dtypes("number").groupby(level=0, sort=False).mean()


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(as_text, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def canonical(text: str) -> str:
    """One spelling for `1e-3` and `0.001`, or `[1, 2]` and `[1,2]`."""
    try:
        return as_text(float(text))
    except ValueError:
        try:
            return as_text(yaml.safe_load(text))
        except (yaml.YAMLError, ValueError):
            return text


def grouped(items: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    """Groups in the order in which they first appear."""
    groups: dict[Any, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def job_folders(folder: Path) -> list[Path]:
    """A sweep's numbered subfolders, in order."""
    numbered = (path for path in folder.iterdir() if path.name.isdecimal() and path.is_dir())
    return sorted(numbered, key=lambda path: int(path.name))


def find_jobs(folders: Iterable[str | Path]) -> list[StoredJob]:
    """Read the jobs that are stored in some folders.

    Parameters
    ----------
    folders : list of str or Path
        The output folders of runs or sweeps.

    Returns
    -------
    list of StoredJob
        Each job once. It has a `folder`, a `status` and an `outcome`, which is a `Result` if it finished.
    """
    found: dict[Path, Path] = {}
    for folder in map(Path, folders):
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Give the output folder of a run or a sweep.")
        is_job = (folder / "metrics.json").exists() or (folder / "failure.json").exists()
        members = [folder] if is_job else job_folders(folder)
        if not members:
            raise InputError(
                f"{folder} holds no finished run (metrics.json) and no sweep (numbered subfolders). "
                "Give the output folder of one."
            )
        found |= {path.resolve(): path for path in members}
    return [StoredJob(folder, stored_outcome(folder)) for folder in found.values()]


def stored_outcome(folder: Path) -> Result | Failure | None:
    try:
        if (folder / "failure.json").exists():  # it is newer than any scores beside it
            return Failure.load(folder)
        return Result.load(folder) if (folder / "metrics.json").exists() else None
    except InputError as error:
        return Failure(str(error))
    except (OSError, ValueError, KeyError, TypeError) as error:
        return Failure(f"{folder / 'failure.json'} is damaged ({error!r}).")


def folder_names(jobs: Sequence[StoredJob]) -> dict[StoredJob, str]:
    """Each job's folder, without the part that all share."""
    shared = os.path.commonpath([job.folder.resolve().parent for job in jobs])
    return {job: job.folder.resolve().relative_to(shared).as_posix() for job in jobs}


def labelled(axis: str, value: str) -> str:
    """How a setting's value is shown: a name alone, but a number or a switch after its key."""
    speaks = value[:1].isalpha() and value.lower() not in ("true", "false", "null", "none", "default")
    return value if speaks or axis == "folder" else f"{axis.rsplit('.')[-1]}={value}"
