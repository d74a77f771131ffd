"""What a comparison comes to: which row scored highest, and which rows the tests tell apart."""

from typing import Any

import pandas as pd

from wavemi._support.phrases import counted, marked, p_clause, percent
from wavemi.errors import listing
from wavemi.evaluation.chance import ALPHA, above_chance
from wavemi.reports.sweep_scores import Comparison
from wavemi.results.sweeps import Cell

_MAX_NAMED, _MAX_LISTED = 6, 15

APART = "Rows that were tested on different trials are not ranked or tested against each other."


def verdicts(comparison: Comparison) -> list[str]:
    """A paragraph for each group of rows with the same test trials, and one on what keeps them unequal."""
    paragraphs, score = [], "an accuracy" if comparison.lead == "accuracy" else f"a {comparison.lead_name}"
    for name, cells in comparison.groups.items():
        if len(cells) == 1:
            where = comparison.places[name] and f"{comparison.places[name]}: "
            paragraphs.append(
                f"{where}{comparison.label(cells[0])} has {score} of {_score(comparison, cells[0])}."
            )
        else:
            text = f"{_highest(comparison, cells)} {_tests(comparison, name)}"
            paragraphs.append(f"{name}: {text}" if name else text)
    if comparison.has_other_trials:
        paragraphs.append(APART)
    if comparison.differences:
        paragraphs.append(
            f"Take care: the rows also differ in their {listing(d.trait for d in comparison.differences)}. "
            "The notes under the table say how to make them equal."
        )
    return paragraphs


def _score(comparison: Comparison, cell: Cell) -> str:
    remarks = comparison.own_marks(cell)
    if not any(above_chance(result.metrics) for result in cell.results):
        remarks.append("not above chance")
    return marked(percent(comparison.numbers[cell][comparison.lead]), remarks)


def _highest(comparison: Comparison, cells: list[Cell]) -> str:
    best, *ties = comparison.best(cells, comparison.lead)
    which = comparison.label(best) + (f" and {counted(len(ties), 'other row')}" if ties else "")
    among = ", leaks and controls aside," if len(comparison.contenders(cells)) < len(cells) else ""
    return f"The highest {comparison.lead_name}{among} is {_score(comparison, best)}, for {which}."


def _tests(comparison: Comparison, group: str) -> str:
    tests = comparison.tests_of(group)
    if not len(tests):
        return "Paired tests need at least two shared subjects."
    found = tests[tests["p_t_holm"] < ALPHA].sort_values("p_t", kind="stable")
    opening = (
        f"Paired t-tests find a difference in {len(found) or 'none'} of {counted(len(tests), 'comparison')}."
    )
    if not len(found):
        return f"{opening} {_missed(tests)}"
    labels = {comparison.row(cell): comparison.marked_label(cell) for cell in comparison.groups[group]}
    sentences = [_difference(test, labels) for test in found.head(_MAX_NAMED).itertuples()]
    rest = [
        f"{labels[test.first]} and {labels[test.second]}" for test in found.iloc[_MAX_NAMED:].itertuples()
    ]
    if rest:
        more = f" and {len(rest) - _MAX_LISTED} more" if len(rest) > _MAX_LISTED else ""
        sentences.append(f"These pairs differ too: {'; '.join(rest[:_MAX_LISTED])}{more}.")
    return " ".join([opening, *sentences])


def _difference(test: Any, labels: dict[str, str]) -> str:
    higher, lower = (test.first, test.second) if test.difference > 0 else (test.second, test.first)
    low, high = sorted(100 * abs(edge) for edge in (test.difference_low, test.difference_high))
    size = f"95% interval {low:.1f} to {high:.1f}; effect size d = {abs(test.effect_size):.2f}"
    lead = f"{labels[higher]} beats {labels[lower]} by {100 * abs(test.difference):.1f} points"
    return f"{lead} ({size}; corrected {p_clause(test.p_t_holm)})."


def _missed(tests: pd.DataFrame) -> str:
    """To find no difference does not prove that there is none, so say what the intervals leave room for."""
    subjects = counted(int(tests["n_subjects"].min()), "subject")
    room = tests[["difference_low", "difference_high"]].abs().max(axis=None)
    if pd.isna(room):
        return f"All {subjects} show the same gap, so nothing tells how large a one could have been missed."
    size = "any size" if room >= 1 else f"up to {100 * room:.1f} points"
    return f"With {subjects}, the 95% intervals show that a difference of {size} could have been missed."
