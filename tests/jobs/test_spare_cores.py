"""A command does on spare cores what it would do on one, and gives the same."""

import logging
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from functools import partial

import joblib
import pandas as pd
import psutil
import pytest
import torch

from wavemi._support.forks import allowing_forks, relayed, side_by_side
from wavemi.data import Simulated
from wavemi.errors import InputError
from wavemi.evaluation import Result, experiment
from wavemi.jobs.lasting import begin_report, wait_for_reports
from wavemi.reports import write_run_report
from wavemi.results.result import Failure

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux" or torch.accelerator.is_available(), reason="needs forks"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork:DeprecationWarning"),
]

JOB = (
    "trainer.max_epochs=2",
    "data.n_runs=1",
    "data.n_sessions=1",
    "data.channels=cross",
    "data.n_subjects=1",
    "protocol.n_folds=5",
)
SWEEP = ("train", "-m", "experiment=csp_lda", "budget=smoke")


@pytest.fixture
def two_cores(monkeypatch):
    for module in ("_support.forks", "evaluation.rehearsal"):
        monkeypatch.setattr(f"wavemi.{module}.usable_cores", lambda: 2)


@pytest.fixture
def forking(two_cores):
    with allowing_forks():
        yield
    assert not [child for child in multiprocessing.active_children() if child.name.startswith("Fork")]


@pytest.fixture
def places(monkeypatch, tmp_path):
    """Gives, for each fold that has run, whether it did so in a fork."""
    run_fold, here = experiment.run_fold, os.getpid()

    def noted(fitter, fold, number, *rest):
        (tmp_path / f"{number}.place").write_text(str(os.getpid()))
        return run_fold(fitter, fold, number, *rest)

    monkeypatch.setattr(experiment, "run_fold", noted)
    return lambda: [int(path.read_text()) != here for path in sorted(tmp_path.glob("*.place"))]


def test_results_come_in_order_with_what_was_logged_and_relayed(forking, caplog):
    heard = []
    hear = relayed(heard.append)

    def work(number):
        hear(number)
        logging.getLogger("wavemi.test").warning("piece %d", number)
        return number, os.getpid()

    numbers, processes = zip(*side_by_side([partial(work, n) for n in range(5)]), strict=True)
    assert list(numbers) == sorted(heard) == [0, 1, 2, 3, 4]
    assert os.getpid() not in processes
    assert sorted(caplog.messages) == [f"piece {n}" for n in range(5)]


def test_a_long_sweep_gathers_no_open_files(forking):
    counts = []
    for _ in range(12):
        begin_report(int, nullcontext())
        counts.append(psutil.Process().num_fds())
    wait_for_reports()
    assert counts[-1] <= counts[3]


def test_a_python_caller_is_never_forked(two_cores):
    assert side_by_side([os.getpid, os.getpid]) == [os.getpid()] * 2


def test_an_error_arrives_as_it_is_and_stops_the_others(forking):
    def refuse():
        raise InputError("no such thing")

    with pytest.raises(InputError, match="no such thing"):
        side_by_side([refuse, partial(time.sleep, 3600)])


def test_the_work_of_a_killed_fork_is_done_here(forking):
    here = os.getpid()

    def work():
        return "done" if os.getpid() == here else os.kill(os.getpid(), signal.SIGKILL)

    assert side_by_side([work, work]) == ["done", "done"]


def test_the_work_is_done_here_if_no_fork_can_be_made(forking, monkeypatch):
    def refuse():
        raise OSError("Cannot allocate memory")

    monkeypatch.setattr(os, "fork", refuse)
    assert side_by_side([os.getpid, os.getpid]) == [os.getpid()] * 2


@pytest.mark.parametrize("method", [(), ("experiment=wavelet_net",), ("spatial=csp", "logger=csv")])
@pytest.mark.slow
def test_folds_side_by_side_give_what_they_give_in_turn(train, places, request, method):
    in_turn = Result.load(train(*JOB, *method))
    request.getfixturevalue("two_cores")
    forked = Result.load(train(*JOB, *method))
    assert places() == [True] * 4 + [False]  # the one that is left over has all the cores
    pd.testing.assert_frame_equal(forked.predictions, in_turn.predictions, atol=1e-4)
    pd.testing.assert_frame_equal(forked.curves, in_turn.curves, atol=1e-4)


