"""What the rows of a comparison had besides their methods, where that differs, and what makes it equal."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from wavemi._support.phrases import counted
from wavemi._support.shell import command_line
from wavemi.data.channels import CHANNEL_SETS
from wavemi.data.trials import KEY
from wavemi.errors import listing
from wavemi.results.result import Result
from wavemi.results.sweeps import as_text, canonical, grouped


@dataclass(frozen=True, eq=False)
class Row:
    """A row with the values of its table's axes. Before its jobs have run, it has only a configuration."""

    name: str
    settings: dict[str, str]
    config: dict[str, Any]
    results: Sequence[Result] = ()
    recordings: str = ""

    def get(self, key: str) -> Any:
        group, _, name = key.partition(".")
        return (self.config.get(group) or {}).get(name) if name else self.config.get(group)


@dataclass(frozen=True)
class Difference:
    """`texts` says what each of the rows had. `remedy` is a sentence."""

    trait: str
    texts: dict[Row, str]
    remedy: str

    @property
    def sentence(self) -> str:
        alike = grouped(self.texts, self.texts.get).items()
        parts = (f"{text} for {listing(dict.fromkeys(row.name for row in rows), 3)}" for text, rows in alike)
        return f"The rows differ in their {self.trait}: {'; '.join(parts)}. {self.remedy}"


@dataclass(frozen=True)
class _Trait:
    """`keys` are the settings that choose it outright. `value` is None where it is not known."""

    name: str
    keys: tuple[str, ...]
    value: Callable[[Row], Hashable]
    text: Callable[[Any], str]
    remedy: Callable[[list[Row]], str]


def differences(rows: Sequence[Row]) -> list[Difference]:
    """What differs between rows although no swept setting chose it."""
    swept = [axis for axis in (rows[0].settings if rows else ()) if _is_swept(axis, rows)]
    found = []
    for trait in _TRAITS:
        chosen = [axis for axis in swept if _changes_the_data(axis) or axis.startswith(trait.keys)]
        values = {row: value for row in rows if (value := trait.value(row)) is not None}
        parts = grouped(values, lambda row: tuple(row.settings[axis] for axis in chosen)).values()  # noqa: B023
        if unlike := [row for part in parts if len({values[row] for row in part}) > 1 for row in part]:
            texts = _told_apart({row: values[row] for row in unlike}, trait.text)
            found.append(Difference(trait.name, texts, trait.remedy(unlike)))
    return found


def _is_swept(axis: str, rows: Sequence[Row]) -> bool:
    """Whether two rows differ in this alone. A setting that only goes along with another is a confound."""
    others = {tuple(canonical(text) for key, text in row.settings.items() if key != axis) for row in rows}
    return len(others) < len(rows)


def _changes_the_data(axis: str) -> bool:
    is_a_cut = axis in ("data.channels", "data.tmin", "data.tmax")
    return axis.partition(".")[0] in ("data", "control", "arm", "class_names") and not is_a_cut


def _told_apart(values: dict[Row, Any], text: Callable[[Any], str]) -> dict[Row, str]:
    """Two sets of 18 trials read alike, so each gets a number."""
    texts: dict[Hashable, str] = {}
    for words, alike in grouped(dict.fromkeys(values.values()), text).items():
        texts |= {
            value: f"{words} (set {n})" if len(alike) > 1 else words for n, value in enumerate(alike, 1)
        }
    return {row: texts[value] for row, value in values.items()}


def _setting(**values: Any) -> str:
    words = [f"{key.replace('__', '.')}={as_text(value)}" for key, value in values.items()]
    return f"Set {command_line(words)} to make them equal."


def tested_trials(results: Sequence[Result]) -> frozenset[tuple[Any, ...]]:
    """The subject, session, run and number of every trial that some of these runs tested."""
    tables = (result.predictions[KEY].itertuples(index=False, name=None) for result in results)
    return frozenset().union(*tables)


