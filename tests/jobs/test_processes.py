"""Runs that are killed, and runs in several processes."""

import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from builders import TRAIN_PY

from wavemi.data import Cache
from wavemi.evaluation import Result

pytestmark = pytest.mark.slow

NETWORK = ("budget=smoke", "report=false", "trainer.accelerator=cpu", "trainer.batch_size=4")


def command(*arguments):
    return [sys.executable, TRAIN_PY, *NETWORK, *map(str, arguments)]


def stop_at(process, folder, pattern, number):
    deadline = time.monotonic() + 600
    while not any(folder.glob(pattern)):
        assert process.poll() is None, "the run ended before it could be stopped"
        assert time.monotonic() < deadline
        time.sleep(0.005)
    process.send_signal(number)
    return process.wait()


def test_a_sweep_that_is_killed_and_interrupted_ends_as_an_unbroken_one(tmp_path):
    def start(folder):
        sweep = (
            "-m",
            "seed=0,1",
            "data.subjects=[1]",
            "trainer.max_epochs=60",
            "trainer.checkpoint_seconds=0",
        )
        return subprocess.Popen(
            command(*sweep, f"output_dir={folder}"),
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        )

    whole, broken = tmp_path / "whole", tmp_path / "broken"
    assert stop_at(start(broken), broken, "0/progress/*/1.ckpt", signal.SIGKILL) == -signal.SIGKILL
    assert stop_at(start(broken), broken, "1/progress/*/0.ckpt", signal.SIGINT) == 130
    assert start(broken).wait() == start(whole).wait() == 0
    for name in ("0/predictions.csv", "1/predictions.csv", "0/curves.csv", "1/curves.csv"):
        assert (broken / name).read_text() == (whole / name).read_text()
    assert not list(broken.glob("*/progress"))


@pytest.mark.parametrize(
    "launcher", ["hydra/launcher=joblib hydra.launcher.n_jobs=2", "hydra/launcher=submitit_local"]
)
def test_a_parallel_sweep_shares_one_cache_entry_and_ends_in_its_report(tmp_path, launcher):
    folder = tmp_path / "sweep"
    arguments = ("-m", "seed=0,1", *launcher.split(), f"output_dir={folder}", f"cache_dir={tmp_path}")
    subprocess.run(command(*arguments), check=True)
    assert [Result.load(folder / job).info.seed for job in "01"] == [0, 1]
    assert (folder / "report.html").exists()
    assert len(Cache(tmp_path).entries()) == 1


def test_ddp_builds_one_cache_entry_and_predicts_each_trial_once(tmp_path):
    folder = tmp_path / "run"
    data = ("data.subjects=[1]", "data.n_trials=15", "trainer.max_epochs=3", "trainer.checkpoint_seconds=0")
    arguments = ("trainer=ddp", *data, "trainer.patience=5", f"output_dir={folder}", f"cache_dir={tmp_path}")
    done = subprocess.run(command(*arguments), check=True, capture_output=True, text=True)
    assert (done.stdout.count("Computing the Superlet"), done.stdout.count("Results:"), done.stderr) == (
        1,
        1,
        "",
    )
    table = pd.read_csv(folder / "predictions.csv")
    assert len(table) == len(table.drop_duplicates(["session", "run", "trial"])) == 30
    losses = Result.load(folder).curves.pivot(index="epoch", columns="fold", values="train_loss")
    assert losses.shape == (3, 2)
    assert (losses.iloc[-1] < losses.iloc[0]).all()
