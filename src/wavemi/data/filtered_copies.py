"""Find the trials that are filtered copies of one another.

A filter changes a trial's spectrum smoothly. The steps from one frequency to the next are random, differ
from trial to trial, and survive any filter. So two trials whose steps agree have the same source.
"""

import numpy as np
from scipy.signal.windows import tukey

from wavemi.data.cuts import blocks

_BAND = (8, 30)  # Hz that any filter for motor imagery lets through
_FEWEST, _MOST = 32, 96  # frequencies
_ALIKE = 0.65  # a correlation; unrelated trials of real recordings stay under 0.5


def filtered_copies(signals: np.ndarray, sfreq: float) -> np.ndarray:
    """`(n_pairs, 2)` rows of `(n_trials, 2, n_times)`. Each copy is paired with one that comes before it."""
    n_trials, _, n_times = signals.shape
    frequencies = np.fft.rfftfreq(max(n_times - 1, 1), 1 / sfreq)
    band = np.flatnonzero((frequencies >= _BAND[0]) & (frequencies <= _BAND[1]))[:_MOST]
    if len(band) < _FEWEST or n_trials < 2:
        return np.empty((0, 2), dtype=int)
    taper = tukey(n_times - 1, 0.3).astype(np.float32)
    spectra = np.concatenate(
        [np.fft.rfft(np.diff(signals[rows]) * taper)[..., band] for rows in blocks(signals.shape)]
    )
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(spectra[..., 1:] / spectra[..., :-1], nan=1, posinf=1, neginf=1)
        sizes, turns = _own(np.log(abs(steps)).clip(-2, 2)), _own(np.exp(1j * np.angle(steps)))
    pairs = []
    for rows in blocks((n_trials, n_trials)):
        alike = np.tril(sizes[rows] @ sizes.T, rows.start - 1)
        later = np.flatnonzero(alike.max(axis=1) > _ALIKE)
        first, later = alike[later].argmax(axis=1), later + rows.start
        # A delay turns all the steps by one angle, which the size of this sum ignores.
        is_copy = abs((turns[first] * turns[later].conj()).sum(axis=1)) > _ALIKE
        pairs.append(np.column_stack([first, later])[is_copy])
    return np.concatenate(pairs)


def _own(steps: np.ndarray) -> np.ndarray:
    """Unit rows of what is a trial's own. A spike gives equal steps, and mains hum the same in all trials."""
    steps = steps - steps.mean(axis=-1, keepdims=True)
    rows = (steps - steps.mean(axis=0) * (len(steps) >= 10)).reshape(len(steps), -1)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where((abs(steps).mean(axis=(1, 2)) > 0.2)[:, None], lengths.clip(min=1e-9), np.inf)
