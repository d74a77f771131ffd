"""The name, unit and number of decimals with which each metric is shown, and the names of methods."""

from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd
import yaml

from wavemi._support.phrases import MISSING


class Metric(NamedTuple):
    name: str
    unit: str = ""
    decimals: int = 3

    @property
    def is_score(self) -> bool:
        """Whether the highest is the best, as it is not for a time, a count or chance."""
        return self.unit != "s" and self.decimals > 0 and not self.name.startswith(("Chance", "Paper's"))

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def scale(self) -> int:
        """The factor from a stored fraction to the number that is shown."""
        return 100 if self.unit.startswith("%") else 1

    def text(self, value: Any, spread: Any = None) -> str:
        if pd.isna(value):
            return MISSING
        numbers = [value] if pd.isna(spread) else [value, spread]
        return " ± ".join(f"{x * self.scale:.{self.decimals}f}" for x in numbers)


METRICS = {
    "accuracy": Metric("Accuracy", "%", 1),
    "sample_accuracy": Metric("Sample accuracy", "%", 1),
    "validation_accuracy": Metric("Validation accuracy", "%", 1),
    "balanced_accuracy": Metric("Balanced accuracy", "%", 1),
    "chance": Metric("Chance", "%", 1),
    "chance_threshold": Metric("Chance threshold", "%", 1),
    "precision": Metric("Precision", "%", 1),
    "recall": Metric("Recall", "%", 1),
    "specificity": Metric("Specificity", "%", 1),
    "f1": Metric("F1"),
    "kappa": Metric("Kappa"),
    "mcc": Metric("MCC"),
    "roc_auc": Metric("ROC-AUC"),
    "mutual_information": Metric("Mutual information", "bits"),
    "fit_seconds": Metric("Fitting", "s", 2),
    "predict_seconds": Metric("Predicting", "s", 2),
    "n_trials": Metric("Trials", decimals=0),
    "n_train": Metric("Training trials", decimals=0),
    "n_subjects": Metric("Subjects", decimals=0),
    "n_seeds": Metric("Seeds", decimals=0),
    "n_channels": Metric("Channels", decimals=0),
    "n_epochs": Metric("Epochs", decimals=0),
    "difference": Metric("Difference", "% points", 1),
    "effect_size": Metric("Effect size d", decimals=2),
    "sample_precision": Metric("Sample precision", "%", 1),
    "sample_recall": Metric("Sample recall", "%", 1),
    "sample_specificity": Metric("Sample specificity", "%", 1),
    "sample_f1": Metric("Sample F1"),
    "sample_kappa": Metric("Sample kappa"),
}

P_VALUES = {"p_value": "p", "p_t_holm": "p, t-test (Holm)", "p_wilcoxon_holm": "p, Wilcoxon (Holm)"}


def metric_of(column: str) -> Metric | None:
    """The metric that a table's column holds. One that ends in `_reported` holds a paper's figure for it."""
    metric = METRICS.get(column.removesuffix("_reported"))
    return metric._replace(name="Paper's") if metric and column.endswith("_reported") else metric


@cache
def method_names() -> dict[str, dict[str, str]]:
    """For a group of the configuration, the readable name of each choice."""
    return yaml.safe_load(files("wavemi.reports").joinpath("method_names.yaml").read_text(encoding="utf-8"))


def spoken(status: str) -> str:
    return status.replace("_", " ").capitalize()
