"""Figures of the signal, of what the model saw, and of what it learned."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from wavemi._support.phrases import shortened
from wavemi.data.channels import positions
from wavemi.reports.figures import DIVERGING, GREY, Plot, canvas, colour
from wavemi.results.result import Result

Arrays = Mapping[str, np.ndarray]

_HEAD_CENTRE = np.array([0.0, -0.017, 0.0])  # m, in the frame of the standard positions
_MIN_TO_INTERPOLATE = 8  # electrodes
_MAX_PATTERN_ROWS, _MAX_SPATIAL_PATTERNS = 4, 8
_MAX_IMAGE_SIDE, _MAP_PIXELS = 256, 64


def signal_plots(result: Result) -> list[Plot]:
    arrays, plots = result.arrays, []
    classes = [shortened(name, 16) for name in result.info.class_names]
    if "map_power" in arrays:
        plots.append(_time_frequency(arrays, classes))
    if "scalp_power" in arrays:
        plots.append(_band_power(arrays, classes))
    if "example_inputs" in arrays:
        plots.append(_inputs(arrays["example_inputs"], classes))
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


def _symmetric(values: np.ndarray, quantile: float = 1.0) -> Normalize:
    limit = float(np.nanquantile(np.abs(values), quantile)) or 1.0
    return Normalize(-limit, limit)


def _time_frequency(arrays: Arrays, classes: list[str]) -> Plot:
    power, times, freqs = arrays["map_power"], arrays["map_times"], arrays["map_freqs"]
    n_classes, n_channels = power.shape[:2]
    figure = canvas(1.4 + 1.5 * n_channels, 0.8 + 1.15 * n_classes)
    grid = figure.subplots(n_classes, n_channels, squeeze=False)
    norm, half_step = _symmetric(power, 0.995), (freqs[1] - freqs[0]) / 2
    extent = (times[0], times[-1], freqs[0] - half_step, freqs[-1] + half_step)
    for (row, column), axes in np.ndenumerate(grid):
        image = axes.imshow(power[row, column], DIVERGING, norm, aspect="auto", origin="lower", extent=extent)
        image.set_interpolation("none")
        axes.locator_params(nbins=4)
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
    figure.colorbar(image, ax=grid, label="Power change (dB)", aspect=12 * n_classes)
    caption = (
        "Wavelet power of the preprocessed trials, relative to the subject's mean over all classes. "
        "Imagining a hand usually lowers 8-30 Hz power (blue) on the opposite side."
    )
    return Plot("time_frequency", "Class-average time-frequency maps", caption, figure)


def _band_power(arrays: Arrays, classes: list[str]) -> Plot:
    bands = [band.replace(", ", "\n") for band in arrays["scalp_bands"]]
    power = arrays["scalp_power"].swapaxes(0, 1)  # (n_bands, n_classes, n_channels)
    figure = _heads(power, list(arrays["scalp_channels"]), bands, classes, "Power change (dB)")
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
    if np.isfinite(positions(ch_names)).all():
        return _heads(patterns, ch_names, rows, columns, label)
    figure = canvas(min(7, 2.5 + len(rows) * len(columns)), 1.6 + 0.14 * len(ch_names))
    axes = figure.subplots()
    table = np.concatenate(patterns.swapaxes(0, 1)).T
    image = axes.imshow(table, DIVERGING, _symmetric(patterns), aspect="auto")
    axes.set_xticks((np.arange(len(columns)) + 0.5) * len(rows) - 0.5, columns, rotation=90)
    axes.set_yticks(range(len(ch_names)), [shortened(name, 16) for name in ch_names])
    figure.colorbar(image, label=label)
    return figure


def _heads(
    values: np.ndarray, ch_names: Sequence[str], rows: Sequence[str], columns: Sequence[str], label: str
) -> Figure:
    """A grid of scalp maps from `(n_rows, n_columns, n_channels)`, on one Axes, which is far quicker."""
    xy, norm = _from_above(ch_names), _symmetric(values)
    radius = max(1.0, 1.05 * np.hypot(*xy.T).max())
    xy, pitch = xy / radius, 2.4
    inches = min(1.2, 8.4 / len(columns))
    figure = canvas(1.8 + inches * len(columns), 0.4 + max(inches * len(rows), 1.4))
    axes = figure.subplots()
    to_colour = ScalarMappable(norm, DIVERGING)
    centres = pitch * np.array([(column, -row) for row, column in np.ndindex(values.shape[:2])])
    maps, dots = values.reshape(len(centres), -1), (centres[:, None] + xy).reshape(-1, 2)

    if len(xy) >= _MIN_TO_INTERPOLATE:
        for (x, y), image in zip(centres, _interpolated(xy, maps), strict=True):
            extent = (x - 1, x + 1, y - 1, y + 1)
            axes.imshow(image, DIVERGING, norm, origin="lower", extent=extent, interpolation="none")
        axes.scatter(
            dots[:, 0], dots[:, 1], s=1.2 * inches, color="black", linewidths=0, rasterized=len(dots) > 1000
        )
    else:
        axes.scatter(
            dots[:, 0], dots[:, 1], 110 * inches**2, to_colour.to_rgba(maps.ravel()), edgecolors=GREY
        )
    turn = np.linspace(0.15, 2 * np.pi - 0.15, 48)
    outline = np.array(
        [(0, 1.15), *zip(np.sin(turn), np.cos(turn), strict=True), (0, 1.15), (np.nan, np.nan)]
    )
    axes.plot(*(centres[:, None] + outline).reshape(-1, 2).T, color=GREY, linewidth=1)

    crowded = max(len(line) for name in columns for line in name.split("\n")) > 13 * inches
    axes.set_xticks(pitch * np.arange(len(columns)), columns, rotation=30 if crowded else 0)
    axes.set_yticks(-pitch * np.arange(len(rows)), rows)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.set(xlim=(-1.2, centres[-1, 0] + 1.2), ylim=(centres[-1, 1] - 1.2, 1.2), aspect=1, frame_on=False)
    figure.colorbar(to_colour, ax=axes, label=label, shrink=0.85)
    return figure


def _from_above(ch_names: Sequence[str]) -> np.ndarray:
    """`(n_channels, 2)` by the azimuthal equidistant projection, with the head's equator at radius 1."""
    x, y, z = (positions(ch_names) - _HEAD_CENTRE).T
    radius, azimuth = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def _interpolated(xy: np.ndarray, maps: np.ndarray) -> np.ndarray:
    """`(n_maps, n, n)` images, blank outside the head and wherever no electrode is near."""
    side = np.linspace(-1, 1, _MAP_PIXELS)
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    # A little smoothing, since two names (T3, T7) can share a position.
    images = RBFInterpolator(xy, np.nan_to_num(maps).T, kernel="linear", smoothing=1e-6)(grid)
    images[(np.hypot(*grid.T) > 1) | (KDTree(xy).query(grid)[0] > 0.35)] = np.nan
    return images.T.reshape(-1, len(side), len(side))


