"""What `transforms.py` times: each transform's input, and the libraries that do the same work."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import ptwt
import pywt
import scipy.fft
import scipy.signal
import ssqueezepy
import torch

from wavemi.transforms import CWT, MODWT, MODWTMRA, STFT, Superlet, Transform, WaveletPacket

SFREQ = 250
LINEAR_FREQS = np.linspace(4, 40, 48)
LOG_FREQS = np.geomspace(40, 4, 48)  # ssqueezepy takes only evenly or exponentially spaced scales


@dataclass(frozen=True)
class Peer:
    """Another library's way to do a workload. Only `run` is timed.

    Attributes:
        as_ours: Rearranges the result into wavemi's. None where the definitions differ.
        on_device: Whether `run` takes a tensor on the chosen device instead of a NumPy array.
    """

    name: str
    run: Callable[[Any], Any]
    as_ours: Callable[[Any], np.ndarray] | None = None
    on_device: bool = False


@dataclass(frozen=True)
class Workload:
    """A transform, the shape of its input, and its peers.

    Attributes:
        plain: If `transform` has a compiled kernel, the same on the PyTorch path.
        flops: The products that the work needs, if those are its limit. Otherwise writing the output is.
    """

    transform: Transform
    shape: tuple[int, int]
    peers: list[Peer]
    plain: Transform | None = None
    flops: float | None = None


def superlet(stride: int) -> Workload:
    def morlet(freq: float, cycles: int) -> np.ndarray:
        half = round(6 * (cycles / (5 * freq)) * SFREQ) // 2
        k = np.arange(-half, half + 1)
        envelope = np.exp(-0.5 * (3 * k / half) ** 2)
        return (envelope * np.exp(2j * np.pi * freq * k / SFREQ) / envelope.sum()).astype(np.complex64)

    orders = np.linspace(1, 10, len(LINEAR_FREQS))
    sets = [
        [morlet(freq, 3 * (i + 1)) for i in range(math.ceil(order))]
        for freq, order in zip(LINEAR_FREQS, orders, strict=True)
    ]

    size = scipy.fft.next_fast_len(1000 + max(len(wavelets[-1]) for wavelets in sets) // 2)

    def response(wavelet: np.ndarray) -> np.ndarray:
        centred = np.roll(np.pad(wavelet, (0, size - len(wavelet))), -(len(wavelet) // 2))
        return scipy.fft.fft(centred * np.float32(2**0.5))

    responses = [[response(wavelet) for wavelet in wavelets] for wavelets in sets]

    def batched(x: np.ndarray) -> np.ndarray:
        """One FFT of all the signals, and one inverse a wavelet, on all cores."""
        spectra = scipy.fft.fft(x, size, workers=-1)
        result = np.zeros((len(x), len(sets), math.ceil(x.shape[1] / stride)), np.float32)
        for row, (own, order) in enumerate(zip(responses, orders.tolist(), strict=True)):
            for i, gains in enumerate(own):
                y = scipy.fft.ifft(spectra * gains, overwrite_x=True, workers=-1)[:, : x.shape[1] : stride]
                result[:, row] += min(order - i, 1) / order * np.log(y.real**2 + y.imag**2)
        return np.exp(result, out=result)

    # Folded, a real and an imaginary part each take one product and one sum for half of a wavelet's taps.
    flops = 4 * sum(len(wavelet) // 2 + 1 for wavelets in sets for wavelet in wavelets) * 264 * 1000 / stride
    ours, plain = (Superlet(SFREQ, LINEAR_FREQS, stride=stride, method=m) for m in ("compiled", "matmul"))
    return Workload(ours, (264, 1000), [Peer("SciPy, batched FFT", batched, np.asarray)], plain, flops)


def cwt() -> Workload:
    morse = ssqueezepy.Wavelet(("gmw", {"gamma": 3, "beta": 20}))
    morse_scales = (20 / 3) ** (1 / 3) * SFREQ / (2 * np.pi * LOG_FREQS)
    morlet, scales = "cmor1.5-1.0", SFREQ / LOG_FREQS
    peers = [
        Peer(
            "ssqueezepy",
            lambda x: ssqueezepy.cwt(x, morse, morse_scales, padtype="symmetric", cache_wavelet=True)[0],
            np.abs,
        ),
        Peer("PyWavelets", lambda x: pywt.cwt(x, scales, morlet, method="fft")),
        Peer("ptwt", lambda x: ptwt.cwt(x, scales, morlet), on_device=True),
        Peer(
            "MNE",
            lambda x: mne.time_frequency.tfr_array_morlet(x[:, None], SFREQ, LOG_FREQS, 6, verbose="error"),
        ),
    ]
    return Workload(CWT(SFREQ, LOG_FREQS), (264, 1000), peers)


def stft() -> Workload:
    peer = Peer(
        "SciPy",
        lambda x: scipy.signal.stft(x, nperseg=64, noverlap=50, padded=False)[2],
        lambda z: np.abs(z) * np.array([1, *[2] * 31, 1])[:, None],
    )
    return Workload(STFT(SFREQ), (6336, 1024), [peer])


def modwt() -> Workload:
    # With its pairs of filters swapped, the stationary transform is the MODWT up to a shift of each row.
    filters = pywt.Wavelet("sym4").filter_bank
    swapped = pywt.Wavelet("swapped", [*filters[2:], *filters[:2]])
    swapped.orthogonal = True

    def shifted(rows: list[np.ndarray]) -> np.ndarray:
        levels = [1, 2, 3, 4, 5, 5]
        return np.stack(
            [np.roll(row, 4 * (2**j - 1), -1) for j, row in zip(levels, rows[::-1], strict=True)], 1
        )

    peers = [
        Peer("PyWavelets `swt`", lambda x: pywt.swt(x, swapped, 5, trim_approx=True, norm=True), shifted),
        Peer("ptwt `swt`", lambda x: ptwt.swt(x, "sym4", 5), on_device=True),
    ]
    return Workload(MODWT("sym4", 5, method="compiled"), (6336, 1024), peers, MODWT("sym4", 5, method="fft"))


def mra() -> Workload:
    peer = Peer("PyWavelets `mra`", lambda x: pywt.mra(x, "sym4", 5), lambda rows: np.stack(rows[::-1], 1))
    return Workload(
        MODWTMRA("sym4", 5, method="compiled"), (6336, 1024), [peer], MODWTMRA("sym4", 5, method="fft")
    )


def packets() -> Workload:
    def with_pywt(x: np.ndarray) -> list[np.ndarray]:
        return [node.data for node in pywt.WaveletPacket(x, "db4", "symmetric", 4).get_level(4, "freq")]

    def with_ptwt(x: torch.Tensor) -> list[torch.Tensor]:
        tree = ptwt.WaveletPacket(x, "db4", mode="symmetric", maxlevel=4)
        return [tree[path] for path in tree.get_level(4)]

    peers = [
        Peer("PyWavelets", with_pywt, lambda nodes: np.stack(nodes, 1)),
        Peer("ptwt", with_ptwt, lambda nodes: torch.stack(nodes, 1).cpu().numpy(), on_device=True),
    ]
    return Workload(
        WaveletPacket("db4", 4, method="compiled"),
        (6336, 1024),
        peers,
        WaveletPacket("db4", 4, method="matmul"),
    )


WORKLOADS: dict[str, Callable[[], Workload]] = {
    "superlet": lambda: superlet(stride=1),
    "superlet-stride8": lambda: superlet(stride=8),
    "cwt": cwt,
    "stft": stft,
    "modwt": modwt,
    "mra": mra,
    "packets": packets,
}
