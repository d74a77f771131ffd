"""What there is to say about a search, in sentences, figures and a table."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from wavemi._support.phrases import counted, percent
from wavemi.reports.figures import GREY, Plot, canvas, colour
from wavemi.reports.tables import Table
from wavemi.results.search_record import SearchRecord, best_of


def choice(record: SearchRecord) -> str:
    best, n_failed = best_of(record.attempts), sum(attempt.accuracy is None for attempt in record.attempts)
    failed = f", of which {n_failed} failed" if n_failed else ""
    return (
        f"The search made {counted(len(record.attempts), 'attempt')}{failed}. "
        f"Attempt {best.number} did best, with {percent(best.accuracy or 0)} in validation on "
        f"{counted(record.n_searched, 'trial')}. "
        "That figure is too high, since it was chosen for being high. "
        f"Report the test, on {counted(record.n_held_out, 'trial')} that the search never saw."
    )


def attempts_table(record: SearchRecord) -> Table:
    rows = [
        {
            "attempt": each.number,
            "validation_accuracy": each.accuracy,
            **each.settings,
            "error": each.error or None,
        }
        for each in record.attempts
    ]
    return Table.of("attempts", "Attempts", pd.DataFrame(rows))


def search_plots(record: SearchRecord) -> list[Plot]:
    return [_history(record), *([_importances(record)] if record.importances else [])]


def _history(record: SearchRecord) -> Plot:
    numbers = [attempt.number for attempt in record.attempts]
    scores = np.array([attempt.accuracy for attempt in record.attempts], dtype=float)
    axes = (figure := canvas(4.6, 2.8)).subplots()
    axes.plot(numbers, scores, "o", color=colour(0), markersize=4, label="An attempt")
    axes.step(numbers, np.fmax.accumulate(scores), where="post", color=GREY, label="The best so far")
    axes.set(xlabel="Attempt", ylabel="Validation accuracy")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=2)
    caption = f"Each attempt was cross-validated in up to {record.n_folds} folds, without the test trials."
    return Plot("history", "History", caption, figure)


def _importances(record: SearchRecord) -> Plot:
    shares = pd.Series(record.importances).sort_values()
    axes = (figure := canvas(4.6, 0.9 + 0.3 * len(shares))).subplots()
    axes.barh(shares.index, shares, color=colour(0))
    axes.set(xlabel="Share of the variance in validation accuracy", xlim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    caption = "Estimated by fANOVA, within the ranges that were searched. With few attempts it is rough."
    return Plot("importances", "Which settings mattered", caption, figure)