def _inputs(examples: np.ndarray, classes: list[str]) -> Plot:
    """Inputs of any shape: a vector is a line, and leading axes are stacked into the rows of an image."""
    n_columns = min(len(examples), 3 if len(examples) > 4 else 2)
    n_rows = -(-len(examples) // n_columns)
    figure = canvas(1 + 2 * n_columns, 0.4 + 1.8 * n_rows)
    grid = figure.subplots(n_rows, n_columns, squeeze=False, sharex=True, sharey=True)
    examples = examples.astype(float)
    finite = examples[np.isfinite(examples)]
    norm = Normalize(*np.quantile(finite, [0.01, 0.99])) if finite.size else Normalize(0, 1)
    is_vector = examples[0].size == max(examples[0].shape, default=1)
    for axes, example, name in zip(grid.flat, examples, classes, strict=False):
        axes.set_title(name, y=1)
        axes.locator_params(nbins=4, integer=True)
        if is_vector:
            axes.plot(
                example.ravel(), color=colour(0), linewidth=0.8, marker="o" if example.size < 40 else ""
            )
        else:
            image = example.reshape(-1, example.shape[-1])
            extent = (0, image.shape[1], 0, image.shape[0])
            image = image[tuple(slice(None, None, -(-n // _MAX_IMAGE_SIDE)) for n in image.shape)]
            axes.imshow(image, "viridis", norm, aspect="auto", origin="lower", extent=extent)
    for axes in grid.flat[len(examples) :]:
        axes.set_axis_off()
    for axes in grid[-1]:
        axes.set_xlabel("Feature" if is_vector else "Column")
    for axes in grid[:, 0]:
        axes.set_ylabel("Value" if is_vector else "Row")
    if not is_vector:
        figure.colorbar(ScalarMappable(norm, "viridis"), ax=grid, label="Value")
    shape = " x ".join(map(str, examples.shape[1:]))
    caption = f"One input of each class, of shape {shape}, in the model's own units."
    if examples.ndim > 3:
        caption += " Planes are stacked."
    return Plot("inputs", "What the model sees", caption, figure)
