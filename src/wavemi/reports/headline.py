"""The overview's first table and picture: each paper's claim beside our four scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from wavemi._support.phrases import counted
from wavemi.evaluation.chance import above_chance
from wavemi.evaluation.conditions import tested_trials
from wavemi.reports.figures import GREY, MARKERS, Plot, canvas, colour
from wavemi.reports.marks import marks
from wavemi.reports.metric_names import METRICS, method_names
from wavemi.reports.sweep_plot import CHANCE_LOOK, PAPER_LOOK
from wavemi.reports.tables import Table
from wavemi.results.papers import Paper
from wavemi.results.reproduction import ROLES
from wavemi.results.result import Result

HEADINGS = dict(
    zip(ROLES, ("As published", "Leak-free", "With our spatial filter", "CSP + LDA"), strict=True)
)

_NOTES = (
    "Accuracy in %, as the mean over subjects. Each claim is for its paper's own dataset. As published has "
    "the paper's split, and counts single images or segments where the paper does.",
    "The last three scores have a leak-free split and the same test trials, and chance is for those. "
    "The spatial filter is our addition, and no part of a paper.",
)


@dataclass
class PaperScores:
    """One paper's results under each of the `ROLES`, one for each seed, and why a role has none."""

    paper: Paper
    results: Mapping[str, list[Result]]
    statuses: Mapping[str, str]

    def score(self, role: str) -> float:
        key = self.paper.metric if role == "published" else "accuracy"
        return pd.Series([result.metrics[key] for result in self.results[role]], dtype=float).mean()

    @property
    def honest(self) -> list[Result]:
        """The results whose test trials the others should share."""
        return next(filter(None, (self.results[role] for role in (*ROLES[1:], ROLES[0]))), [])

    @property
    def chance(self) -> float:
        return pd.Series([result.metrics["chance"] for result in self.honest], dtype=float).mean()

    def marks(self, role: str) -> list[str]:
        if not (results := self.results[role]):
            return [self.statuses[role]]
        found = [mark for result in results for mark in marks(result)]
        if not any(above_chance(result.metrics) for result in results):
            found.append("not above chance")
        if role != "published" and tested_trials(results) != tested_trials(self.honest):
            found.append("other test trials")
        return list(dict.fromkeys(found))

    def own_marks(self, role: str, shared: list[str]) -> list[str]:
        """Without those that the page or the role's heading has."""
        said = [*shared, "our spatial filter"] if role == "with_filter" else shared
        return [mark for mark in self.marks(role) if mark not in said]


def headline_table(papers: list[PaperScores], shared: list[str]) -> Table:
    """`shared` are the marks that the page carries."""
    rows, data, text = [], [], METRICS["accuracy"].text
    for own in papers:
        paper, first = own.paper, own.honest[0] if own.honest else None
        method = method_names()["experiment"][paper.experiments[0]]
        source = f"{first.info.data}, {counted(first.metrics['n_subjects'], 'subject')}" if first else ""
        scores = [_marked(text(own.score(role)), own.own_marks(role, shared)) for role in ROLES]
        rows.append([f"{paper.label}: {method}", source, text(paper.claim), *scores, text(own.chance)])
        data.append(
            {"paper": paper.label, "method": method, "data": source, "claim": paper.claim}
            | {role: own.score(role) for role in ROLES}
            | {"chance": own.chance}
            | {"caveats": ". ".join(f"{role}: {'; '.join(own.marks(role))}" for role in ROLES)}
        )
    header = ["Paper", "Our data", "Its claim", *HEADINGS.values(), "Chance"]
    title, numeric = "What the papers claim, and what we measure", [False, False, *[True] * 6]
    return Table("table", title, header, rows, numeric, pd.DataFrame(data), _NOTES)


def _marked(score: str, marks: list[str]) -> str:
    return "\n".join([score, *(f"({mark})" for mark in marks)])


def headline_plot(papers: list[PaperScores], shared: list[str]) -> Plot:
    figure = canvas(5.6, 1.3 + 0.85 * len(papers))
    axes = figure.subplots()
    for row, own in enumerate(papers):
        axes.plot(100 * own.paper.claim, row - 0.32, **PAPER_LOOK, markerfacecolor="white")
        axes.vlines(100 * own.chance, row - 0.45, row + 0.45, **CHANCE_LOOK)
        for i, role in enumerate(ROLES):
            if np.isfinite(x := 100 * own.score(role)):
                axes.plot(x, y := row - 0.16 + 0.16 * i, **_look(i), clip_on=False)
                note = "; ".join(own.own_marks(role, shared))
                side, offset = ("right", -7) if x > 45 else ("left", 7)
                place: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center"}
                label = axes.annotate(note, (x, y), (offset, 0), size=7, color=GREY, **place)
                label.set(in_layout=False, bbox={"color": "white", "pad": 0}, zorder=2.5)
        if row:
            axes.axhline(row - 0.5, color=GREY, linewidth=0.4)
    axes.set_yticks(range(len(papers)), [own.paper.label.replace(" et al.", "\net al.") for own in papers])
    axes.set(xlim=(0, 100), ylim=(len(papers) - 0.5, -0.5), xlabel="Accuracy (%)")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    legend = {
        "The paper's claim": Line2D([], [], **PAPER_LOOK, markerfacecolor="white"),
        **{heading: Line2D([], [], **_look(i)) for i, heading in enumerate(HEADINGS.values())},
        "Chance": Line2D([], [], **CHANCE_LOOK),
    }
    figure.legend(legend.values(), legend, loc="outside upper right", ncols=3)
    return Plot("chart", "The same at a glance", "Each claim is for its paper's own dataset.", figure)


def _look(number: int) -> dict[str, Any]:
    return {"marker": MARKERS[number], "color": colour(number), "linestyle": "", "zorder": 3}
