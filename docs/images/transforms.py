"""Draw every transform of one signal into transforms.png, beside this script."""

from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from wavemi.reports import plot_transform
from wavemi.transforms import CWT, MODWT, MODWTMRA, STFT, Superlet, WaveletPacket

SFREQ, SECONDS, FMAX = 128, 4, 48

t = np.arange(SECONDS * SFREQ) / SFREQ
mu = np.sin(2 * np.pi * 10 * t) * ((t < 1.3) | (t > 2.7))
beta = 1.5 * np.sin(2 * np.pi * 21 * t) * np.exp(-(((t - 2) / 0.2) ** 2))
chirp = 0.7 * np.sin(2 * np.pi * (28 + 2 * t) * t)
x = mu + beta + chirp

freqs = np.arange(3, FMAX + 0.5, 0.5)
transforms = [
    STFT(SFREQ, window=0.5),
    CWT(SFREQ, freqs),
    Superlet(SFREQ, freqs, order=(2, 8)),
    MODWT(level=4, sfreq=SFREQ),
    MODWTMRA(level=4, sfreq=SFREQ),
    WaveletPacket(level=4, mode="periodization", sfreq=SFREQ),
]

figure = Figure(figsize=(10, 5.6), layout="constrained")
grid = figure.add_gridspec(3, 3, height_ratios=[1, 2.2, 2.2])
top = figure.add_subplot(grid[0, :], xlim=(0, SECONDS), yticks=[])
top.plot(t, x, color="black", linewidth=0.7)
top.set_title("A 10 Hz rhythm that pauses, a burst at 21 Hz, and a chirp from 28 to 44 Hz")

for place, transform in enumerate(transforms):
    axes = figure.add_subplot(grid[1 + place // 3, place % 3], title=type(transform).__name__)
    plot_transform(transform, x, axes)
    axes.set_ylim(3, FMAX)
    axes.set(xlabel="Time (s)" if place >= 3 else "", ylabel="" if place % 3 else "Frequency (Hz)")

png = BytesIO()
figure.savefig(png, dpi=90)
Image.open(png).convert("RGB").quantize(96).save(Path(__file__).with_suffix(".png"), optimize=True)
