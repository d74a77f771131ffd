"""The figure of what a model gets: one input of each class."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from wavemi._support.imagenet import IMAGENET_MEAN, IMAGENET_STD
from wavemi._support.phrases import shortened
from wavemi.reports.figures import Plot, canvas, colour

_MAX_IMAGE_SIDE = 256
_MOST_NAMED, _MOST_IN_HZ = 24, 6  # strips


def input_plot(arrays: Mapping[str, np.ndarray], classes: list[str]) -> Plot:
    """A vector is a line. Other inputs are pictures, with the `input_axes` if the run has stored them."""
    examples = arrays["example_inputs"].astype(float)
    shape, has_colours = " x ".join(map(str, examples.shape[1:])), bool(arrays.get("input_colours", False))
    is_named = "input_strips" in arrays
    is_vector = not is_named and examples[0].size == max(examples[0].shape, default=1)
    n_strips = arrays["input_strips"].shape[1] if is_named else 1
    n_columns = min(len(examples), 3 if len(examples) > 4 else 2)
    n_rows = -(-len(examples) // n_columns)
    height = float(np.clip(0.6 + 0.45 * n_strips, 1.9, 3.4))
    figure = canvas(1.2 + (2.5 if is_named else 2) * n_columns, 0.4 + height * n_rows)
    grid = figure.subplots(n_rows, n_columns, squeeze=False, sharex=True, sharey=not is_named)
    finite = examples[np.isfinite(examples)]
    norm = Normalize(*np.quantile(finite, [0.01, 0.99])) if finite.size else Normalize(0, 1)

    for number, (axes, example, name) in enumerate(zip(grid.flat, examples, classes, strict=False)):
        axes.set_title(name, y=1)
        axes.locator_params(nbins=4, integer=not is_named)
        if is_vector:
            marker = "o" if example.size < 40 else ""
            axes.plot(example.ravel(), color=colour(0), linewidth=0.8, marker=marker)
            continue
        image = _colours(example) if has_colours else example.reshape(-1, example.shape[-1])
        extent = (*arrays["input_times"], 0, n_strips) if is_named else (0, image.shape[1], 0, len(image))
        # Thinning rows would shift them between the strips.
        image = image[:: 1 if is_named else _step(len(image)), :: _step(image.shape[1])]
        axes.imshow(image, "viridis", norm, aspect="auto", origin="lower", extent=extent)
        if is_named:
            _name_rows(axes, arrays["input_strips"][number], arrays["input_freqs"], number % n_columns == 0)
    for axes in grid.flat[len(examples) :]:
        axes.set_axis_off()

    time = "Time in the segment (s)" if arrays.get("input_is_segment") else "Time from cue (s)"
    for axes in grid[-1]:
        axes.set_xlabel(time if is_named else "Feature" if is_vector else "Column")
    for axes in () if is_named else grid[:, 0]:
        axes.set_ylabel("Value" if is_vector else "Row")
    caption = f"One input of each class, of shape {shape}, "
    if has_colours:
        caption += "in the colours that the network gets."
    else:
        caption += "in the model's own units." + (" Planes are stacked." if examples.ndim > 3 else "")
        if not is_vector:
            figure.colorbar(ScalarMappable(norm, "viridis"), ax=grid, label="Value")
    if is_named and n_strips > _MOST_IN_HZ and len(freqs := arrays["input_freqs"]) > 1:
        caption += f" Each channel's strip runs from {freqs[0]:.3g} Hz at its bottom to {freqs[-1]:.3g} Hz."
    return Plot("inputs", "What the model sees", caption, figure)


def _step(length: int) -> int:
    return -(-length // _MAX_IMAGE_SIDE)


def _colours(planes: np.ndarray) -> np.ndarray:
    """`(3, height, width)` as a network gets it -> `(height, width, 3)` from 0 to 1."""
    return (np.moveaxis(planes, 0, -1) * IMAGENET_STD + IMAGENET_MEAN).clip(0, 1)


def _name_rows(axes: Axes, strips: np.ndarray, freqs: np.ndarray, is_first: bool) -> None:
    """Hz on the left and names on the right, or only the names if there are many."""
    named = np.arange(0, len(strips), -(-len(strips) // _MOST_NAMED))
    names = [shortened(str(strips[strip]), 24) for strip in named]
    if 1 < len(strips) <= _MOST_NAMED:
        axes.hlines(range(1, len(strips)), *axes.get_xlim(), color="white", linewidth=0.6)
    if len(strips) > _MOST_IN_HZ or len(freqs) < 2:
        axes.set_yticks(named + 0.5, names if is_first else [], size=8 if len(named) <= 16 else 7)
        return
    ticks = MaxNLocator(5 if len(strips) == 1 else 4, steps=[1, 2, 5, 10]).tick_values(
        freqs.min(), freqs.max()
    )
    rising, heights = np.argsort(freqs), (np.arange(len(freqs)) + 0.5) / len(freqs)
    ticks = ticks[(freqs.min() <= ticks) & (ticks <= freqs.max())]
    places = np.interp(ticks, freqs[rising], heights[rising])
    if len(strips) > 1:  # there is room for two
        ticks, places = ticks[::2], places[::2]
    labels = [f"{tick:g}" for tick in ticks] * len(strips)
    axes.set_yticks((named[:, None] + places).ravel(), labels if is_first else [])
    axes.set_ylabel("Frequency (Hz)" if is_first else "")
    right = axes.secondary_yaxis("right")
    right.set_ticks(named + 0.5, names)
    right.tick_params(length=0)
