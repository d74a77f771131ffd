"""Do the wavelet layer's hidden units contribute? Both forms, on an XOR that direct connections cannot solve.

python benchmarks/wavelet_layer.py
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import torch
from torch.nn import functional as F

from wavemi.models import WaveletNeuralNetwork

N_TRAIN, N_TEST, BATCH, STEPS = 1024, 256, 64, 80


def measure(form: str, n_inputs: int) -> str:
    torch.manual_seed(0)
    sources = torch.randn(N_TRAIN + N_TEST, 2)
    x = sources @ torch.randn(2, n_inputs) + 0.5 * torch.randn(len(sources), n_inputs)
    y = (sources.prod(dim=1) > 0).long()
    network = WaveletNeuralNetwork((n_inputs,), 2, form=form)
    network.initialise(x[:N_TRAIN], y[:N_TRAIN])
    optimizer = torch.optim.Adam(network.parameters(), 1e-2)
    for rows in torch.randint(N_TRAIN, (STEPS, BATCH)):
        optimizer.zero_grad()
        F.cross_entropy(network(x[rows]), y[rows]).backward()
        optimizer.step()
    gradients = network.layer.translation.grad
    live = (gradients.reshape(len(gradients), -1).abs().amax(dim=1) > 1e-12).float().mean()
    with torch.no_grad():
        accuracy = (network(x[N_TRAIN:]).argmax(dim=1) == y[N_TRAIN:]).float().mean()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return f"| {form} | {n_inputs} | {live:.0%} | {accuracy:.2f} | {peak:.2f} |"


if __name__ == "__main__":
    print("| Form | Inputs | Units with a gradient | Test accuracy | Peak memory (GB) |")
    print("|---|---|---|---|---|")
    for case in [("product", 4), ("product", 400), ("ridge", 4), ("ridge", 400)]:
        with ProcessPoolExecutor(1) as pool:  # a process each, so that each has its own peak
            print(pool.submit(measure, *case).result(), flush=True)
