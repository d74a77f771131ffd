"""A decoder at work on samples, which lets all the folds of an experiment share one transform."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import replace
from typing import Self, TypeVar

import numpy as np

from wavemi._support.settings import is_same
from wavemi.cache.store import Cache
from wavemi.data.provenance import Provenance
from wavemi.data.screening import outliers
from wavemi.data.trials import Trials
from wavemi.decoding.intake import Intake
from wavemi.errors import InputError, NotApplicable
from wavemi.features import Features, Signals, SpatialFilter
from wavemi.features.alignment import Aligning, Alignment, without_lean
from wavemi.features.encoding import Encoding, Finishing
from wavemi.features.pipeline import Pipeline
from wavemi.features.samples import Samples
from wavemi.features.segments import Segments
from wavemi.features.spatial import Mixing
from wavemi.training.classifier import Classifier, FitOptions
from wavemi.transforms import CWT, STFT, Superlet, Transform

PARTS = ("classifier", "transform", "features", "segments", "alignment", "spatial")


class Method:
    """The base of `Decoder`: its parts, and the members for samples that the first release had.

    Those stay for old programs, and are not shown. wavemi calls the functions of this module, so that no name
    in a user's subclass can get in their way.
    """

    classifier: Classifier
    transform: Transform | None
    features: Features
    segments: Segments
    alignment: Alignment
    spatial: SpatialFilter | None = None  # as for a decoder that an earlier release pickled
    _intake: Intake | None = None
    _provenance = Provenance()

    def __dir__(self) -> list[str]:
        hidden = {name for name in vars(Method) if not name.startswith("_") and name not in PARTS}
        return [name for name in super().__dir__() if name not in hidden]

    @property
    def sees_waveform(self) -> bool:
        """Whether the classifier gets the signed signal, and not just power or statistics."""
        return self.transform is None and self.spatial is None and isinstance(self.features, Signals)

    def copy(self) -> Self:
        return deepcopy(self, {id(self.transform): self.transform})

    def encode(self, trials: Trials, cache: Cache | None = None) -> Samples:
        """Do all that needs no fitting: offline alignment, segmentation, the transform and its summary."""
        pipeline = pipeline_of(self, cache)
        if self.spatial is not None:  # the transform must wait for it
            return pipeline.numbered(pipeline.samples(trials))
        return Pipeline(*(step for step in pipeline.steps if not step.learns)).samples(trials)

    def fit_samples(
        self, train: Samples, validation: Samples, options: FitOptions, cache: Cache | None = None
    ) -> list[dict[str, float]]:
        return fit_parts(self, train, validation, options, cache)

    def inputs(self, samples: Samples, cache: Cache | None = None) -> Samples:
        return pipeline_of(self, cache).inputs(samples)

    def training_inputs(self, train: Samples, cache: Cache | None = None) -> Samples:
        return training_inputs(self, train, cache)


M = TypeVar("M", bound=Method)


def pipeline_of(method: Method, cache: Cache | None = None, *, has_start: bool = False) -> Pipeline:
    """The steps before the classifier. They work on the method's own parts, so fitting them fits those."""
    return Pipeline(
        Aligning(method.alignment),
        *([] if method.spatial is None else [Mixing(method.spatial, is_fitted=has_start)]),
        Encoding(method.segments, method.transform, method.features, cache, method.classifier.device),
        Finishing(method.features, is_fitted=has_start),
    )


def check_mixable(classifier: Classifier) -> None:
    """Refuse a classifier that cannot come after a spatial filter."""
    if classifier.needs_electrodes:
        raise NotApplicable(
            "This network needs the position of each electrode on the head, and the virtual channels of a "
            "spatial filter are mixtures that have none. Set spatial=none."
        )


def check_bands_meet(spatial: SpatialFilter, transform: Transform | None) -> None:
    """Refuse a transform that reads only what the spatial filter removes."""
    if spatial.band is None or not isinstance(transform, Superlet | CWT | STFT):
        return
    low, high = spatial.band
    if transform.freqs.max() < low or transform.freqs.min() > high:
        raise InputError(
            f"spatial.band keeps {low:g} to {high:g} Hz, and the transform reads {transform.freqs.min():g} "
            f"to {transform.freqs.max():g} Hz. Change that band, or transform.fmin and transform.fmax."
        )


