"""Damage files of every layout and read them: python fuzz.py FOLDER DAMAGES_A_LAYOUT [SEED]

It runs as a process of its own, under caps on memory and time. It prints a line for each file that gave
anything but trials or an `InputError`, and then the totals.
"""

import faulthandler
import io
import re
import resource
import sys
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from data.files.known_trials import truth
from data.files.layouts import LAYOUTS
from rich.console import Console

from wavemi.cli.inspect import inspect
from wavemi.errors import InputError

MEMORY, SECONDS = 3 * 2**30, 20
NUMBERS = [b"0", b"-1", b"1", b"99999999", b"9" * 30, b"1e308", b"1e-300", b"nan", b"inf", b""]


def damaged(content, rng):
    """Most damage falls near the start, where the headers are."""
    data = bytearray(content)
    at = int(len(data) * rng.random() ** rng.choice([1, 4, 8]))
    kind = rng.integers(6)
    if kind == 0:
        return data[:at]
    if kind == 1:
        data[at : at + 1] = rng.bytes(1)
    elif kind == 2:
        data[at : at + 4] = (b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\xff" * 4)[rng.integers(3)]
    elif kind == 3:
        del data[at : at + rng.integers(1, 200)]
    elif kind == 4:
        data[at:at] = data[at : at + rng.integers(1, 200)]
    elif number := re.compile(rb"[\d.]+").search(data, at):
        new, (start, end) = NUMBERS[rng.integers(len(NUMBERS))], number.span()
        data[start : start + len(new) if rng.random() < 0.5 else end] = new
    return data


def main(folder, n_damages, seed=0):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    warnings.simplefilter("ignore")
    known, outcomes = truth(n_trials=8), Counter()
    for number, (name, layout) in enumerate(LAYOUTS.items()):
        (own := Path(folder) / name).mkdir(parents=True)
        path, rng = layout.write(own, known), np.random.default_rng([seed, number])
        files = sorted(file for file in own.rglob("*") if file.is_file())
        settings = [f"{key}={value}" for key, value in layout.settings(known).items()]
        for attempt in range(n_damages):
            content = (file := files[rng.integers(len(files))]).read_bytes()
            file.write_bytes(damaged(content, rng))
            faulthandler.dump_traceback_later(SECONDS, exit=True)
            try:
                inspect(path, Console(file=io.StringIO()), settings)
                outcomes["read"] += 1
            except InputError as error:
                outcomes["out of memory" if "more memory" in str(error) else "refused"] += 1
                if "more memory" in str(error):
                    print(name, attempt, "reached the cap on memory")
            except Exception as error:
                outcomes["crashed"] += 1
                print(
                    name,
                    attempt,
                    repr(error)[:200],
                    *(f for f in traceback.extract_tb(error.__traceback__) if "wavemi" in f.filename),
                )
            file.write_bytes(content)
    print(", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items())))


if __name__ == "__main__":
    faulthandler.enable()
    main(sys.argv[1], *map(int, sys.argv[2:]))
