"""What `wavemi reproduce` keeps in its folder, besides the folders of its sweeps."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path

from wavemi.errors import reworded
from wavemi.results.result import read_json, write_json
from wavemi.results.sweeps import StoredJob, find_jobs, job_folders

FORMAT_VERSION = 1
RECORD = "reproduction.json"

ROLES = ("published", "leak_free", "with_filter", "baseline")
"""The parts that give a paper its row in the overview."""

FINISHED, WAITING, UNFINISHED, FAILED = "finished", "waiting", "unfinished", "failed"
NOT_RUN, DOES_NOT_APPLY = "not run", "does not apply"


@dataclass
class Part:
    """One sweep: a study, or one of the `ROLES`.

    `obstacle` is why it cannot run, with the remedy. `error` is why it broke off outside its jobs.
    """

    paper: str
    name: str
    n_jobs: int
    title: str = ""
    obstacle: str = ""
    error: str = ""

    @property
    def path(self) -> str:
        """Its folder within that of the reproduction."""
        return f"overview/{self.paper}/{self.name}" if self.name in ROLES else self.name

    def jobs(self, root: Path) -> list[StoredJob]:
        folder = root / self.path
        return find_jobs([folder]) if folder.is_dir() and job_folders(folder) else []

    def standing(self, jobs: list[StoredJob]) -> tuple[str, str]:
        """Its status, and a sentence on what it lacks."""
        ended = [job for job in jobs if job.status != "unfinished"]
        if self.error:
            return FAILED, self.error
        if self.obstacle and sum(job.status != "failed" for job in ended) < self.n_jobs:
            return NOT_RUN, self.obstacle
        if failed := [job for job in jobs if job.status == "failed"]:
            return FAILED, f"{len(failed)} of its {self.n_jobs} jobs failed. {failed[0].message}"
        if not jobs:
            return WAITING, ""
        if len(ended) < self.n_jobs:
            return UNFINISHED, f"{len(ended)} of its {self.n_jobs} jobs have ended."
        if all(job.status == "skipped" for job in jobs):
            return DOES_NOT_APPLY, jobs[0].message
        return FINISHED, ""


@dataclass
class Reproduction:
    """The settings as they were typed, the command that repeats it, and its parts."""

    settings: list[str]
    command: str
    parts: list[Part]

    def save(self, folder: Path) -> None:
        write_json(folder / RECORD, {"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def load(cls, folder: Path) -> Reproduction:
        with reworded(lambda error: f"{folder / RECORD} is damaged ({error!r}). Delete it, and run again."):
            fields = read_json(folder / RECORD, FORMAT_VERSION)
            return cls(parts=[Part(**each) for each in fields.pop("parts")], **fields)
