"""A sweep on a cluster, through Hydra's submitit launcher."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hydra.core.utils import JobReturn, JobStatus

from wavemi._support.phrases import counted
from wavemi._support.progress import stage
from wavemi._support.shell import settings_in
from wavemi.errors import reworded
from wavemi.jobs.folders import FolderTaken, occupy
from wavemi.reports.console import say, show_error
from wavemi.results.result import Failure, read_config

_REMEDIES = {
    "OUT_OF_MEMORY": " Raise hydra.launcher.mem_gb.",
    "TIMEOUT": " Raise hydra.launcher.timeout_min or max_num_timeout.",
}


@contextmanager
def watching_the_queue(folder_of: Callable[[int], Path]) -> Iterator[None]:
    """Name the jobs that are submitted, wait for all, and record as failed those that the cluster ends.

    The launcher would raise at the first of those, and Hydra takes no subclass of it from this package.
    `folder_of` gives the folder of the job with Hydra's number.
    """
    import submitit

    submit = submitit.AutoExecutor.map_array

    def submit_and_wait(executor: Any, launcher: Any, words: Any, key: Any, numbers: Any, *rest: Any) -> Any:
        with reworded(
            lambda error: f"The cluster refused the jobs. Check the settings of hydra.launcher. {error}",
            submitit.core.utils.FailedJobError,
        ):
            jobs = submit(executor, launcher, words, key, numbers, *rest)
        ids = " to ".join(dict.fromkeys([jobs[0].job_id, jobs[-1].job_id]))
        say(
            f"Submitted {counted(len(jobs), 'job')} as {ids}. Their logs are in {jobs[0].paths.folder.parent}"
        )
        with stage("Waiting for the cluster", len(jobs), "jobs") as waiting:
            for job in submitit.helpers.as_completed(list(jobs), poll_frequency=2):
                if job.exception():
                    place = jobs.index(job)
                    _record_loss(job, folder_of(numbers[place]), words[place])
                    jobs[place] = SimpleNamespace(results=_no_score)  # type: ignore[call-overload]
                waiting.advance_to(waiting.done + 1)
        return jobs

    submitit.AutoExecutor.map_array = submit_and_wait  # type: ignore[assignment]
    try:
        yield
    finally:
        del submitit.AutoExecutor.map_array


def _no_score() -> list[JobReturn]:
    return [JobReturn(status=JobStatus.COMPLETED)]


def _record_loss(job: Any, folder: Path, words: Sequence[str]) -> None:
    state = job.get_info("force").get("State", "UNKNOWN")
    message = (
        f"The cluster's job {job.job_id} ended without a result, in the state {state}."
        f"{_REMEDIES.get(state, '')} Its log is {job.paths.stderr}"
    )
    show_error(message)
    with suppress(FolderTaken), occupy(folder):  # an earlier submission may still be at work there
        Failure(message, False, settings_in(words), read_config(folder)).save(folder)
