"""A study's chart: a curve over a numeric setting, and otherwise one line of dots a row."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from wavemi._support.phrases import marked, shortened
from wavemi.reports.figures import DASHES, GREY, MARKERS, Plot, canvas, colour
from wavemi.reports.metric_names import METRICS
from wavemi.reports.sweep_scores import Comparison
from wavemi.results.sweeps import Cell, grouped

PAPER_LOOK: dict[str, Any] = {
    "marker": "*",
    "color": "black",
    "linestyle": "",
    "markersize": 11,
    "markeredgewidth": 0.6,
    "zorder": 4,
    "clip_on": False,
}
CHANCE_LOOK: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}


def chart(comparison: Comparison) -> Plot:
    """The study's leading metric, for a comparison in which some job finished."""
    numbers = pd.DataFrame([comparison.numbers[cell] for cell in comparison.scored])
    by_subject = [key for key in comparison.metrics if f"{key}_sd" in numbers and numbers[key].notna().any()]
    key = [*by_subject, "accuracy"][0]
    metric, series = METRICS[key], grouped(comparison.scored, comparison.column_label)
    rows = list(grouped(comparison.scored, comparison.row))
    is_curve = len(comparison.row_axes) == 1 and len(rows) > 3
    is_curve = is_curve and np.isfinite(pd.to_numeric(numbers[comparison.row_axes[0]], errors="coerce")).all()

    figure = canvas(5.0, 3.4)
    axes = figure.subplots()
    legend = (_curves if is_curve else _dots)(axes, comparison, series, key)
    (axes.set_ylabel if is_curve else axes.set_xlabel)(metric.heading)
    axes.grid(axis="y" if is_curve else "x")
    if key.endswith("accuracy"):
        legend["chance"] = Line2D([], [], **CHANCE_LOOK)
        (axes.set_ylim if is_curve else axes.set_xlim)(0, 100)
    if f"{key}_reported" in numbers:
        legend["paper's claim"] = Line2D([], [], **PAPER_LOOK, markerfacecolor="white")
    legend.pop("", None)
    if legend:
        figure.legend(legend.values(), legend, loc="outside upper right", ncols=2 if len(legend) > 3 else 3)
    caption = "Mean and standard deviation over subjects. A thin line joins the scores of one subject."
    return Plot("chart", f"{metric.name} at a glance", caption, figure)


def _values(comparison: Comparison, cells: Sequence[Cell], key: str) -> np.ndarray:
    """`(4, n_cells)`: the mean, its spread, the paper's figure and chance, in the metric's unit."""
    keys = (key, f"{key}_sd", f"{key}_reported", "chance" if key.endswith("accuracy") else "")
    return METRICS[key].scale * np.array([[comparison.numbers[c].get(k) for c in cells] for k in keys], float)


def _join_subjects(
    axes: Axes, comparison: Comparison, places: dict[Cell, float], key: str, tint: str, along: str
) -> None:
    """A thin line for each subject, through the cells that share test trials. `places` lie `along` x or y."""
    for group in comparison.groups.values():
        cells = sorted((cell for cell in group if cell in places), key=places.__getitem__)
        if len(cells) > 1:
            scores = pd.concat([comparison.by_subject[cell].get(key, pd.Series()) for cell in cells], axis=1)
            lines = [places[cell] for cell in cells], METRICS[key].scale * scores.to_numpy(float).T
            strength = float(np.clip(3 / max(len(scores), 1), 0.08, 0.35))
            axes.plot(
                *(lines if along == "x" else lines[::-1]), color=tint, alpha=strength, linewidth=0.7, zorder=1
            )


def _marked(name: str, comparison: Comparison, cells: Sequence[Cell], said: Sequence[str] = ()) -> str:
    """`name` with the marks that any of the cells has, but for those `said` elsewhere."""
    found = dict.fromkeys(mark for cell in cells for mark in comparison.own_marks(cell) if mark not in said)
    return marked(name, found)


def _curves(axes: Axes, comparison: Comparison, series: dict[str, list[Cell]], key: str) -> dict[str, Line2D]:
    axis, legend = comparison.row_axes[0], {}
    for i, (name, members) in enumerate(series.items()):
        cells = sorted(members, key=lambda cell: float(cell.settings[axis]))
        x = [float(cell.settings[axis]) for cell in cells]
        mean, spread, claimed, chance = _values(comparison, cells, key)
        axes.fill_between(x, mean - spread, mean + spread, color=colour(i), alpha=0.15, linewidth=0)
        look: dict[str, Any] = {
            "color": colour(i),
            "marker": MARKERS[i % len(MARKERS)],
            "linestyle": DASHES[i % len(DASHES)],
        }
        legend[_marked(name, comparison, cells)] = axes.plot(x, mean, **look, markersize=4, clip_on=False)[0]
        axes.plot(x, claimed, **PAPER_LOOK, markerfacecolor=colour(i))
        axes.plot(x, chance, **CHANCE_LOOK)
        _join_subjects(axes, comparison, dict(zip(cells, x, strict=True)), key, colour(i), "x")
    ticks = sorted({float(cell.settings[axis]) for cell in comparison.scored})
    if ticks[0] > 0 and ticks[-1] / ticks[0] >= 50:
        axes.set_xscale("log")
        axes.minorticks_off()
    ticks = ticks[:: -(-len(ticks) // 12)]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xlabel(axis)
    return legend


def _dots(axes: Axes, comparison: Comparison, series: dict[str, list[Cell]], key: str) -> dict[str, Line2D]:
    rows, legend, said = grouped(comparison.scored, comparison.row), {}, []
    for i, (name, cells) in enumerate(series.items()):
        middle = np.array([list(rows).index(comparison.row(cell)) for cell in cells])
        y = middle + 0.7 * ((i + 0.5) / len(series) - 0.5)
        mean, spread, claimed, chance = _values(comparison, cells, key)
        for cell, height in zip(cells, y, strict=True):
            subjects = METRICS[key].scale * np.asarray(comparison.by_subject[cell].get(key, []), float)
            axes.plot(
                subjects, np.full(len(subjects), height), ".", color=colour(i), alpha=0.35, clip_on=False
            )
        _join_subjects(axes, comparison, dict(zip(cells, y, strict=True)), key, colour(i), "y")
        axes.hlines(y, mean - spread, mean + spread, color=colour(i), linewidth=1.2)
        dots = axes.plot(mean, y, MARKERS[i % len(MARKERS)], color=colour(i), zorder=3, clip_on=False)[0]
        axes.plot(claimed, y, **PAPER_LOOK, markerfacecolor=colour(i))
        if i == 0:
            axes.vlines(chance, middle - 0.5, middle + 0.5, **CHANCE_LOOK)
        shared = comparison.common_marks(cells) if name else []
        legend[marked(name, shared)] = dots
        said += shared
    labels = [_wrapped(_marked(comparison.label(own[0]), comparison, own, said)) for own in rows.values()]
    axes.set_yticks(range(len(rows)), labels)
    n_lines = max(label.count("\n") + 1 for label in labels)
    figure: Any = axes.figure
    figure.set_figheight(1.1 + len(rows) * max(0.26 + 0.14 * len(series), 0.08 + 0.15 * n_lines))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    return legend


def _wrapped(text: str) -> str:
    """On a few short lines, with no word broken."""
    words = " ".join(shortened(word, 32) for word in text.split())
    return textwrap.fill(words, max(24, len(words) // 3), break_long_words=False, break_on_hyphens=False)
