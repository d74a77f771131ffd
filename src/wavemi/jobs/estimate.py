"""Tell the user early how long a job and its study will take, and what shortens a long one."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from wavemi._support.phrases import counted, duration
from wavemi._support.progress import stage

log = logging.getLogger(__name__)

WORTH_SAYING = 120.0  # s
HOURS = 5400.0  # s
TO_MEASURE = 10.0  # s of work before its pace is trusted

_RESUMING = 1.0  # s; folds that end this early were finished before


@dataclass
class Estimate:
    """The time that one job has left. It is said again only if it turns out to be far off."""

    config: dict[str, Any]
    jobs_to_come: int
    device: str
    is_network: bool
    began: float = field(default_factory=lambda: time.monotonic())
    said: float | None = None

    def say(self, seconds_left: float) -> None:
        whole = time.monotonic() - self.began + seconds_left
        study = seconds_left + self.jobs_to_come * whole
        if study < WORTH_SAYING or (self.said and self.said / 2 < whole < self.said * 2):
            return
        self.said, sentences = whole, []
        if seconds_left >= 1:
            sentences.append(f"This job needs about {duration(seconds_left)} more on {self.device}.")
        if self.jobs_to_come:
            jobs = counted(self.jobs_to_come, "further job")
            sentences.append(f"With {jobs} like this one, the sweep needs about {duration(study)}.")
        if study >= HOURS:
            sentences.append(f"To shorten that, {self._remedies()}.")
        log.log(logging.WARNING if study >= HOURS else logging.INFO, "Estimate: %s", " ".join(sentences))

    @contextmanager
    def following_folds(self, n_folds: int) -> Iterator[Callable[[float], None]]:
        """Yield a function that takes the number of folds done, in fractions."""
        has_stepped = False

        def advance(done: float) -> None:
            nonlocal has_stepped
            is_first_step = done % 1 > 0 and not has_stepped  # it may come after a checkpoint
            has_stepped |= is_first_step
            if is_first_step or progress.seconds < _RESUMING:
                progress.skip_to(done)
                return
            progress.advance_to(done)
            if progress.seconds >= TO_MEASURE and (left := progress.seconds_left):
                self.say(left)

        with stage("Training", n_folds, "folds") as progress:
            yield advance
        if self.said is None:
            self.say(0)

    def _remedies(self) -> str:
        remedies = {
            "set budget=quick": self.config["budget"]["name"] == "full",
            "use a GPU": self.is_network and self.device == "cpu",
            "lower trainer.max_epochs": self.is_network,
            "run jobs side by side with hydra/launcher=joblib": self.jobs_to_come > 0,
        }
        return "; or ".join(
            [*(text for text, helps in remedies.items() if helps), "choose fewer data.subjects"]
        )
