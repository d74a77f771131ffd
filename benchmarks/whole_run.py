"""From the command to the score: wavemi beside the script that a researcher would write. Prints Markdown.

    python benchmarks/whole_run.py FOLDER [csp networks] [--rounds 5]

FOLDER holds runs 4, 8 and 12 of PhysioNet's subjects 1 to 16. Every command is a process of its own.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCRIPTS = Path(__file__).with_name("scripts")
NETWORK_SUBJECTS, EPOCHS = 4, 10


def run(arguments: list[str]) -> tuple[float, str]:
    """The seconds that a Python process takes, and the accuracy that it prints."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} ended with {done.returncode}:\n{done.stderr}")
    return time.perf_counter() - start, re.findall(r"^Accuracy ([\d.]+%)", done.stdout, re.MULTILINE)[-1]


def commands(race: str, data: str, scratch: str) -> dict[str, list[str]]:
    """The script comes first. `scratch` is an empty folder for the caches and the results."""

    def train(experiment: str, n_subjects: int, *settings: str) -> list[str]:
        subjects = ",".join(map(str, range(1, n_subjects + 1)))
        source = ["data=physionet", f"data.root={data}", "data.download=false", f"data.subjects=[{subjects}]"]
        folders = [f"cache_dir={scratch}/{experiment}", f"output_dir={tempfile.mkdtemp(dir=scratch)}"]
        return [
            "-m",
            "wavemi",
            "train",
            f"experiment={experiment}",
            "report=false",
            *source,
            *folders,
            *settings,
        ]

    if race == "csp":
        return {
            "The script: MNE and pyRiemann": [str(SCRIPTS / "csp_lda.py"), data, "16"],
            "`experiment=csp_lda`": train("csp_lda", 16),
            "The same again, with its cache": train("csp_lda", 16),
        }
    epochs = f"trainer.max_epochs={EPOCHS}"
    return {
        "The script: braindecode's EEGNet": [
            str(SCRIPTS / "eegnet.py"),
            data,
            str(NETWORK_SUBJECTS),
            str(EPOCHS),
        ],
        **{
            f"`experiment={name}`": train(name, NETWORK_SUBJECTS, epochs)
            for name in ("eegnet", "wavelet_net")
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("races", nargs="*", metavar="RACE", help="csp or networks; by default both")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    if set(options.races) - {"csp", "networks"}:
        parser.error("choose from csp and networks")
    print("| Command | Seconds | Over the script: median (range) | Accuracy |\n|---|--:|--:|--:|")
    for race in options.races or ("csp", "networks"):
        rounds = []
        for _ in range(options.rounds):  # in turns, so that a slow spell of the machine hits all alike
            with tempfile.TemporaryDirectory() as scratch:
                rounds.append(
                    {name: run(words) for name, words in commands(race, options.folder, scratch).items()}
                )
        script = next(iter(rounds[0]))
        for name, (_, accuracy) in rounds[0].items():
            seconds = statistics.median(times[name][0] for times in rounds)
            ratios = [times[name][0] / times[script][0] for times in rounds]
            ratio = f"{statistics.median(ratios):.2f} ({min(ratios):.2f}-{max(ratios):.2f})" * (
                name != script
            )
            print(f"| {name} | {seconds:.1f} | {ratio} | {accuracy} |", flush=True)


if __name__ == "__main__":
    main()
