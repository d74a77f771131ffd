"""Time the transforms beside other libraries, and check how time and memory grow. Prints Markdown.

    python benchmarks/transforms.py [WORKLOAD...] [--only peers|scaling] [--device cuda]

Exits with 1 if an output differs from a peer's that has the same definition.
"""

import argparse
import ctypes
import gc
import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch
from transform_workloads import WORKLOADS, Peer, Workload

TOLERANCE = 1e-4
ROUNDS = 12
REST = 0.03  # s before each run, in which the threads of the library before it stop spinning
SECONDS_EACH = 2
LIBRARIES = ("torch", "numba", "scipy", "pywavelets", "ptwt", "ssqueezepy", "mne")

Job = Callable[[], Any]


@dataclass
class Timing:
    """The fastest run of a job, how many cores it kept busy, and the time that all its runs took."""

    seconds: float = math.inf
    cores: float = 0
    spent: float = 0


def race(jobs: list[Job], device: torch.device) -> list[Timing]:
    """Run the jobs in turns, so that a busy spell of the machine slows all of them."""
    timings = [Timing() for _ in jobs]
    for _ in range(ROUNDS):
        for job, timing in zip(jobs, timings, strict=True):
            if timing.spent > SECONDS_EACH:
                continue
            wait_for(device)
            time.sleep(REST)
            start, cpu_start = time.perf_counter(), time.process_time()
            result = job()
            wait_for(device)
            seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
            del result
            timing.spent += seconds
            if seconds < timing.seconds:
                timing.seconds, timing.cores = seconds, cpu_seconds / seconds
    return timings


def wait_for(device: torch.device) -> None:
    if device.type != "cpu":
        torch.accelerator.synchronize(device)


def with_peak(job: Job, device: torch.device) -> tuple[Any, float]:
    """The result of a job, and the MB that it added at its peak: NaN except on CUDA or Linux with glibc."""
    gc.collect()
    if device.type == "cuda":
        torch.cuda.reset_peak_memory_stats(device)
        before = torch.cuda.memory_allocated(device)
        return job(), (torch.cuda.max_memory_allocated(device) - before) / 1e6
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # or freed memory would be reused unseen
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    except OSError:
        return job(), math.nan
    before = peak_resident_mb()
    return job(), peak_resident_mb() - before


def peak_resident_mb() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def noise(shape: tuple[int, int]) -> torch.Tensor:
    return torch.randn(shape, generator=torch.Generator().manual_seed(0))


def limit_of(work: Workload, output: np.ndarray, device: torch.device) -> tuple[Job, float]:
    """A job that does only what no way of doing the work can avoid, and the factor for its time."""
    if work.flops:
        square = noise((2048, 2048)).to(device)
        return lambda: square @ square, work.flops / (2 * 2048**3)
    if device.type == "cpu":  # NumPy's memory comes in huge pages, which are the quickest to fill
        return lambda: torch.from_numpy(np.empty_like(output)).zero_(), 1.0
    return lambda: torch.zeros(output.shape, device=device), 1.0


def compare(name: str, work: Workload, device: torch.device) -> Iterator[list[str]]:
    """A table row for wavemi and one for each peer."""
    x = noise(work.shape)
    jobs: list[Job] = [partial(work.transform, x.to(device))]
    jobs[0]()  # compiles and plans
    peers = (
        [Peer("wavemi without `fast`", work.plain, lambda y: y.cpu().numpy(), on_device=True)]
        if work.plain
        else []
    )
    peers += work.peers
    ours, peak = with_peak(jobs[0], device)
    ours, peaks, differences = ours.cpu().numpy(), [peak], [""]
    for peer in peers:
        signals = x.to(device) if peer.on_device else x.numpy()
        peer.run(signals[:2])  # compiles and imports
        jobs.append(partial(peer.run, signals))
        theirs, peak = with_peak(jobs[-1], device if peer.on_device else torch.device("cpu"))
        peaks.append(peak)
        if peer.as_ours is None:
            differences.append("other definition")
            continue
        difference = np.abs(peer.as_ours(theirs) - ours).max() / np.abs(ours).max()
        if not difference < TOLERANCE:
            raise SystemExit(f"{name} differs from {peer.name} by {difference:.1e} of the peak.")
        differences.append(f"{difference:.0e}")

    limit, factor = limit_of(work, ours, device)
    *timings, least = race([*jobs, limit], device)
    share = f"{factor * least.seconds / timings[0].seconds:.0%}"
    for peer, timing, peak, difference in zip([None, *peers], timings, peaks, differences, strict=True):
        seconds = timing.seconds
        labels = ["", peer.name] if peer else [name, "**wavemi**"]
        ratio = f"{seconds / timings[0].seconds:.1f}x" if peer else ""
        yield [
            *labels,
            f"{seconds * 1e3:.0f}",
            ratio,
            "" if peer else share,
            f"{timing.cores:.1f}",
            f"{peak:.0f}",
            difference,
        ]


def scale(name: str, work: Workload, device: torch.device) -> Iterator[list[str]]:
    """A table row on what more signals, longer signals, and one very long signal cost."""
    n_signals, n_times = work.shape[0] // 4, work.shape[1]
    shapes = [(n_signals, n_times), (10 * n_signals, n_times), (n_signals, 10 * n_times), (1, 10**6)]
    jobs: list[Job] = [partial(work.transform, noise(shape).to(device)) for shape in shapes]
    extra = []
    for job in jobs:
        y, peak = with_peak(job, device)
        extra.append(peak - y.nbytes / 1e6)
        del y
    base, more, longer = (timing.seconds for timing in race(jobs[:3], device))
    ratios = [f"{more / base:.1f}x", f"{longer / base:.1f}x"]
    yield [name, f"{n_signals} x {n_times}", f"{base * 1e3:.1f}", *ratios, f"{max(extra):.0f}"]


TABLES = {
    "peers": (
        compare,
        "Workload | Library | Time (ms) | Speed-up | Of the limit | Cores | Peak (MB) | Difference",
    ),
    "scaling": (scale, "Workload | Input | Time (ms) | 10x the signals | 10x the length | Extra memory (MB)"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"any of {', '.join(WORKLOADS)}")
    parser.add_argument("--only", choices=TABLES, help="print one of the two tables")
    parser.add_argument("--device", default="cpu", help="where wavemi and ptwt run (default: cpu)")
    args = parser.parse_args()
    if unknown := [name for name in args.workloads if name not in WORKLOADS]:
        parser.error(f"unknown workload {unknown[0]!r}; choose from {', '.join(WORKLOADS)}")

    versions = ", ".join(f"{library} {version(library)}" for library in LIBRARIES)
    processor = f"{torch.get_num_threads()} PyTorch threads with {torch.backends.cpu.get_cpu_capability()}"
    print(f"Device {args.device}, {processor}, float32; {versions}.")
    for table in [args.only] if args.only else TABLES:
        rows, header = TABLES[table]
        print(f"\n| {header} |\n|---|---|{'--:|' * (header.count('|') - 1)}")
        for name in args.workloads or WORKLOADS:
            for row in rows(name, WORKLOADS[name](), torch.device(args.device)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
