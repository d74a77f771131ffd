"""The short marks that go wherever a score goes."""

from collections.abc import Sequence

from wavemi.evaluation.cautions import main_failure
from wavemi.results.result import Result


def caveats(result: Result) -> list[str]:
    """What sets a score apart from an honest one on real recordings, in a word or three each."""
    info, failure = result.info, main_failure(result)
    candidates = {
        "leaky": result.metrics["leaky"],
        failure or "": failure is not None,
        f"debug: {info.debug}": info.debug is not None,
        "simulated": info.simulated,
        "random weights": info.weights == "random",
        f"control: {info.control}{' (probe)' if info.probe else ''}": info.control != "none",
        f"{info.alignment} alignment": info.alignment != "none",
        "lean removed": info.remove_lean,
        "our ridge units": (result.config.get("model") or {}).get("form") == "ridge" and not info.probe,
        "our spatial filter": info.spatial != "none",
        "our training": result.config.get("few_trials", {}).get("name", "none") != "none" and not info.probe,
    }
    return [mark for mark, applies in candidates.items() if applies]


def marks(result: Result) -> list[str]:
    """The caveats, then the budget."""
    return [*caveats(result), f"budget: {result.info.budget}"]


def marks_of_all(lists: Sequence[list[str]]) -> list[str]:
    """The marks that are in every list."""
    return [mark for mark in lists[0] if all(mark in other for other in lists)] if lists else []
