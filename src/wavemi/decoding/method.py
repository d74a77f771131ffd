"""A decoder at work on samples, which lets all the folds of an experiment share one transform."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import replace
from typing import Self

import numpy as np

from wavemi._support.settings import is_same
from wavemi.cache.store import Cache
from wavemi.data.provenance import Provenance
from wavemi.data.screening import outliers
from wavemi.data.trials import Trials
from wavemi.decoding.intake import Intake
from wavemi.errors import InputError
from wavemi.features import Features, Signals
from wavemi.features.alignment import Aligning, Alignment
from wavemi.features.encoding import Encoding, Finishing
from wavemi.features.pipeline import Pipeline
from wavemi.features.samples import Samples
from wavemi.features.segments import Segments
from wavemi.training.classifier import Classifier, FitOptions
from wavemi.transforms import Transform

PARTS = ("classifier", "transform", "features", "segments", "alignment")


class Method:
    """The base of `Decoder`, with the members that wavemi itself calls.

    They are not offered to users. But the first release had `copy`, `encode`, `fit_samples`, `inputs`,
    `sees_waveform` and `training_inputs`, so those keep their arguments.
    """

    classifier: Classifier
    transform: Transform | None
    features: Features
    segments: Segments
    alignment: Alignment
    _intake: Intake | None = None
    _provenance = Provenance()

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name.startswith("_") or name not in vars(Method)]

    def pipeline(self, cache: Cache | None = None, *, has_start: bool = False) -> Pipeline:
        """The steps before the classifier. Fitting them fits this decoder."""
        return Pipeline(
            Aligning(self.alignment),
            Encoding(self.segments, self.transform, self.features, cache, self.classifier.device),
            Finishing(self.features, is_fitted=has_start),
        )

    @property
    def provenance(self) -> Provenance:
        """The people and recordings that it has learned from."""
        return self._provenance

    @property
    def sees_waveform(self) -> bool:
        """Whether the classifier gets the signed signal, and not just power or statistics."""
        return self.transform is None and isinstance(self.features, Signals)

    def copy(self) -> Self:
        """An independent decoder. Only the transform, which learns nothing, is shared."""
        return deepcopy(self, {id(self.transform): self.transform})

    def shares_samples_with(self, other: Method) -> bool:
        """Whether both pipelines surely give the same samples."""
        return all(is_same(getattr(self, name), getattr(other, name)) for name in PARTS[1:])

    def encode(self, trials: Trials, cache: Cache | None = None) -> Samples:
        """Do all that needs no fitting: offline alignment, segmentation, the transform and its summary."""
        return Pipeline(*(s for s in self.pipeline(cache).steps if not s.learns)).samples(trials)

    def fit_samples(
        self,
        train: Samples,
        validation: Samples,
        options: FitOptions,
        cache: Cache | None = None,
        start: Method | None = None,
    ) -> list[dict[str, float]]:
        """Fit on the pipeline's samples, or tune the fitted `start` on them. Return one record an epoch."""
        if (train.labels < 0).any() or len(set(train.labels)) < 2:
            raise InputError("Training needs a label on every trial, and two or more classes.")
        if start is not None:  # its network expects the inputs scaled as they were
            self.features, options = deepcopy(start.features), replace(options, start=start.classifier)
        pipeline = self.pipeline(cache, has_start=start is not None)
        inputs = pipeline.fit(_without_outliers(train))
        history = self.classifier.fit(inputs, pipeline.inputs(_without_outliers(validation)), options)
        if self.classifier.is_portable:  # the covariances would not fit another montage or amplifier
            self.alignment.references_ = {}
        self.alignment.reset()
        self._intake = Intake.of(train.trials)
        return history

    def take_over(self, start: Method, trials: Trials) -> None:
        """Become the fitted `start` for trials like these, without any training."""
        ready = start.copy().adapted_to(trials, trials.class_names)
        ready.classifier.training = self.classifier.training  # type: ignore[attr-defined]  # for its device
        self.classifier, self.features, self.alignment = ready.classifier, ready.features, ready.alignment
        self.alignment.reset()

    def remember(self, trials: Trials, provenance: Provenance) -> None:
        """Keep the form of the training trials, and all that was learned from."""
        self._intake, self._provenance = Intake.of(trials), provenance

    def adapted_to(self, trials: Trials, class_names: Sequence[str]) -> Self:
        """A view of this fitted decoder, for the montage and window of `trials` if it is portable."""
        adapted = copy(self)
        if self.classifier.is_portable:
            adapted.classifier = self.classifier.adapted_to(self.encode(trials[:1]), class_names)
        return adapted

    def inputs(self, samples: Samples, cache: Cache | None = None) -> Samples:
        """The pipeline's samples as the classifier sees them. Online alignment counts them as seen."""
        return self.pipeline(cache).inputs(samples)

    def training_inputs(self, train: Samples, cache: Cache | None = None) -> Samples:
        """The training samples as the classifier saw them."""
        return self.pipeline(cache).training_inputs(_without_outliers(train))

    def predict_samples(self, samples: Samples, cache: Cache | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the samples' trials, and those trials' `(n_trials, n_classes)` probabilities."""
        inputs = self.inputs(samples, cache)
        return inputs.by_trial(self.classifier.predict_proba(inputs))


def _without_outliers(samples: Samples) -> Samples:
    """The samples that a fit may see. Only these samples' own trials decide which those are."""
    found = outliers(samples.trials, np.unique(samples.trial_index))
    return samples.select(np.flatnonzero(~np.isin(samples.trial_index, found))) if len(found) else samples
