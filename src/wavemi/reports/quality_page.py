"""The page and the file of `wavemi quality`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wavemi._support.phrases import counted, shortened
from wavemi.data.channels import from_above
from wavemi.data.trials import Trials
from wavemi.evaluation.class_maps import class_maps
from wavemi.evaluation.quality.differences import class_difference
from wavemi.evaluation.quality.electrodes import BRIDGED, FLAT, FREQS, NOISY, RAILED, Electrodes
from wavemi.evaluation.quality.findings import RARELY, Assessment, can_be_tested
from wavemi.reports.figures import GREY, PALE, Plot, canvas, colour, draw, style
from wavemi.reports.heads import OUTLINE
from wavemi.reports.rendering import render
from wavemi.reports.signal_plots import band_power_plot, contrast_plot, erd_plot
from wavemi.results.result import write_json

RECORD, FORMAT_VERSION = "quality.json", 1

_MOST_DRAWN = 6  # subjects
_HUM = "mains"
_LOOKS = {FLAT: (6, "s"), RAILED: (3, "^"), NOISY: (1, "X"), BRIDGED: (2, "D"), _HUM: (4, "P")}
_MOST_NAMED = 32  # electrodes on a head


def headline(assessments: Sequence[Assessment]) -> str:
    counts = [len(own.findings) for own in assessments if own.findings]
    if not counts:
        return "No fault was found"
    whose = f" in {len(counts)} of {len(assessments)} subjects" if len(assessments) > 1 else ""
    return counted(sum(counts), "finding") + whose


def write_quality(assessments: Sequence[Assessment], title: str, notes: Sequence[str], folder: Path) -> Path:
    """Write quality.json and report.html, and return the path of the page."""
    findings = [
        {"key": key, "subject": own.person.subject, "sentence": sentence}
        for own in assessments
        for key, sentence in own.findings
    ]
    subjects = {own.person.subject: {"rhythm": own.rhythm, "remarks": own.remarks} for own in assessments}
    content = {"findings": findings, "subjects": subjects, "notes": list(notes)}
    write_json(folder / RECORD, {"format_version": FORMAT_VERSION, **content})
    with style():
        plots = [_plots(own) if number < _MOST_DRAWN else [] for number, own in enumerate(assessments)]
        draw([plot for own in plots for plot in own])
        return render(
            "quality.html",
            folder,
            title=title,
            marks=[],
            headline=headline(assessments),
            status="noted" if findings else "passed",
            subjects=[(own, _facts(own), drawn) for own, drawn in zip(assessments, plots, strict=True)],
            notes=notes,
        )


def _facts(assessment: Assessment) -> str:
    person = assessment.person
    text = f"{counted(len(person.electrodes), 'recording')} of "
    text += f"{counted(len(person.electrodes[0].ch_names), 'electrode')}."
    if person.trials is None:
        return text
    counts = ", ".join(f"{n} of {name}" for name, n in sorted(person.counts.items()))
    return f"{text} Trials: {counts}. The window is {person.window[0]:.3g} to {person.window[1]:.3g} s."


def _plots(assessment: Assessment) -> list[Plot]:
    person = assessment.person
    worst = max(person.electrodes, key=lambda own: (len(_states(own)), max(hum.strong for hum in own.hums)))
    plots = [_electrodes(worst, is_one_of_several=len(person.electrodes) > 1)]
    if (trials := person.trials) is None or not can_be_tested(trials):
        return plots
    maps, classes = class_maps(trials), [shortened(name, 16) for name in trials.class_names]
    if len(starts := np.arange(np.ceil(2 * trials.tmin) / 2, trials.tmax - 1 + 1e-6, 0.5)) > 1:
        plots.append(_timing(trials, starts, person.window))
    plots.append(erd_plot(maps, classes) if "erd_percent" in maps else contrast_plot(maps, classes))
    first, last = (max(round((time - trials.tmin) * trials.sfreq), 0) for time in person.window)
    inside = class_maps(replace(trials, signals=trials.signals[..., first:last], tmin=0))
    if "scalp_power" in inside:
        plots.append(band_power_plot(inside, classes))
    return plots


def _states(electrodes: Electrodes) -> dict[str, str]:
    return {name: _HUM for hum in electrodes.hums for name in hum.stronger} | electrodes.faults


def _electrodes(electrodes: Electrodes, is_one_of_several: bool) -> Plot:
    """A head with each electrode's state, beside their spectra."""
    states = _states(electrodes)
    places = dict(zip(electrodes.ch_names, from_above(electrodes.ch_names), strict=True))
    places = {name: xy for name, xy in places.items() if np.isfinite(xy).all()}
    figure = canvas(7 if places else 4.6, 3.1)
    *head, spectra = figure.subplots(1, 2 if places else 1, squeeze=False)[0]
    legend: dict[str, Any] = {}
    for name, power in zip(electrodes.ch_names, electrodes.spectra, strict=True):
        level = 10 * np.log10(power.clip(min=1e-4))
        if name in states:
            number, marker = _LOOKS[states[name]]
            look = {"color": colour(number), "marker": marker, "markevery": 12, "zorder": 3}
        else:
            look = {"color": GREY, "alpha": 0.5}
        (line,) = spectra.plot(FREQS, level, linewidth=0.9, markersize=4, **look)
        legend[states.get(name, "no fault")] = line
    spectra.set(xlabel="Frequency (Hz)", ylabel="Power (dB of 1 µV²/Hz)", xlim=(0, None))
    spectra.axvspan(8, 30, color=PALE, alpha=0.5, linewidth=0, zorder=0)
    if head:
        _head(head[0], places, states, electrodes.bridges)
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
    caption = (
        "A good spectrum falls smoothly, often with a bump in the shaded band of mu and beta. "
        "A peak at 50 or 60 Hz is the hum of the mains."
    ) + (" This is the recording with the most faults." if is_one_of_several else "")
    return Plot("electrodes", "The electrodes and their spectra", caption, figure)


