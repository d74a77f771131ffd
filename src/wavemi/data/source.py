"""`Source`, the base of every dataset: it lists recordings, and `load` turns them into trials."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wavemi.data.cache import Cache
from wavemi.data.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.trials import Origin, Trials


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

    def load(self, preprocess: Preprocess | None = None, cache: Cache | None = None) -> Trials:
        """Clean each recording, cut its trials and join them."""
        raise NotImplementedError
