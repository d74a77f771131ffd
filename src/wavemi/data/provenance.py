"""Whom and what a decoder was trained on, and which new trials it has therefore met before."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wavemi.data.sketches import is_among, sketch
from wavemi.data.trials import KEY, Trials

_PUBLIC_FILES = {  # a public dataset's file tells its subject, however it is read
    "physionet": r"\bS0*(\d+)R\d\d\.edf",
    "bci_iv_2a": r"\bA0(\d)[TE]\.(?:gdf|mat)",
    "bci_iv_2b": r"\bB0(\d)(?:0\d)?[TE]\.(?:gdf|mat)",
    "bci_iii_iva": r"\bdata_set_IVa_(a\w)\.mat",
    "ofner2017": r"\bmotorimagination_subject(\d+)_run",
}


@dataclass(frozen=True)
class Provenance:
    """People as "dataset/subject", and each recording's sketch."""

    people: Sequence[str] = ()
    recordings: Sequence[Sequence[int]] = ()

    @classmethod
    def of(cls, trials: Trials, rows: np.ndarray | None = None) -> Provenance:
        """Of all the trials, or of those in `rows`."""
        runs = [run for run in _runs(trials) if rows is None or np.isin(run[0], rows).any()]
        return cls() | cls([person for _, person, _ in runs], [numbers for _, _, numbers in runs])

    def __or__(self, other: Provenance) -> Provenance:
        recordings = dict.fromkeys(map(tuple, [*self.recordings, *other.recordings]))
        return Provenance(list(dict.fromkeys([*self.people, *other.people])), list(recordings))

    def has_met(self, trials: Trials) -> tuple[np.ndarray, np.ndarray]:
        """Two `(n_trials,)` masks: the trials of a known recording, and those of a known person."""
        known = {number for recording in self.recordings for number in recording}
        same_recording, same_name = np.zeros((2, len(trials)), dtype=bool)
        for rows, person, numbers in _runs(trials):
            same_recording[rows], same_name[rows] = is_among(numbers, known), person in self.people
        subjects = trials.table["subject"]
        return same_recording, same_name | subjects.isin(subjects[same_recording]).to_numpy()


def _runs(trials: Trials) -> Iterator[tuple[np.ndarray, str, Sequence[int]]]:
    """Each run's rows, person and sketch. Trials that no reader made are their own recording."""
    for key, rows in trials.table.groupby(KEY[:3], sort=False).indices.items():
        if key in trials.origin.runs:
            name, numbers = trials.origin.runs[key]
        else:
            name, numbers = "", sketch(trials.signals, trials.sfreq, trials.ch_names, rows)
        found = (
            (dataset, re.search(pattern, name, re.IGNORECASE)) for dataset, pattern in _PUBLIC_FILES.items()
        )
        public = (f"{dataset}/{match[1].lower()}" for dataset, match in found if match)
        yield rows, next(public, f"{trials.origin.name}/{key[0]}"), numbers
