"""Euclidean alignment (He and Wu 2020): whiten each session by its mean covariance. Uses no label."""

import hashlib
import json
import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from wavemi.data.cuts import blocks
from wavemi.data.screening import is_strong, measure
from wavemi.data.trials import Trials
from wavemi.errors import InputError, check_choice
from wavemi.features.pipeline import Step
from wavemi.features.samples import Samples

log = logging.getLogger(__name__)

_FEW_TRIALS = 10
_LONG_RUN = 20  # trials of one class, which a random order hardly ever has
_LEAST_PROBABILITY = 1e-3  # so that one very sure answer does not pass for a lean
_REMEMBERED_TRIALS = 10_000
_REMEMBERED_SIZES = 256  # by which online alignment knows what is usual
_JUDGED_AGAIN = 32  # a session's first trials, which come before it is known what is usual


@dataclass(eq=False)
class Alignment:
    """Euclidean alignment, which whitens each session by its mean covariance and uses no label.

    It removes much of what differs between days and between heads. A trial in which a channel is far
    stronger than in the others of its session is left out of the mean by which those are whitened.

    Parameters
    ----------
    mode : {"none", "online", "offline"}, default="none"
        "offline" whitens by the whole session. "online" uses only the current and the earlier trials of the
        session, starting from the mean covariance of the training trials.
    prior : float, default=4
        For how many trials the training covariance counts in the online mean.
    remove_lean : bool, default=False
        With "online", also remove the classifier's lean to one class: the mean logits of the session's
        earlier trials are subtracted. That mean begins as `prior` trials without a lean. It assumes that the
        classes come about equally often, and mixed.

    Attributes
    ----------
    references_ : dict of ndarray of shape (n_channels, n_channels)
        After `fit`, the mean training covariance of each session, of each subject and of all, in squared
        microvolts. Where it is empty, each session starts from nothing.

    References
    ----------
    He and Wu (2020). Transfer learning for brain-computer interfaces: a Euclidean space data alignment
        approach. IEEE Transactions on Biomedical Engineering 67(2).

    Examples
    --------
    >>> trials = Trials.from_arrays(np.random.default_rng(0).normal(0, 10, (20, 3, 256)), sfreq=128)
    >>> round(float(Alignment("offline").offline(trials).signals.std()), 2)
    1.0
    """

    mode: str = "none"
    prior: float = 4.0
    remove_lean: bool = False

    def __post_init__(self) -> None:
        check_choice("alignment", self.mode, ("none", "online", "offline"))
        if self.prior < 0:
            raise InputError(f"The alignment's prior counts trials, so cannot be {self.prior}.")
        if self.remove_lean and self.mode != "online":
            raise InputError(f"remove_lean=true needs alignment=online, not {self.mode}.")
        self.reset()

    def reset(self) -> None:
        """Forget the trials seen online, for a new session."""
        self._seen: dict[str, _RunningMean] = {}
        self._logits: dict[tuple, tuple[np.ndarray, int]] = {}  # each session's sum, and its trials
        self._decoded: deque[tuple[str, str, bytes]] = deque(maxlen=_REMEMBERED_TRIALS)

    def fit(self, trials: Trials) -> None:
        """Keep the mean covariance of each session, of each subject and of all the training trials."""
        covariances = _covariances(trials.signals)
        self.references_ = {_key(): covariances.mean(axis=0)}
        for columns in (["subject"], ["subject", "session"]):
            for names, rows in trials.table.groupby(columns):
                self.references_[_key(*names)] = covariances[rows.index].mean(axis=0)
        self.reset()

    def warn_of_misuse(self, trials: Trials) -> None:
        """Log a warning if decoding these trials in one call would give misleading probabilities."""
        table = trials.table
        if self.mode == "offline" and (n := table.groupby(["subject", "session"]).size().min()) < _FEW_TRIALS:
            log.warning(
                "Offline alignment whitens a session by the trials of this call alone, and it has only %d. "
                "That removes much of what tells the classes apart. "
                "Decode the whole session in one call, or train with alignment=online.",
                n,
            )
        if self.mode == "online":
            signals = (trial for rows in blocks(trials.signals.shape) for trial in trials.signals[rows])
            hashes = (hashlib.sha1(trial.tobytes(), usedforsecurity=False).digest() for trial in signals)
            keys = list(zip(table["subject"], table["session"], hashes, strict=True))
            if not set(keys).isdisjoint(self._decoded):
                log.warning(
                    "Online alignment has seen some of these trials before. It now counts them twice, so "
                    "their probabilities differ from the first time. Call reset() before decoding them again."
                )
            self._decoded.extend(keys)
        for note in lean_notes(self, trials):
            log.warning("%s", note)

    def offline(self, trials: Trials) -> Trials:
        """Each session whitened by the mean covariance of its trials in `trials`."""
        return whitened(trials, session_whiteners(trials, np.arange(len(trials))))

    def online(self, trials: Trials) -> Trials:
        """Each trial whitened by its session's running mean, which carries on from earlier calls."""
        signals, table = np.empty_like(trials.signals), trials.table
        sessions = list(zip(table["subject"].array, table["session"].array, strict=True))
        for session in dict.fromkeys(sessions):  # a `groupby` would slow a live decision
            rows = [row for row, own in enumerate(sessions) if own == session]
            signals[rows] = self.advance(trials.signals[rows], *session, trials.ch_names)
        return replace(trials, signals=signals)

    def advance(
        self, signals: np.ndarray, subject: object, session: object, ch_names: Sequence[str]
    ) -> np.ndarray:
        """`online` for the next `(n_trials, n_channels, n_times)` of one session."""
        key = _key(subject, session, ch_names)
        if key not in self._seen:
            self._seen[key] = _RunningMean(*self._start(subject, session), len(ch_names))
        means = np.stack([self._seen[key].mean_with(covariance) for covariance in _covariances(signals)])
        return (_inverse_root(means) @ signals).astype(signals.dtype)

    def _without_lean(self, probabilities: np.ndarray, session: tuple) -> np.ndarray:
        """The `(n_samples, n_classes)` probabilities of a session's next trial, which then counts too."""
        total, count = self._logits.get(session, (np.zeros(probabilities.shape[1]), 0))
        logits = np.log(probabilities.clip(_LEAST_PROBABILITY)).mean(axis=0)
        self._logits[session] = total + logits, count + 1
        evened = probabilities * np.exp(-total / (count + self.prior or 1))
        return evened / evened.sum(axis=1, keepdims=True)

    def _start(self, subject: object, session: object) -> tuple[np.ndarray, float]:
        """The sum of covariances, and their count, before a session's first trial."""
        for key in (_key(subject, session), _key(subject), _key()):
            if key in self.references_:
                return self.prior * self.references_[key], self.prior
        return np.zeros(()), 0.0


