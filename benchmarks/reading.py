"""Time and memory of reading one hour and ten hours of a recording, in several formats.

    python benchmarks/reading.py [LAYOUT ...]

The files have 5 channels at 128 Hz and a cue about every 4 s. The tests' writers make them. Each is read in
a process of its own. Time is CPU time, and memory is that process's growth at its peak. Linux only.
"""

import multiprocessing
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from data.files.known_trials import truth
from data.files.layouts import LAYOUTS

from wavemi.data import Files

SHOWN = ["edf_with_pauses", "bci2000_stimuli", "xdf", "openvibe_mat", "openbci_v6", "openvibe_csv"]
TRIALS_AN_HOUR = 857


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000


def write(name: str, folder: Path, hours: int) -> Path:
    return LAYOUTS[name].write(folder, truth(n_trials=hours * TRIALS_AN_HOUR))


def read(path: Path) -> tuple[int, float, float]:
    """The number of trials, the seconds and the megabytes."""
    memory, start = megabytes("VmRSS"), time.process_time()
    trials = Files(path=path, tmax=2).load()
    return len(trials), time.process_time() - start, megabytes("VmHWM") - memory


def main(names: list[str]) -> None:
    print("| Layout | Hours | File (MB) | Trials | Time (s) | Memory (MB) |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in names:
            for hours in (1, 10):
                with tempfile.TemporaryDirectory() as folder:
                    path = pool.submit(write, name, Path(folder), hours).result()
                    n_trials, seconds, memory = pool.submit(read, path).result()
                    size = sum(file.stat().st_size for file in Path(folder).iterdir()) / 1e6
                print(
                    f"| {name} | {hours} | {size:,.0f} | {n_trials:,} | {seconds:.1f} | {memory:,.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:] or SHOWN)
