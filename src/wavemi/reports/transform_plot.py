"""Any transform of one signal, in Hz and seconds."""

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from numpy.typing import ArrayLike

from wavemi.errors import InputError
from wavemi.transforms import MODWT, STFT, Transform, WaveletPacket


def plot_transform(transform: Transform, signal: ArrayLike, axes: Axes, *, tmin: float = 0.0) -> QuadMesh:
    """Draw the amplitude of a signal's transform, with seconds across and Hz upwards.

    The filters of `MODWT` and `WaveletPacket` delay each row, and the picture moves it back.

    Parameters
    ----------
    transform : Transform
        Any transform that knows its `sfreq`.
    signal : array-like of shape (n_times,)
        One channel of one trial.
    axes : matplotlib.axes.Axes
        Where to draw.
    tmin : float, default=0
        The time of the first sample in seconds.

    Returns
    -------
    matplotlib.collections.QuadMesh
        The picture, for a colour bar. Its values are the magnitudes, or the square root of a power.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from wavemi.transforms import CWT
    >>> sine = 4 * np.sin(2 * np.pi * 10 * np.arange(512) / 128)
    >>> picture = plot_transform(CWT(128, [5, 10, 20]), sine, Figure().subplots())
    >>> picture.get_array()[:, 256].round().tolist()
    [0.0, 4.0, 0.0]
    """
    if (sfreq := getattr(transform, "sfreq", None)) is None:
        raise InputError("To draw in Hz and seconds, give the transform its sfreq.")
    x = signal.detach() if isinstance(signal, torch.Tensor) else torch.tensor(np.array(signal, dtype=float))
    if x.ndim != 1:
        raise InputError(
            f"The signal must be one channel of one trial, (n_times,), and not {tuple(x.shape)}."
        )
    rising = np.argsort(transform.freqs)
    rows = transform(x).detach().cpu().numpy()
    step = _step(transform, len(x), rows.shape[1], sfreq)
    if isinstance(transform, MODWT | WaveletPacket):
        rows = np.array([np.roll(row, -lag) for row, lag in zip(rows, _lags(transform, step), strict=True)])
    amplitude = (np.sqrt(rows) if transform.output == "power" else np.abs(rows))[rising]

    freqs, bands = transform.freqs[rising], transform.bands[rising]
    if np.allclose(bands[1:, 0], bands[:-1, 1]):
        heights = np.append(bands[:, 0], bands[-1, 1])
    else:  # the bands overlap, so each row reaches halfway to the next
        halfway = (freqs[1:] + freqs[:-1]) / 2
        heights = np.array([max(2 * freqs[0] - halfway[0], 0), *halfway, 2 * freqs[-1] - halfway[-1]])
    times = tmin + step * (np.arange(amplitude.shape[1] + 1) - 0.5) / sfreq
    picture = axes.pcolormesh(times, heights, amplitude, rasterized=True)
    axes.set(xlim=(tmin, tmin + len(x) / sfreq), xlabel="Time (s)", ylabel="Frequency (Hz)")
    return picture


def _step(transform: Transform, n_times: int, n_columns: int, sfreq: float) -> float:
    """The samples from one column to the next. Some transforms have further columns after the end."""
    if isinstance(transform, WaveletPacket):
        return 2**transform.level
    if isinstance(transform, STFT):
        return round(transform.hop * sfreq)
    return 1 if isinstance(transform, MODWT) else getattr(transform, "stride", n_times / n_columns)


def _lags(transform: MODWT | WaveletPacket, step: float) -> np.ndarray:
    """`(n_rows,)` the columns by which each row's filters delay an impulse."""
    n_times = 64 * 2**transform.level
    places = n_times // 4 + np.arange(4) * int(step) // 4
    impulses = torch.zeros(len(places), n_times)
    impulses[range(len(places)), places] = 1
    energy = transform(impulses).square().sum(0).numpy()[:, : int(n_times / step)]
    centres = energy @ np.arange(energy.shape[1]) / energy.sum(axis=1)
    return np.rint(centres - places.mean() / step).astype(int)