def _head(
    axes: Axes, places: dict[str, np.ndarray], states: dict[str, str], bridges: list[list[str]]
) -> None:
    axes.plot(
        *(OUTLINE * max(1, *(1.05 * np.hypot(*xy) for xy in places.values()))).T, color=GREY, linewidth=1
    )
    for group in bridges:
        if set(group) <= set(places):
            axes.plot(*np.transpose([places[name] for name in group]), color=colour(_LOOKS[BRIDGED][0]))
    for name, xy in places.items():
        if name in states:
            number, marker = _LOOKS[states[name]]
            axes.plot(*xy, marker, color=colour(number), markersize=6)
        else:
            axes.plot(*xy, "o", color=GREY, markerfacecolor="white", markersize=5)
        if states.get(name, BRIDGED) != BRIDGED or len(places) <= _MOST_NAMED:
            axes.annotate(name, (xy[0], xy[1]), (0, 5), textcoords="offset points", ha="center", size=7)
    axes.set_aspect(1)
    axes.set_axis_off()


def _timing(trials: Trials, starts: np.ndarray, window: tuple[float, float]) -> Plot:
    found = [class_difference(trials, start, start + 1) for start in starts]
    sizes, is_clear = np.array([each.z for each in found]), np.array([each.p <= RARELY for each in found])
    figure = canvas(3.8, 3.1)
    axes = figure.subplots()
    axes.axvspan(*window, color=PALE, alpha=0.6, linewidth=0)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.plot(starts + 0.5, sizes, "o-", color=colour(0), markerfacecolor="white")
    axes.plot(starts[is_clear] + 0.5, sizes[is_clear], "o", color=colour(0))
    axes.set(
        xlabel="Time from cue (s)",
        ylabel="Difference (z)",
        ylim=(min(sizes.min(), 0) - 0.5, max(1.1 * sizes.max(), 5)),
    )
    caption = (
        "How far mu and beta differ between the classes in the second around each dot, in standard "
        "deviations of shuffled labels. Filled dots are beyond luck, and the window is shaded."
    )
    return Plot("timing", "When the classes differ", caption, figure)
