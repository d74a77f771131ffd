"""This checkout beside an earlier release: whole commands and live decisions. Prints Markdown.

    python benchmarks/release.py FOLDER [default baselines transforms live] [--rounds 5] [--release d2e9315]

FOLDER holds the filtered copy of dataset 2b, as B01.npz to B09.npz. The release is taken from git.
Every command is a process of its own with an empty cache, and both sides have their bytecode.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
RACES = ("default", "baselines", "transforms", "live")


def installed(revision: str | None, folder: Path) -> Path:
    """A folder to import wavemi from: that of a revision, or of the working tree."""
    folder.mkdir()
    if revision:
        subprocess.run(["git", "archive", f"--output={folder}.tar", revision], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}.tar", folder / "tree")
    tree = folder / "tree" if revision else ROOT
    shutil.copytree(tree / "src" / "wavemi", folder / "wavemi")
    shutil.copytree(tree / "conf", folder / "wavemi" / "conf")
    compileall.compile_dir(folder / "wavemi", quiet=1, force=True)
    return folder


def python(side: Path, *arguments: str) -> str:
    with tempfile.TemporaryDirectory() as cache:
        places = {"PYTHONPATH": str(side), "WAVEMI_CACHE_DIR": cache, "NUMBA_CACHE_DIR": cache}
        done = subprocess.run(
            [sys.executable, *arguments], env=os.environ | places, capture_output=True, text=True
        )
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} ended with {done.returncode}:\n{done.stderr}")
    return done.stdout


def train(settings: list[str], side: Path) -> float:
    """The seconds of one command. It leaves its results in `side`."""
    shutil.rmtree(side / "out", ignore_errors=True)
    start = time.perf_counter()
    python(side, "-m", "wavemi", "train", *settings, f"output_dir={side / 'out'}")
    return time.perf_counter() - start


def decide(decoder: str, side: Path) -> float:
    """The milliseconds of one live decision."""
    return float(python(side, str(ROOT / "benchmarks" / "scripts" / "decisions.py"), decoder))


def race(measure: Callable[[Path], float], sides: list[Path], rounds: int, unit: str) -> str:
    """In turns, so that a slow spell of the machine hits both alike."""
    times = [[measure(side) for side in sides] for _ in range(rounds)]
    old, new = (statistics.median(own) for own in zip(*times, strict=True))
    ratios = [second / first for first, second in times]
    spread = f"{min(ratios):.2f}-{max(ratios):.2f}"
    return f"{old:.1f} {unit} | {new:.1f} {unit} | {statistics.median(ratios):.2f} ({spread})"


def agreement(sides: list[Path]) -> str:
    """The share of test trials for which both sides predicted the same class."""
    old, new = (
        pd.concat(map(pd.read_csv, sorted(side.glob("out/**/predictions.csv"))))["predicted"].to_numpy()
        for side in sides
    )
    return f"{(old == new).mean():.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("races", nargs="*", metavar="RACE", help=f"{', '.join(RACES)}; by default all")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--release", default="d2e9315")
    options = parser.parse_args()
    if set(options.races) - set(RACES):
        parser.error(f"choose from {', '.join(RACES)}")
    copy_of_2b = ["data=files", f"data.path={options.folder.resolve()}/*.npz", "protocol=cross_session"]
    commands = {
        "default": [],
        "baselines": ["study=multiscale_baselines", "data=simulated", "budget=quick"],
        "transforms": ["study=shallow_transforms", *copy_of_2b, "budget=quick"],
    }
    print("| Race | Release | Now | Ratio: median (range) | Same predictions |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        sides = [installed(options.release, Path(scratch, "old")), installed(None, Path(scratch, "new"))]
        for name in options.races or RACES:
            if name in commands:
                times = race(partial(train, commands[name]), sides, options.rounds, "s")
                print(f"| {name} | {times} | {agreement(sides)} |", flush=True)
                continue
            fit = ["experiment=wavelet_net", "preprocess.causal=true", "refit=true", "data.n_subjects=1"]
            train([*fit, "data.channels=motor", "report=false"], sides[0])
            for label, decoder in {
                "pretrained": "pretrained",
                "wavelet_net": sides[0] / "out/decoder",
            }.items():
                print(f"| {label} | {race(partial(decide, str(decoder)), sides, options.rounds, 'ms')} | |")


if __name__ == "__main__":
    main()
