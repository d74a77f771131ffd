"""Lightning's view of the trials."""

import logging
from functools import partial
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningDataModule
from numpy.typing import ArrayLike
from sklearn.model_selection import train_test_split
from torch import Tensor
from torch.utils.data import DataLoader, DistributedSampler, Sampler, SequentialSampler

from wavemi.cache.store import Cache
from wavemi.data.screening import LEFT_OUT, outlier_notes, outliers, screen
from wavemi.data.source import Source
from wavemi.data.trials import Trials
from wavemi.errors import InputError
from wavemi.features.base import Features
from wavemi.features.encoding import Encoding, Finishing
from wavemi.features.pipeline import Pipeline
from wavemi.features.samples import Samples
from wavemi.features.segments import Segments
from wavemi.training.resident import ResidentBatches, ResidentSamples, fits_on
from wavemi.transforms import Transform

log = logging.getLogger(__name__)


class SamplesDataModule(LightningDataModule):
    """Batches of `(inputs, labels)` from samples that are ready. Images are finished on the device."""

    def __init__(self, sides: dict[str, Samples], batch_size: int = 32, seed: int = 0) -> None:
        super().__init__()
        self.sides = sides
        self.batch_size = batch_size
        self.seed = seed

    def train_dataloader(self) -> DataLoader:
        samples: Any = self.sides["train"]
        world, rank = (self.trainer.world_size, self.trainer.global_rank) if self.trainer else (1, 0)
        # This sampler's order depends only on the seed and the epoch, so even one process resumes exactly.
        sampler: DistributedSampler = DistributedSampler(samples, world, rank, seed=self.seed)
        lone_last = len(sampler) > 1 and len(sampler) % self.batch_size == 1  # batch norm needs two
        return self._loader("train", sampler=sampler, drop_last=lone_last)

    def val_dataloader(self) -> DataLoader | list[DataLoader]:
        return self._loader("validation") if len(self.sides["validation"]) else []

    def test_dataloader(self) -> DataLoader:
        return self._loader("test")

    def predict_dataloader(self) -> DataLoader:
        return self._loader("test")

    def on_after_batch_transfer(self, batch: list[Tensor], dataloader_idx: int) -> tuple[Tensor, Tensor]:
        stored, labels = batch
        with torch.autocast(stored.device.type, enabled=False):
            return self.sides["train"].prepare(stored), labels

    def _loader(self, side: str, sampler: Sampler | None = None, drop_last: bool = False) -> DataLoader:
        samples: Any = self.sides[side]
        device = self.trainer.strategy.root_device if self.trainer else torch.device("cpu")
        # Without a generator of its own, the loader would draw from the global one that dropout uses.
        loader = partial(DataLoader, collate_fn=list, generator=torch.Generator().manual_seed(self.seed))
        if side != "test" and fits_on(device, samples):  # the test side is read only once
            order = sampler or SequentialSampler(samples)
            batches = ResidentBatches(order, self.batch_size, drop_last, device)
            return loader(ResidentSamples(samples, device), batch_sampler=batches)
        pin = device.type == "cuda"
        return loader(
            samples, batch_size=self.batch_size, sampler=sampler, drop_last=drop_last, pin_memory=pin
        )


class TrialsDataModule(SamplesDataModule):
    """Any dataset, as a DataModule for a plain Lightning `Trainer`.

    `setup` computes the transform once, in batches on the accelerator, and keeps it in a memory-mapped cache.
    It then fits `features` on the training trials.

    Parameters
    ----------
    data : Trials or Source
        The trials, or a dataset to load them from.
    transform : Transform, optional
        A module from `wavemi.transforms`.
    features : Features, optional
        A class from `wavemi.features`. By default a model gets the transform's output as it is.
    segments : Segments, optional
        How each trial is cut into samples. By default it stays whole.
    split : (array-like, array-like, array-like), optional
        The indices of the training, validation and test trials. By default they are split 60/20/20 at random.
    batch_size : int, default=32
        The samples in a batch.
    cache : Cache, optional
        Where the transform is kept. By default that is the user's cache folder.
    seed : int, default=0
        Fixes the random split and the order of the batches.

    Attributes
    ----------
    input_shape : tuple of int
        The shape of one input, to build a network with.
    n_classes : int
        The number of classes.

    Examples
    --------
    >>> from wavemi.data import Preprocess, Simulated
    >>> trials = Simulated(n_subjects=1, n_runs=1, channels="central").load(Preprocess(8, 30))
    >>> data = TrialsDataModule(trials, batch_size=8)
    >>> data.input_shape, data.n_classes
    ((3, 512), 2)
    """

    def __init__(
        self,
        data: Trials | Source,
        transform: Transform | None = None,
        features: Features | None = None,
        *,
        segments: Segments | None = None,
        split: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
        batch_size: int = 32,
        cache: Cache | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__({}, batch_size, seed)
        self.data = data
        self.transform = transform
        self.features = features or Features()
        self.segments = segments or Segments()
        self.split = split
        self.cache = cache or Cache()

    def setup(self, stage: str | None = None) -> None:
        if self.sides:
            return
        trials = self.data if isinstance(self.data, Trials) else self.data.load(cache=self.cache)
        trials, is_sound = screen(trials, LEFT_OUT)
        split = [np.asarray(side, dtype=int) for side in self.split or self._random_split(trials.labels)]
        if len(np.unique(np.concatenate(split))) < sum(map(len, split)):
            raise InputError("The split names a trial twice. Give each trial to one side.")
        pipeline = Pipeline(
            Encoding(self.segments, self.transform, self.features, self.cache), Finishing(self.features)
        )
        samples = pipeline.samples(trials)
        split = [side[is_sound[side]] for side in split]
        unseen = np.concatenate([outliers(trials, side) for side in split[:2]])
        for note in (*trials.origin.notes, *outlier_notes(trials, unseen)):
            log.warning("%s", note)
        train, validation, test = (
            samples.select(np.isin(samples.trial_index, np.setdiff1d(side, unseen))) for side in split
        )
        self.sides = {
            "train": pipeline.fit(train),
            "validation": pipeline.inputs(validation),
            "test": pipeline.inputs(test),
        }

    @property
    def input_shape(self) -> tuple[int, ...]:
        self.setup()
        return self.sides["train"].input_shape

    @property
    def n_classes(self) -> int:
        self.setup()
        return self.sides["train"].n_classes

    def _random_split(self, labels: np.ndarray) -> list[np.ndarray]:
        rest, test = train_test_split(
            np.arange(len(labels)), test_size=0.2, stratify=labels, random_state=self.seed
        )
        return [*train_test_split(rest, test_size=0.25, stratify=labels[rest], random_state=self.seed), test]
