"""Protocols: which samples train, validate and test in each fold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wavemi.errors import InputError, NotApplicable, check_choice, listing

_UNITS = ("run", "session", "subject", "trial", "sample")

GROUP = "group"
"""The column of a table whose equal values mark the trials that share signal."""

Split = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Fold:
    """The samples on each side of one split. Sample `i` belongs to trial `i // samples_per_trial`.

    Attributes
    ----------
    train, validation, test : ndarray of int
        The indices of the samples that train, validate and test. `validation` may be empty.
    """

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class Protocol:
    """A way to split trials into folds. Each fold trains on some trials and tests on others.

    Parameters
    ----------
    split_by : {"run", "session", "subject", "trial", "sample"}, default="run"
        What stays together on one side. A single run is cut into blocks of neighbouring trials. "session"
        takes the dataset's official split, or else tests on the last session. "trial" deals trials at random,
        balanced by class. "sample" does that with segments or single-channel images, which leaks.
    per_subject : bool, default=True
        Whether each subject gets their own folds and decoders.
    n_folds : int or None, default=5
        The most folds to make. `None` leaves out one run or subject at a time.
    test_size : float, optional
        In place of folds, the share to test on in one random split of trials or samples.
    validation_size : float, default=0
        The share of each fold's training side that is held out for validation.
    keep_together : bool, optional
        Whether trials that share signal, as the overlapping crops of one trial do, stay on one side. An
        `Experiment` finds them. For a table of your own, give them one value in its column "group".

    Examples
    --------
    >>> from wavemi.data import Simulated
    >>> trials = Simulated(n_subjects=1, n_runs=1, n_trials=4).load()
    >>> (fold,) = Protocol("session").folds(trials.table)
    >>> fold.train.tolist(), fold.test.tolist()
    ([0, 1, 2, 3], [4, 5, 6, 7])
    """

    split_by: str = "run"
    per_subject: bool = True
    n_folds: int | None = 5
    test_size: float | None = None
    validation_size: float = 0.0
    keep_together: bool | None = None

    def __post_init__(self) -> None:
        if self.split_by is None:
            raise NotApplicable(
                "This experiment is none of the five papers', so it has no published protocol."
            )
        check_choice("protocol.split_by", self.split_by, _UNITS)
        if self.n_folds is not None and self.n_folds < 2:
            raise InputError(f"protocol.n_folds must be 2 or more, not {self.n_folds}.")
        if self.test_size is not None and self.split_by not in ("trial", "sample"):
            raise InputError(f"protocol.test_size is for random splits; this one goes by {self.split_by}.")
        if self.keep_together and self.split_by == "sample":
            raise InputError("A split by sample parts every trial, so it cannot have protocol.keep_together.")
        if not 0 <= self.validation_size < 1 or not (self.test_size is None or 0 < self.test_size < 1):
            raise InputError("protocol.test_size and protocol.validation_size are shares between 0 and 1.")

    def folds(self, table: pd.DataFrame, samples_per_trial: int = 1, seed: int = 0) -> list[Fold]:
        """Deal some trials to folds.

        Parameters
        ----------
        table : DataFrame
            The `table` of some `Trials`.
        samples_per_trial : int, default=1
            How many segments or images each trial gives.
        seed : int, default=0
            Fixes the random splits.

        Returns
        -------
        list of Fold
            With `per_subject`, the folds of one subject follow each other.
        """
        if self.keep_together and GROUP in table:
            firsts, members = self._groups(table)
            dealt = replace(self, keep_together=None).folds(table.iloc[firsts], seed=seed)
            return [_with_members(fold, members, samples_per_trial) for fold in dealt]
        # A unit is what gets dealt to a side: a sample under the leaky split, else a trial.
        by_sample = self.split_by == "sample"
        rows = np.arange(len(table)).repeat(samples_per_trial if by_sample else 1)
        units = table.iloc[rows].reset_index(drop=True)
        width = 1 if by_sample else samples_per_trial
        scopes = units.groupby("subject", sort=False) if self.per_subject else [(None, units)]
        folds = []
        for subject, scope in scopes:
            who = "The data" if subject is None else f"Subject {subject}"
            labels = scope["label"].to_numpy()
            for train, test in self._splits(scope, who, seed):
                validation = train[:0]
                if self.validation_size:
                    train, validation = _hold_out(train, labels[train], self.validation_size, who, seed)
                _check_classes(labels[train], labels[test], who, self.split_by)
                sides = (scope.index.to_numpy()[side] for side in (train, validation, test))
                folds.append(Fold(*(samples_of(side, width) for side in sides)))
        return folds

    def inner_folds(
        self, fold: Fold, table: pd.DataFrame, samples_per_trial: int, n_folds: int, seed: int
    ) -> list[Fold]:
        """Folds within `fold`'s training side, to choose settings on.

        They hold out subjects where this protocol does, and otherwise trials at random.
        """
        index = np.unique(fold.train // samples_per_trial)
        by_subject = self.split_by == "subject" and table["subject"].iloc[index].nunique() > 1
        inner = Protocol(
            "subject" if by_subject else "trial", False, n_folds, keep_together=self.keep_together
        )
        folds = []
        for part in inner.folds(table.iloc[index], seed=seed):
            held = np.isin(fold.train // samples_per_trial, index[part.test])
            folds.append(Fold(fold.train[~held], fold.validation, fold.train[held]))
        return folds

    def final_fold(self, table: pd.DataFrame, samples_per_trial: int, seed: int) -> Fold:
        """All the trials of `table` for training and validation, and none to test."""
        if self.keep_together and GROUP in table:
            firsts, members = self._groups(table)
            dealt = replace(self, keep_together=None).final_fold(table.iloc[firsts], 1, seed)
            return _with_members(dealt, members, samples_per_trial)
        train, validation = np.arange(len(table)), np.arange(0)
        if self.validation_size:
            train, validation = _hold_out(
                train, table["label"].to_numpy(), self.validation_size, "The data", seed
            )
        return Fold(*(samples_of(side, samples_per_trial) for side in (train, validation, train[:0])))

    def _groups(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The position of each group's first trial, which is dealt for all, and each trial's group."""
        # A copy in another subject or session must not pull a trial out of the one that is tested.
        columns = [GROUP]
        if self.per_subject or self.split_by in ("subject", "session"):
            columns.append("subject")
        if self.split_by == "session":
            columns += ["session", "split"]
        members = table.groupby(columns, sort=False).ngroup().to_numpy()
        firsts = np.unique(members, return_index=True)[1]
        if lost := sorted(set(table["label"]) - set(table["label"].iloc[firsts])):
            raise InputError(
                f"The trials of {listing(lost)} all overlap with those of other classes, so no split can "
                "keep them together. Shorten the window, or cut the crops within each trial."
            )
        return firsts, members

    def _splits(self, scope: pd.DataFrame, who: str, seed: int) -> Iterator[Split]:
        """Positions in `scope` of each fold's training and test units."""
        labels = scope["label"].to_numpy()
        if self.split_by == "session":
            yield _sides(_test_session(scope, who))
        elif self.split_by == "subject":
            subjects, names = pd.factorize(scope["subject"])
            if len(names) < 2:
                raise InputError(
                    f"Testing on unseen subjects needs two or more, but there is only subject {names[0]}. "
                    "Add subjects, or use protocol=within_subject."
                )
            yield from _contiguous(subjects, self.n_folds)
        elif self.split_by == "run":
            runs = run_numbers(scope)
            yield from _contiguous(runs, self.n_folds) if runs.max() else self._blocks(labels, who)
        elif self.test_size is not None:
            yield _hold_out(np.arange(len(scope)), labels, self.test_size, who, seed)
        else:
            yield from self._stratified(labels, who, seed)

    def _blocks(self, labels: np.ndarray, who: str) -> list[Split]:
        splits = list(_contiguous(np.arange(len(labels)), self.n_folds))
        if self.n_folds is None or all(set(labels[test]) == set(labels) for _, test in splits):
            return splits
        # Trials sorted by class would leave one class to a block, so cut each class into blocks.
        return self._stratified(labels, who, seed=None)

    def _stratified(self, labels: np.ndarray, who: str, seed: int | None) -> list[Split]:
        if self.n_folds is None:
            raise InputError("A random split needs protocol.n_folds or protocol.test_size.")
        counts = pd.Series(labels).value_counts()
        if counts.min() < self.n_folds:
            raise InputError(
                f"{who} has {counts.min()} of class {counts.idxmin()}, too few for {self.n_folds} folds. "
                "Use fewer folds, or leave that class out with data.classes."
            )
        from sklearn.model_selection import StratifiedKFold  # here, so that settings are checked at once

        splitter = StratifiedKFold(self.n_folds, shuffle=seed is not None, random_state=seed)
        return list(splitter.split(labels, labels))


