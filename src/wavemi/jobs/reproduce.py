"""`wavemi reproduce`: every study of some papers, and one overview of them."""

import traceback
from collections.abc import Sequence
from pathlib import Path

from rich.text import Text

from wavemi._support.phrases import counted
from wavemi._support.shell import command_line, key_of
from wavemi.cache.keys import fingerprint
from wavemi.data.datasets.base import data_folder, fetch_files, files_to_download
from wavemi.errors import InputError, check_choice, listing
from wavemi.jobs.folders import FolderTaken, check_is_free, occupy
from wavemi.jobs.grammar import assignment
from wavemi.jobs.launch import launch
from wavemi.jobs.quoting import quoted
from wavemi.jobs.reproduce_plan import Sweep, plan
from wavemi.reports.console import console, say, show_error
from wavemi.reports.overview import Overview
from wavemi.results.papers import all_papers, is_circumstance
from wavemi.results.reproduction import FAILED, FINISHED, RECORD, Reproduction
from wavemi.results.sweeps import grouped

_CHOSEN_BY_THE_PAPERS = ("study", "experiment", "arm", "paper")


def reproduce(words: list[str], dry_run: bool) -> None:
    """`words` are the names of papers, and settings as for `wavemi train`."""
    papers, typed, folder = _read(words)
    earlier = _earlier(folder, typed)
    sweeps = plan(papers, [quoted(word) for word in typed], folder)
    if all(sweep.part.obstacle for sweep in sweeps):
        raise InputError(f"No study can run. {sweeps[0].part.obstacle}")
    _print_plan(sweeps, folder)
    if dry_run:
        return

    parts = [part for part in earlier.parts if part.paper not in papers] + [sweep.part for sweep in sweeps]
    named = [name for name in all_papers() if any(part.paper == name for part in parts)]
    record = Reproduction(typed, command_line(["wavemi", "reproduce", *named, *typed]), parts)
    with occupy(folder):
        record.save(folder)
        overview = Overview(record, folder)
        for number, sweep in enumerate(sweeps, start=1):
            console.rule(Text(f"{number} of {len(sweeps)}: {sweep.part.path}", "bold"), characters="=")
            _run(sweep, sweeps, folder)
            record.save(folder)
            overview.read(sweep.part)
            say(f"Overview so far: {overview.write(folder)}")
    console.rule(characters="=")
    overview.print(console)
    say(f"Overview: {folder / 'report.html'}")
    statuses = [overview.standings[sweep.part.path][0] for sweep in sweeps]
    if n_failed := statuses.count(FAILED):
        raise InputError(
            f"{n_failed} of the studies had a failure. The same command runs only what is missing."
        )
    if FINISHED not in statuses:
        raise InputError("No study gave a result.")


def _read(words: Sequence[str]) -> tuple[list[str], list[str], Path]:
    """The papers, the settings for their studies, and the folder."""
    settings = [word for word in words if "=" in word or word.startswith("~")]
    papers = list(dict.fromkeys(word for word in words if word not in settings))
    for name in papers:
        check_choice("paper", name, all_papers())
    if fixed := [word for word in settings if key_of(word) in _CHOSEN_BY_THE_PAPERS]:
        raise InputError(
            f"The papers choose their own {key_of(fixed[0])}, so leave out {fixed[0]}. Name papers as in "
            f"`wavemi reproduce ruan zhou`, or run one study with `wavemi train study=NAME`."
        )
    given = [word.partition("=")[2] for word in settings if key_of(word) == "output_dir"]
    settings = [word for word in settings if key_of(word) != "output_dir"]
    # The same command must find its folder again, so this one has no date.
    usual = f"outputs/reproduce-{fingerprint(_telling(settings))[:6]}"
    return (
        papers or list(all_papers()),
        settings,
        Path(given[-1].strip("'\"") if given else usual).expanduser(),
    )


def _telling(settings: Sequence[str]) -> list[str]:
    return sorted(word for word in settings if not is_circumstance(word))


def _earlier(folder: Path, settings: list[str]) -> Reproduction:
    """What the folder holds already. It may gain papers, but not change its settings."""
    if not (folder / RECORD).exists():
        check_is_free(folder)
        return Reproduction(settings, "", [])
    earlier = Reproduction.load(folder)
    if _telling(earlier.settings) != _telling(settings):
        raise FolderTaken(folder, f"the results of other settings ({earlier.command})")
    return earlier


def _print_plan(sweeps: Sequence[Sweep], folder: Path) -> None:
    runnable = [sweep for sweep in sweeps if not sweep.part.obstacle]
    say(f"Plan: {counted(sum(sweep.part.n_jobs for sweep in runnable), 'job')} into {folder}, in this order.")
    width = max(len(sweep.part.path) for sweep in sweeps)
    for sweep in runnable:
        count = counted(sweep.part.n_jobs, "job")
        say(f"  {sweep.part.path:{width}}  {count:>8}  {command_line(sweep.words)}")
    downloads = grouped(
        (data for sweep in runnable for data in sweep.downloads), lambda data: data.ORIGIN.name
    )
    for name, datasets in downloads.items():
        files = {file for dataset in datasets for file in files_to_download(dataset)}
        say(f"Download: {counted(len(files), 'file')} of {name}, into {data_folder(datasets[0].root)}")
    if not downloads:
        say("Downloads: no public dataset needs any.")
    if weights := sorted({name for sweep in runnable for name in sweep.weights}):
        say(f"Pretrained weights, now at hand: {listing(weights)}")
    for obstacle, blocked in grouped(sweeps, lambda sweep: sweep.part.obstacle).items():
        if obstacle:
            line = f"Not run: {listing([sweep.part.path for sweep in blocked], len(blocked))}. {obstacle}"
            console.print(Text(line, "yellow"), soft_wrap=True)


def _run(sweep: Sweep, sweeps: Sequence[Sweep], folder: Path) -> None:
    """Run or continue one sweep. Whatever goes wrong is noted in its part, and the others go on."""
    part = sweep.part
    _download(sweep, sweeps)
    if part.obstacle:
        say(f"Not run. {part.obstacle}")
        return
    try:
        launch(["-m", *sweep.words, assignment("output_dir", folder / part.path)])
    except SystemExit as stop:
        if stop.code != 1:
            raise
        jobs = part.jobs(folder)
        if not any(job.status == "failed" for job in jobs) and {job.status for job in jobs} != {"skipped"}:
            part.error = "It stopped with an error. The same command prints that again."
    except Exception as error:
        is_expected = isinstance(error, InputError | OSError)
        part.error = str(error) if is_expected else repr(error)
        show_error(part.error if is_expected else traceback.format_exc())


def _download(sweep: Sweep, sweeps: Sequence[Sweep]) -> None:
    """Fetch its data now, so that a provider who cannot be reached is not tried again by every job."""
    for dataset in () if sweep.part.obstacle else sweep.downloads:
        try:
            fetch_files(dataset)
        except InputError as error:
            for other in sweeps:
                if any(type(wanted) is type(dataset) for wanted in other.downloads):
                    other.part.obstacle = str(error)
            return
