import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.slow


def test_the_wheel_is_complete_and_trains_outside_the_checkout(tmp_path):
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
    train = [sys.executable, "-S", site / "bin/wavemi", "train", "budget=smoke"]
    subprocess.run(train, cwd=tmp_path, env=environment, check=True)
    assert len(list(tmp_path.glob("outputs/*/*/report.html"))) == 1


@pytest.mark.parametrize("notebook", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(notebook, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    client = NotebookClient(
        nbformat.read(notebook, 4), timeout=600, resources={"metadata": {"path": tmp_path}}
    )
    cells = [cell for cell in client.execute().cells if cell.cell_type == "code"]
    assert any(cell.outputs for cell in cells)
