"""`Decoder`: one whole method, from recordings to probabilities."""

from __future__ import annotations

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavemi.data.cache import Cache
from wavemi.data.trials import Trials
from wavemi.decoding import storage
from wavemi.decoding.intake import Intake, NewData
from wavemi.decoding.steps import STEP_NAMES, Steps
from wavemi.errors import InputError
from wavemi.features import Features, Signals
from wavemi.inputs.alignment import Alignment
from wavemi.inputs.samples import Samples
from wavemi.inputs.segments import Segments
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
        steps = Steps.of(self)
        train = steps.encode(trials)
        held_out = train.select(train.ids[:0])
        if validation is not None:
            conformed = Intake.of(trials).trials(validation)
            held_out = steps.encode(replace(conformed, class_names=trials.class_names))
        steps.fit(train, held_out, FitOptions(seed))
        self.intake = Intake.of(trials)
        return self

    def predict_proba(self, data: NewData, *, every: float | None = None, **reading: Any) -> np.ndarray:
        """`(n_trials, n_classes)` probabilities, in the order of `class_names`. Arguments are `prepare`'s."""
        steps, trials = Steps.of(self), self.prepare(data, every=every, **reading)
        self.alignment.warn_of_misuse(trials)
        return steps.predict(steps.encode(trials))[1]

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

    @intake.setter
    def intake(self, intake: Intake) -> None:
        self._intake = intake

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(self.intake.class_names)

    @property
    def ch_names(self) -> tuple[str, ...]:
        return tuple(self.intake.ch_names)

    def save(self, folder: str | Path) -> None:
        """Write the fitted decoder to a folder of JSON, safetensors and skops files."""
        steps = {name: getattr(self, name) for name in STEP_NAMES}
        storage.save({"about": self.about, "intake": self.intake, "steps": steps}, Path(folder))

    @classmethod
    def load(cls, folder: str | Path, *, trusted: Iterable[type] = ()) -> Decoder:
        """Open a saved decoder, or that of a run's folder. List classes of your own in `trusted`."""
        folder = Path(folder).expanduser()
        content = storage.load(folder / "decoder" if (folder / "decoder").is_dir() else folder, trusted)
        try:
            decoder = cls(**content["steps"])
            decoder.about, decoder.intake = content["about"], content["intake"]
            decoder._try_out()
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The decoder in {folder} is damaged ({error!r}). Copy or train it again."
            ) from error
        return decoder

    def _try_out(self) -> None:
        """Decode one trial of noise, so that parts which do not fit together show on loading."""
        intake = self.intake
        shape = (1, len(intake.ch_names), round((intake.tmax - intake.tmin) * intake.sfreq))
        noise = np.random.default_rng(0).standard_normal(shape)
        trial = Trials.from_arrays(noise, sfreq=intake.sfreq, ch_names=intake.ch_names)
        steps = Steps.of(self)
        if steps.predict(steps.encode(trial))[1].shape[1] != len(self.class_names):
            raise ValueError("the class names do not match the model")
        self.reset()

    # Earlier releases had these members here, so they stay for old programs. New code uses `Steps`.

    def __dir__(self) -> list[str]:
        forwards = {"copy", "encode", "fit_samples", "inputs", "sees_waveform", "training_inputs"}
        return sorted(set(super().__dir__()) - forwards)

    def copy(self) -> Decoder:
        return deepcopy(self, {id(self.transform): self.transform})

    def encode(self, trials: Trials, cache: Cache | None = None) -> Samples:
        return Steps.of(self, cache).encode(trials)

    def fit_samples(
        self, train: Samples, validation: Samples, options: FitOptions, cache: Cache | None = None
    ) -> list[dict[str, float]]:
        self.intake = Intake.of(train.trials)
        return Steps.of(self, cache).fit(train, validation, options)

    def inputs(self, samples: Samples, cache: Cache | None = None) -> Samples:
        return Steps.of(self, cache).inputs(samples)

    @property
    def sees_waveform(self) -> bool:
        return Steps.of(self).sees_waveform

    def training_inputs(self, train: Samples, cache: Cache | None = None) -> Samples:
        return Steps.of(self, cache).training_inputs(train)
