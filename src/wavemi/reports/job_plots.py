"""The jobs of a study side by side: their confusion matrices, learning curves and ROC curves."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import auc, roc_curve

from wavemi._support.phrases import marked
from wavemi.errors import check_choice
from wavemi.evaluation.metrics import one_row_a_trial, probability_columns
from wavemi.reports.figures import DASHES, Plot, canvas, colour
from wavemi.reports.score_plots import CONFUSION_CAPTION, draw_confusion, draw_learning, roc_axes
from wavemi.reports.sweep_scores import Comparison
from wavemi.results.result import Result

_MAX_JOBS, _MAX_COLUMNS = 24, 3


def job_plots(comparison: Comparison) -> list[Plot]:
    """Those that `study.figures` names. A row of several seeds shows its first."""
    kinds = {"confusion": _confusions, "learning": _learning_curves, "roc": _roc_curves}
    results = {}
    for cell in comparison.scored[:_MAX_JOBS]:
        results[marked(comparison.name(cell), comparison.own_marks(cell))] = cell.results[0]
    plots = []
    for kind in comparison.study.get("figures") or ():
        check_choice("study.figures", kind, kinds)  # a repeated sweep may change it
        if plot := kinds[kind](results):
            if len(comparison.scored) > _MAX_JOBS:
                plot.caption += f" Only the first {_MAX_JOBS} rows of the table are shown."
            plots.append(plot)
    return plots


def _panels(results: Mapping[str, Result]) -> tuple[Figure, list[tuple[Axes, Result]]]:
    n_columns = min(len(results), _MAX_COLUMNS)
    n_rows = -(-len(results) // n_columns)
    figure = canvas(2.7 * n_columns, 2.8 * n_rows)
    panels = []
    for number, (name, result) in enumerate(results.items(), start=1):
        axes = figure.add_subplot(n_rows, n_columns, number)
        axes.set_title(textwrap.fill(name, 28, break_on_hyphens=False))
        panels.append((axes, result))
    return figure, panels


def _confusions(results: Mapping[str, Result]) -> Plot:
    figure, panels = _panels(results)
    for axes, result in panels:
        names = result.info.class_names
        draw_confusion(axes, one_row_a_trial(result.predictions, names), names)
    return Plot("confusions", "Confusion matrices", CONFUSION_CAPTION, figure)


def _learning_curves(results: Mapping[str, Result]) -> Plot | None:
    networks = {name: result for name, result in results.items() if len(result.curves)}
    if not networks:
        return None
    figure, panels = _panels(networks)
    legend: dict[str, Artist] = {}
    for axes, result in panels:
        draw_learning(axes, result.curves, "accuracy", "Accuracy (%)", 100)
        axes.set_ylim(0, 102)
        lines, sides = axes.get_legend_handles_labels()
        legend |= dict(zip(sides, lines, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower right", ncols=2)
    caption = "Faint lines are single folds. Bold lines are the mean of those still training."
    return Plot("learning_curves", "Learning curves", caption, figure)


def _roc_curves(results: Mapping[str, Result]) -> Plot:
    figure = canvas(4.6, 3.6 + 0.2 * len(results))
    axes, legend = roc_axes(figure), {}
    for i, (name, result) in enumerate(results.items()):
        names = result.info.class_names
        trials, shown = one_row_a_trial(result.predictions, names), names if len(names) > 2 else names[-1:]
        is_true = trials["label"].to_numpy()[:, None] == np.array(shown)
        if is_true.any() and not is_true.all():
            false, true, _ = roc_curve(is_true.ravel(), trials[probability_columns(shown)].to_numpy().ravel())
            (line,) = axes.plot(
                100 * false, 100 * true, color=colour(i), linestyle=DASHES[i % 4], clip_on=False
            )
            legend[textwrap.fill(f"{name}, area {auc(false, true):.2f}", 60)] = line
    figure.legend(legend.values(), legend, loc="outside upper right")
    caption = (
        "Over the test trials of all subjects. With more than two classes, each counts against the rest."
    )
    return Plot("roc_curves", "ROC curves", caption, figure)
