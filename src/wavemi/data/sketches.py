"""Sketches by which a recording is recognised, whichever reader opened it and whatever was done next.

Each second of one channel is reduced to its pattern of rises and falls, which no change of unit or offset
alters. The sketch is the smallest few hashes of these patterns, so a large part of a recording shares
some with the whole. A copy that was filtered or resampled before it was saved is not recognised.

Decoders store these numbers, so the same signal must give the same ones in every release.
"""

from collections.abc import Collection, Sequence

import numpy as np

_SIZE = 16
_RATE, _DOUBLINGS = 128, 7  # a pattern has 2 ** 7 steps, at about this rate in Hz
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def sketch(signals: np.ndarray, sfreq: float, ch_names: Sequence[str], rows: np.ndarray) -> tuple[int, ...]:
    """The sketch of some `rows` of `(n, n_channels, n_times)`, from C3 or else the first channel."""
    x = signals[rows, list(ch_names).index("C3") if "C3" in ch_names else 0]
    step = max(1, round(sfreq / _RATE))
    rises = (x[:, step:] > x[:, :-step]).astype(np.uint8)
    hashes = rises.astype(np.uint64) + np.uint64(1)
    for shift in step * 2 ** np.arange(_DOUBLINGS):
        hashes = (hashes[:, :-shift] * _MIXER + hashes[:, shift:]) * _MIXER
        hashes ^= hashes >> np.uint64(29)
        rises = rises[:, :-shift] + rises[:, shift:]
    # Flat stretches and pure tones look alike in any recording.
    values, counts = np.unique(hashes[(rises > 32) & (rises < 96)], return_counts=True)
    return tuple(values[counts == 1][:_SIZE].tolist())


def is_among(own: Collection[int], known: set[int]) -> bool:
    """Whether a sketch is that of a recording with numbers in `known`. A match or two may be luck."""
    return len(known.intersection(own)) >= 3