def last_folds(protocol: Protocol, folds: Sequence[Fold], table: pd.DataFrame, per_trial: int) -> list[Fold]:
    """The last fold of each subject, or of all. No trial that these test is trained on by any of them."""
    if not protocol.per_subject:
        return [folds[-1]]
    return list({table["subject"].iloc[fold.test[0] // per_trial]: fold for fold in folds}.values())


def training_fold(
    protocol: Protocol, table: pd.DataFrame, rows: np.ndarray, per_trial: int, seed: int
) -> Fold:
    """The trials in `rows` of `table` for training and validation, and none to test."""
    ids = samples_of(rows, per_trial)
    within = protocol.final_fold(table.iloc[rows], per_trial, seed) if len(rows) else Fold(ids, ids, ids)
    return Fold(ids[within.train], ids[within.validation], ids[:0])


def run_numbers(table: pd.DataFrame) -> np.ndarray:
    """`(n_trials,)` each trial's run, or block of runs, counted from 0 in their order."""
    blocks = table["block"].where(table["block"] != "", table["run"])
    return table.groupby([table["subject"], table["session"], blocks], sort=False).ngroup().to_numpy()


def samples_of(trials: np.ndarray, samples_per_trial: int) -> np.ndarray:
    """The numbers of all the samples of these trials."""
    return (trials[:, None] * samples_per_trial + np.arange(samples_per_trial)).ravel()


def _with_members(fold: Fold, members: np.ndarray, per_trial: int) -> Fold:
    """A fold of groups as the fold of their trials' samples. `members` has each trial's group."""
    sides = (fold.train, fold.validation, fold.test)
    return Fold(*(samples_of(np.flatnonzero(np.isin(members, side)), per_trial) for side in sides))


def _sides(is_test: np.ndarray) -> Split:
    return np.flatnonzero(~is_test), np.flatnonzero(is_test)


def _contiguous(groups: np.ndarray, n_folds: int | None) -> Iterator[Split]:
    """Folds of neighbouring groups, which are numbered from 0 in their order."""
    n_groups = groups.max() + 1
    for members in np.array_split(np.arange(n_groups), min(n_folds or n_groups, n_groups)):
        yield _sides(np.isin(groups, members))


def _test_session(scope: pd.DataFrame, who: str) -> np.ndarray:
    official = (scope["split"] == "test").to_numpy()
    if official.any() and not official.all():
        return official
    sessions = scope["session"].unique()
    if len(sessions) < 2:
        raise NotApplicable(
            f"{who} has one session and no official split, so there is no other session to test on. "
            "protocol=within_subject needs only one."
        )
    return (scope["session"] == sessions[-1]).to_numpy()


def _hold_out(rows: np.ndarray, labels: np.ndarray, share: float, who: str, seed: int) -> Split:
    from sklearn.model_selection import train_test_split

    try:
        kept, held = train_test_split(rows, test_size=share, stratify=labels, random_state=seed)
    except ValueError as error:
        raise InputError(f"{who} has too few trials to hold out {share:.0%} of each class.") from error
    return np.sort(kept), np.sort(held)


def _check_classes(train: np.ndarray, test: np.ndarray, who: str, split_by: str) -> None:
    if unseen := sorted(set(test) - set(train)):
        raise InputError(
            f"{who}, split by {split_by}, leaves a fold with no training trial of {listing(unseen)}. "
            "Choose another protocol, or other data.classes."
        )
    if len(set(train)) < 2:
        raise InputError(f"{who} has only the class {train[0]}, and a decoder needs two or more.")
