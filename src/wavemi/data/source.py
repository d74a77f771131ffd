"""`Source`, the base of every dataset: it lists recordings, and `load` turns them into trials."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from wavemi.data.cache import Cache
from wavemi.data.epoching import collect_trials
from wavemi.data.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.trials import Origin, Trials
from wavemi.errors import InputError, unknown

T = TypeVar("T")


@dataclass(kw_only=True)
class Source(ABC):
    """The settings that all datasets share. `None` means the dataset's own default."""

    root: str | None = None
    subjects: Sequence[int | str] | None = None
    classes: Sequence[str] | None = None
    channels: str | Sequence[str] | None = None
    tmin: float | None = None
    tmax: float | None = None
    download: bool = True

    @abstractmethod
    def recordings(self) -> Iterator[Recording]:
        """Read the chosen subjects' recordings, one at a time."""

    @abstractmethod
    def origin(self) -> Origin:
        """The dataset's name, citation and licence."""

    def class_names(self) -> Sequence[str] | None:
        """The classes to load, in order. `None` takes every label that the recordings hold."""
        return self.classes

    def window(self) -> tuple[float | None, float | None]:
        """`tmin` and `tmax` in seconds. `None` leaves them to the recordings."""
        return self.tmin, self.tmax

    def _to_load(self) -> Iterator[Recording]:
        return self.recordings()

    def load(self, preprocess: Preprocess | None = None, cache: Cache | None = None) -> Trials:
        """Clean each recording, cut its trials and join them."""
        tmin, tmax = self.window()
        return collect_trials(
            self._to_load(),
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
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names:
        raise InputError(f"No {what} was chosen: the list is empty. Name some, or use null for the default.")
    for name in names:
        if key(name) not in known:
            raise unknown(what, name, known.values())
    return list(dict.fromkeys(known[key(name)] for name in names))
