"""`Source`, the base of every dataset: it lists recordings, and `load` turns them into trials."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from wavemi.cache.store import Cache
from wavemi.data.channels import several
from wavemi.data.epoching import collect_trials
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.trials import Origin, Trials
from wavemi.errors import InputError, unknown

T = TypeVar("T")


@dataclass(kw_only=True)
class Source(ABC):
    """The base of every dataset. A subclass provides `recordings` and `origin`, and inherits `load`.

    A setting that is None takes the dataset's own default.

    Parameters
    ----------
    root : str, optional
        The folder that holds the dataset's files.
    subjects : list of int or str, optional
        The subjects to load.
    classes : list of str, optional
        The classes to load, in the order that their probabilities will have.
    channels : str or list of str, optional
        The channels to keep, or the name of a set such as "motor".
    tmin, tmax : float, optional
        The start and the end of each trial in seconds from its cue. The end is not included.
    download : bool
        Whether missing files may be downloaded.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> class Noise(Source):
    ...     def origin(self):
    ...         return Origin("noise", simulated=True)
    ...
    ...     def recordings(self):
    ...         microvolts = np.random.default_rng(0).normal(0, 10, (1, 2, 2000))
    ...         cues = pd.DataFrame({"onset": [1.0, 6.0, 11.0, 16.0], "label": ["feet", "rest"] * 2})
    ...         yield Recording("run 1", microvolts, 100.0, ("C3", "C4"), cues)
    >>> Noise(tmax=3).load()
    <Trials: 4 of feet, rest from noise, 2 channels, 0 to 3 s at 100 Hz>
    """

    root: str | None = None
    subjects: Sequence[int | str] | None = None
    classes: Sequence[str] | None = None
    channels: str | Sequence[str] | None = None
    tmin: float | None = None
    tmax: float | None = None
    download: bool = True

    @abstractmethod
    def recordings(self) -> Iterator[Recording]:
        """Read the chosen subjects' recordings, one at a time.

        Yields
        ------
        Recording
        """

    @abstractmethod
    def origin(self) -> Origin:
        """Describe the dataset.

        Returns
        -------
        Origin
            Its name, citation and licence.
        """

    def class_names(self) -> Sequence[str] | None:
        """Name the classes to load.

        Returns
        -------
        list of str or None
            The classes in order, or None for every label that the recordings hold.
        """
        return self.classes

    def window(self) -> tuple[float | None, float | None]:
        """Give the window of a trial.

        Returns
        -------
        tmin, tmax : float or None
            Seconds from the cue. None means an epoch's own start or end, or else 0 and 4.
        """
        return self.tmin, self.tmax

    def _to_load(self) -> Iterator[Recording]:
        """The recordings that `load` cuts. A subclass may check them further."""
        return self.recordings()

    def load(self, preprocess: Preprocess | None = None, cache: Cache | None = None) -> Trials:
        """Clean each recording, cut its trials and join them.

        Parameters
        ----------
        preprocess : Preprocess, optional
            The cleaning. By default there is none.
        cache : Cache, optional
            Where ICA's decompositions, and the trials of a public dataset, are kept for the next time.

        Returns
        -------
        Trials
            Their `origin.notes` say what was corrected or left out.
        """
        tmin, tmax = self.window()
        recordings = self._to_load()
        with closing(recordings) if isinstance(recordings, Generator) else nullcontext():
            return collect_trials(
                recordings,
                preprocess=preprocess,
                classes=self.class_names(),
                channels=self.channels,
                tmin=tmin,
                tmax=tmax,
                origin=self.origin(),
                cache=cache,
            )


def choose(what: str, given: Any, choices: Iterable[T]) -> list[T]:
    """The `choices` that `given` names, in its order, and none if it is None.

    One value counts as a list of one. Letter case and leading zeros do not matter.
    """

    def key(value: object) -> str:
        return str(value).strip().casefold().lstrip("0")

    if given is None:
        return []
    known = {key(choice): choice for choice in choices}
    names = several(given)
    if not names:
        raise InputError(f"No {what} was chosen: the list is empty. Name some, or use null for the default.")
    for name in names:
        if key(name) not in known:
            raise unknown(what, name, known.values())
    return list(dict.fromkeys(known[key(name)] for name in names))
