"""Each paper's method as published, leak-free and with our spatial filter: the table of docs/results.md.

The people of several labs differ in their channels and rates, so each is run alone, on two classes from the
cue on. PhysioNet's subjects are run together. All runs have `budget=quick`.

    python benchmarks/spatial_filter.py DATA OUTPUT_DIR [--jobs 2] [--only TEXT ...]

DATA holds `physionet/`, and `labs/SET/N.npz` with `X`, `y`, `sfreq`, `tmin` and `ch_names`. Nothing is
downloaded. Finished runs in OUTPUT_DIR are kept.
"""

import argparse
import contextlib
import io
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from wavemi.cli import train
from wavemi.evaluation import Result, paired_tests

HANDS, HAND_OR_REST = ["left_hand", "right_hand"], ["right_hand", "rest"]
PEOPLE = {
    **{f"riken/{n}": HANDS for n in (1, 3, 4, 7)},
    **dict.fromkeys(("three_classes/1", "gtec/1", "students_a/2"), HANDS),
    **{f"hand_or_rest/{n}": HAND_OR_REST for n in range(1, 6)},
}
PHYSIONET = (
    f"data=physionet data.download=false data.subjects=[{','.join(map(str, range(1, 9)))}] "
    "data.runs=[4,8,12] data.classes=[left_hand,right_hand] data.channels=motor"
)
PAPERS = [
    "superlet_resnet18",
    "stft_shallow_cnn",
    "cwt_shallow_cnn",
    "modwt_shallow_cnn",
    "modwtmra_shallow_cnn",
    "wpd_multiscale_cnn",
    "wpd_csp_forest",
    "wpd_wnn",
]
LEAK_FREE = "protocol=within_subject protocol.n_folds=3"
BASELINE = f"csp_lda {LEAK_FREE}"
RUNS = [
    BASELINE,
    *(
        f"csp_superlet_resnet {LEAK_FREE} {change}".strip()
        for change in ("", "model.weights=none", "transform=stft")
    ),
    *(f"{method} {LEAK_FREE} spatial={spatial}" for method in PAPERS for spatial in ("none", "csp")),
    *(f"{method} {LEAK_FREE} spatial=csp few_trials=none" for method in ("wpd_multiscale_cnn", "wpd_wnn")),
    *(f"{method} protocol=published" for method in PAPERS if "shallow" not in method),  # that needs sessions
]


def as_one_run(source: Path, classes: list[str], target: Path) -> None:
    with np.load(source) as file:
        chosen, cue = np.isin(file["y"], classes), round(-float(file["tmin"] * file["sfreq"]))
        facts = {name: file[name] for name in ("sfreq", "ch_names")}
        target.parent.mkdir(parents=True, exist_ok=True)
        np.savez(target, X=file["X"][chosen, :, cue:].astype(np.float32), y=file["y"][chosen], **facts)


def score(run: str, name: str, data: list[str], out: Path) -> pd.DataFrame:
    """One row for each subject of this run."""
    folder = out / run.replace(" ", "_").replace("=", "-") / name
    if not (folder / "metrics.json").exists():
        with contextlib.redirect_stdout(io.StringIO()):
            train([*f"experiment={run} budget=quick report=false".split(), *data, f"output_dir='{folder}'"])
    metrics = Result.load(folder).metrics
    rows = {f"{name}/{subject}": 100 * own["accuracy"] for subject, own in metrics["by_subject"].items()}
    return pd.Series(rows, name="accuracy").to_frame().assign(run=run, leaky=metrics["leaky"])


def summary(scores: pd.DataFrame) -> str:
    """Each run's mean in %, and its lead over CSP with LDA on the same folds, with a 95% interval."""
    runs = scores.groupby("run", sort=False)
    pairs = [(run, BASELINE) for run in runs.groups if LEAK_FREE in run and run != BASELINE]
    tests = paired_tests({run: own["accuracy"].to_dict() for run, own in runs}, pairs).set_index("first")
    table = runs.agg({"accuracy": "mean", "leaky": "any"}).join(tests.filter(like="difference"))
    return table.rename(index=lambda run: run.replace(f" {LEAK_FREE}", "")).round(1).to_string(na_rep="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", nargs="+", default=[""], help="run only what contains one of these texts")
    options = parser.parse_args()
    runs = [run for run in RUNS if run == BASELINE or any(text in run for text in options.only)]

    labs = {}
    for person, classes in PEOPLE.items():
        target = options.out / "people" / f"{person}.npz"
        as_one_run(options.data / "labs" / f"{person}.npz", classes, target)
        labs[person] = ["data=files", f"data.path='{target}'"]
    physionet = {"physionet": [*PHYSIONET.split(), f"data.root='{options.data}'"]}
    for title, parts in (("Twelve people of five labs", labs), ("PhysioNet 1-8", physionet)):
        jobs = (delayed(score)(run, name, data, options.out) for run in runs for name, data in parts.items())
        print(title, summary(pd.concat(Parallel(options.jobs)(jobs))), sep="\n", flush=True)


if __name__ == "__main__":
    main()
