"""`Trials`, the one data type that every method consumes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wavemi.data.channels import canonical_names, pick_channels
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.errors import InputError, listing, unknown

KEY = ["subject", "session", "run", "trial"]
"""The columns that together name one trial."""

_DEFAULTS: dict[str, Any] = {
    "subject": "1",
    "session": "1",
    "run": "1",
    "label": "",
    "artifact": False,
    "split": "",
    "block": "",
    "onset": np.nan,
}


def trial_table(n_trials: int, columns: Mapping[str, Any]) -> pd.DataFrame:
    """A table with every column that `Trials` documents, from scalars or `(n_trials,)` arrays."""
    filled, index = {}, pd.RangeIndex(n_trials)
    for name, default in _DEFAULTS.items():
        values = np.asarray(default if columns.get(name) is None else columns[name])
        if values.ndim and values.shape != (n_trials,):
            raise InputError(f"There are {n_trials} trials, but {name} has shape {values.shape}.")
        column = pd.Series(values if values.ndim else values.item(), index)
        filled[name] = (column.fillna(default) if column.hasnans else column).astype(type(default))
    table = pd.DataFrame(filled)
    numbers = columns.get("trial")
    if numbers is None:
        numbers = table.groupby(KEY[:3]).cumcount() + 1
    table.insert(3, "trial", np.asarray(numbers, dtype=np.int64))
    return table


@dataclass(frozen=True)
class Origin:
    """Where trials came from, and what was done to them.

    Parameters
    ----------
    name : str
        The dataset's name.
    citation, licence : str
        What to cite when using the dataset, and the terms of its use.
    simulated : bool
        Whether the signals were made by a program.
    notes : tuple of str
        What a reader of the result must know, such as dropped trials, flat channels and corrected units.
    preprocess : Preprocess, optional
        The cleaning that was applied.
    electrodes : tuple of str
        The channels that the cleaning read. They may be more than the trials keep.
    markers : dict of str to str
        The files' event names, each with the one class that it stood for.
    runs : dict
        For each subject, session and run, the name and the sketch of its recording as it was read.
    offsets : {"auto", "remove", "keep"}
        Whether a method subtracts each trial's mean. "auto" does that where the means are large, and then
        becomes "remove".
    shared : tuple
        The pairs of trials that shared signal as they were read, each with the shift between them in samples.
    occurrence : int or "all", optional
        The setting of `Files`, by which a decoder reads new recordings too.
    """

    name: str = "arrays"
    citation: str = ""
    licence: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    preprocess: Preprocess | None = None
    electrodes: tuple[str, ...] = ()
    markers: Mapping[str, str] = field(default_factory=dict)
    runs: Mapping[tuple[str, ...], tuple[str, tuple[int, ...]]] = field(
        default_factory=dict, repr=False, compare=False
    )
    offsets: str = field(default="auto", repr=False)
    shared: tuple[tuple[tuple, tuple, int], ...] = field(default=(), repr=False, compare=False)
    occurrence: int | str | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Equally long windows of EEG, each timed from its cue and listed in the order of recording.

    A dataset's `load` returns them. To make them from your own arrays, use `from_arrays`.

    Parameters
    ----------
    signals : ndarray of float32, shape (n_trials, n_channels, n_times)
        The EEG in microvolts.
    sfreq : float
        The sampling rate in Hz.
    ch_names : tuple of str
        One name for each channel.
    class_names : tuple of str
        The classes, in the order of `labels` and of predicted probabilities.
    table : pandas.DataFrame
        One row for each trial. `subject`, `session` and `run` (text) and `trial` (counted from 1 in its
        run) name it. `label` is its class, or empty. `artifact` is the provider's flag. `split` is the
        official "train" or "test", or empty. Runs with the same `block` must share a fold. `onset` is the
        cue's time in its recording in seconds, where that is known.
    tmin : float
        The time of the first sample in seconds. Zero is the cue.
    origin : Origin
        The source, and what was done on the way.

    Attributes
    ----------
    labels : ndarray of int, shape (n_trials,)
        Each trial's index into `class_names`, or -1 if it has no label.
    n_times : int
        The number of samples in a trial.
    tmax : float
        The end of the window in seconds, one sample after the last.

    Examples
    --------
    >>> import numpy as np
    >>> microvolts = np.random.default_rng(0).normal(0, 10, (4, 2, 200))
    >>> trials = Trials.from_arrays(microvolts, ["left", "right"] * 2, sfreq=100, ch_names=["C3", "C4"])
    >>> trials
    <Trials: 4 of left, right from arrays, 2 channels, 0 to 2 s at 100 Hz>
    >>> trials[trials.labels == 1].pick("C3").signals.shape
    (2, 1, 200)
    """

    signals: np.ndarray
    sfreq: float
    ch_names: tuple[str, ...]
    class_names: tuple[str, ...]
    table: pd.DataFrame
    tmin: float = 0.0
    origin: Origin = Origin()

    def __post_init__(self) -> None:
        expected = (len(self.table), len(self.ch_names))
        if self.signals.ndim != 3 or self.signals.shape[:2] != expected:
            raise InputError(
                f"Signals of shape {self.signals.shape} are not (n_trials, n_channels, n_times) "
                f"for {expected[0]} trials and {expected[1]} channel names."
            )
        if not 0 < self.sfreq < np.inf:
            raise InputError(f"The sampling rate must be a positive number of Hz, not {self.sfreq}.")
        for label in set(self.table["label"]) - {"", *self.class_names}:
            raise unknown("class", label, self.class_names)

    @classmethod
    def from_arrays(
        cls,
        signals: ArrayLike,
        labels: ArrayLike | None = None,
        *,
        sfreq: float,
        ch_names: Sequence[str] | None = None,
        class_names: Sequence[str] | None = None,
        tmin: float = 0.0,
        subject: ArrayLike | None = None,
        session: ArrayLike | None = None,
        run: ArrayLike | None = None,
        artifact: ArrayLike | None = None,
    ) -> Trials:
        """Make trials from an array.

        Parameters
        ----------
        signals : array-like, shape (n_trials, n_channels, n_times)
            The EEG in microvolts, without NaN.
        labels : array-like, shape (n_trials,), optional
            Each trial's class name, or its index into `class_names`.
        sfreq : float
            The sampling rate in Hz.
        ch_names : list of str, optional
            By default "Channel 1", "Channel 2" and so on.
        class_names : list of str, optional
            The classes in order. By default the labels, sorted.
        tmin : float
            The time of the first sample in seconds from the cue.
        subject, session, run, artifact : scalar or array-like of shape (n_trials,), optional
            One value for all trials, or one for each.

        Returns
        -------
        Trials
        """
        x = np.asarray(signals, dtype=np.float32)
        if x.ndim != 3:
            raise InputError(f"Signals must be (n_trials, n_channels, n_times), not of shape {x.shape}.")
        if not np.isfinite(x).all():
            spoilt = np.flatnonzero(~np.isfinite(x).all(axis=(1, 2)))
            raise InputError(f"The trials at index {listing(spoilt, 8)} hold NaN or infinity. Drop them.")
        y = None if labels is None else np.asarray(labels)
        if y is not None and class_names is not None and y.dtype.kind in "iu":
            if y.min() < 0 or y.max() >= len(class_names):
                raise InputError(f"Integer labels index class_names, so lie in 0-{len(class_names) - 1}.")
            y = np.asarray(class_names)[y]
        columns = {"label": y, "subject": subject, "session": session, "run": run, "artifact": artifact}
        table = trial_table(len(x), columns)
        names = [f"Channel {i + 1}" for i in range(x.shape[1])] if ch_names is None else ch_names
        classes = sorted(set(table["label"]) - {""}) if class_names is None else class_names
        return cls(x, float(sfreq), canonical_names(names), tuple(map(str, classes)), table, float(tmin))

    @classmethod
    def from_epochs(cls, epochs: mne.BaseEpochs) -> Trials:
        """Make trials from MNE's epochs.

        Parameters
        ----------
        epochs : mne.Epochs
            Its good EEG channels are taken, and the metadata columns that are named as in `table`.

        Returns
        -------
        Trials
        """
        picks = mne.pick_types(epochs.info, eeg=True, exclude="bads")
        if not len(picks):
            raise InputError("The epochs hold no EEG channel. Set the channel types with set_channel_types.")
        signals = epochs.get_data(picks=picks, units="uV", verbose="error")
        names = {code: name for name, code in epochs.event_id.items()}
        trials = cls.from_arrays(
            signals,
            [names[code] for code in epochs.events[:, 2]],
            sfreq=epochs.info["sfreq"],
            ch_names=[epochs.ch_names[i] for i in picks],
            class_names=[name for code, name in names.items() if name and code in epochs.events[:, 2]],
            tmin=epochs.tmin,
        )
        metadata = {} if epochs.metadata is None else dict(epochs.metadata.items())
        return replace(trials, table=trial_table(len(trials), metadata | {"label": trials.table["label"]}))

    def to_epochs(self) -> mne.EpochsArray:
        """Convert the trials for MNE.

        Returns
        -------
        mne.EpochsArray
            The same trials in volts, with `table` as their metadata.
        """
        codes = self.labels + 1
        event_id = {name: code for code, name in enumerate(("", *self.class_names)) if code in codes}
        starts = np.arange(len(self)) * self.n_times
        return mne.EpochsArray(
            self.signals.astype(np.float64) * 1e-6,
            mne.create_info(list(self.ch_names), self.sfreq, "eeg"),
            np.column_stack([starts, np.zeros_like(starts), codes]),
            tmin=self.tmin,
            event_id=event_id,
            metadata=self.table.copy(),
            verbose="error",
        )

    @property
    def n_times(self) -> int:
        """The number of samples in a trial."""
        return self.signals.shape[-1]

    @property
    def tmax(self) -> float:
        """The end of the window in seconds, one sample after the last."""
        return self.tmin + self.n_times / self.sfreq

    @property
    def labels(self) -> np.ndarray:
        """`(n_trials,)` indices into `class_names`, and -1 for a trial without a label."""
        return pd.Index(self.class_names, dtype=object).get_indexer(self.table["label"]).astype(np.int64)

    def pick(self, channels: str | Sequence[str]) -> Trials:
        """Keep some channels.

        Parameters
        ----------
        channels : str or list of str
            Their names in the wanted order and in any letter case, or the name of a set such as "motor".

        Returns
        -------
        Trials
        """
        picks = pick_channels(self.ch_names, channels)
        return replace(self, signals=self.signals[:, picks], ch_names=tuple(self.ch_names[i] for i in picks))

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: ArrayLike | slice) -> Trials:
        """The trials at an index, indices, a slice or a Boolean mask."""
        index = np.atleast_1d(np.arange(len(self))[rows if isinstance(rows, slice) else np.asarray(rows)])
        return replace(self, signals=self.signals[index], table=self.table.iloc[index].reset_index(drop=True))

    def __repr__(self) -> str:
        return (
            f"<Trials: {len(self)} of {listing(self.class_names) or 'no class'} from {self.origin.name}, "
            f"{len(self.ch_names)} channels, {self.tmin:g} to {self.tmax:g} s at {self.sfreq:g} Hz>"
        )
