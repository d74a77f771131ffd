"""What the model relies on: a head map, a spectrum and a time course."""

import numpy as np
import pandas as pd

from wavemi._support.phrases import shortened
from wavemi.data.channels import has_position
from wavemi.reports.figures import GREY, Plot, canvas, colour
from wavemi.reports.heads import heads
from wavemi.reports.reliance import edges_of, mean_importance
from wavemi.results.result import Result

_LABEL = "Evidence lost (%)"
_MOST_BARS = 24


def importance_plots(result: Result) -> list[Plot]:
    if result.importance.empty:
        return []
    how = (
        "Each was swapped for that of a trial of another class. At 100%, the answers follow it entirely."
        + (" These are means over the subjects." if result.metrics["n_subjects"] > 1 else "")
    )
    return [
        _electrodes(mean_importance(result, "electrode"), how),
        _steps(result, "band", "Bands", "Frequency (Hz)", "The same for each band."),
        _steps(result, "time", "Times", "Time from cue (s)", "The same for each stretch of time."),
    ]


def _electrodes(means: pd.Series, how: str) -> Plot:
    caption = f"{how} Electrodes that record the same source light up together."
    if has_position(list(means.index)).all():
        figure = heads(means.to_numpy()[None, None], list(means.index), [""], [""], _LABEL, inches=2.1)
    else:
        shown = means.nlargest(_MOST_BARS)[::-1]
        figure = canvas(3.6, max(2.4, 0.8 + 0.16 * len(shown)))
        axes = figure.subplots()
        axes.barh(
            range(len(shown)), shown, color=colour(0), tick_label=[shortened(n, 16) for n in shown.index]
        )
        axes.set_xlabel(_LABEL)
    return Plot("importance_electrodes", "Electrodes", caption, figure)


def _steps(result: Result, kind: str, title: str, label: str, caption: str) -> Plot:
    means = mean_importance(result, kind)
    lows, highs = np.array([edges_of(name) for name in means.index]).T
    if kind == "band" and len(means) > 1:  # the last reaches the Nyquist frequency, and would dwarf the rest
        highs[-1] = min(highs[-1], lows[-1] + 15)
    figure = canvas(3.1, 2.6)
    axes = figure.subplots()
    axes.bar(lows, means, highs - lows, align="edge", color=colour(0), edgecolor="white")
    if result.metrics["n_subjects"] > 1:
        rows, centres = result.importance.query("kind == @kind"), pd.Series((lows + highs) / 2, means.index)
        axes.plot(centres[rows["name"]], 100 * rows["importance"], ".", color="black", markersize=3)
        caption += " Dots are single subjects."
    if kind == "band":
        axes.set_xticks(lows)
        caption += f" The last bar stands for {means.index[-1]}."
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel=label, ylabel=_LABEL)
    return Plot(f"importance_{title.lower()}", title, caption, figure)
