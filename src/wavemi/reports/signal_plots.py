"""Figures of the signal, of what the model saw, and of what it learned."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wavemi._support.phrases import shortened
from wavemi.data.channels import has_position
from wavemi.reports.figures import DIVERGING, Plot, canvas, colour
from wavemi.reports.heads import heads, symmetric
from wavemi.reports.input_plot import input_plot
from wavemi.results.result import Result

Arrays = Mapping[str, np.ndarray]

_MAX_PATTERN_ROWS, _MAX_SPATIAL_PATTERNS = 4, 8


def signal_plots(result: Result) -> list[Plot]:
    arrays, plots = result.arrays, []
    classes = [shortened(name, 16) for name in result.info.class_names]
    if "erd_percent" in arrays:
        plots.append(erd_plot(arrays, classes))
    if "map_power" in arrays:
        plots.append(contrast_plot(arrays, classes))
    if "scalp_power" in arrays:
        plots.append(band_power_plot(arrays, classes))
    if "example_inputs" in arrays:
        plots.append(input_plot(arrays, classes))
    return plots


def learned_plots(result: Result) -> list[Plot]:
    arrays, plots = result.arrays, []
    if "spatial_patterns" in arrays:
        plots.append(_spatial_patterns(result))
    if "learned_frequencies" in arrays:
        plots.append(_wavelets(arrays["learned_frequencies"], arrays["learned_bandwidths"]))
    if "learned_patterns" in arrays:
        plots.append(
            _patterns(arrays["learned_patterns"], arrays["learned_frequencies"], result.info.ch_names)
        )
    return plots


def erd_plot(arrays: Arrays, classes: list[str]) -> Plot:
    """The figure of `erd_maps`."""
    percent, (start, stop) = arrays["erd_percent"], arrays["erd_baseline"]
    limit = float(np.clip(np.nanquantile(np.abs(percent), 0.99), 20, 100))
    figure = _maps(percent, arrays, classes, Normalize(-limit, limit), "Power change (%)")
    caption = (
        f"Each class's wavelet power against its own from {start:.2g} to {stop:.2g} s, before the cue. "
        "Blue is a weakening (ERD), and red a strengthening (ERS). Imagining a hand usually weakens "
        "8-30 Hz on both sides, and more on the side opposite the hand."
    )
    return Plot(
        "erd", f"ERD/ERS maps of subject {shortened(str(arrays['erd_subject']), 24)}", caption, figure
    )


def contrast_plot(arrays: Arrays, classes: list[str]) -> Plot:
    """The figure of the time-frequency maps in `class_maps`."""
    power = arrays["map_power"]
    figure = _maps(power, arrays, classes, symmetric(power, 0.995), "Power change (dB)")
    caption = (
        "Wavelet power relative to the subject's mean over all classes, so what they share cancels. "
        "Imagining a hand usually lowers 8-30 Hz power (blue) on the opposite side."
    )
    return Plot("time_frequency", "How the classes differ", caption, figure)


def _maps(power: np.ndarray, arrays: Arrays, classes: list[str], norm: Normalize, label: str) -> Figure:
    """`(n_classes, n_channels, n_freqs, n_times)` as a grid of pictures."""
    times, freqs = arrays["map_times"], arrays["map_freqs"]
    n_classes, n_channels = power.shape[:2]
    figure = canvas(1.4 + 1.5 * n_channels, 0.8 + 1.15 * n_classes)
    grid = figure.subplots(n_classes, n_channels, squeeze=False)
    half_step = (freqs[1] - freqs[0]) / 2
    extent = (times[0], times[-1], freqs[0] - half_step, freqs[-1] + half_step)
    for (row, column), axes in np.ndenumerate(grid):
        image = axes.imshow(power[row, column], DIVERGING, norm, aspect="auto", origin="lower", extent=extent)
        image.set_interpolation("none")
        axes.locator_params(nbins=4)
        if times[0] < 0 < times[-1]:
            axes.axvline(0, color="black", linewidth=0.6)
        if row == 0:
            axes.set_title(shortened(str(arrays["map_channels"][column]), 16), y=1)
        if row == n_classes - 1:
            axes.set_xlabel("Time from cue (s)")
        else:
            axes.set_xticks([])
        if column == 0:
            axes.set_ylabel(f"{classes[row]}\nFrequency (Hz)")
        else:
            axes.set_yticks([])
    figure.colorbar(image, ax=grid, label=label, aspect=12 * n_classes)
    return figure


def band_power_plot(arrays: Arrays, classes: list[str]) -> Plot:
    bands = [band.replace(", ", "\n") for band in arrays["scalp_bands"]]
    power = arrays["scalp_power"].swapaxes(0, 1)  # (n_bands, n_classes, n_channels)
    figure = heads(power, list(arrays["scalp_channels"]), bands, classes, "Power change (dB)")
    caption = "Relative to the subject's mean over all classes. Seen from above, with the nose at the top."
    return Plot("scalp", "Band power over the scalp", caption, figure)


def _wavelets(frequencies: np.ndarray, bandwidths: np.ndarray) -> Plot:
    order, rank = np.argsort(frequencies), np.arange(1, len(frequencies) + 1)
    figure = canvas(3.4, 3.2)
    axes = figure.subplots()
    axes.errorbar(frequencies[order], rank, xerr=bandwidths[order] / 2, fmt="o", color=colour(0))
    axes.set(xlabel="Frequency (Hz)", ylabel="Wavelet, by frequency")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="x")
    caption = "Centre and bandwidth of each wavelet after training, in the first fold."
    return Plot("learned_wavelets", "Learned frequencies", caption, figure)


def _patterns(patterns: np.ndarray, frequencies: np.ndarray, ch_names: list[str]) -> Plot:
    order, n_filters = np.argsort(frequencies), patterns.shape[1]
    shown = patterns[order, :_MAX_PATTERN_ROWS].swapaxes(0, 1)  # (n_rows, n_wavelets, n_channels)
    peak = np.take_along_axis(shown, np.abs(shown).argmax(-1, keepdims=True), -1)
    shown = shown / np.where(peak == 0, 1, peak)
    rows = [f"filter {i + 1}" for i in range(len(shown))]
    columns = [f"{f:.1f} Hz" for f in frequencies[order]]
    figure = _pattern_grid(shown, ch_names, rows, columns)
    caption = (
        f"Each wavelet's spatial filters ({len(shown)} of {n_filters}) as patterns, in the first fold. "
        "A pattern's sign and size are arbitrary, so each is scaled to its peak."
    )
    return Plot("learned_patterns", "Learned scalp patterns", caption, figure)


def _spatial_patterns(result: Result) -> Plot:
    patterns, info = result.arrays["spatial_patterns"][:_MAX_SPATIAL_PATTERNS], result.info
    labels = result.arrays["spatial_labels"][: len(patterns)].astype(int)
    columns = [f"weak in\n{shortened(info.class_names[label], 16)}" for label in labels]
    caption = (
        "Where the source of each virtual channel shows on the scalp, in the first fold. "
        "The source that is weak in an imagined hand should lie over the opposite side, near C3 or C4. "
        "The filter is wavemi's addition, and no part of a paper's method."
    )
    figure = _pattern_grid(patterns[None], info.ch_names, [""], columns)
    return Plot("spatial_patterns", "Scalp patterns of our spatial filter", caption, figure)


def _pattern_grid(
    patterns: np.ndarray, ch_names: Sequence[str], rows: Sequence[str], columns: Sequence[str]
) -> Figure:
    """`(n_rows, n_columns, n_channels)` as heads, or as a table of colours if a channel has no position."""
    label = "Weight (peak = 1)"
    if has_position(ch_names).all():
        return heads(patterns, ch_names, rows, columns, label)
    figure = canvas(min(7, 2.5 + len(rows) * len(columns)), 1.6 + 0.14 * len(ch_names))
    axes = figure.subplots()
    table = np.concatenate(patterns.swapaxes(0, 1)).T
    image = axes.imshow(table, DIVERGING, symmetric(patterns), aspect="auto")
    axes.set_xticks((np.arange(len(columns)) + 0.5) * len(rows) - 0.5, columns, rotation=90)
    axes.set_yticks(range(len(ch_names)), [shortened(name, 16) for name in ch_names])
    figure.colorbar(image, label=label)
    return figure
