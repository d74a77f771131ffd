"""The public place of `Experiment` and `Search`."""

from wavemi.evaluation.experiment import Experiment
from wavemi.evaluation.fitting import Search

__all__ = ["Experiment", "Search"]
