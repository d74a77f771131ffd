from wavemi.data.protocols import Fold, Protocol
from wavemi.evaluation.chance import chance_threshold
from wavemi.evaluation.controls import Control, EyesOnly, MotorOnly, PreCue, ShuffledLabels
from wavemi.evaluation.paired import paired_tests
from wavemi.results.result import Result, RunInfo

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
