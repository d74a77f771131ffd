"""The figure of a pseudo-online test."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from wavemi.reports.figures import GREY, PALE, Plot, canvas, colour, style


def save_accuracy_over_time(
    curve: pd.DataFrame, chance: float, trial_seconds: float, folder: Path, marks: Sequence[str]
) -> None:
    """Write accuracy.pdf and accuracy.svg."""
    with style():
        figure = canvas(5.6, 3.2)
        axes = figure.subplots()
        axes.axvspan(0, trial_seconds, color=PALE, label="trial")
        axes.axhline(100 * chance, color=GREY, linestyle="--", linewidth=1, label="chance")
        axes.plot(
            curve["seconds"], 100 * curve["accuracy"], color=colour(0), label="latest decision", clip_on=False
        )
        axes.set(xlabel="Time since the cue (s)", ylabel="Accuracy (%)", ylim=(0, 100), xmargin=0)
        axes.legend(loc="lower right")
        Plot("accuracy", "Accuracy over time", "", figure).save(folder, marks)
