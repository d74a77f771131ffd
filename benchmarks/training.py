"""An epoch of the shallow CNN on cached 96 x 1000 images, beside a bare PyTorch loop over the same batches.

python benchmarks/training.py [--batch-size 300 32] [--epochs 5]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import torch
from torch.nn import functional as F

from wavemi._support.devices import pick_device
from wavemi.data import Cache, Segments, Simulated
from wavemi.features import BandImages
from wavemi.features.encoding import Encoding
from wavemi.features.samples import Samples
from wavemi.models import NetworkClassifier, ShallowCNN, Training
from wavemi.training.classifier import FitOptions
from wavemi.transforms import MODWT

ROUNDS = 21

Tick = Callable[..., None]


def with_wavemi(samples: Samples, batch_size: int, epochs: int, tick: Tick) -> None:
    classifier = NetworkClassifier(ShallowCNN, Training(epochs, batch_size, lr=1e-4, schedule="step"))
    classifier.fit(samples, samples.select(np.arange(0)), FitOptions(on_epoch=tick))


def bare(samples: Samples, batch_size: int, epochs: int, tick: Tick) -> None:
    """The peer holds all images in memory, already scaled, and shuffles them into batches."""
    device = pick_device()
    images, labels = samples.inputs(), torch.from_numpy(samples.labels)
    network = ShallowCNN(samples.input_shape, samples.n_classes).to(device)
    optimizer = torch.optim.Adam(network.parameters(), 1e-4)
    for _ in range(epochs):
        for rows in torch.randperm(len(images)).split(batch_size):
            optimizer.zero_grad()
            loss = F.cross_entropy(network(images[rows].to(device)), labels[rows].to(device))
            loss.backward()
            optimizer.step()
        loss.item()  # wait for the device
        tick()


def epoch_seconds(loop: Callable[..., None], *arguments: object) -> list[float]:
    ends: list[float] = []
    loop(*arguments, lambda *_: ends.append(time.perf_counter()))
    return [later - earlier for earlier, later in pairwise(ends)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batch-size", type=int, nargs="+", default=[300, 32])
    parser.add_argument("--epochs", type=int, default=5)
    options = parser.parse_args()
    trials = Simulated(n_subjects=1, n_runs=5, n_trials=60, sfreq=250, channels="central").load()
    with tempfile.TemporaryDirectory() as folder:
        features = BandImages()
        samples = Encoding(Segments(), MODWT(sfreq=250), features, Cache(folder)).apply(Samples.of(trials))
        features.fit(samples)
        samples = features.apply(samples)
        print(
            f"{len(samples)} images of {samples.input_shape}",
            f"on {pick_device()} with {torch.get_num_threads()} threads\n",
        )
        print("| Batch | wavemi (s an epoch) | Bare loop (s) | Ratio: median (range) |\n|---|---|---|---|")
        for size in options.batch_size:
            rounds = [
                [epoch_seconds(loop, samples, size, options.epochs) for loop in (with_wavemi, bare)]
                for _ in range(ROUNDS)
            ]
            ours, peer = np.min(rounds, axis=2).T  # each round times both, so that they share a busy spell
            low, ratio, high = np.quantile(ours / peer, [0, 0.5, 1])
            print(
                f"| {size} | {np.median(ours):.2f} | {np.median(peer):.2f} |",
                f"{ratio:.2f} ({low:.2f}-{high:.2f}) |",
            )


if __name__ == "__main__":
    main()
