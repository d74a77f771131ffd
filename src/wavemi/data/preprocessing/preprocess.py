"""`Preprocess`: what is done to each recording, without labels, before its trials are cut."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from numbers import Real
from typing import Any

import mne
import numpy as np
from scipy.signal import sosfilt, sosfiltfilt

from wavemi._support.cores import usable_cores
from wavemi._support.limits import check_limit
from wavemi.cache.store import Cache
from wavemi.data.channels import canonical_names, has_position, pick_channels, several
from wavemi.data.notes import Notes
from wavemi.data.preprocessing import cleaning
from wavemi.data.recording import Recording
from wavemi.errors import InputError, prefixed

_ORDER = 4
_FILTER_VALUES = 1 << 18
_NOTCH_HALF_WIDTH = 2.0  # Hz


def _hertz(setting: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"preprocess.{setting} must be a positive number of Hz or null, not {value!r}.")
    return float(value)


@lru_cache(maxsize=32)
def _design(kind: str, edges: float | tuple[float, float], sfreq: float) -> dict[str, Any]:
    design = {"order": _ORDER, "ftype": "butter", "output": "sos"}
    try:
        return mne.filter.construct_iir_filter(design, edges, None, sfreq, kind, verbose="error")
    except RuntimeError as error:
        raise InputError(
            f"No stable {kind} filter has its edge at {edges} Hz. Choose a higher one."
        ) from error


@dataclass(frozen=True)
class Preprocess:
    """The cleaning of each recording, which uses no labels and comes before its trials are cut.

    The steps are interpolation, ICA, re-referencing, filters and resampling, in that order. By default
    none of them is done.

    Parameters
    ----------
    highpass : float, optional
        The lower edge of a fourth-order Butterworth filter, in Hz.
    lowpass : float, optional
        Its upper edge in Hz. It is skipped for a recording whose Nyquist frequency is no higher.
    notch : float or list of float, optional
        The frequencies to stop, in Hz. They are skipped in the same way.
    causal : bool
        Filter forwards only, as an online system must, and not with zero phase.
    resample : float, optional
        The new sampling rate in Hz.
    reference : "average" or list of str, optional
        The channels whose mean becomes the reference.
    interpolate : bool
        Rebuild marked, flat and plainly outlying electrodes from the others, with spherical splines.
    ica : float, optional
        Remove the independent components whose probability of being brain is below this, as ICLabel
        judges it. It leaves the signals on the average reference.
    drop_artifacts : bool
        Leave out the trials that the provider flagged, or that had missing samples.

    Attributes
    ----------
    spatial : bool
        Whether a channel's result depends on other channels.

    References
    ----------
    Perrin et al. (1989). Spherical splines for scalp potential and current density mapping.
        Electroencephalography and Clinical Neurophysiology 72(2), 184-187.
    Pion-Tonachini et al. (2019). ICLabel: an automated electroencephalographic independent
        component classifier, dataset, and website. NeuroImage 198, 181-197.

    Examples
    --------
    >>> from wavemi.data import Simulated
    >>> source = Simulated(n_subjects=1, n_sessions=1, n_runs=1, n_trials=4)
    >>> source.load(Preprocess(highpass=8, lowpass=30, resample=100)).signals.shape
    (4, 15, 400)
    """

    highpass: float | None = None
    lowpass: float | None = None
    notch: float | Sequence[float] | None = None
    causal: bool = False
    resample: float | None = None
    reference: str | Sequence[str] | None = None
    interpolate: bool = False
    ica: float | None = None
    drop_artifacts: bool = False

    def __post_init__(self) -> None:
        # Lists become tuples, so that settings from YAML, JSON and Python compare equal.
        for setting in ("highpass", "lowpass", "resample"):
            if (value := getattr(self, setting)) is not None:
                object.__setattr__(self, setting, _hertz(setting, value))
        check_limit("preprocess.resample", self.resample)
        if self.notch is not None:
            notches = tuple(_hertz("notch", value) for value in several(self.notch))
            object.__setattr__(self, "notch", notches[0] if len(notches) == 1 else notches or None)
        if self.reference is not None:
            names = canonical_names(several(self.reference))
            average = [name.casefold() for name in names] == ["average"]
            object.__setattr__(self, "reference", "average" if average else names or None)
        for setting in ("causal", "interpolate", "drop_artifacts"):
            if (value := getattr(self, setting)) not in (True, False):
                raise InputError(f"preprocess.{setting} must be true or false, not {value!r}.")
        if self.ica is not None and not (isinstance(self.ica, Real) and 0 < self.ica < 1):
            raise InputError(
                f"preprocess.ica is the least brain probability of a component that is kept, "
                f"between 0 and 1 (0.05, say), not {self.ica!r}."
            )
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise InputError(
                f"preprocess.highpass ({self.highpass:g} Hz) must be below lowpass ({self.lowpass:g} Hz)."
            )
        if self.highpass and self.resample and self.highpass >= self.resample / 2:
            raise InputError(
                f"Resampling to {self.resample:g} Hz keeps nothing above the highpass of "
                f"{self.highpass:g} Hz. Raise preprocess.resample."
            )

    @property
    def spatial(self) -> bool:
        """Whether a channel's result depends on other channels."""
        return bool(self.interpolate or self.ica or self.reference)

    def apply(
        self,
        recording: Recording,
        channels: Sequence[str] | None = None,
        cache: Cache | None = None,
        notes: Notes | None = None,
    ) -> Recording:
        """Clean one recording.

        Parameters
        ----------
        recording : Recording
            Its signals must have no NaN.
        channels : list of str, optional
            The channels to keep. The spatial steps still see all electrodes.
        cache : Cache, optional
            Where ICA keeps its decompositions.
        notes : Notes, optional
            Receives a sentence on each step that was skipped, and on each repair.

        Returns
        -------
        Recording
        """
        notes = notes or Notes()
        filters = filter_designs(self, recording, notes)
        if self.spatial:
            recording = replace(recording, signals=self._mix(recording, cache, notes))
        if channels is not None:
            recording = recording.pick(channels)
        sfreq = self.resample or recording.sfreq
        if not filters and sfreq == recording.sfreq:
            return recording
        # A few channels at a time, so that a long recording never exists whole in double precision.
        signals = recording.signals
        size = max(1, _FILTER_VALUES // signals[:, 0].size)
        groups = (signals[:, start : start + size] for start in range(0, signals.shape[1], size))
        work = partial(self._filter, filters=filters, ratio=sfreq / recording.sfreq)
        # SciPy filters without Python's global lock, so threads use all the cores.
        with mne.use_log_level("error"), ThreadPoolExecutor(usable_cores()) as pool:
            filtered = list(pool.map(work, groups))
        return replace(recording, signals=np.concatenate(filtered, axis=1), sfreq=sfreq)

    def _filter(self, rows: np.ndarray, filters: list[dict[str, Any]], ratio: float) -> np.ndarray:
        """Filter and resample `(n_stretches, n_channels, n_times)`."""
        # Without the first sample's offset, a causal filter has no transient and the resampler no ripple.
        offset = rows[..., :1].astype(np.float64)
        x = rows - offset
        for iir in filters:  # MNE designs them; SciPy runs all stretches at once, where MNE would loop
            padding = min(iir["padlen"], x.shape[-1] - 1)
            x = sosfilt(iir["sos"], x) if self.causal else sosfiltfilt(iir["sos"], x, padlen=padding)
        if ratio != 1:
            x = mne.filter.resample(x, up=ratio, method="polyphase")
        return (x if self.highpass else x + offset).astype(np.float32)

    def _mix(self, recording: Recording, cache: Cache | None, notes: Notes) -> np.ndarray:
        """The signals after the spatial steps."""
        signals, names = recording.signals.astype(np.float32), np.array(recording.ch_names)
        bad = cleaning.is_flat(signals) | np.isin(names, recording.bads)
        placed = has_position(recording.ch_names)

        def transform(matrix: np.ndarray, among: np.ndarray) -> None:
            signals[:, among] = matrix.astype(np.float32) @ signals[:, among]

        if self.interpolate:
            bad |= cleaning.is_outlying(signals)
            if (bad & placed).any() and (placed & ~bad).sum() >= cleaning.MIN_ELECTRODES:
                repaired = names[bad & placed].tolist()
                transform(cleaning.interpolation_matrix(names[placed].tolist(), repaired), placed)
                notes.name("Interpolated bad electrodes: {}.", repaired)
                bad &= ~placed
            notes.name("Could not interpolate without more electrode positions: {}.", names[bad])
        if self.ica:
            used = placed & ~bad
            if used.sum() < cleaning.MIN_ELECTRODES:
                raise InputError(
                    f"ICLabel needs {cleaning.MIN_ELECTRODES} good electrodes with 10-05 names, and "
                    f"{recording.name} has {used.sum()}. Set preprocess.ica=null."
                )
            matrix, n_removed, n_found = cleaning.ica_matrix(
                signals[:, used], recording.sfreq, names[used].tolist(), self.ica, cache
            )
            if n_removed == n_found:
                raise InputError(
                    f"ICLabel rejects every component of {recording.name}. Lower preprocess.ica."
                )
            transform(matrix, used)
            notes.count("Independent components removed: {}.", n_removed)
            notes.name("Left out of ICA, being bad or without a position: {}.", names[~used])
        if self.reference:
            signals[:, ~bad] -= signals[:, reference_rows(self, recording, bad)].mean(axis=1, keepdims=True)
        return signals


def filter_designs(preprocess: Preprocess, recording: Recording, notes: Notes) -> list[dict[str, Any]]:
    """MNE's designs of the filters that fit the recording's rate."""
    nyquist = recording.sfreq / 2
    if preprocess.highpass and preprocess.highpass >= nyquist:
        raise InputError(
            f"{recording.name} holds frequencies below {nyquist:g} Hz (Nyquist), so a highpass of "
            f"{preprocess.highpass:g} Hz would leave nothing. Lower preprocess.highpass."
        )

    def fits(kind: str, frequency: float) -> bool:
        if frequency >= nyquist:
            notes.say(f"Skipped the {frequency:g} Hz {kind}: the Nyquist frequency is {nyquist:g} Hz.")
        return frequency < nyquist

    bands: list[tuple[str, Any]] = []
    for notch in several(preprocess.notch or ()):
        if fits("notch", notch):
            half = min(_NOTCH_HALF_WIDTH, notch / 2, (nyquist - notch) / 2)
            bands.append(("bandstop", (notch - half, notch + half)))
    if preprocess.lowpass and fits("lowpass", preprocess.lowpass):
        both = ("bandpass", (preprocess.highpass, preprocess.lowpass))
        bands.append(both if preprocess.highpass else ("lowpass", preprocess.lowpass))
    elif preprocess.highpass:
        bands.append(("highpass", preprocess.highpass))
    return [_design(kind, edges, recording.sfreq) for kind, edges in bands]


def reference_rows(preprocess: Preprocess, recording: Recording, bad: np.ndarray) -> Sequence[int]:
    """The channels whose mean is the reference. `bad` is an `(n_channels,)` mask."""
    if preprocess.reference != "average":
        with prefixed(f"preprocess.reference does not fit {recording.name}."):
            return pick_channels(recording.ch_names, several(preprocess.reference))
    if (~bad).sum() < 2:
        raise InputError(
            f"An average reference needs two good channels, and {recording.name} has {(~bad).sum()}. "
            "Set preprocess.reference=null."
        )
    return np.flatnonzero(~bad).tolist()
