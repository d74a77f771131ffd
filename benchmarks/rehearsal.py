"""Each paper's first study at full size, stopped after a few steps of training.

    python benchmarks/rehearsal.py FOLDER [STUDY ...]

It needs about 40 GB in FOLDER. Each kind of job runs once, on one thread, and stands for the jobs like it.
Times are the process's own CPU time. Memory is what the process owns, without mapped files.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from itertools import product
from pathlib import Path

import psutil

from wavemi._support.phrases import duration
from wavemi._support.progress import Stage, under_way
from wavemi.cli import train

ARMS = ("published", "leak_free")
STUDIES: dict[
    str, list[tuple[str, int]]
] = {  # the settings of each kind of job, and how many jobs it stands for
    "shallow_batch_size": [
        (f"trainer.batch_size={size} preprocess.drop_artifacts=false", 5) for size in (100, 500)
    ],
    "multiscale_ablation": [
        (f"experiment={inputs}_multiscale_cnn model={scales}_cnn", 1)
        for inputs, scales in product(("wpd", "raw"), ("multiscale", "single_scale"))
    ],
    "csp_components": [("features.n_filters=12", 22)],
    "wnn_mother_wavelets": [(f"transform.wavelet=coif1 arm={arm}", 8) for arm in ARMS],
    "resnet_depth": [
        (f"data={data} arm={arm} experiment=superlet_resnet{depth} model.weights=none", 1)
        for data, arm, depth in product(("bci_iii_iva", "bci_iv_2a"), ARMS, (101, 50, 18))
    ],
}
TRAINING_SECONDS = 20


def watch(record: Path) -> None:
    """Keep `record` up to date, and end the process once the pace of its training is known."""
    process, peak = psutil.Process(), 0.0
    began: dict[Stage, float] = {}
    while True:
        memory, seconds, left = process.memory_info(), time.process_time(), None
        peak = max(peak, memory.rss - getattr(memory, "shared", 0))
        for stage in under_way():
            spent = seconds - began.setdefault(stage, seconds)
            if stage.title == "Training" and stage.seconds_left and spent > TRAINING_SECONDS:
                left = stage.seconds_left * spent / stage.seconds
        record.with_suffix(".new").write_text(json.dumps({"peak": peak, "seconds": seconds + (left or 0)}))
        record.with_suffix(".new").replace(record)
        if left:
            os._exit(0)
        time.sleep(0.05)


def rehearse(folder: Path, study: str, settings: str) -> dict[str, float]:
    shutil.rmtree(folder / "out", ignore_errors=True)
    places = [f"data.root={folder / 'data'}", f"output_dir={folder / 'out'}", f"cache_dir={folder / 'cache'}"]
    job = [f"study={study}", "budget=full", "data.download=false", *settings.split(), *places]
    command = [sys.executable, __file__, "--job", str(folder / "record.json"), *job]
    subprocess.run(command, check=True, stdout=sys.stderr, env=os.environ | {"OMP_NUM_THREADS": "1"})
    record = json.loads((folder / "record.json").read_text())
    print(study, settings, record, file=sys.stderr)
    return record


def main(folder: Path, studies: list[str]) -> None:
    from full_size_files import write_all

    if not (folder / "data").exists():
        write_all(folder / "data")
    print("| Study | Jobs | Cache (GB) | Peak memory (GB) | Time on one core |\n|---|---|---|---|---|")
    for study in studies or STUDIES:
        shutil.rmtree(folder / "cache", ignore_errors=True)
        jobs = [(rehearse(folder, study, settings), n) for settings, n in STUDIES[study]]
        cached = sum(path.stat().st_size for path in folder.glob("cache/*/*.npy"))
        peak, seconds = max(job["peak"] for job, _ in jobs), sum(job["seconds"] * n for job, n in jobs)
        cells = [
            study,
            sum(n for _, n in jobs),
            f"{cached / 1e9:.1f}",
            f"{peak / 1e9:.1f}",
            duration(seconds),
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "--job":
        threading.Thread(target=watch, args=(Path(sys.argv[2]),), daemon=True).start()
        train(sys.argv[3:])
    else:
        main(Path(sys.argv[1]).absolute(), sys.argv[2:])
