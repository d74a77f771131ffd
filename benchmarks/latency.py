"""Time one decision of WaveletNet and of EEGNet: 22 channels, 4 s at 250 Hz, one core.

    python benchmarks/latency.py

Only the network is timed, without preprocessing or alignment. Exits with 1 if WaveletNet misses its target.
"""

import time

import numpy as np
import torch
from torch import Tensor, nn

from wavemi.errors import import_extra
from wavemi.models.wavelet_net import WaveletNet

N_CHANNELS, N_TIMES, SFREQ, N_CLASSES = 22, 1000, 250, 4
WARM_UP, REPEATS = 20, 300
TARGET_MS = 10


@torch.inference_mode()
def milliseconds(network: nn.Module, window: Tensor) -> float:
    start = time.perf_counter()
    network(window).softmax(dim=1)
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    peers = import_extra("braindecode.models", "peers")
    networks = {
        "WaveletNet": WaveletNet((N_CHANNELS, N_TIMES), N_CLASSES, sfreq=SFREQ).eval(),
        "EEGNet": peers.EEGNet(n_chans=N_CHANNELS, n_outputs=N_CLASSES, n_times=N_TIMES).eval(),
    }
    windows = torch.randn(WARM_UP + REPEATS, 1, N_CHANNELS, N_TIMES)
    # The networks take turns, so that other load on the machine falls on both alike.
    times = np.array([[milliseconds(net, window) for net in networks.values()] for window in windows])
    medians, tails = np.percentile(times[WARM_UP:], [50, 95], axis=0)

    print("| Network | Parameters | Median (ms) | 95th percentile (ms) |\n|---|---|---|---|")
    for (name, network), median, tail in zip(networks.items(), medians, tails, strict=True):
        print(f"| {name} | {sum(p.numel() for p in network.parameters())} | {median:.2f} | {tail:.2f} |")
    if medians[0] >= TARGET_MS:
        raise SystemExit(f"WaveletNet took {medians[0]:.1f} ms, over its target of {TARGET_MS} ms.")


if __name__ == "__main__":
    main()
