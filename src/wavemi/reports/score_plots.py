"""Figures of how well one run scored."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.metrics import confusion_matrix, roc_curve

from wavemi._support.phrases import counted, shortened
from wavemi.evaluation.metrics import one_row_a_trial
from wavemi.reports.figures import DASHES, GREY, PALE, Plot, canvas, colour
from wavemi.results.result import Result, breakdown

CONFUSION_CAPTION = "Share of each true class, and the number of test trials, over all subjects."

_MAX_NAMED_SUBJECTS = 30
_MAX_DRAWN_FOLDS = 20


def score_plots(result: Result) -> list[Plot]:
    trials = one_row_a_trial(result.predictions, result.info.class_names)
    plots = [
        _subjects(result),
        _confusion(trials, result.info.class_names),
        _roc(trials, result),
        _learning(result.curves, "loss", "Loss", 1),
        _learning(result.curves, "accuracy", "Accuracy (%)", 100),
    ]
    return [plot for plot in plots if plot]


def _subjects(result: Result) -> Plot:
    table = breakdown(result, "subject")
    named = len(table) <= _MAX_NAMED_SUBJECTS
    table = table if named else table.sort_values("accuracy", ascending=False)
    x, accuracy = np.arange(1, len(table) + 1), 100 * table["accuracy"].to_numpy()
    low, high = 100 * np.array(table["confidence_interval"].tolist()).T

    figure = canvas(3.4 if len(table) <= 9 else 7, 3.2)
    axes = figure.subplots()
    edges = np.arange(len(table) + 1) + 0.5
    axes.stairs(100 * table["chance_threshold"], edges, fill=True, color=PALE, label="within luck")
    axes.stairs(100 * table["chance"], edges, baseline=None, color=GREY, linestyle="--", label="chance")
    axes.vlines(x, low, high, color=colour(0), linewidth=1.2 if named else 0.5)
    axes.plot(x, accuracy, "o", color=colour(0), markersize=6 if named else 3, clip_on=False)
    if named:
        names = [shortened(name, 14) for name in table.index]
        crowded = sum(len(name) + 1 for name in names) > 10 * figure.get_figwidth()
        axes.set_xticks(x, names, rotation=90 if crowded else 0)
    axes.set(xlim=edges[[0, -1]], ylim=(0, 100), ylabel="Accuracy (%)")
    axes.set_xlabel("Subject" if named else "Subjects, ranked by accuracy")
    figure.legend(loc="outside upper right", ncols=2)
    caption = "Bars are 95% intervals. Guessing stays in the grey area 95% of the time."
    return Plot("subjects", "Accuracy by subject", caption, figure)


def _confusion(trials: pd.DataFrame, class_names: list[str]) -> Plot:
    side = float(np.clip(1.4 + 0.45 * len(class_names), 3.2, 7))
    figure = canvas(side + 0.2, side)
    draw_confusion(figure.subplots(), trials, class_names)
    return Plot("confusion", "Confusion matrix", CONFUSION_CAPTION, figure)


def draw_confusion(axes: Axes, trials: pd.DataFrame, class_names: list[str]) -> None:
    counts = confusion_matrix(trials["label"], trials["predicted"], labels=class_names)
    shares = counts / counts.sum(axis=1, keepdims=True).clip(min=1)
    axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        share = shares[row, column]
        ink = "white" if share > 0.6 else "black"
        axes.text(
            column + 0.5, row + 0.5, f"{share:.0%}\n{count}", ha="center", va="center", color=ink, size=8
        )
    ticks, names = np.arange(len(counts)) + 0.5, [shortened(name, 18) for name in class_names]
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if max(map(len, names)) * len(names) > 24 else {}
    axes.set_xticks(ticks, names, **slant)
    axes.set_yticks(ticks, names)
    axes.set(xlabel="Predicted class", ylabel="True class", ylim=(len(counts), 0), frame_on=False)
    axes.tick_params(length=0)


def roc_axes(figure: Figure) -> Axes:
    axes = figure.subplots()
    axes.plot([0, 100], [0, 100], color=GREY, linestyle=":", linewidth=1)
    axes.set(xlim=(0, 100), ylim=(0, 100), xlabel="False positive rate (%)", ylabel="True positive rate (%)")
    return axes


def _roc(trials: pd.DataFrame, result: Result) -> Plot | None:
    areas = {name: row["roc_auc"] for name, row in result.metrics["by_class"].items()}
    names = [name for name, area in areas.items() if area is not None]
    if not names:
        return None
    if len(areas) == 2:  # the other curve is this one's mirror image
        names = names[-1:]
    figure = canvas(3.4, 3.05 + 0.17 * len(names))
    axes, lines = roc_axes(figure), []
    for i, name in enumerate(names):
        false, true, _ = roc_curve(trials["label"] == name, trials[f"p_{name}"])
        lines += axes.plot(100 * false, 100 * true, color=colour(i), linestyle=DASHES[i % 4], clip_on=False)
    labels = [f"{shortened(name, 24)}, area {areas[name]:.2f}" for name in names]
    figure.legend(lines, labels, loc="outside upper right")
    return Plot("roc", "ROC curve", "A class against the rest, over the test trials of all subjects.", figure)


def _learning(curves: pd.DataFrame, quantity: str, label: str, scale: int) -> Plot | None:
    if not _sides(curves, quantity):
        return None
    figure = Figure((3.4, 2.8))  # it shows no user's text, so fixed margins fit, and they are quicker
    draw_learning(figure.add_axes((0.19, 0.16, 0.78, 0.72)), curves, quantity, label, scale)
    figure.legend(loc="upper right", ncols=2)
    n_folds = counted(curves["fold"].nunique(), "fold")
    caption = f"Faint lines are single folds. Bold lines are the mean of those still training, of {n_folds}."
    return Plot(f"learning_{quantity}", f"Learning curve: {quantity}", caption, figure)


def draw_learning(axes: Axes, curves: pd.DataFrame, quantity: str, label: str, scale: int) -> None:
    for i, (side, key) in enumerate(_sides(curves, quantity).items()):
        folds = scale * curves.pivot_table(key, index="epoch", columns="fold")
        axes.plot(folds.iloc[:, :_MAX_DRAWN_FOLDS], color=colour(i), alpha=0.2, linewidth=0.7)
        marker = "o" if len(folds) < 6 else ""
        axes.plot(folds.mean(axis=1), color=colour(i), linestyle=DASHES[i], marker=marker, label=side)
    axes.set(xlabel="Epoch", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _sides(curves: pd.DataFrame, quantity: str) -> dict[str, str]:
    sides = {"training": f"train_{quantity}", "validation": f"val_{quantity}"}
    return {side: key for side, key in sides.items() if key in curves and curves[key].notna().any()}
