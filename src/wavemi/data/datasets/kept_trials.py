"""Cleaned trials in the cache, so that a later job on the same files neither reads nor filters them."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, fields, replace
from functools import cache as remembered
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wavemi.cache.keys import fingerprint
from wavemi.cache.own_code import own_code
from wavemi.cache.store import Cache, keep, recall
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.trials import Origin, Trials, trial_table


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int, int]]:
    """What changes whenever one of these files is edited or replaced."""
    stats = ((str(path.absolute()), path.stat()) for path in paths)
    return [(name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for name, stat in stats]


def load_once(
    load: Callable[[], Trials], state: Callable[[], Any], source: object, preprocess: Preprocess, cache: Cache
) -> Trials:
    """What `load` gives. `state` describes the files that it reads, or is None while some are missing."""
    if own_code(source, preprocess) or (before := state()) is None:  # a user's code may read anything
        return load()
    key = f"trials-{fingerprint(source, preprocess, before, _readers())}"
    if found := recall(cache, key):
        return _rebuilt(*found, preprocess)
    trials = load()
    if state() == before:
        keep(cache, key, trials.signals, _notes(trials))
    return trials


@remembered
def _readers() -> list[Any]:
    libraries = [version(name) for name in ("mne", "numpy", "scipy")]
    return [libraries, stamps(sorted(Path(__file__).parents[1].rglob("*.py")))]


def _notes(trials: Trials) -> dict[str, Any]:
    plain = {field.name: getattr(trials, field.name) for field in fields(Trials) if field.name != "signals"}
    origin = asdict(replace(trials.origin, preprocess=None)) | {"runs": list(trials.origin.runs.items())}
    return plain | {"table": trials.table.to_dict("list"), "origin": origin}


def _rebuilt(signals: Any, notes: dict[str, Any], preprocess: Preprocess) -> Trials:
    origin = {key: _tuples(value) for key, value in notes.pop("origin").items()}
    origin |= {"preprocess": preprocess, "runs": dict(origin["runs"])}
    table = trial_table(len(signals), notes.pop("table"))
    rest = {key: _tuples(value) for key, value in notes.items()}
    return Trials(signals, table=table, origin=Origin(**origin), **rest)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
