from wavemi.evaluation.controls import Control, EyesOnly, MotorOnly, PreCue, ShuffledLabels
from wavemi.evaluation.protocols import Fold, Protocol
from wavemi.evaluation.result import Result, RunInfo
from wavemi.evaluation.statistics import chance_threshold, paired_tests

__all__ = [
    "Control",
    "EyesOnly",
    "Fold",
    "MotorOnly",
    "PreCue",
    "Protocol",
    "Result",
    "RunInfo",
    "ShuffledLabels",
    "chance_threshold",
    "paired_tests",
]
