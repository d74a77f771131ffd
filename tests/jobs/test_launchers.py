"""Sweeps on a cluster that kills and preempts, and on a machine with several cards. Both are imitated."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from builders import TRAIN_PY

from wavemi.evaluation import Result

pytestmark = pytest.mark.slow

SMALL = ("budget=smoke", "report=false", "trainer=cpu", "data.subjects=[1]", "trainer.batch_size=4")
MANUAL = (Path(TRAIN_PY).parent / "docs" / "long-runs.md").read_text(encoding="utf-8")


def sweep(launcher, *words, **environment):
    """Run with the launcher's settings of the manual, and return the exit code and the output."""
    documented = shlex.split(re.search(rf"hydra/launcher={launcher}[^`]*", MANUAL)[0].replace("\\\n", ""))
    settings = [word for word in documented if word.startswith(("hydra", "output_dir"))]
    command = [sys.executable, TRAIN_PY, "-m", *SMALL, *settings, *words]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=600)
    assert "Traceback" not in done.stderr, done.stderr
    return done.returncode, " ".join((done.stdout + done.stderr).split())


@pytest.fixture(autouse=True)
def slurm(tmp_path, monkeypatch):
    (home := tmp_path / "slurm").mkdir()
    for name in ("sbatch", "sacct", "scontrol", "srun"):
        stand_in = shlex.join([sys.executable, str(Path(__file__).with_name("fake_slurm.py")), name])
        (home / name).write_text(f'#!/bin/sh\nexec {stand_in} "$@"\n')
        (home / name).chmod(0o755)
    monkeypatch.setenv("FAKE_SLURM", str(home))
    monkeypatch.setenv("PATH", f"{home}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    return home


def test_a_killed_job_fails_in_the_report_a_preempted_one_goes_on_and_the_same_command_ends_the_sweep(slurm):
    (slurm / "fate-0").write_text("OUT_OF_MEMORY")
    (slurm / "fate-1").write_text("PREEMPTED")
    words, folder = (
        ("seed=0,1", "trainer.max_epochs=60", "trainer.checkpoint_seconds=0"),
        Path("outputs/depth"),
    )
    code, output = sweep("submitit_slurm", *words)
    assert (code, "Submitted 2 jobs as 100_0 to 100_1" in output) == (1, True), output
    assert "OUT_OF_MEMORY. Raise hydra.launcher.mem_gb." in re.sub(
        "<wbr>", "", (folder / "report.html").read_text()
    )
    assert (slurm / "requeued-100_1").exists()
    assert Result.load(folder / "1").info.seed == 1
    assert {"--mem=32GB", "--cpus-per-task=4", "--gpus-per-node=1"} <= set(
        (slurm / "script-100").read_text().split()
    )

    assert sweep("submitit_slurm", *words, "hydra.launcher.mem_gb=64")[0] == 0
    assert Result.load(folder / "0").info.seed == 0
    assert "Continuing a network" in "".join(log.read_text() for log in folder.glob(".submitit/101_0/*.err"))


def test_a_submission_that_slurm_refuses_gives_its_reason():
    code, output = sweep("submitit_slurm", "seed=0,1", "hydra.launcher.partition=absent")
    assert (code, "invalid partition specified" in output) == (1, True)


MEETING = """
import os, pathlib, time
from lightning.pytorch import Callback

class Meet(Callback):
    def setup(self, trainer, pl_module, stage):
        pathlib.Path(f"cards-{os.getpid()}").write_text(os.environ["CUDA_VISIBLE_DEVICES"])
        while len(list(pathlib.Path().glob("cards-*"))) < 2:
            time.sleep(0.05)
"""


def test_each_running_job_gets_a_card_of_its_own_among_the_visible_ones():
    Path("meeting.py").write_text(MEETING)
    words = ("seed=0,1,2", "hydra.launcher.n_jobs=2", "+callbacks.meet._target_=meeting.Meet")
    code, output = sweep("joblib", *words, CUDA_VISIBLE_DEVICES="5,GPU-7c", PYTHONPATH=str(Path.cwd()))
    assert code == 0, output
    assert sorted(path.read_text() for path in Path().glob("cards-*")) == ["5", "GPU-7c"]


def test_a_job_of_the_joblib_launcher_can_train_in_several_processes():
    words = ("seed=0", "hydra.launcher.n_jobs=2", "trainer.devices=2", "protocol=cross_session")
    code, output = sweep("joblib", *words)
    assert code == 0, output
    assert len(Result.load("outputs/depth/0").curves)
