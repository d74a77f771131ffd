"""Time a live decision, from `push` to its probabilities, on one core.

    python benchmarks/latency.py [EXPERIMENT ...]    # every method, with EEGNet as the peer
    python benchmarks/latency.py --hour              # memory and latency over an hour of signal

Each method has its full size and every channel, a window of 4 s, and a decision every 0.1 s. It is fitted
briefly on noise. Exits with 1 if `wavelet_net` or `csp_lda` misses its target.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import islice

import hydra
import mne
import numpy as np
import psutil
import torch
from threadpoolctl import threadpool_limits

import wavemi.jobs.resolvers  # noqa: F401
from wavemi import Decoder, Trials
from wavemi.data import Origin
from wavemi.data.channels import CHANNEL_SETS
from wavemi.jobs.build import build_decoder, resolved
from wavemi.jobs.targets import build

MONTAGES = {
    (64, 160): mne.channels.make_standard_montage("biosemi64").ch_names,
    (22, 250): [*CHANNEL_SETS["motor"], "Pz"],
}
TARGETS_MS = {"wavelet_net": (10, 20), "csp_lda": (10, 20)}
MOST_DECISIONS, MOST_SECONDS = 1000, 4
RANDOM = np.random.default_rng(0)


def fitted(experiment: str, ch_names: list[str], sfreq: float) -> Decoder:
    if experiment == "pretrained":
        return Decoder.load(experiment)
    brief = ["budget=full", "preprocess.causal=true", "trainer.max_epochs=1", "trainer.patience=null"]
    brief += ["model.weights=none"] * ("resnet" in experiment)
    with hydra.initialize_config_module("wavemi.conf", version_base="1.3"):
        overrides = [f"experiment={experiment}", "name=latency", "trainer.accelerator=cpu", *brief]
        config = resolved(hydra.compose("train", overrides))
    preprocess = build(config["preprocess"])
    rate, n_trials = preprocess.resample or sfreq, 2 if "resnet" in experiment else 16
    noise = RANDOM.normal(0, 10, (n_trials, len(ch_names), round(4 * rate)))
    trials = Trials.from_arrays(
        noise, np.resize(["left_hand", "right_hand"], n_trials), sfreq=rate, ch_names=ch_names
    )
    return build_decoder(config, rate).fit(replace(trials, origin=Origin(preprocess=preprocess)))


def milliseconds(decoder: Decoder, ch_names: list[str], sfreq: int) -> Iterator[float]:
    """The time of each push that ends in a decision."""
    stream = decoder.stream(sfreq=sfreq, ch_names=ch_names)
    while True:
        chunk, start = RANDOM.normal(0, 10, (len(ch_names), sfreq // 10)), time.perf_counter()
        if stream.push(chunk).valid.any():
            yield 1000 * (time.perf_counter() - start)


def every_method(experiments: list[str]) -> None:
    missed = []
    print("| Method |", " | ".join(f"{n} channels, {sfreq} Hz: median | 99%" for n, sfreq in MONTAGES), "|")
    print("|---|" + "--:|" * 2 * len(MONTAGES))
    for experiment in experiments:
        cells = []
        for (_, sfreq), ch_names in MONTAGES.items():
            times: list[float] = []
            for each in milliseconds(fitted(experiment, ch_names, sfreq), ch_names, sfreq):
                times.append(each)
                if len(times) == MOST_DECISIONS or sum(times) > 1000 * MOST_SECONDS:
                    break
            figures = np.percentile(times, [50, 99])
            cells += [f"{figure:.1f}" for figure in figures]
            missed += [experiment] * bool((figures >= TARGETS_MS.get(experiment, np.inf)).any())
        print(f"| `{experiment}` |", " | ".join(cells), "|", flush=True)
    if missed:
        raise SystemExit(f"Over the target: {', '.join(missed)}")


def an_hour() -> None:
    ch_names = MONTAGES[22, 250]
    times = milliseconds(fitted("wavelet_net", ch_names, 250), ch_names, 250)
    print("| Minutes of signal | Median (ms) | 99% (ms) | Memory (MB) |\n|--:|--:|--:|--:|")
    for minutes in range(10, 61, 10):
        median, tail = np.percentile(list(islice(times, 6000)), [50, 99])
        memory = psutil.Process().memory_info().rss / 1e6
        print(f"| {minutes} | {median:.2f} | {tail:.2f} | {memory:.1f} |", flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    threadpool_limits(1)
    names = [path.name for path in (files("wavemi.conf") / "experiment").iterdir()]
    known = sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))
    if sys.argv[1:] == ["--hour"]:
        an_hour()
    else:
        every_method(sys.argv[1:] or ["pretrained", *known])
