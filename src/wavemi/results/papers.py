"""The five papers, from papers.yaml, and what makes a run unlike its paper."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import yaml

from wavemi._support.settings import is_free
from wavemi._support.shell import key_of

_CIRCUMSTANCES = (
    "seed save_folds data.root data.download data.mirror trainer trainer.accelerator trainer.devices "
    "trainer.checkpoint_seconds"
)


@dataclass(frozen=True)
class Paper:
    """The head of papers.yaml describes the fields."""

    label: str
    datasets: Sequence[str]
    experiments: Sequence[str]
    claim: float
    cost: float
    studies: Sequence[str]
    metric: str = "accuracy"
    settings: Sequence[str] = ()
    leak_free: str = "within_subject"

    def departures(self, words: Iterable[str]) -> list[str]:
        """Those of a command line's settings that make a run other than this paper's."""
        own = {
            "budget=full",
            "protocol=published",
            *self.settings,
            *(f"data={name}" for name in self.datasets),
            *(f"experiment={name}" for name in self.experiments),
        }
        return [word for word in words if word not in own and not is_circumstance(word)]


def is_circumstance(word: str) -> bool:
    """Whether a command line's setting says only where, how or how often a job runs."""
    key = key_of(word)
    return is_free(key.replace("/", ".")) or key in _CIRCUMSTANCES.split()


@cache
def all_papers() -> dict[str, Paper]:
    text = files("wavemi.results").joinpath("papers.yaml").read_text(encoding="utf-8")
    return {name: Paper(**fields) for name, fields in yaml.safe_load(text).items()}
