"""Find the rows of a sweep that claim different settings but hold the same model, and say why."""

from collections.abc import Callable, Hashable, Sequence

import pandas as pd

from wavemi.errors import listing
from wavemi.results.result import Result
from wavemi.results.sweeps import Cell, grouped


def _trial_counts(result: Result) -> Hashable:
    return result.metrics["n_trials"], tuple(fold["n_train"] for fold in result.metrics["by_fold"])


def _predictions(result: Result) -> Hashable:
    return int(pd.util.hash_pandas_object(result.predictions, index=False).sum())


# What these settings should change, and what to say when they do not. Others should change the predictions.
_EFFECTS: dict[str, tuple[Callable[[Result], Hashable], str]] = {
    "preprocess.drop_artifacts": (_trial_counts, "kept the same trials, as none is flagged"),
    "data.channels": (lambda result: frozenset(result.info.ch_names), "came out as the same channels"),
}

_REASONS = {
    "features.n_filters": "CSP finds at most one filter a channel, and features.n_features caps their total.",
    "model.max_depth": "The trees stop growing before they are that deep.",
    "model.min_samples_split": "A node is split only if it holds twice model.min_samples_leaf in any case.",
    "trainer.batch_size": "A batch cannot hold more than all the training samples.",
    "transform.wavelet": "sym2 is db2, and a multiresolution analysis is the same for symN and dbN.",
}


def settings_without_effect(cells: Sequence[Cell]) -> list[str]:
    """A sentence for each set of a setting's values that came out the same. All cells have a result."""
    return [sentence for axis in (cells[0].settings if cells else ()) for sentence in _alike(cells, axis)]


def _alike(cells: Sequence[Cell], axis: str) -> list[str]:
    trait, words = _EFFECTS.get(axis, (_predictions, "gave identical predictions"))
    ties = grouped(cells, lambda cell: (cell.without(axis), trait(cell.results[0]))).values()
    sentences = []
    for values, found in grouped(ties, lambda tie: tuple(cell.settings[axis] for cell in tie)).items():
        if len(values) > 1:
            where = _where(
                [tie[0] for tie in found], [c for c in cells if c.settings[axis] == values[0]], axis
            )
            sentence = f"{axis} made no difference between {listing(values)}{where}: they {words}."
            sentences.append(f"{sentence} {_REASONS[axis]}" if axis in _REASONS else sentence)
    return sentences


def _where(some: list[Cell], among: list[Cell], axis: str) -> str:
    """Words that tell `some` cells from the others, by their settings other than `axis`."""
    if len(some) == len(among):
        return ""
    varying = [key for key in among[0].settings if key != axis and len({c.settings[key] for c in among}) > 1]
    shared = [key for key in varying if len({cell.settings[key] for cell in some}) == 1]
    matching = [cell for cell in among if all(cell.settings[key] == some[0].settings[key] for key in shared)]
    keys = shared if len(matching) == len(some) else varying
    cases = dict.fromkeys(" ".join(f"{key}={cell.settings[key]}" for key in keys) for cell in some)
    return f" with {' or '.join(cases)}"
