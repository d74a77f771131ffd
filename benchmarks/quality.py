"""How often `wavemi quality` finds a planted fault, and how often one that is not there. Prints Markdown.

    python benchmarks/quality.py FILE ... [--repeats 3] [--shuffles 20]

Each FILE holds the epochs of one person whose classes can be told apart. Of more classes, the hands count.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wavemi.data import Files, Recording
from wavemi.evaluation.quality.findings import assess
from wavemi.evaluation.quality.people import gather

HANDS = {"left_hand": "right_hand", "right_hand": "left_hand"}
RANDOM = np.random.default_rng(0)


def read(path: str) -> Recording:
    (recording,) = Files(path=path).recordings()
    is_hand = recording.cues["label"].isin(HANDS)
    return (
        replace(recording, cues=recording.cues[is_hand])
        if "left_hand" in set(recording.cues["label"])
        else recording
    )


def findings(recording: Recording, **window: float) -> list[tuple[str, str]]:
    (person,), _ = gather([recording], Files(**window))
    return assess(person).findings


def relabelled(recording: Recording, labels: object) -> Recording:
    return replace(recording, cues=recording.cues.assign(label=labels))


def shuffled(recording: Recording) -> Recording:
    return relabelled(recording, RANDOM.permutation(recording.cues["label"].to_numpy()))


def electrode_faults(recording: Recording) -> dict[str, bool]:
    """Each is found if its key is raised with that electrode's name, and no other electrode is called bad."""
    x, names = recording.signals, recording.ch_names
    one, other = RANDOM.choice(len(names), 2, replace=False)
    size, noise = np.median(x[:, one].std(axis=-1)), RANDOM.standard_normal(x[:, one].shape)
    hum = np.sin(2 * np.pi * RANDOM.choice([50, 60]) * np.arange(x.shape[-1]) / recording.sfreq)

    def found(key: str, signal: np.ndarray, innocent: Callable[[int], bool] = lambda n: n != one) -> bool:
        changed = x.copy()
        changed[:, one] = signal
        said = findings(replace(recording, signals=changed))
        bad = {
            word.strip(";,")
            for k, text in said
            if k == "bad_electrode"
            for word in text.replace("-", " ").split()
        }
        is_named = any(k == key and names[one] in text for k, text in said)
        return is_named and not any(name in bad and innocent(n) for n, name in enumerate(names))

    return {
        "a flat electrode, with 0.05 µV of noise": found("bad_electrode", 0.05 * noise),
        "one clipped at 1.5 standard deviations": found(
            "bad_electrode", x[:, one].clip(-1.5 * size, 1.5 * size)
        ),
        "one with white noise of 3 times its size": found("bad_electrode", x[:, one] + 3 * size * noise),
        "a copy of another, with 3% of noise": found(
            "bad_electrode", x[:, other] + 0.03 * size * noise, lambda n: n not in (one, other)
        ),
        "mains of 50 µV on one": found("mains", x[:, one] + 50 * hum),
        "mains of 20 µV on all": "mains" in dict(findings(replace(recording, signals=x + 20 * hum))),
    }


def label_faults(recording: Recording) -> dict[str, bool]:
    x, cues = recording.signals, recording.cues
    cue = round(cues["onset"].iloc[0] * recording.sfreq)

    def found(key: str, changed: Recording, **window: float) -> bool:
        return key in dict(findings(changed, **window))

    # The first two seconds after the cue come from other trials, so the classes differ only later.
    padding = x[RANDOM.permutation(len(x)), :, : cue + round(2 * recording.sfreq)]
    early = replace(recording, signals=np.concatenate([padding, x[..., cue:]], axis=-1))
    # The trials are dealt out again, ten of a class in a row.
    in_blocks = cues.iloc[np.lexsort([cues["label"], cues.groupby("label").cumcount() // 10])]
    blocks = replace(
        recording,
        signals=x[in_blocks["stretch"]],
        cues=cues.assign(label=in_blocks["label"].to_numpy(), stretch=np.arange(len(cues))),
    )
    rolled = np.stack([np.roll(trial, RANDOM.integers(x.shape[-1]), axis=-1) for trial in x])
    faults = {
        "markers that come 2 s late": found(
            "timing", replace(recording, cues=cues.assign(onset=cues["onset"] + 2))
        ),
        "a window that ends before the imagery": found("timing", early, tmax=2),
        "blocks of ten trials": found("blocks", blocks),
        "only 20 trials": found("few_trials", replace(recording, cues=cues.iloc[:20])),
        "no rhythm: each trial shifted at random, and labels shuffled": found(
            "no_rhythm", shuffled(replace(recording, signals=rolled))
        ),
    }
    if "left_hand" in set(cues["label"]):
        faults["reversed hands"] = found("reversed", relabelled(recording, cues["label"].map(HANDS)))
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--shuffles", type=int, default=20)
    options, raised = parser.parse_args(), defaultdict(list)
    for recording in map(read, options.files):
        for _ in range(options.repeats):
            for fault, is_found in (electrode_faults(recording) | label_faults(recording)).items():
                raised[f"Planted: {fault}"].append(is_found)
        as_it_is = dict(findings(recording))
        for key in ("bad_electrode", "reversed", "blocks", "no_rhythm", "timing", "mains"):
            raised[f"As they are: `{key}`"].append(key in as_it_is)
        for said in (dict(findings(shuffled(recording))) for _ in range(options.shuffles)):
            for key in ("timing", "blocks", *["reversed"] * ("left_hand" in set(recording.cues["label"]))):
                raised[f"Shuffled labels: `{key}`"].append(key in said)
    print("| Recordings | Raised |\n|---|--:|")
    for name, outcomes in sorted(raised.items(), key=lambda item: "PAS".index(item[0][0])):
        print(f"| {name} | {sum(outcomes)} of {len(outcomes)} |")


if __name__ == "__main__":
    main()
