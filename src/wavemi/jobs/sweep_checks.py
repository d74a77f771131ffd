"""What is refused before a sweep writes anything."""

from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig

from wavemi.errors import InputError
from wavemi.jobs.folders import SWEEP_FILE, check_same, sweep_overrides
from wavemi.results.sweeps import canonical


def check_no_override_is_lost(config: DictConfig) -> None:
    """A run merges each mapping in turn. A sweep keeps only a key's last value, in its first place."""
    words = all_overrides(config)
    keys = [word.partition("=")[0] for word in words]
    is_mapping = ["{" in word.replace("${", "") for word in words]
    for last, key in enumerate(keys):
        first = keys.index(key)
        is_merged = is_mapping[last] and words[first] != words[last]
        if is_merged or any(is_mapping[i] and _overlap(key, keys[i]) for i in range(first + 1, last)):
            raise InputError(
                f"A sweep takes each key once, and would drop {words[first]} for {words[last]}. "
                "Give each setting of a mapping its own key, as in preprocess.notch=50 preprocess.lowpass=25."
            )


def check_one_study(config: DictConfig) -> None:
    """Hydra reads a study's jobs before it chooses among swept studies, and so would run one job of each."""
    parsed = OverridesParser.create().parse_overrides(list(config.hydra.overrides.task))
    if any(word.key_or_group == "study" and word.is_sweep_override() for word in parsed):
        raise InputError(
            "A sweep cannot hold several studies, since each has its own jobs and table. Run each with "
            "study=NAME, or all those of a paper with `wavemi reproduce PAPER`."
        )


def all_overrides(config: DictConfig) -> list[str]:
    """Those of the study, and then those of the command line."""
    params = config.hydra.sweeper.get("params") or {}
    return [*(f"{key}={values}" for key, values in params.items()), *config.hydra.overrides.task]


def _overlap(first: str, second: str) -> bool:
    first, second = (key.lstrip("+~") + "." for key in (first, second))
    return first.startswith(second) or second.startswith(first)


def check_it_only_grows(folder: Path, overrides: dict[str, str], is_planned: bool) -> None:
    """Refuse a command line that lacks a value of the earlier one. With planned jobs, it may add some."""
    if not (folder / SWEEP_FILE).exists():
        return
    earlier = sweep_overrides(folder)
    lost = [key for key, text in earlier.items() if not _values(text) <= _values(overrides.get(key))]
    keys = lost if is_planned else [*earlier, *overrides]
    check_same(folder, {key: earlier.get(key) for key in keys}, {key: overrides.get(key) for key in keys})


def _values(text: str | None) -> set[str]:
    if text is None:
        return set()
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
        values = override.sweep_string_iterator() if override.is_sweep_override() else [text]
        return set(map(canonical, values))
    except (HydraException, AssertionError):  # a pattern, which only a group can expand
        return {text}
