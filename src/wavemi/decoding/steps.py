"""A decoder's steps at work on samples, which lets all the folds of an experiment share one transform."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavemi.data.cache import FOLD_PREFIX, Cache
from wavemi.data.screening import outliers
from wavemi.data.trials import Trials
from wavemi.errors import InputError
from wavemi.features import Features, Signals
from wavemi.inputs.alignment import Alignment
from wavemi.inputs.encoding import encode, outline
from wavemi.inputs.samples import Samples
from wavemi.inputs.segments import Segments
from wavemi.models.classifier import Classifier, FitOptions
from wavemi.settings import is_same
from wavemi.transforms import Transform

STEP_NAMES = ("classifier", "transform", "features", "segments", "alignment")


@dataclass(frozen=True)
class Steps:
    """The steps of a `Decoder`, and the cache that they use. Fitting them fits that decoder."""

    classifier: Classifier
    transform: Transform | None
    features: Features
    segments: Segments
    alignment: Alignment
    cache: Cache | None = None

    @classmethod
    def of(cls, decoder: Any, cache: Cache | None = None) -> Steps:
        return cls(**{name: getattr(decoder, name) for name in STEP_NAMES}, cache=cache)

    @property
    def sees_waveform(self) -> bool:
        """Whether the classifier gets the signed signal, and not just power or statistics."""
        return self.transform is None and isinstance(self.features, Signals)

    def copy(self) -> Steps:
        """Independent steps. Only the transform, which learns nothing, is shared."""
        return deepcopy(self, {id(self.transform): self.transform})

    def encode(self, trials: Trials) -> Samples:
        """Do all that needs no fitting: offline alignment, segmentation, the transform and its summary."""
        return self._encode(self.alignment.offline(trials) if self.alignment.mode == "offline" else trials)

    def samples(self, trials: Trials) -> Samples:
        """What `fit`, `inputs` and `predict` take. Under online alignment, those compute the values."""
        if self.alignment.mode != "online":
            return self.encode(trials)
        device = self.classifier.device
        return outline(trials, self.transform, self.features, self.segments, self.cache, device)

    def shares_samples_with(self, other: Steps) -> bool:
        """Whether `samples` surely gives the same for both."""
        return all(
            is_same(getattr(self, name), getattr(other, name)) for name in STEP_NAMES if name != "classifier"
        )

    def fit(
        self, train: Samples, validation: Samples, options: FitOptions, start: Steps | None = None
    ) -> list[dict[str, float]]:
        """Fit on encoded samples, or tune the fitted steps `start` on them. Return one record an epoch."""
        if (train.labels < 0).any() or len(set(train.labels)) < 2:
            raise InputError("Training needs a label on every trial, and two or more classes.")
        train, validation = without_outliers(train), without_outliers(validation)
        if self.alignment.mode == "online":
            self.alignment.fit(train.trials[np.unique(train.trial_index)])
        train = self._aligned_for_training(train)
        if start is None:
            self.features.fit(train)
        else:  # the network expects its inputs scaled as they were
            vars(self.features).update(deepcopy(vars(start.features)))
            options = replace(options, start=start.classifier)
        history = self.classifier.fit(self.features.apply(train), self.inputs(validation), options)
        if self.classifier.is_portable:  # the covariances would not fit another montage or amplifier
            self.alignment.references_ = {}
        self.alignment.reset()
        return history

    def adapted_to(self, samples: Samples, class_names: Sequence[str]) -> Steps:
        """These fitted steps for the montage and window of `samples`, if the classifier is portable."""
        return replace(self, classifier=self.classifier.adapted_to(samples, class_names))

    def inputs(self, samples: Samples) -> Samples:
        """Encoded samples as the classifier sees them. Online alignment counts them as seen."""
        if self.alignment.mode == "online" and len(samples):
            samples = self._realigned(samples, self.alignment.online)
        return self.features.apply(samples)

    def training_inputs(self, train: Samples) -> Samples:
        """The training samples as the classifier saw them."""
        return self.features.apply(self._aligned_for_training(without_outliers(train)))

    def predict(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the samples' trials, and those trials' `(n_trials, n_classes)` probabilities."""
        return samples.by_trial(self.classifier.predict_proba(self.inputs(samples)))

    def _encode(self, trials: Trials, prefix: str = "") -> Samples:
        device = self.classifier.device
        return encode(trials, self.transform, self.features, self.segments, self.cache, device, prefix)

    def _aligned_for_training(self, train: Samples) -> Samples:
        # All training trials are at hand, so even the online mode whitens each session by all of them.
        return self._realigned(train, self.alignment.offline) if self.alignment.mode == "online" else train

    def _realigned(self, samples: Samples, align: Callable[[Trials], Trials]) -> Samples:
        """The same samples, encoded from their own trials once those are aligned."""
        index, position = np.unique(samples.trial_index, return_inverse=True)
        fresh = self._encode(align(samples.trials[index]), FOLD_PREFIX)
        rows = position * samples.per_trial + samples.ids % samples.per_trial
        return replace(samples, array=fresh.array, rows=rows)


def without_outliers(samples: Samples) -> Samples:
    """The samples that a fit may see. Only these samples' own trials decide which those are."""
    found = outliers(samples.trials, np.unique(samples.trial_index))
    return samples.select(np.flatnonzero(~np.isin(samples.trial_index, found))) if len(found) else samples