class Aligning(Step):
    """An `Alignment` as a pipeline's first step. Only the online mode learns from the training trials."""

    def __init__(self, alignment: Alignment) -> None:
        self.alignment, self.learns = alignment, alignment.mode == "online"

    def fit(self, samples: Samples) -> None:
        self.alignment.fit(samples.trials[np.unique(samples.trial_index)])

    def apply(self, samples: Samples) -> Samples:
        if self.alignment.mode == "offline":
            return Samples.of(self.alignment.offline(samples.trials))
        return _aligned(samples, self.alignment.online) if self.learns else samples

    def apply_to_training(self, samples: Samples) -> Samples:
        # All training trials are at hand, so even the online mode whitens each session by all of them.
        return _aligned(samples, self.alignment.offline)


def without_lean(alignment: Alignment, samples: Samples, probabilities: np.ndarray) -> np.ndarray:
    """The next samples' `(n_samples, n_classes)` probabilities, evened out if `alignment` asks for that."""
    if not alignment.remove_lean:
        return probabilities
    table, index, evened = samples.trials.table, samples.trial_index, np.empty_like(probabilities)
    subjects, sessions = table["subject"].array, table["session"].array
    for row in np.unique(index):
        session = (subjects[row], sessions[row], *samples.trials.ch_names)
        evened[index == row] = alignment._without_lean(probabilities[index == row], session)
    return evened


