"""Time and memory of a job at one and at ten times the trials, and memory over the jobs of a sweep.

    python benchmarks/scaling.py

Memory is what the process owns, without the pages of mapped files, which the system reclaims at will.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from wavemi.data import Cache

JOB = [
    "budget=full",
    "protocol=cross_session",
    "trainer.max_epochs=2",
    "trainer.batch_size=32",
    "report=false",
]


def watch(folder: Path, *arguments: str) -> tuple[float, list[float]]:
    """Run a command, and return its seconds after start-up and the peak MB during each of its jobs."""
    out = folder / "out"
    command = [
        sys.executable,
        "-m",
        "wavemi",
        "train",
        *arguments,
        f"output_dir={out}",
        f"cache_dir={folder}",
    ]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    peaks: dict[int, float] = {}
    start = end = 0.0
    while process.poll() is None:
        started, finished = (len(list(out.rglob(name))) for name in ("config.yaml", "metrics.json"))
        if started > finished:
            memory = process.memory_info()
            owned = (memory.rss - getattr(memory, "shared", 0)) / 1e6
            peaks[started] = max(peaks.get(started, 0), owned)
            end = time.perf_counter()
            start = start or end
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return end - start, list(peaks.values())


def main() -> None:
    print("| Trials | Time (s) | Cached tensors (MB) | Peak memory (MB) |\n|---|---|---|---|")
    for n_runs in (3, 30):
        with tempfile.TemporaryDirectory() as folder:
            seconds, (peak,) = watch(Path(folder), *JOB, f"data.n_runs={n_runs}")
            cached = sum(entry.stat().st_size for entry in Cache(folder).entries()) / 1e6
            print(f"| {144 * n_runs:,} | {seconds:.1f} | {cached:,.0f} | {peak:,.0f} |", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        _, peaks = watch(
            Path(folder), "-m", "seed=range(12)", "trainer.max_epochs=1", "protocol=cross_session"
        )
        print("\nPeak memory in each job of a sweep (MB):", " ".join(f"{peak:.0f}" for peak in peaks))


if __name__ == "__main__":
    main()
