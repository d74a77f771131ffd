"""A LightningDataModule for each of the five public datasets."""

from typing import Any, ClassVar

import numpy as np

from wavemi.cache.store import Cache
from wavemi.data import datasets
from wavemi.data.datasets.base import PublicDataset
from wavemi.data.overlaps import with_groups
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.protocols import Protocol, last_folds
from wavemi.data.trials import Trials
from wavemi.errors import InputError, NotApplicable
from wavemi.features.base import Features
from wavemi.features.segments import Segments
from wavemi.training.datamodule import TrialsDataModule
from wavemi.transforms import Transform


class _DatasetModule(TrialsDataModule):
    """A public dataset for a plain Lightning `Trainer`.

    `prepare_data` downloads what is missing. `setup` cleans the recordings, computes the transform on the
    accelerator and fits `features` on the training trials. It has all the members of `TrialsDataModule`.

    Parameters
    ----------
    transform, features, segments, batch_size, cache, seed
        As for `TrialsDataModule`.
    preprocess : Preprocess, optional
        The cleaning. By default there is none.
    protocol : Protocol, optional
        The split is its last fold, or those of all the subjects together. By default the test trials are the
        dataset's official ones, or else each subject's last session or last runs. A fifth of the other
        trials validate.
    **dataset
        The settings of the dataset's own class, such as `root`, `subjects` and `channels`.
    """

    _DATASET: ClassVar[type[PublicDataset]]

    def __init__(
        self,
        transform: Transform | None = None,
        features: Features | None = None,
        *,
        preprocess: Preprocess | None = None,
        protocol: Protocol | None = None,
        segments: Segments | None = None,
        batch_size: int = 32,
        cache: Cache | None = None,
        seed: int = 0,
        **dataset: Any,
    ) -> None:
        if protocol and protocol.split_by == "sample":
            raise InputError("A split by sample leaks. for_lightning runs a paper's own split, and says so.")
        source = self._DATASET(**dataset)
        super().__init__(
            source, transform, features, segments=segments, batch_size=batch_size, cache=cache, seed=seed
        )
        self.preprocess = preprocess
        self.protocol = protocol

    def _trials(self) -> Trials:
        return self.data.load(self.preprocess, self.cache)  # type: ignore[union-attr]

    def _default_split(self, trials: Trials) -> list[np.ndarray]:
        if self.protocol is not None:
            return self._last_folds(self.protocol, trials)
        try:
            return self._last_folds(Protocol("session", validation_size=0.2), trials)
        except NotApplicable:  # there is one session
            return self._last_folds(Protocol("run", validation_size=0.2), trials)

    def _last_folds(self, protocol: Protocol, trials: Trials) -> list[np.ndarray]:
        table = with_groups(trials, protocol).table
        folds = last_folds(protocol, protocol.folds(table, seed=self.seed), table, 1)
        sides = zip(*((fold.train, fold.validation, fold.test) for fold in folds), strict=True)
        return [np.concatenate(side) for side in sides]


class PhysioNetDataModule(_DatasetModule):
    """PhysioNet's EEG Motor Movement/Imagery dataset for a `Trainer`. It tests on each subject's last run.

    Examples
    --------
    >>> from wavemi.features import Images
    >>> from wavemi.transforms import STFT
    >>> data = PhysioNetDataModule(STFT(160), Images(), subjects=[1, 2], channels="central")
    >>> data.data.subjects
    [1, 2]
    """

    _DATASET = datasets.PhysioNet


class BCIIV2aDataModule(_DatasetModule):
    """BCI Competition IV 2a for a `Trainer`. It tests on the evaluation session."""

    _DATASET = datasets.BCIIV2a


class BCIIV2bDataModule(_DatasetModule):
    """BCI Competition IV 2b for a `Trainer`. It tests on the evaluation sessions."""

    _DATASET = datasets.BCIIV2b


class BCIIIIIVaDataModule(_DatasetModule):
    """BCI Competition III IVa for a `Trainer`. It tests on the official split."""

    _DATASET = datasets.BCIIIIIVa


class Ofner2017DataModule(_DatasetModule):
    """The dataset of Ofner et al. 2017 for a `Trainer`. It tests on the last runs."""

    _DATASET = datasets.Ofner2017
