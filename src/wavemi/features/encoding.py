"""The steps that turn signals into model inputs: the transform with its summary, and the fitted features."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch

from wavemi._compat.stored_names import is_ours
from wavemi._support.devices import explaining_device_errors, is_out_of_memory, pick_device
from wavemi._support.progress import stage
from wavemi._support.settings import settings_of
from wavemi.cache.keys import fingerprint
from wavemi.cache.store import FOLD_PREFIX, Cache, check_size, scratch_array
from wavemi.data.growing import GrowingArray
from wavemi.errors import InputError
from wavemi.features.base import Features
from wavemi.features.pipeline import Step
from wavemi.features.samples import Samples
from wavemi.features.segments import Segments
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


@dataclass(eq=False)
class Encoding(Step):
    """Segment, transform and summarise the signals, in batches on `device`. It needs no labels.

    With a cache, whatever is large or can outgrow the trials themselves lives on disk and is memory-mapped.
    """

    segments: Segments
    transform: Transform | None
    features: Features
    cache: Cache | None = None
    device: torch.device | None = None
    learns = False

    def apply(self, samples: Samples) -> Samples:
        sfreq = samples.trials.sfreq
        if (expected := getattr(self.transform, "sfreq", None)) not in (None, sfreq):
            raise InputError(f"The transform is for {expected:g} Hz, but the trials have {sfreq:g}.")
        used, positions = np.unique(samples.rows, return_inverse=True)
        signals = samples.array if len(used) == len(samples.array) else samples.array[used]
        pieces = self.segments(torch.tensor(signals[:1]), sfreq)
        prefix = "" if signals is samples.trials.signals else FOLD_PREFIX
        array = self._stored(signals, sfreq, prefix, lambda: self._chunks(signals, sfreq, pieces.numel()))
        samples = replace(samples, rows=positions).split(array.shape[1], pieces.shape[-1] / sfreq)
        rows = samples.rows * samples.per_trial + samples.ids % samples.per_trial
        return replace(samples, array=array.reshape(-1, *array.shape[2:]), rows=rows)

    def numbered(self, samples: Samples) -> Samples:
        first = replace(self, cache=None).apply(samples.select(np.arange(1)))
        if self.cache is not None and not self._is_small(samples.array):
            check_size(self.cache, len(samples) * first.array.nbytes, _LESS_DISK)
        return samples.split(first.per_trial, first.seconds)

    def _stored(
        self, signals: np.ndarray, sfreq: float, prefix: str, chunks: Callable[[], Iterator[np.ndarray]]
    ) -> np.ndarray:
        """`(n_trials, samples a trial, ...)`, in memory or in the cache."""
        if self.cache is None or self._is_small(signals):
            joined = GrowingArray()
            for chunk in chunks():
                joined.append(chunk)
            return joined.finish()
        features = self.features
        if not all(step is None or is_ours(type(step)) for step in (self.segments, self.transform, features)):
            # Nothing tells all that a user's code reads, so its result is never taken from an earlier run.
            return scratch_array(self.cache, len(signals), chunks, _LESS_DISK)
        settings = {
            name: value for name, value in settings_of(features).items() if name not in features.after_cache
        }
        key = fingerprint(signals, sfreq, self.segments, self.transform, [type(features), settings])
        return self.cache.array(prefix + key, len(signals), chunks, _LESS_DISK)

    def _chunks(self, signals: np.ndarray, sfreq: float, values_per_trial: int) -> Iterator[np.ndarray]:
        transform, device = self.transform, self.device or pick_device()
        name = "features" if transform is None else type(transform).__name__
        size = max(1, _CHUNK_VALUES.get(device.type, _CHUNK_VALUES["accelerator"]) // values_per_trial)

        def summarise(start: int, stop: int) -> np.ndarray:
            batch = torch.tensor(signals[start:stop], dtype=torch.float32, device=device)
            with torch.no_grad():
                summary = self.features.summarise(self.segments(batch, sfreq).flatten(0, 1), transform)
            return summary.float().unflatten(0, (len(batch), -1)).cpu().numpy()

        if transform is not None and self.cache is not None:
            log.info("Computing the %s on %s.", name, device)
        with explaining_device_errors(f"the {name} of one trial", _LESS_MEMORY):
            yield from _in_chunks(summarise, len(signals), size, f"Computing the {name}")

    def _is_small(self, signals: np.ndarray) -> bool:
        return self.transform is None and self.segments.length is None and signals.nbytes < _BYTES_IN_MEMORY


@dataclass(eq=False)
class Finishing(Step):
    """Turn summaries into model inputs. Features that came fitted from a start are not fitted again."""

    features: Features
    is_fitted: bool = False

    def fit(self, samples: Samples) -> None:
        if not self.is_fitted:
            self.features.fit(samples)

    def apply(self, samples: Samples) -> Samples:
        return self.features.apply(samples)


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
