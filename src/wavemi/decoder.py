"""`Decoder`: one whole method, from recordings to probabilities."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavemi import storage
from wavemi.data import Alignment, Cache, Segments, Trials
from wavemi.data.encoding import encode
from wavemi.data.intake import Intake, NewData
from wavemi.data.samples import Samples
from wavemi.errors import InputError
from wavemi.features import Features, Signals
from wavemi.models.classifier import Classifier, FitOptions
from wavemi.transforms import Transform


class Decoder:
    """Alignment, segmentation, a transform, features and a classifier, fitted together.

    Each fold fits one, and `refit=true` saves one. It remembers the channels, rate, window and
    preprocessing of its training trials, and brings new data into that form.

    Args:
        classifier: A `NetworkClassifier` or an `EstimatorClassifier`.
        transform: A module from `wavemi.transforms`, or none.
        features: A class from `wavemi.features`; by default the standardised signal.
        alignment: "none", "online" or "offline".

    Attributes:
        about: Plain facts that travel with a saved decoder, such as the command that trained it.
    """

    def __init__(
        self,
        classifier: Classifier,
        *,
        transform: Transform | None = None,
        features: Features | None = None,
        segments: Segments | None = None,
        alignment: Alignment | str = "none",
    ) -> None:
        self.classifier = classifier
        self.transform = transform
        self.features = features or Signals()
        self.segments = segments or Segments()
        self.alignment = alignment if isinstance(alignment, Alignment) else Alignment(alignment)
        self.about: dict[str, Any] = {}
        self._intake: Intake | None = None

    def fit(self, trials: Trials, validation: Trials | None = None, *, seed: int = 0) -> Decoder:
        """Fit on labelled `trials`. Early stopping needs `validation`."""
        train = self.encode(trials)
        held_out = train.select(train.ids[:0])
        if validation is not None:
            conformed = Intake.of(trials).trials(validation)
            held_out = self.encode(replace(conformed, class_names=trials.class_names))
        self.fit_samples(train, held_out, FitOptions(seed))
        return self

    def predict_proba(self, data: NewData, *, every: float | None = None, **reading: Any) -> np.ndarray:
        """`(n_trials, n_classes)` probabilities, in the order of `class_names`. Arguments are `prepare`'s."""
        samples = self.encode(self.prepare(data, every=every, **reading))
        return samples.by_trial(self.classifier.predict_proba(self.inputs(samples)))[1]

    def predict(self, data: NewData, *, every: float | None = None, **reading: Any) -> np.ndarray:
        """`(n_trials,)` the most probable class's name."""
        return np.asarray(self.class_names)[self.predict_proba(data, every=every, **reading).argmax(axis=1)]

    def prepare(self, data: NewData, *, every: float | None = None, **reading: Any) -> Trials:
        """The trials that `predict_proba` decodes: cleaned, resampled and cut as in training.

        Args:
            data: `Trials`, MNE's `Epochs` or `Raw`, or the paths of recordings. Labels are optional.
            every: Slide the window over continuous recordings in steps of this many seconds.
            reading: Settings of `Files`, such as `events={"T1": "left_hand"}` or `unit="uV"`.
        """
        return self.intake.trials(data, every, **reading)

    def reset(self) -> None:
        """Start a new session: online alignment forgets the trials that it has seen."""
        self.alignment.reset()

    @property
    def intake(self) -> Intake:
        if self._intake is None:
            raise InputError("This decoder is not fitted. Call fit, or load a saved one.")
        return self._intake

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(self.intake.class_names)

    @property
    def ch_names(self) -> tuple[str, ...]:
        return tuple(self.intake.ch_names)

    @property
    def sees_waveform(self) -> bool:
        """Whether the classifier gets the signed signal, and not just power or statistics."""
        return self.transform is None and isinstance(self.features, Signals)

    def save(self, folder: str | Path) -> None:
        """Write the fitted decoder to a folder of JSON, safetensors and skops files."""
        steps = {
            name: getattr(self, name)
            for name in ("classifier", "transform", "features", "segments", "alignment")
        }
        storage.save({"about": self.about, "intake": self.intake, "steps": steps}, Path(folder))

    @classmethod
    def load(cls, folder: str | Path, *, trusted: Iterable[type] = ()) -> Decoder:
        """Open a saved decoder, or that of a run's folder. List classes of your own in `trusted`."""
        folder = Path(folder).expanduser()
        content = storage.load(folder / "decoder" if (folder / "decoder").is_dir() else folder, trusted)
        try:
            decoder = cls(**content["steps"])
            decoder.about, decoder._intake = content["about"], content["intake"]
            decoder._try_out()
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The decoder in {folder} is damaged ({error!r}). Copy or train it again."
            ) from error
        return decoder

    # The fold loop works on samples, so that all folds share one transform.

    def encode(self, trials: Trials, cache: Cache | None = None) -> Samples:
        """All that needs no fitting: offline alignment, segmentation, the transform and its summary."""
        return self._encode(
            self.alignment.offline(trials) if self.alignment.mode == "offline" else trials, cache
        )

    def fit_samples(
        self, train: Samples, validation: Samples, options: FitOptions, cache: Cache | None = None
    ) -> list[dict[str, float]]:
        """Fit on encoded samples, and return one record an epoch."""
        if (train.labels < 0).any() or len(set(train.labels)) < 2:
            raise InputError("Training needs a label on every trial, and two or more classes.")
        self._intake = Intake.of(train.trials)
        if self.alignment.mode == "online":
            self.alignment.fit(train.trials[np.unique(train.trial_index)])
        train = self._aligned_for_training(train, cache)
        self.features.fit(train)
        history = self.classifier.fit(self.features.apply(train), self.inputs(validation, cache), options)
        self.reset()
        return history

    def inputs(self, samples: Samples, cache: Cache | None = None) -> Samples:
        """Encoded samples as the classifier sees them. Online alignment counts them as seen."""
        if self.alignment.mode == "online" and len(samples):
            samples = self._realigned(samples, self.alignment.online, cache)
        return self.features.apply(samples)

    def training_inputs(self, train: Samples, cache: Cache | None = None) -> Samples:
        """The training samples as the classifier saw them."""
        return self.features.apply(self._aligned_for_training(train, cache))

    def copy(self) -> Decoder:
        """An independent decoder. Only the transform, which learns nothing, is shared."""
        return deepcopy(self, {id(self.transform): self.transform})

    def _encode(self, trials: Trials, cache: Cache | None) -> Samples:
        return encode(trials, self.transform, self.features, self.segments, cache, self.classifier.device)

    def _aligned_for_training(self, train: Samples, cache: Cache | None) -> Samples:
        # Training has all its trials at hand, so the online mode whitens each session by all of those.
        return (
            self._realigned(train, self.alignment.offline, cache)
            if self.alignment.mode == "online"
            else train
        )

    def _realigned(self, samples: Samples, align: Callable[[Trials], Trials], cache: Cache | None) -> Samples:
        """The same samples, encoded again from their own trials once those are aligned."""
        index, position = np.unique(samples.trial_index, return_inverse=True)
        fresh = self._encode(align(samples.trials[index]), cache)
        rows = position * samples.per_trial + samples.ids % samples.per_trial
        return replace(samples, array=fresh.array, rows=rows)

    def _try_out(self) -> None:
        """Decode one trial of noise, so that parts which do not fit together show on loading."""
        intake = self.intake
        shape = (1, len(intake.ch_names), round((intake.tmax - intake.tmin) * intake.sfreq))
        noise = np.random.default_rng(0).standard_normal(shape)
        trial = Trials.from_arrays(noise, sfreq=intake.sfreq, ch_names=intake.ch_names)
        if self.classifier.predict_proba(self.inputs(self.encode(trial))).shape[1] != len(self.class_names):
            raise ValueError("the class names do not match the model")
        self.reset()
