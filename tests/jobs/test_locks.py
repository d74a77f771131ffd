import errno
import subprocess
import sys

import pytest
from builders import TRAIN_PY
from filelock import FileLock

from wavemi.cli import main
from wavemi.jobs.runner import Runner

CSP = ("train", "experiment=csp_lda", "budget=smoke", "report=false")


@pytest.mark.parametrize("first", [(), ("-m",)], ids=["run", "sweep"])
@pytest.mark.parametrize("second", [(), ("-m",)], ids=["run", "sweep"])
@pytest.mark.slow
def test_a_second_command_is_refused_while_the_first_goes_on(first, second, tmp_path):
    finish, answers = Runner.finish, []

    def finish_after_another_command(runner):
        command = [sys.executable, TRAIN_PY, *CSP[1:], *second, f"output_dir={tmp_path}"]
        answers.append(subprocess.run(command, capture_output=True, text=True))
        return finish(runner)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Runner, "finish", finish_after_another_command)
        main([*CSP, *first, f"output_dir={tmp_path}"])
    assert [(done.returncode, "still running" in done.stderr) for done in answers] == [(1, True)]
    assert len(list(tmp_path.rglob("metrics.json"))) == 1
    assert not list(tmp_path.rglob(".*"))
    main([*CSP, *first, f"output_dir={tmp_path}"])  # the folder is free again


def test_a_file_system_without_locks_still_takes_results(train, monkeypatch):
    def acquire(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(FileLock, "acquire", acquire)
    assert (train(*CSP[1:]) / "metrics.json").exists()