def _classes(row: Row) -> tuple[str, ...] | None:
    names = row.results[0].info.class_names if row.results else row.get("data.classes")
    return tuple(sorted(map(str, names))) if isinstance(names, list) else None


def _channels(row: Row) -> frozenset[str] | str | None:
    if row.results:
        return frozenset(row.results[0].info.ch_names)
    return as_text(row.get("data.channels") or "all")


def _channels_text(channels: frozenset[str] | str) -> str:
    if isinstance(channels, str):
        return channels
    return counted(len(channels), "channel") + (
        f" ({listing(sorted(channels))})" if len(channels) < 6 else ""
    )


def _equal_channels(rows: list[Row]) -> str:
    if not rows[0].results:
        chosen = [channels for row in rows if (channels := row.get("data.channels"))]
        fewest = min(chosen, key=lambda own: len(CHANNEL_SETS.get(own, "") if isinstance(own, str) else own))
        return _setting(data__channels=fewest)
    shared = set.intersection(*(set(row.results[0].info.ch_names) for row in rows))
    if not shared:
        return "They share no channel, so give them all the same data.channels."
    named = [row.get("data.channels") for row in rows if _channels(row) == shared]
    return _setting(data__channels=next(filter(None, named), sorted(shared)))


def _band(row: Row) -> tuple[float, float] | None:
    """The frequencies in Hz that pass the filters, the sampling rate, the transform and the features."""
    if not row.get("preprocess"):
        return None
    ranges = [(row.get("preprocess.highpass"), row.get("preprocess.lowpass"))]
    ranges.append(row.get("spatial.band") or (None, None))
    freqs, bands = row.get("transform.freqs"), row.get("features.bands")
    ranges.append(
        (min(freqs), max(freqs)) if freqs else (row.get("transform.fmin"), row.get("transform.fmax"))
    )
    if row.results:
        ranges.append((0, row.results[0].info.sfreq / 2))
    if bands:
        ranges.append((min(map(min, bands)), max(map(max, bands))))
    return round(max(low or 0 for low, _ in ranges), 6), round(min(high or math.inf for _, high in ranges), 6)


def _band_text(band: tuple[float, float]) -> str:
    low, high = band
    if high == math.inf:
        return f"from {low:g} Hz up" if low else "all frequencies"
    return f"{low:g} to {high:g} Hz"


def _equal_band(rows: list[Row]) -> str:
    lows, highs = zip(*filter(None, map(_band, rows)), strict=True)
    if max(lows) >= min(highs):
        return "They share no frequency."
    edges = {"preprocess__highpass": max(lows)}
    if not any(row.results and row.results[0].info.sfreq == 2 * min(highs) for row in rows):
        edges["preprocess__lowpass"] = min(highs)
    elif len(set(highs)) > 1:  # no filter can end at half the sampling rate
        edges["preprocess__resample"] = 2 * min(highs)
    return _setting(**{key: edge for key, edge in edges.items() if 0 < edge < math.inf})


def _window(row: Row) -> tuple[float | None, ...] | None:
    if row.results:
        return tuple(round(float(time), 2) for time in row.results[0].info.window) or None
    return row.get("data.tmin"), row.get("data.tmax")


def _window_text(window: tuple[float | None, ...]) -> str:
    start, end = (f"{time:g} s" if time is not None else None for time in window)
    return f"{start or 'the start'} to {end or 'the end'}"


def _equal_window(rows: list[Row]) -> str:
    starts, ends = ({*times} for times in zip(*filter(None, map(_window, rows)), strict=True))
    edges = {"data__tmin": (starts, max), "data__tmax": (ends, min)}
    return _setting(**{key: pick(times - {None}) for key, (times, pick) in edges.items() if len(times) > 1})


_SPLIT = ("split_by", "per_subject", "n_folds", "test_size", "keep_together")
_CLEANING = ("reference", "interpolate", "ica", "drop_artifacts")


def _keys_of(group: str, names: Sequence[str]) -> Callable[[Row], Hashable]:
    return lambda row: (
        tuple(as_text(row.get(f"{group}.{name}")) for name in names) if row.get(group) else None
    )


