"""The pretrained decoder on other labs' people, as it is and tuned, beside CSP with LDA. Prints Markdown.

    python benchmarks/transfer.py FILE.npz [FILE.npz ...]

A file holds one person's `X`, `y`, `session`, `sfreq`, `tmin` and `ch_names`. Their two hands are taken from
the cue on. Whatever is trained on them is tested in three folds that follow each other in time.
"""

import contextlib
import io
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from wavemi import Decoder
from wavemi.cli import train
from wavemi.evaluation import Result

HANDS = ["left_hand", "right_hand"]
TRAINED = {"Tuned": "wavelet_transfer", "`csp_lda`": "csp_lda"}


def scores(path: Path, scratch: Path) -> dict[str, float]:
    """One person's accuracies, and the share of their trials that get the likelier hand, in %."""
    with np.load(path) as file:
        chosen, cue = np.isin(file["y"], HANDS), round(-float(file["tmin"] * file["sfreq"]))
        arrays = {"X": file["X"][chosen, :, cue:].astype(np.float32), "y": file["y"][chosen]}
        arrays |= {name: file[name] for name in ("sfreq", "ch_names")}
        np.savez(scratch / "sessions.npz", session=file["session"][chosen], **arrays)
        np.savez(scratch / "run.npz", **arrays)
    answers = Decoder.load("pretrained").predict(scratch / "sessions.npz")
    found = {
        "Commoner answer": max(np.mean(answers == hand) for hand in HANDS),
        "Pretrained": np.mean(answers == arrays["y"]),
    }
    for title, experiment in TRAINED.items():
        settings = f"experiment={experiment} data=files protocol.n_folds=3 report=false".split()
        with contextlib.redirect_stdout(io.StringIO()):
            train([*settings, f"data.path='{scratch / 'run.npz'}'", f"output_dir='{scratch / experiment}'"])
        found[title] = Result.load(scratch / experiment).metrics["accuracy"]
    return {title: 100 * float(share) for title, share in found.items()}


def main() -> None:
    logging.disable(logging.WARNING)
    rows = {}
    for path in map(Path, sys.argv[1:] or sys.exit(__doc__)):
        with tempfile.TemporaryDirectory() as scratch:
            rows[f"{path.parent.name}/{path.stem}"] = scores(path, Path(scratch))
    table = pd.DataFrame(rows).T
    table.loc["Mean"] = table.mean()
    print(f"| Person | {' | '.join(table.columns)} |\n|---|{'--:|' * table.shape[1]}")
    for name, row in table.iterrows():
        print(f"| {name} | {' | '.join(f'{value:.1f}' for value in row)} |")


if __name__ == "__main__":
    main()
