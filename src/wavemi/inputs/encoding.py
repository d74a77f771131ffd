"""From trials to samples: the part of a method that needs no labels, and so is computed once."""

import logging
import typing
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from wavemi.data.cache import Cache, check_size, scratch_array
from wavemi.data.growing import GrowingArray
from wavemi.data.trials import Trials
from wavemi.errors import InputError
from wavemi.fingerprint import fingerprint
from wavemi.inputs.devices import explaining_device_errors, is_out_of_memory, pick_device
from wavemi.inputs.samples import Samples
from wavemi.inputs.segments import Segments
from wavemi.progress import stage
from wavemi.settings import settings_of
from wavemi.transforms import Transform

log = logging.getLogger(__name__)

_CHUNK_VALUES = {"cpu": 1 << 19, "accelerator": 1 << 22}  # signal values that are transformed at once
_BYTES_IN_MEMORY = 1e9
_LESS_MEMORY = (
    "Lower transform.n_freqs or preprocess.resample, choose fewer data.channels, "
    "or set trainer.accelerator=cpu."
)
_LESS_DISK = (
    "Lower transform.n_freqs or preprocess.resample, raise transform.stride or segments.step, "
    "or choose fewer data.subjects or data.channels."
)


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
    prefix: str = "",
) -> Samples:
    """Segment, transform and summarise `trials` in batches on `device`.

    With a cache, whatever is large or can outgrow the trials themselves lives on disk and is memory-mapped.
    `prefix` begins the name of its entry. The result of a user's own classes is not kept for a later call.
    """
    if (sfreq := getattr(transform, "sfreq", None)) not in (None, trials.sfreq):
        raise InputError(f"The transform is for {sfreq:g} Hz, but the trials have {trials.sfreq:g}.")
    device = device or pick_device()
    pieces = segments(torch.tensor(trials.signals[:1]), trials.sfreq)
    size = max(1, _CHUNK_VALUES.get(device.type, _CHUNK_VALUES["accelerator"]) // pieces.numel())

    name = "features" if transform is None else type(transform).__name__

    def summarise(start: int, stop: int) -> np.ndarray:
        """`(n_trials, samples a trial, ...)`."""
        signals = torch.tensor(trials.signals[start:stop], dtype=torch.float32, device=device)
        with torch.no_grad():
            summary = features.summarise(segments(signals, trials.sfreq).flatten(0, 1), transform)
        return summary.float().unflatten(0, (len(signals), -1)).cpu().numpy()

    def chunks() -> Iterator[np.ndarray]:
        if transform is not None and cache is not None:
            log.info("Computing the %s on %s.", name, device)
        with explaining_device_errors(f"the {name} of one trial", _LESS_MEMORY):
            yield from _in_chunks(summarise, len(trials), size, f"Computing the {name}")

    if cache is None or _is_small(trials, transform, segments):
        joined = GrowingArray()
        for chunk in chunks():
            joined.append(chunk)
        array = joined.finish()
    elif _are_ours(transform, features, segments):
        key = fingerprint(trials.signals, trials.sfreq, segments, transform, _summary_settings(features))
        array = cache.array(prefix + key, len(trials), chunks, _LESS_DISK)
    else:  # nothing tells all that a user's code reads, so its result is never taken from an earlier run
        array = scratch_array(cache, len(trials), chunks, _LESS_DISK)
    per_trial = array.shape[1]
    ids = np.arange(len(trials) * per_trial)
    return Samples(
        trials, per_trial, pieces.shape[-1] / trials.sfreq, ids, array.reshape(-1, *array.shape[2:]), ids
    )


def outline(
    trials: Trials,
    transform: Transform | None,
    features: Summariser,
    segments: Segments,
    cache: Cache | None = None,
    device: torch.device | None = None,
) -> Samples:
    """Samples with the numbers and shapes that `encode` would give, at the cost of one trial. All is NaN."""
    first = encode(trials[:1], transform, features, segments, None, device)
    if cache is not None and not _is_small(trials, transform, segments):
        check_size(cache, len(trials) * first.array.nbytes, _LESS_DISK)
    ids, blank = np.arange(len(trials) * first.per_trial), np.full_like(first.array[:1], np.nan)
    return Samples(trials, first.per_trial, first.seconds, ids, blank, np.zeros_like(ids))


def _is_small(trials: Trials, transform: Transform | None, segments: Segments) -> bool:
    return transform is None and segments.length is None and trials.signals.nbytes < _BYTES_IN_MEMORY


def _in_chunks(work: Callable[[int, int], np.ndarray], n: int, size: int, title: str) -> Iterator[np.ndarray]:
    """`work(start, stop)` over `n` trials, `size` at a time, or fewer if the device runs out of memory."""
    with stage(title, n, "trials") as progress:
        while (start := int(progress.done)) < n:
            size = min(size, n - start)
            try:
                chunk = work(start, start + size)
            except RuntimeError as error:
                if size == 1 or not is_out_of_memory(error):
                    raise
                log.info("The transform ran out of memory, and goes on in smaller chunks.")
                size //= 2
            else:
                yield chunk
                progress.advance_to(start + size)


def _are_ours(*steps: object) -> bool:
    """Whether these are all wavemi's own steps, whose settings describe them exactly."""
    return all(step is None or type(step).__module__.startswith("wavemi.") for step in steps)


def _summary_settings(features: Summariser) -> list[Any]:
    settings = {k: v for k, v in settings_of(features).items() if k not in features.after_cache}
    return [type(features), settings]
