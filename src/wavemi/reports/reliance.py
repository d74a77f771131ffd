"""What the model relies on, in one sentence."""

import re

import numpy as np
import pandas as pd

from wavemi.data.channels import region
from wavemi.evaluation.chance import above_chance
from wavemi.results.result import Result

_MOTOR_BANDS = (8, 30)  # Hz
_SLOW = 4  # Hz; gaze and blinks lie below


def importance_sentence(result: Result) -> str:
    """Whether the parts that matter most look like motor imagery, or like eyes and muscles."""
    if not above_chance(result.metrics):
        return "The score is not above chance, so what the model relies on means little."
    electrodes, bands, times = (mean_importance(result, kind) for kind in ("electrode", "band", "time"))
    ranked = electrodes.sort_values(ascending=False)
    n_leading = 2 if len(ranked) > 1 and ranked.iloc[1] > ranked.iloc[0] / 2 else 1
    leading = list(ranked.index[:n_leading])
    parts = f"The model relies most on {' and '.join(leading)}, on {bands.idxmax()} and on {times.idxmax()}"

    lows = np.array([edges_of(name)[0] for name in bands.index])
    sources = np.select(
        [lows < _SLOW, lows < _MOTOR_BANDS[0], lows < _MOTOR_BANDS[1]], ["eyes", "other", "motor"], "muscles"
    )
    by_band, by_place = bands.clip(lower=0).groupby(sources).sum().idxmax(), region(leading[0])
    if suspects := [source for source in ("eyes", "muscles") if source in (by_band, by_place)]:
        return f"{parts}, which looks more like the {' or the '.join(suspects)} than like motor imagery."
    if edges_of(times.idxmax())[1] <= 0:
        return f"{parts}, which is before the cue, and so no response to it."
    if by_band == "motor" and by_place == "motor":
        return f"{parts}, which looks like motor imagery."
    if by_band == "motor" and by_place is None:
        return f"{parts}; that band looks like motor imagery, but the electrode's place is unknown."
    return f"{parts}, which is not typical of motor imagery, nor of the eyes or the muscles."


def mean_importance(result: Result, kind: str) -> pd.Series:
    """In per cent, over the subjects."""
    rows = result.importance[result.importance["kind"] == kind]
    return 100 * rows.groupby("name", sort=False)["importance"].mean()


def edges_of(name: str) -> list[float]:
    """The two numbers in the name of a band or a stretch of time."""
    return [float(number) for number in re.findall(r"(?<![\d.])-?[\d.]+", name)]
