"""Run each transform and a training step on a device, and hold the results against the CPU's."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from wavemi import transforms
from wavemi.models import ShallowCNN, Training, WaveletNet

_SFREQ, _SHAPE = 250.0, (16, 22, 1000)  # trials of BCI Competition IV 2a
_EXACT = 1e-4
_ROUNDED = 2e-2  # CUDA cards round the products in a convolution to about three digits


@dataclass(frozen=True)
class Check:
    """One computation. The difference is the largest, as a share of the CPU's largest value."""

    name: str
    cpu_seconds: float = float("nan")
    device_seconds: float = float("nan")
    difference: float = float("nan")
    tolerance: float = _EXACT
    error: str = ""

    @property
    def passed(self) -> bool:
        return self.difference <= self.tolerance


Work = Callable[[torch.device], Callable[[], Tensor]]
"""Sets a computation up on a device, and returns the part to time."""


def checks(device: torch.device) -> Iterator[Check]:
    """Each check, as soon as it is done. One that raises has failed, and does not stop the others."""
    signals = torch.randn(_SHAPE, generator=torch.Generator().manual_seed(0))
    freqs = np.linspace(4, 40, 24)
    banks = [
        transforms.Superlet(_SFREQ, freqs, stride=8),
        transforms.CWT(_SFREQ, freqs),
        transforms.STFT(_SFREQ),
        transforms.MODWT(sfreq=_SFREQ),
        transforms.MODWTMRA(sfreq=_SFREQ),
        transforms.WaveletPacket(sfreq=_SFREQ),
    ]
    for bank in banks:
        yield _compare(type(bank).__name__, partial(_transform, bank, signals), device, _EXACT)
    for network in (partial(ShallowCNN), partial(WaveletNet, sfreq=_SFREQ)):
        name = f"Training step of {network.func.__name__}"
        yield _compare(name, partial(_training_step, network, signals), device, _ROUNDED)


def _transform(bank: nn.Module, signals: Tensor, device: torch.device) -> Callable[[], Tensor]:
    return partial(bank, signals.to(device))


def _training_step(
    build: Callable[..., nn.Module], signals: Tensor, device: torch.device
) -> Callable[[], Tensor]:
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        network = build(signals.shape[1:], 2).to(device).eval()  # dropout would differ between devices
    recipe, inputs, labels = Training(), signals.to(device), torch.arange(len(signals)).to(device) % 2
    optimizer = recipe.make_optimizer(network.parameters())

    def step() -> Tensor:
        optimizer.zero_grad()
        recipe.compute_loss(network(inputs), labels).backward()
        optimizer.step()
        return torch.cat([p.grad.flatten() for p in network.parameters() if p.grad is not None])

    return step


def _compare(name: str, work: Work, device: torch.device, tolerance: float) -> Check:
    try:
        expected, cpu_seconds = _timed(work(torch.device("cpu")))
        found, device_seconds = (expected, cpu_seconds) if device.type == "cpu" else _timed(work(device))
        difference = float((found - expected).abs().max() / expected.abs().max())
    except Exception as error:
        return Check(name, error=f"{type(error).__name__}: {' '.join(str(error).split())}")
    return Check(name, cpu_seconds, device_seconds, difference, tolerance)


def _timed(run: Callable[[], Tensor]) -> tuple[Tensor, float]:
    """The first result, and the best time of three further calls."""
    result, seconds = run().cpu(), []
    for _ in range(3):
        start = time.perf_counter()
        output = run()
        output[(0,) * output.ndim].item()  # waits for the device
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)
