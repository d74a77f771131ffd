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
from wavemi.data.preprocess import Preprocess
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
    table = pd.DataFrame(index=range(n_trials))
    for name, default in _DEFAULTS.items():
        values = np.asarray(default if columns.get(name) is None else columns[name])
        if values.ndim and values.shape != (n_trials,):
            raise InputError(f"There are {n_trials} trials, but {name} has shape {values.shape}.")
        table[name] = values if values.ndim else values.item()
        table[name] = table[name].fillna(default).astype(type(default))
    numbers = columns.get("trial")
    if numbers is None:
        numbers = table.groupby(KEY[:3]).cumcount() + 1
    table.insert(3, "trial", np.asarray(numbers, dtype=np.int64))
    return table


@dataclass(frozen=True)
class Origin:
    """Where trials came from, and what was done to them."""

    name: str = "arrays"
    citation: str = ""
    licence: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    """What a reader of the result must know: dropped trials, flat channels, corrected units."""
    preprocess: Preprocess | None = None
    electrodes: tuple[str, ...] = ()
    """The channels that preprocessing read, which may be more than the trials keep."""
    markers: Mapping[str, str] = field(default_factory=dict)
    """The files' event names, each with the one class that it stood for."""


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Equally long windows of EEG, each timed from its cue and listed in the order of recording.

    Attributes:
        signals: `(n_trials, n_channels, n_times)`, float32, in microvolts.
        sfreq: The sampling rate in Hz.
        ch_names: One name a channel.
        class_names: The classes, in the order of `labels` and of predicted probabilities.
        table: One row a trial. `subject`, `session` and `run` (text) and `trial` (counted from 1 in its
            run) name it. `label` is its class, or empty; `artifact` the provider's flag; `split` the
            official "train" or "test", or empty; `block` names runs that must share a fold, or is empty;
            `onset` is the cue's time in its recording in seconds, where known.
        tmin: The time of the first sample in seconds. Zero is the cue.
        origin: The source, and what was done on the way.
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
        """Trials from `(n_trials, n_channels, n_times)` microvolts.

        `labels` holds a class name a trial, or integers that index `class_names`. `subject`, `session`,
        `run` and `artifact` are one value for all trials or one a trial.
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
        """Trials from the good EEG channels of `epochs`. Metadata columns named as in `table` are kept."""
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
        """The same trials for MNE, in volts, with `table` as their metadata."""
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
        """Keep the named channels, or a named set of them, in any letter case."""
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
