"""Whether a paper's findings held in a study, by paired tests and never by the order of two means."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wavemi._support.phrases import counted
from wavemi.errors import listing
from wavemi.evaluation.chance import ALPHA
from wavemi.evaluation.paired import paired_tests
from wavemi.reports.paper_claims import has_settings
from wavemi.reports.sweep_scores import Comparison
from wavemi.results.sweeps import Cell, grouped

HELD, CONTRADICTED, CANNOT_TELL = "held", "contradicted", "cannot tell"
NO_DIFFERENCE = 0.02  # two accuracies count as equal if their difference's interval lies within this

_ONLY_LEAKY = "It holds only under a leaky split."


@dataclass(frozen=True)
class Answer:
    """What became of the finding that the paper `says`."""

    says: str
    status: str
    evidence: str

    @property
    def proviso(self) -> str:
        return " (it holds only under a leaky split)" if _ONLY_LEAKY in self.evidence else ""


def answers(comparison: Comparison) -> list[Answer]:
    """One for each finding of the study's paper."""
    return [
        Answer(finding["says"], *_judged(comparison, finding)) for finding in comparison.reported.findings
    ]


def _judged(comparison: Comparison, finding: Mapping[str, Any]) -> tuple[str, str]:
    if "first" not in finding:
        return CANNOT_TELL, "No paired test can decide this."
    infos = [result.info for result in comparison.results]
    if any(info.budget == "smoke" or info.debug or info.control != "none" for info in infos):
        return CANNOT_TELL, "The scores of a control, a debug run or the smoke budget cannot decide this."
    leaky: list[str] = []
    honest: list[str] = []
    sentences = []
    for name, cells in comparison.groups.items():
        if (tests := _tests(comparison, cells, finding)) is not None:
            is_leaky = any(comparison.numbers[cell]["leaky"] for cell in cells)
            status, sentence = _read(tests, finding.get("equal", False))
            (leaky if is_leaky else honest).append(status)
            where = ", ".join(filter(None, [name, "leaky" if is_leaky else ""]))
            sentences.append(f"{where}: {sentence}" if where else sentence)
    if not sentences:
        return CANNOT_TELL, "It needs the scores of both sides on the same trials of two or more subjects."
    status = _overall(honest or leaky)
    if leaky and _overall(leaky) == HELD and (status != HELD or not honest):
        sentences.insert(0, _ONLY_LEAKY)
    if status == HELD and len(comparison.scored) < len(comparison.cells):
        return CANNOT_TELL, " ".join(["Some rows have no score.", *sentences])
    return status, " ".join(sentences)


def _tests(comparison: Comparison, cells: Sequence[Cell], finding: Mapping[str, Any]) -> pd.DataFrame | None:
    """The finding's first side against each of its others. A side of several rows has their mean."""

    def chosen(settings: Mapping[str, Any]) -> list[Cell]:
        return [cell for cell in cells if has_settings(cell, settings)]

    def by_subject(side: Sequence[Cell]) -> dict[str, float]:
        scores = pd.concat([comparison.by_subject[cell][comparison.lead] for cell in side], axis=1)
        return scores.dropna().mean(axis=1).to_dict()

    first = chosen(finding["first"])
    if "others" in finding:
        others = [chosen(settings) for settings in finding["others"]]
    else:
        rest = (cell for cell in cells if cell not in first)
        others = list(
            grouped(rest, lambda cell: tuple(map(cell.finished.setting, finding["first"]))).values()
        )
    if not (first and others and all(others)):
        return None
    scores = {str(number): by_subject(side) for number, side in enumerate([first, *others])}
    tests = paired_tests(scores, [("0", other) for other in list(scores)[1:]])
    return tests if tests["n_subjects"].min() > 1 else None


def _read(tests: pd.DataFrame, claims_equal: bool) -> tuple[str, str]:
    differs, gaps = tests["p_t_holm"] < ALPHA, tests["difference"]
    if claims_equal:
        is_narrow = tests[["difference_low", "difference_high"]].abs().max(axis=1) < NO_DIFFERENCE
        supports, contradicts = is_narrow & ~differs, differs
    else:
        supports, contradicts = differs & (gaps > 0), differs & (gaps < 0)
    status = CONTRADICTED if contradicts.any() else HELD if supports.all() else CANNOT_TELL
    span = " to ".join(dict.fromkeys(f"{100 * gap:+.1f}" for gap in (gaps.min(), gaps.max())))
    outcomes = {
        "agreed with the paper": supports,
        "disagreed with the paper": contradicts,
        "could not decide": ~(supports | contradicts),
    }
    said = listing(
        f"{counted(own.sum(), 'paired test')} {what}" for what, own in outcomes.items() if own.any()
    )
    return status, f"The lead is {span} points over {tests['n_subjects'].min()} subjects, and {said}."


def _overall(statuses: Iterable[str]) -> str:
    found = set(statuses)
    return CONTRADICTED if CONTRADICTED in found else HELD if found == {HELD} else CANNOT_TELL
