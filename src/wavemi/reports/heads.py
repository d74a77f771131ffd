"""Values at electrodes, drawn on heads that are seen from above."""

from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from wavemi.data.channels import from_above
from wavemi.reports.figures import DIVERGING, GREY, canvas

_MIN_TO_INTERPOLATE = 8  # electrodes
_MAP_PIXELS = 64

OUTLINE = np.array(
    [(0, 1.15), *((np.sin(a), np.cos(a)) for a in np.linspace(0.15, 2 * np.pi - 0.15, 48)), (0, 1.15)]
)
"""The points of a head of radius 1, with its nose."""


def symmetric(values: np.ndarray, quantile: float = 1.0) -> Normalize:
    limit = float(np.nanquantile(np.abs(values), quantile)) or 1.0
    return Normalize(-limit, limit)


def heads(
    values: np.ndarray,
    ch_names: Sequence[str],
    rows: Sequence[str],
    columns: Sequence[str],
    label: str,
    inches: float = 1.2,
) -> Figure:
    """A grid of scalp maps from `(n_rows, n_columns, n_channels)`, on one Axes, which is far quicker."""
    xy, norm = from_above(ch_names), symmetric(values)
    radius = max(1.0, 1.05 * np.hypot(*xy.T).max())
    xy, pitch = xy / radius, 2.4
    inches = min(inches, 8.4 / len(columns))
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
    outline = np.vstack([OUTLINE, (np.nan, np.nan)])
    axes.plot(*(centres[:, None] + outline).reshape(-1, 2).T, color=GREY, linewidth=1)

    crowded = max(len(line) for name in columns for line in name.split("\n")) > 13 * inches
    axes.set_xticks(pitch * np.arange(len(columns)), columns, rotation=30 if crowded else 0)
    axes.set_yticks(-pitch * np.arange(len(rows)), rows)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.set(xlim=(-1.2, centres[-1, 0] + 1.2), ylim=(centres[-1, 1] - 1.2, 1.2), aspect=1, frame_on=False)
    figure.colorbar(to_colour, ax=axes, label=label, shrink=0.85)
    return figure


def _interpolated(xy: np.ndarray, maps: np.ndarray) -> np.ndarray:
    """`(n_maps, n, n)` images, blank outside the head and wherever no electrode is near."""
    side = np.linspace(-1, 1, _MAP_PIXELS)
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    # A little smoothing, since two names (T3, T7) can share a position.
    images = RBFInterpolator(xy, np.nan_to_num(maps).T, kernel="linear", smoothing=1e-6)(grid)
    images[(np.hypot(*grid.T) > 1) | (KDTree(xy).query(grid)[0] > 0.35)] = np.nan
    return images.T.reshape(-1, len(side), len(side))