def lean_notes(alignment: Alignment, trials: Trials) -> list[str]:
    """A sentence if the labels show that what is removed as a lean is a long run of one class."""
    if not alignment.remove_lean:
        return []
    table = trials.table[trials.labels >= 0][["subject", "session", "label"]]
    runs = (table != table.shift()).any(axis=1).cumsum().value_counts()
    if runs.empty or runs.max() < _LONG_RUN:
        return []
    return [
        f"Up to {runs.max()} trials in a row are of one class. That is taken for a lean and removed, which "
        "lowers the score. Train with remove_lean=false, or decode with --keep-lean."
    ]


def _aligned(samples: Samples, align: Callable[[Trials], Trials]) -> Samples:
    """The same samples, which hold the signals of their own trials once only those are aligned."""
    index, rows = np.unique(samples.trial_index, return_inverse=True)
    own = samples.trials if len(index) == len(samples.trials) else samples.trials[index]
    return replace(samples, array=align(own).signals, rows=rows)


class _RunningMean:
    """The running mean of one session's covariances."""

    def __init__(self, total: np.ndarray, count: float, n_channels: int) -> None:
        self.start = self.total, self.count = total, count
        self.first: list[np.ndarray] = []
        self.sizes = np.full((_REMEMBERED_SIZES, n_channels), np.nan)
        if count:
            self.sizes[-1] = np.sqrt(np.diag(total) / count)

    def mean_with(self, covariance: np.ndarray) -> np.ndarray:
        """The mean with this next trial, which later means hold too unless it is far stronger than usual."""
        self.sizes = np.vstack([self.sizes[1:], np.sqrt(np.diag(covariance))])
        strong = _has_strong_channel(self.sizes[~np.isnan(self.sizes[:, 0])])
        if len(self.first) < _JUDGED_AGAIN:
            kept = list(compress(self.first, ~strong[-1 - len(self.first) :]))
            self.total, self.count = sum(kept, self.start[0]), self.start[1] + len(kept)
            self.first.append(covariance)
        total, count = self.total + covariance, self.count + 1
        if not strong[-1]:
            self.total, self.count = total, count
        return total / count


def session_whiteners(trials: Trials, rows: np.ndarray) -> dict[tuple, np.ndarray]:
    """For each subject and session, the matrix that whitens its trials in `rows`."""
    whiteners, sizes = {}, np.sqrt(measure(trials.signals)[1])
    for session, positions in trials.table.iloc[rows].groupby(["subject", "session"]).indices.items():
        own = rows[positions]
        own = own[~_has_strong_channel(sizes[own])]
        parts = blocks((len(own), *trials.signals.shape[1:]))
        total = sum(_covariances(trials.signals[own[part]]).sum(axis=0) for part in parts)
        whiteners[session] = _inverse_root(np.divide(total, len(own)))
    return whiteners


def whitened(trials: Trials, whiteners: dict[tuple, np.ndarray]) -> Trials:
    signals = np.empty_like(trials.signals)
    for session, rows in trials.table.groupby(["subject", "session"]).indices.items():
        signals[rows] = whiteners[session] @ trials.signals[rows]
    return replace(trials, signals=signals)


def _has_strong_channel(sizes: np.ndarray) -> np.ndarray:
    """Which trials of `(n_trials, n_channels)` sizes have one that is far over its channel's usual."""
    strong = np.asarray(is_strong(sizes).any(axis=1))
    return strong if strong.mean() <= 0.5 else is_strong(np.linalg.norm(sizes, axis=1))


def _key(*names: object) -> str:
    return json.dumps(names)


def _covariances(signals: np.ndarray) -> np.ndarray:
    """`(n, n_channels, n_times)` -> `(n, n_channels, n_channels)` in float64."""
    centred = (trial - trial.mean(axis=1, keepdims=True, dtype=np.float64) for trial in signals)
    return np.stack([trial @ trial.T for trial in centred]) * (1 / signals.shape[-1])


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    # Directions without signal (a flat channel, an average reference) are dropped and not blown up.
    live = values > 1e-8 * values[..., -1:]
    scale = np.where(live, values, np.inf) ** -0.5
    return (vectors * scale[..., None, :]) @ vectors.mT
