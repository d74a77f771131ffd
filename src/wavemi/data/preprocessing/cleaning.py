"""Repairs that need no labels: missing samples, bad electrodes, the reference, and ICA.

Signals are `(n_stretches, n_channels, n_times)` microvolts. Each spatial step is a matrix over the channels.
"""

from collections.abc import Iterator, Sequence

import mne
import numpy as np

from wavemi._support.progress import stage
from wavemi.cache.keys import fingerprint
from wavemi.cache.store import Cache
from wavemi.data.channels import standard_montage
from wavemi.data.units import amplitude, channel_amplitudes
from wavemi.errors import InputError, import_extra

MIN_ELECTRODES = 4
"""The fewest good electrodes with a position that interpolation and ICLabel can work from."""

_LARGEST = 1e6  # microvolts, and also multiples of the usual amplitude; a sample over both is no voltage
_OUTLYING = (1 / 20, 5.0)  # of the median electrode's amplitude; those beside the reference are always small
_ICA_BAND = (1.0, 100.0)  # Hz, as ICLabel was trained
_ICA_RATE = 128.0  # Hz; more samples than this slow the fit and add little
_ICLABEL_RATE = 100  # Hz; it fails on slower signals
# By default infomax estimates each source's kurtosis again after every block, which takes most of its time.
_INFOMAX = {"extended": True, "ext_blocks": 50}


def without_impossible(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """NaN in place of values that no amplifier gives, and a `(n_stretches, n_times)` mask of where they were.

    A filter would spread one such value over the whole recording.
    """
    if not max(np.fmax.reduce(signals, axis=None), -np.fmin.reduce(signals, axis=None)) > _LARGEST:
        return signals, np.zeros_like(signals[:, 0], dtype=bool)
    found = np.isfinite(signals) & (abs(signals) > _LARGEST * max(amplitude(signals), 1))
    return np.where(found, np.nan, signals), found.any(axis=1)


def is_lifeless(signals: np.ndarray) -> np.ndarray:
    """`(n_stretches, n_times)`: where every channel is missing, or keeps its value."""
    lifeless = ~np.isfinite(signals)
    lifeless[..., 1:] |= signals[..., 1:] == signals[..., :-1]
    return lifeless.all(axis=1)


def fill_missing(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bridge NaN and infinity with straight lines, and mark where: a `(n_stretches, n_times)` mask.

    A channel with no number at all becomes flat. It is not marked, or every trial would be flagged.
    """
    missing = ~np.isfinite(signals)
    if missing.any():
        signals, samples = signals.copy(), np.arange(signals.shape[-1])
        for stretch, channel in np.argwhere(missing.any(axis=-1)):
            row, gaps = signals[stretch, channel], missing[stretch, channel]
            row[gaps] = 0 if gaps.all() else np.interp(samples[gaps], samples[~gaps], row[~gaps])
        missing[:, missing.all(axis=(0, 2))] = False
    return signals, missing.any(axis=1)


def is_flat(signals: np.ndarray) -> np.ndarray:
    """`(n_channels,)`: whether a channel is constant within every stretch."""
    return (signals.max(axis=-1) == signals.min(axis=-1)).all(axis=0)


def is_outlying(signals: np.ndarray) -> np.ndarray:
    """`(n_channels,)`: whether a channel's usual amplitude is far from that of the others."""
    amplitudes = channel_amplitudes(signals)
    usual = np.median(amplitudes[amplitudes > 0]) if amplitudes.any() else 0.0
    return (amplitudes < _OUTLYING[0] * usual) | (amplitudes > _OUTLYING[1] * usual)


def _info(names: Sequence[str], sfreq: float) -> mne.Info:
    return mne.create_info(list(names), sfreq, "eeg").set_montage(standard_montage(), verbose="error")


def interpolation_matrix(names: Sequence[str], bads: Sequence[str]) -> np.ndarray:
    """The matrix that replaces `bads` by spherical splines through the others. All must have a position."""
    identity = mne.io.RawArray(np.eye(len(names)), _info(names, 1.0), verbose="error")
    identity.info["bads"] = list(bads)
    return identity.interpolate_bads(origin=(0.0, 0.0, 0.04), verbose="error").get_data()


def ica_matrix(
    signals: np.ndarray, sfreq: float, names: Sequence[str], least_brain: float, cache: Cache | None
) -> tuple[np.ndarray, int, int]:
    """The matrix that takes the average reference and removes components unlikely to be brain.

    Also returns the numbers of components removed and found. All channels must have a position.
    """
    n = len(names)

    def decompose() -> Iterator[np.ndarray]:
        with stage(f"ICA of {n} channels"):
            components = _components(signals, sfreq, names)
        yield components

    if cache is None:
        rows = next(decompose())
    else:
        rows = cache.array(fingerprint("ica", signals, sfreq, names), n, decompose)
    rows = np.asarray(rows[np.isfinite(rows[:, -1])], dtype=np.float64)
    removed = rows[rows[:, -1] < least_brain]
    projection = np.eye(n) - removed[:, :n].T @ removed[:, n:-1]
    return projection @ (np.eye(n) - 1 / n), len(removed), len(rows)


def _components(signals: np.ndarray, sfreq: float, names: Sequence[str]) -> np.ndarray:
    """`(n, 2n + 1)`: each component's pattern, filter and brain probability, and NaN beyond the rank."""
    iclabel = import_extra("mne_icalabel.iclabel", "iclabel")
    if sfreq < _ICLABEL_RATE:
        raise InputError(
            f"ICLabel needs {_ICLABEL_RATE} Hz or more, not {sfreq:g} Hz. Set preprocess.ica=null."
        )
    volts, info = signals.astype(np.float64) * 1e-6, _info(names, sfreq)
    with mne.use_log_level("error"):
        eeg = mne.io.RawArray(volts[0], info) if len(volts) == 1 else mne.EpochsArray(volts, info)
        eeg.filter(_ICA_BAND[0], _ICA_BAND[1] if sfreq > 2 * _ICA_BAND[1] else None, method="iir")
        eeg.set_eeg_reference("average")
        variances = np.linalg.eigvalsh(np.cov(np.hstack(list(eeg.get_data().reshape(signals.shape)))))
        rank = int((variances > 1e-8 * variances.max()).sum())
        ica = mne.preprocessing.ICA(rank, method="infomax", fit_params=dict(_INFOMAX), random_state=0)
        ica.fit(eeg, decim=max(int(sfreq // _ICA_RATE), 1))
        brain = iclabel.iclabel_label_components(eeg, ica, backend="torch")[:, 0]
    # MNE scales all EEG channels by one number first, which cancels between pattern and filter.
    filters = ica.unmixing_matrix_ @ ica.pca_components_[:rank]
    rows = np.full((len(names), 2 * len(names) + 1), np.nan, dtype=np.float32)
    rows[:rank] = np.column_stack([ica.get_components().T, filters, brain])
    return rows
