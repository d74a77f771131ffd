"""The numbers behind an audit's findings."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.stats import fisher_exact

from wavemi._support.phrases import percent
from wavemi.data.channels import CHANNEL_SETS
from wavemi.evaluation.chance import ALPHA, wilson_interval
from wavemi.evaluation.controls import MotorOnly
from wavemi.evaluation.paired import holm
from wavemi.results.sweeps import Cell, over_seeds

# A flag accuses a method, so it takes more than ALPHA. The level holds for all the controls together.
FLAG_LEVEL = 0.01

# Shares of the result's lead over chance that motor rhythms alone retain.
KEPT, KEPT_SURELY, MOSTLY_LOST = 0.8, 0.9, 0.5


class ArmScore:
    """An arm's scores, averaged over seeds."""

    def __init__(self, cell: Cell) -> None:
        means = over_seeds(cell, "subject")[["accuracy", "sample_accuracy", "chance"]].mean()
        self.result = max(cell.results, key=lambda result: result.metrics["leaky"])
        self.leaky = self.result.metrics["leaky"]
        self.accuracy, self.by_sample, self.chance = means
        # Seeds see the same trials, so they are not pooled into a larger sample.
        self.p = float(np.median([result.metrics["p_value"] for result in cell.results]))
        self.above_chance = self.p < ALPHA
        metrics = self.result.metrics
        self.n_trials = round(metrics.get("effective_trials", metrics["n_trials"])) or 1
        # Over trials and not over subjects, because the audit is about these very recordings.
        self.low, self.high = wilson_interval(self.accuracy, self.n_trials)

    @property
    def lead(self) -> float:
        return self.accuracy - self.chance

    @property
    def interval(self) -> str:
        return f"95% interval {percent(self.low)} to {percent(self.high)}"

    def p_drop_to(self, other: ArmScore, measure: str) -> float:
        """Fisher's one-sided test. It counts trials, even for a score by sample."""
        hits = [(round(getattr(score, measure) * score.n_trials), score.n_trials) for score in (self, other)]
        return float(fisher_exact([[k, n - k] for k, n in hits], alternative="greater").pvalue)


class AuditScores:
    """The scores of one audit's arms, and the tests between them."""

    def __init__(self, cells: dict[str, Cell]) -> None:
        self.cells = cells
        self.scores = {arm: ArmScore(cell) for arm, cell in cells.items() if cell.results}

    @cached_property
    def p(self) -> dict[str, float]:
        """Each control's p-value, corrected for their number."""
        scores = self.scores
        raw: dict[str, float] = {
            a: scores[a].p
            for a in ("shuffled_labels", "eyes_only", "pre_cue", "published_shuffled")
            if a in scores
        }
        drops = {"motor_only": ("result", "accuracy"), "published_by_trial": ("published", "by_sample")}
        for arm, (whole, measure) in drops.items():
            if arm in scores and whole in scores:
                raw[arm] = scores[whole].p_drop_to(scores[arm], measure)
        return dict(zip(raw, holm(np.array(list(raw.values()))), strict=True))

    def fires(self, arm: str) -> bool:
        return bool(self.p.get(arm, 1) < FLAG_LEVEL)

    @property
    def has_score(self) -> bool:
        """True unless the main score is known to be at chance."""
        return "result" not in self.scores or self.scores["result"].above_chance

    @property
    def input_is_motor(self) -> bool:
        """Whether the method itself sees nothing but motor rhythms on sensorimotor electrodes."""
        if "result" not in self.scores:
            return False
        result, (low, high) = self.scores["result"].result, MotorOnly().band
        filters = result.config.get("preprocess") or {}
        kept = (result.config.get("spatial") or {}).get("band") or (0, np.inf)
        return (
            set(result.info.ch_names) <= set(CHANNEL_SETS["motor"])
            and max(filters.get("highpass") or 0, kept[0]) >= low
            and min(filters.get("lowpass") or np.inf, kept[1]) <= high
            and not (filters.get("reference") or filters.get("ica"))  # which mix other electrodes in
        )

    @property
    def retained(self) -> float:
        """The share of the result's lead over chance that motor rhythms alone keep."""
        return self.scores["motor_only"].lead / self.scores["result"].lead

    @property
    def motor_keeps_score(self) -> bool:
        if not all(arm in self.scores and self.scores[arm].above_chance for arm in ("result", "motor_only")):
            return False
        return self.retained >= (KEPT_SURELY if self.fires("motor_only") else KEPT)
