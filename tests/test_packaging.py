import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.slow


@pytest.fixture
def installed(tmp_path):
    """Build the wheel, check that it is complete, and return a function that starts a command with it."""
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("src", "conf"):
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    expected = {
        f"{prefix}{path.relative_to(source / folder).as_posix()}"
        for folder, prefix in [("src", ""), ("conf", "wavemi/conf/")]
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    pip, offline = (
        [sys.executable, "-m", "pip"],
        ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"],
    )
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("wavemi-*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("wavemi/")} == expected
    assert "wavemi/py.typed" in expected

    subprocess.run([*pip, "install", *offline, "--target", site, wheel], check=True)
    # -S skips the .pth file of the editable install, so only the wheel can supply wavemi.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])}
    (work := tmp_path / "work").mkdir()

    def start(line):
        program, *words = shlex.split(line)
        script = [site / "bin/wavemi"] if program == "wavemi" else []
        return subprocess.Popen([sys.executable, "-S", *script, *words], cwd=work, env=environment)

    return start


def test_the_wheel_runs_outside_the_checkout_and_so_does_the_guide_to_your_own_model(installed, tmp_path):
    work, guide = tmp_path / "work", (ROOT / "docs/own-model.md").read_text()
    for name, text in re.findall(r'```(?:python|yaml) title="(.+?)"\n(.*?)```', guide, re.S):
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_text(text)
    for line in "".join(re.findall(r"```sh\n(.*?)```", guide, re.S)).splitlines():
        assert installed(line).wait() == 0, line
    assert {path.parent.name for path in work.glob("outputs/*/report.html")} == {
        "mine",
        "sweep",
        "audit",
        "leaderboard",
    }
    assert "mine" in (work / "outputs/leaderboard/table.csv").read_text()
    day2 = pd.read_csv(work / "day2.csv")
    assert (day2["label"] == day2["predicted"]).mean() > 0.7

    replay, live = map(
        installed,
        re.findall(r'```sh title="Two terminals"\n(.*?)```', guide, re.S)[0]
        .replace("--stream", "--wait 120 --stream")
        .splitlines(),
    )
    try:
        deadline, decisions = time.monotonic() + 180, work / "live.csv"
        while not decisions.exists() or len(decisions.read_text().splitlines()) < 5:
            assert live.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.2)
    finally:
        for process in (live, replay):
            process.kill()
            process.wait()

    (work / "ranges.yaml").write_text("model.hidden: [4, 8]")
    search = (
        "wavemi search ranges.yaml --config-dir my_conf experiment=mine data=lab --attempts 2 report=false"
    )
    assert installed(search).wait() == 0
    program = """
import sys, numpy, wavemi
assert "site" in wavemi.__file__
X, y = numpy.random.default_rng(0).normal(0, 10, (8, 3, 256)), [0, 1] * 4
method = wavemi.MethodClassifier("wpd_csp_forest", sfreq=128, settings={"+transform.method": "compiled"})
assert method.fit(X, y).predict(X).shape == (8,)
"""
    assert installed(shlex.join(["python", "-c", program])).wait() == 0


@pytest.mark.parametrize("notebook", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(notebook, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    client = NotebookClient(
        nbformat.read(notebook, 4), timeout=600, resources={"metadata": {"path": tmp_path}}
    )
    cells = [cell for cell in client.execute().cells if cell.cell_type == "code"]
    assert any(cell.outputs for cell in cells)
