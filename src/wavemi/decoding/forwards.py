"""Members that `Decoder` had in earlier releases. They stay for old programs, and new code uses `Steps`."""

from copy import deepcopy
from typing import Any, Self

from wavemi.data.cache import Cache
from wavemi.data.trials import Trials
from wavemi.decoding.intake import Intake
from wavemi.decoding.steps import Steps
from wavemi.inputs.samples import Samples
from wavemi.models.classifier import FitOptions


class Forwards:
    transform: Any
    intake: Any

    def __dir__(self) -> list[str]:
        forwards = {"copy", "encode", "fit_samples", "inputs", "sees_waveform", "training_inputs"}
        return sorted(set(super().__dir__()) - forwards)

    def copy(self) -> Self:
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
