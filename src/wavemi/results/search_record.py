"""What a finished search leaves in its folder, besides Optuna's storage and the run of the best settings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from wavemi.errors import InputError, reworded
from wavemi.results.result import read_json, write_json

FORMAT_VERSION = 1
RECORD, BEST = "search.json", "best"


@dataclass(frozen=True)
class Attempt:
    """Settings in Hydra's grammar, with their validation accuracy or the reason why they have none."""

    number: int
    settings: dict[str, str]
    accuracy: float | None
    error: str = ""


@dataclass(frozen=True)
class SearchRecord:
    """The attempts, each setting's importance, and the command that tests the best attempt."""

    attempts: list[Attempt]
    importances: dict[str, float]
    command: str
    n_folds: int
    n_searched: int
    n_held_out: int

    def save(self, folder: Path) -> None:
        write_json(folder / RECORD, {"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def load(cls, folder: Path) -> SearchRecord:
        with reworded(lambda error: f"The search in {folder} is damaged ({error!r})."):
            fields = read_json(folder / RECORD, FORMAT_VERSION)
            return cls([Attempt(**each) for each in fields.pop("attempts")], **fields)


def best_of(attempts: Sequence[Attempt]) -> Attempt:
    """The attempt with the highest validation accuracy. Of equal ones, the first."""
    scored = [attempt for attempt in attempts if attempt.accuracy is not None]
    if not scored:
        raise InputError(f"No attempt got a score. {attempts[-1].error}")
    return max(scored, key=lambda attempt: attempt.accuracy or 0)
