"""From trials to samples: the part of a method that needs no labels, and so is computed once."""

import logging
import typing
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from wavemi.data.cache import Cache
from wavemi.data.trials import Trials
from wavemi.errors import InputError
from wavemi.fingerprint import fingerprint
from wavemi.inputs.samples import Samples
from wavemi.inputs.segments import Segments
from wavemi.own_code import own_code
from wavemi.settings import settings_of
from wavemi.transforms import Transform

log = logging.getLogger(__name__)

_CHUNK_VALUES = {"cpu": 1 << 19, "accelerator": 1 << 22}  # signal values that are transformed at once


def pick_device(accelerator: str = "auto") -> torch.device:
    """The GPU, if there is one and `accelerator` is not "cpu"."""
    if accelerator != "cpu" and torch.accelerator.is_available():
        return torch.accelerator.current_accelerator() or torch.device("cpu")
    return torch.device("cpu")


class Summariser(typing.Protocol):
    """The part of `wavemi.features.Features` that needs no labels."""

    after_cache: ClassVar[tuple[str, ...]]

    def summarise(self, signals: Tensor, transform: Transform | None) -> Tensor: ...


def encode(
    trials: Trials,
    transform: Transform | None,
    features: Summariser,
    segments: Segments,
    cache: Cache | None = None,
    device: torch.device | None = None,
) -> Samples:
    """Segment, transform and summarise `trials` in batches on `device`.

    With a cache, whatever can outgrow the trials themselves lives on disk and is memory-mapped.
    """
    if transform is not None and transform.sfreq not in (None, trials.sfreq):
        raise InputError(
            f"The transform is for {transform.sfreq:g} Hz, but the trials have {trials.sfreq:g}."
        )
    device = device or pick_device()
    pieces = segments(torch.tensor(trials.signals[:1]), trials.sfreq)
    size = max(1, _CHUNK_VALUES.get(device.type, _CHUNK_VALUES["accelerator"]) // pieces.numel())

    def chunks() -> Iterator[np.ndarray]:
        if transform is not None:
            log.info("Computing the %s on %s.", type(transform).__name__, device)
        for start in range(0, len(trials), size):
            signals = torch.tensor(trials.signals[start : start + size], dtype=torch.float32, device=device)
            with torch.no_grad():
                summary = features.summarise(segments(signals, trials.sfreq).flatten(0, 1), transform)
            yield summary.float().unflatten(0, (len(signals), -1)).cpu().numpy()  # (trials, samples, ...)

    if cache is None or (transform is None and segments.length is None):
        array = np.concatenate(list(chunks()))
    else:
        steps = [segments, transform, _summary_settings(features), own_code(segments, transform, features)]
        key = fingerprint(trials.signals, trials.sfreq, *steps)
        advice = (
            "Lower transform.n_freqs or preprocess.resample, raise transform.stride or segments.step, "
            "or choose fewer data.subjects or data.channels."
        )
        array = cache.array(key, len(trials), chunks, advice)
    per_trial = array.shape[1]
    ids = np.arange(len(trials) * per_trial)
    return Samples(
        trials, per_trial, pieces.shape[-1] / trials.sfreq, ids, array.reshape(-1, *array.shape[2:]), ids
    )


def _summary_settings(features: Summariser) -> list[Any]:
    settings = {k: v for k, v in settings_of(features).items() if k not in features.after_cache}
    return [type(features), settings]