def _equal_keys(group: str, names: Sequence[str], rows: list[Row]) -> str:
    unlike = [name for name in names if len({as_text(row.get(f"{group}.{name}")) for row in rows}) > 1]
    return _setting(**{f"{group}__{name}": rows[0].get(f"{group}.{name}") for name in unlike})


def _protocol(row: Row) -> tuple[str, Hashable] | None:
    name = row.get("protocol.name") or (row.results[0].info.protocol if row.results else None)
    return (name, _keys_of("protocol", _SPLIT)(row)) if name else None


def _equal_protocol(rows: list[Row]) -> str:
    names = {protocol[0] for protocol in map(_protocol, rows) if protocol}
    ours = sorted(name for name in names if not name.startswith("published"))
    if len(names) == len(ours) == 1:
        return _equal_keys("protocol", _SPLIT, rows)
    return _setting(protocol="within_subject" if "within_subject" in ours or not ours else ours[0])


def _cleaning_text(values: tuple[str, ...]) -> str:
    steps = [
        f"{name}={text}"
        for name, text in zip(_CLEANING, values, strict=True)
        if text not in ("null", "false")
    ]
    return listing(steps) or "none"


def _equal_test_trials(rows: list[Row]) -> str:
    subjects = [
        {subject for result in row.results for subject in result.metrics["by_subject"]} for row in rows
    ]
    if any(own != subjects[0] for own in subjects):
        advice = (
            "Run the missing subjects too, with all other settings the same, and report the folders together."
        )
        shared = sorted(set.intersection(*subjects))
        return f"{advice} Or: {_setting(data__subjects=shared)}" if shared else advice
    if len(set(map(_protocol, rows))) > 1:
        return _equal_protocol(rows)
    for key in ("preprocess.drop_artifacts", "last_fold_only", "calibration_trials"):
        if len({bool(row.get(key)) for row in rows}) > 1:
            return f"Give them the same {key}."
    if len({frozenset(result.info.seed for result in row.results) for row in rows}) > 1:
        return "A random split depends on the seed, so give them the same seeds."
    return (
        "Some left out trials, as their notes say. Give them the same data.channels, data.tmin and data.tmax."
    )


_OF_THE_SPLIT = ("protocol", "last_fold_only", "calibration_trials")
_OF_THE_BAND = (
    "preprocess.highpass",
    "preprocess.lowpass",
    "preprocess.resample",
    "spatial",
    "transform.f",
    "features.bands",
)

_TRAITS = (
    _Trait("recordings", (), lambda row: row.recordings or None, str, lambda _: "Give them the same data."),
    _Trait(
        "classes", (), _classes, listing, lambda rows: _setting(data__classes=list(_classes(rows[0]) or ()))
    ),
    _Trait("channels", ("data.channels",), _channels, _channels_text, _equal_channels),
    _Trait("band", _OF_THE_BAND, _band, _band_text, _equal_band),
    _Trait("window", ("data.tmin", "data.tmax"), _window, _window_text, _equal_window),
    _Trait(
        "cleaning",
        tuple(f"preprocess.{name}" for name in _CLEANING),
        _keys_of("preprocess", _CLEANING),
        _cleaning_text,
        lambda rows: _equal_keys("preprocess", _CLEANING, rows),
    ),
    _Trait(
        "alignment",
        ("alignment",),
        lambda row: row.results[0].info.alignment if row.results else row.get("alignment"),
        str,
        lambda _: _setting(alignment="online"),
    ),
    _Trait("protocol", _OF_THE_SPLIT, _protocol, lambda protocol: protocol[0], _equal_protocol),
    _Trait(
        "test trials",
        (*_OF_THE_SPLIT, "preprocess.drop_artifacts"),
        lambda row: tested_trials(row.results) or None,
        lambda trials: counted(len(trials), "trial"),
        _equal_test_trials,
    ),
)
