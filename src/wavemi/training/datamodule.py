"""Lightning's view of the trials."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from lightning.pytorch import LightningDataModule
from numpy.typing import ArrayLike
from sklearn.model_selection import train_test_split
from torch import Tensor
from torch.utils.data import DataLoader, DistributedSampler, Sampler

from wavemi.cache.store import Cache
from wavemi.data.datasets.base import PublicDataset, fetch_files
from wavemi.data.screening import LEFT_OUT, outlier_notes, outliers, screen
from wavemi.data.source import Source
from wavemi.data.trials import KEY, Trials
from wavemi.errors import InputError
from wavemi.features.alignment import Alignment, without_lean
from wavemi.features.base import Features
from wavemi.features.encoding import Encoding, Finishing
from wavemi.features.pipeline import Pipeline
from wavemi.features.samples import Samples
from wavemi.features.segments import Segments
from wavemi.training.resident import ResidentBatches, ResidentSamples, fits_on
from wavemi.transforms import Transform

log = logging.getLogger(__name__)


class _Finished(NamedTuple):
    inputs: Tensor
    labels: Tensor


def _finished(prepare: Callable[[Tensor], Tensor], batch: Sequence[Tensor]) -> _Finished:
    return _Finished(prepare(batch[0]), batch[1])


class SamplesDataModule(LightningDataModule):
    """Batches of `(inputs, labels)` from samples that are ready. Images are finished on the device."""

    def __init__(self, sides: dict[str, Samples], batch_size: int = 32, seed: int = 0) -> None:
        super().__init__()
        self.sides = sides
        self.batch_size = batch_size
        self.seed = seed
        self.lean_remover: Alignment | None = None

    def train_dataloader(self) -> DataLoader:
        samples: Any = self.sides["train"]
        world, rank = (self.trainer.world_size, self.trainer.global_rank) if self.trainer else (1, 0)
        shuffle = not (getattr(self.trainer, "overfit_batches", 0))
        # This sampler's order depends only on the seed and the epoch, so even one process resumes exactly.
        sampler: DistributedSampler = DistributedSampler(samples, world, rank, shuffle, self.seed)
        lone_last = len(sampler) > 1 and len(sampler) % self.batch_size == 1  # batch norm needs two
        return self._loader("train", sampler=sampler, drop_last=lone_last)

    def val_dataloader(self) -> DataLoader | list[DataLoader]:
        return self._loader("validation") if len(self.sides["validation"]) else []

    def test_dataloader(self) -> DataLoader:
        return self._loader("test")

    def predict_dataloader(self) -> DataLoader:
        return self._loader("test")

    def on_after_batch_transfer(self, batch: Sequence[Tensor], dataloader_idx: int) -> tuple[Tensor, Tensor]:
        stored, labels = batch
        if isinstance(batch, _Finished):
            return stored, labels
        with torch.autocast(stored.device.type, enabled=False):
            return self.sides["train"].prepare(stored), labels

    @property
    def input_shape(self) -> tuple[int, ...]:
        self.setup("fit")
        return self.sides["train"].input_shape

    @property
    def n_classes(self) -> int:
        self.setup("fit")
        return self.sides["train"].n_classes

    def by_trial(self, batches: Sequence[Tensor]) -> pd.DataFrame:
        """What `Trainer.predict` gave, with one row a test trial and columns as in a run's predictions.csv.

        The probabilities of a trial's samples are averaged. A method that removes a lean does so here.
        """
        test, probabilities = self.sides["test"], torch.cat(list(batches)).double().cpu().numpy()
        if len(probabilities) != len(test):
            raise InputError(f"There are {len(test)} test samples, but {len(probabilities)} predictions.")
        if self.lean_remover is not None:
            self.lean_remover.reset()
            probabilities = without_lean(self.lean_remover, test, probabilities)
        rows, means = test.by_trial(probabilities)
        names, table = test.trials.class_names, test.trials.table.iloc[rows].reset_index(drop=True)
        columns = {f"p_{name}": means[:, number] for number, name in enumerate(names)}
        return table[[*KEY, "label"]].assign(predicted=np.asarray(names)[means.argmax(axis=1)], **columns)

    def _loader(self, side: str, sampler: Sampler | None = None, drop_last: bool = False) -> DataLoader:
        if side not in self.sides:
            raise InputError(
                f"This DataModule has no {side} trials. A fold's training never gets its test side."
            )
        samples: Any = self.sides[side]
        # Each process scores all the samples. Lightning's own sampler would repeat some to even them out.
        sampler = sampler or DistributedSampler(samples, num_replicas=1, rank=0, shuffle=False)
        trainer = self.trainer if self.trainer and self.trainer.state.status == "running" else None
        device = trainer.strategy.root_device if trainer else torch.device("cpu")
        # A loader that a user takes out of this module gets no `on_after_batch_transfer`.
        collate: Any = list if trainer else partial(_finished, self.sides["train"].prepare)
        # Without a generator of its own, the loader would draw from the global one that dropout uses.
        loader = partial(DataLoader, collate_fn=collate, generator=torch.Generator().manual_seed(self.seed))
        if side != "test" and fits_on(device, samples):  # the test side is read only once
            batches = ResidentBatches(sampler, self.batch_size, drop_last, device)
            return loader(ResidentSamples(samples, device), batch_sampler=batches)
        pin = device.type == "cuda"
        return loader(
            samples, batch_size=self.batch_size, sampler=sampler, drop_last=drop_last, pin_memory=pin
        )


class TrialsDataModule(SamplesDataModule):
    """Any dataset, as a DataModule for a plain Lightning `Trainer`.

    `setup` computes the transform once, in batches on the accelerator, and keeps it in a memory-mapped cache.
    It then fits `features` on the training trials. Images are scaled, resized and coloured a batch at a time,
    on the device. `by_trial` turns the output of `predict` into a table.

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

    def prepare_data(self) -> None:
        """Download the files that a public dataset still lacks."""
        if isinstance(self.data, PublicDataset) and not self.sides:
            fetch_files(self.data)

    def setup(self, stage: str | None = None) -> None:
        if self.sides:
            return
        trials, is_sound = screen(self._trials(), LEFT_OUT)
        split = [np.asarray(side, dtype=int) for side in self.split or self._default_split(trials)]
        if len(np.unique(np.concatenate(split))) < sum(map(len, split)):
            raise InputError("The split names a trial twice. Give each trial to one side.")
        device = self.trainer.strategy.root_device if self.trainer else None
        encoding = Encoding(self.segments, self.transform, self.features, self.cache, device)
        pipeline = Pipeline(encoding, Finishing(self.features))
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

    def _trials(self) -> Trials:
        return self.data if isinstance(self.data, Trials) else self.data.load(cache=self.cache)

    def _default_split(self, trials: Trials) -> list[np.ndarray]:
        labels = trials.labels
        rest, test = train_test_split(
            np.arange(len(labels)), test_size=0.2, stratify=labels, random_state=self.seed
        )
        return [*train_test_split(rest, test_size=0.25, stratify=labels[rest], random_state=self.seed), test]
