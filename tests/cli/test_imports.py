"""A command loads only the libraries that it uses, and no module of ours imports itself by a detour."""

import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

RELEASE = Path(__file__).parents[1] / "released/ecf6fda"
NEVER = "torch lightning torchvision wandb"


@pytest.mark.parametrize(
    ("command", "answer", "unused"),
    [
        ("--help", "inspect", "numpy hydra"),
        ("cache", "entries", "pandas mne scipy"),
        ("inspect {release}/trials.npz", "48 epochs", "sklearn matplotlib hydra"),
        ("report {release}/run --out {out}", "report.html", "hydra"),
        ("train protocol.n_folds=1 output_dir={out}", "n_folds must be 2 or more", "sklearn matplotlib mne"),
    ],
)
def test_a_quick_command_leaves_the_slow_libraries_alone(command, answer, unused, tmp_path):
    arguments = [word.format(release=RELEASE, out=tmp_path) for word in command.split()]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wavemi", *arguments], capture_output=True, text=True
    )
    assert answer in done.stdout + done.stderr
    imported = set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.M))
    assert "wavemi" in imported
    assert imported.isdisjoint(f"{NEVER} {unused}".split()), imported & set(f"{NEVER} {unused}".split())


@pytest.mark.slow
def test_a_method_without_a_network_leaves_lightning_alone(tmp_path):
    settings = ["experiment=csp_lda", "budget=smoke", "report=false", f"output_dir={tmp_path}"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wavemi", "train", *settings],
        capture_output=True,
        text=True,
    )
    imported = set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.M))
    assert (done.returncode, "sklearn" in imported, "lightning" in imported) == (0, True, False)


def test_no_import_goes_round_in_a_circle_even_for_typing():
    graph = grimp.build_graph("wavemi", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100