def with_own_parts(method: M) -> M:
    """A copy that can be fitted by itself. It shares the transform, which learns nothing."""
    twin, memo = copy(method), {id(method.transform): method.transform}
    for name in PARTS:
        setattr(twin, name, deepcopy(getattr(method, name), memo))
    return twin


def share_samples(first: Method, second: Method) -> bool:
    """Whether both pipelines surely give the same samples."""
    return all(is_same(getattr(first, name), getattr(second, name)) for name in PARTS if name != "classifier")


def fit_parts(
    method: Method,
    train: Samples,
    validation: Samples,
    options: FitOptions,
    cache: Cache | None = None,
    start: Method | None = None,
) -> list[dict[str, float]]:
    """Fit on the pipeline's samples, or tune the fitted `start` on them. Return one record an epoch."""
    sides = fit_pipeline(method, train, validation, cache, start)
    history = method.classifier.fit(*sides, replace(options, start=start.classifier) if start else options)
    end_fit(method, train)
    return history


def fit_pipeline(
    method: Method, train: Samples, validation: Samples, cache: Cache | None, start: Method | None
) -> tuple[Samples, Samples]:
    """Fit the steps before the classifier, and return its inputs for both sides."""
    if (train.labels < 0).any() or len(set(train.labels)) < 2:
        raise InputError("Training needs a label on every trial, and two or more classes.")
    if start is not None:  # its network expects the inputs mixed and scaled as they were
        method.spatial, method.features = deepcopy((start.spatial, start.features))
    pipeline = pipeline_of(method, cache, has_start=start is not None)
    return pipeline.fit(_without_outliers(train)), pipeline.inputs(_without_outliers(validation))


def end_fit(method: Method, train: Samples) -> None:
    """Make the pipeline ready for new trials, once the classifier has its sizes."""
    if method.classifier.is_portable:  # the covariances would not fit another montage or amplifier
        method.alignment.references_ = {}
    method.alignment.reset()
    method._intake = Intake.of(train.trials)


def take_over(method: Method, start: Method, trials: Trials) -> None:
    """Give `method` the parts of the fitted `start` for trials like these, without any training."""
    ready = adapted_to(with_own_parts(start), trials, trials.class_names)
    ready.classifier.training = method.classifier.training  # type: ignore[attr-defined]  # for its device
    ready.alignment.remove_lean = method.alignment.remove_lean
    for name in PARTS:
        setattr(method, name, getattr(ready, name))
    method.alignment.reset()


def adapted_to(method: M, trials: Trials, class_names: Sequence[str]) -> M:
    """A view of a fitted method, for the montage and window of `trials` if it is portable."""
    adapted = copy(method)
    if method.classifier.is_portable:
        adapted.classifier = method.classifier.adapted_to(Method.encode(method, trials[:1]), class_names)
    return adapted


def remember(method: Method, trials: Trials, provenance: Provenance) -> None:
    """Keep the form of the training trials, and all that was learned from."""
    method._intake, method._provenance = Intake.of(trials), provenance


def provenance_of(method: Method) -> Provenance:
    return method._provenance


def training_inputs(method: Method, train: Samples, cache: Cache | None = None) -> Samples:
    """The training samples as the classifier saw them."""
    return pipeline_of(method, cache).training_inputs(_without_outliers(train))


def predict_samples(
    method: Method, samples: Samples, cache: Cache | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the samples' trials, and those trials' `(n_trials, n_classes)` probabilities."""
    inputs = pipeline_of(method, cache).inputs(samples)
    return inputs.by_trial(predict_inputs(method, inputs))


def predict_inputs(method: Method, inputs: Samples) -> np.ndarray:
    """The `(n_samples, n_classes)` probabilities of what the pipeline gave for new trials."""
    return without_lean(method.alignment, inputs, method.classifier.predict_proba(inputs))


def _without_outliers(samples: Samples) -> Samples:
    """The samples that a fit may see. Only these samples' own trials decide which those are."""
    found = outliers(samples.trials, np.unique(samples.trial_index))
    return samples.select(np.flatnonzero(~np.isin(samples.trial_index, found))) if len(found) else samples
