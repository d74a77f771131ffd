"""How long the quick commands take, each as a whole process, beside a script that only reads the same file.

python benchmarks/start_up.py RECORDING [--rounds 7]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time

SCRIPT = "import sys, mne, pandas, scipy.signal; mne.io.read_raw(sys.argv[1], preload=True)"


def seconds(arguments: list[str], exit_code: int) -> float:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    if done.returncode != exit_code:
        sys.exit(f"{' '.join(arguments)} ended with {done.returncode}:\n{done.stderr}")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", help="a file that MNE reads")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        wavemi = ["-m", "wavemi"]
        train = [*wavemi, "train", "experiment=csp_lda", "report=false"]
        seconds([*train, f"output_dir={folder}/run"], 0)
        commands = {
            "The script": (["-c", SCRIPT, options.recording], 0),
            "`wavemi inspect`": ([*wavemi, "inspect", options.recording], 0),
            "`wavemi --help`": ([*wavemi, "--help"], 0),
            "`wavemi cache`": ([*wavemi, "cache"], 0),
            "`wavemi train protocol.n_folds=1`": (
                [*train, "protocol.n_folds=1", f"output_dir={folder}/no"],
                1,
            ),
            "`wavemi report`, with its figures": ([*wavemi, "report", f"{folder}/run"], 0),
        }
        # In turns, so that a slow spell of the machine hits all alike.
        rounds = [[seconds(*command) for command in commands.values()] for _ in range(options.rounds)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print("| Command | Seconds | Over the script |\n|---|--:|--:|")
    for name, median in zip(commands, medians, strict=True):
        print(f"| {name} | {median:.2f} | {median / medians[0]:.2f} |")


if __name__ == "__main__":
    main()