@pytest.mark.parametrize("setting", ["+trainer.profiler=simple", "experiment=superlet_resnet18"])
@pytest.mark.slow
def test_a_watched_or_large_network_stays_in_the_commands_process(train, two_cores, places, setting):
    random = ["model.weights=none", "trainer.max_epochs=1"] if "resnet" in setting else []
    train(*JOB, setting, *random)
    assert places() == [False] * 5


@pytest.mark.slow
def test_a_sweep_reads_each_set_of_trials_once_and_the_next_command_again(wavemi, tmp_path, monkeypatch):
    read, recordings = [], Simulated.recordings
    monkeypatch.setattr(Simulated, "recordings", lambda self: read.append(self) or recordings(self))
    swept = ("model=lda,svm", "preprocess.highpass=6,8", "report=false")
    assert wavemi(*SWEEP, *swept, f"output_dir={tmp_path / 'sweep'}")[0] == 0
    assert len(read) == 2
    alone = (*SWEEP[2:], "model=svm", "preprocess.highpass=6", "report=false")
    assert wavemi("train", *alone, f"output_dir={tmp_path / 'alone'}")[0] == 0
    assert len(read) == 3
    assert Result.load(tmp_path / "alone").predictions.equals(Result.load(tmp_path / "sweep/2").predictions)


@pytest.mark.slow
def test_each_seed_of_a_sweep_shuffles_the_labels_anew(wavemi, tmp_path):
    swept = ("control=shuffled_labels", "data.seed=0", "seed=0,1", "report=false")
    assert wavemi(*SWEEP, *swept, f"output_dir={tmp_path}")[0] == 0
    labels = [
        Result.load(tmp_path / job).predictions.sort_values(["subject", "session", "run", "trial"])
        for job in "01"
    ]
    assert list(labels[0]["label"]) != list(labels[1]["label"])


@pytest.mark.slow
def test_a_report_drawn_beside_the_next_job_is_whole_and_linked(wavemi, two_cores, tmp_path):
    assert wavemi(*SWEEP, "model=lda,svm", f"output_dir={tmp_path}")[0] == 0
    assert 'href="0/report.html"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    write_run_report(Result.load(tmp_path / "0"), tmp_path / "here")
    beside, here = (
        re.findall(r"data:image/svg\S+", (tmp_path / name / "report.html").read_text(encoding="utf-8"))
        for name in ("0", "here")
    )
    assert len(here) > 3
    assert beside == here


def test_a_report_that_fails_beside_the_next_job_fails_its_own(wavemi, two_cores, tmp_path, monkeypatch):
    def write(result, folder):
        if folder.name == "0":
            raise InputError("The disk is full.")

    monkeypatch.setattr("wavemi.reports.pages.write_run_report", write)
    code, output = wavemi(*SWEEP, "model=lda,svm", f"output_dir={tmp_path}")
    assert code == 1
    assert "1 of the jobs failed" in output
    assert Failure.load(tmp_path / "0").message == "The disk is full."
    assert not (tmp_path / "1/failure.json").exists()


@pytest.mark.slow
@pytest.mark.skipif(joblib.cpu_count() < 2, reason="needs two cores")
def test_a_command_that_is_stopped_leaves_no_fork_and_continues_to_the_same_result(tmp_path):
    def start(folder):
        settings = ["data.n_subjects=1", "protocol.n_folds=6", "report=false", f"output_dir={folder}"]
        return subprocess.Popen(
            [sys.executable, "-m", "wavemi", "train", *settings],
            env=os.environ | {"OMP_NUM_THREADS": "2"},
            start_new_session=True,
        )

    assert start(tmp_path / "unbroken").wait() == 0
    for name, stop, code in [
        ("interrupted", lambda process: os.killpg(process.pid, signal.SIGINT), 130),
        ("killed", subprocess.Popen.kill, -signal.SIGKILL),
    ]:
        process = start(tmp_path / name)
        while not list((tmp_path / name).glob("progress/*/0.json")):
            assert process.poll() is None
            time.sleep(0.01)
        forks = psutil.Process(process.pid).children()
        stop(process)
        assert forks
        assert process.wait() == code
        assert all(fork.status() == psutil.STATUS_ZOMBIE for fork in psutil.wait_procs(forks, 5)[1])
        assert start(tmp_path / name).wait() == 0
        assert Result.load(tmp_path / name).predictions.equals(Result.load(tmp_path / "unbroken").predictions)
