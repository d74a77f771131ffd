"""The look that all figures share, and their way into a page or a file."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from wavemi._support.atomic import atomic
from wavemi._support.forks import side_by_side

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY, PALE = "#59636e", "#e3e6ea"
MARKERS = "osD^vPX"
DASHES = ["-", "--", "-.", ":"]
DIVERGING = "RdBu_r"

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "legend.frameon": False,
    "text.parse_math": False,  # names may hold `$`
    "svg.fonttype": "none",
    "svg.hashsalt": "wavemi",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@contextmanager
def style() -> Iterator[None]:
    """Use wavemi's Matplotlib settings while drawing and saving, and then restore the user's."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts will have it
        yield


def canvas(width: float, height: float) -> Figure:
    """An empty figure, sized in inches."""
    return Figure((width, height), layout="constrained")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


@dataclass
class Plot:
    """A figure with its title and caption. `name` is the stem of its files."""

    name: str
    title: str
    caption: str
    figure: Figure

    @property
    def width(self) -> int:
        """The figure's width in CSS pixels."""
        return round(self.figure.get_figwidth() * 100)

    def _settle(self) -> None:
        """Lay the figure out once and for all; `savefig` would draw it an extra time to do so."""
        if engine := self.figure.get_layout_engine():
            engine.execute(self.figure)
            self.figure.set_layout_engine(None)
            for legend in self.figure.legends:  # or it would move up to the marks of a saved figure
                if legend.get_bbox_to_anchor() is self.figure.bbox:
                    legend.set_bbox_to_anchor((0, 0, 1, 1), self.figure.transFigure)

    @cached_property
    def uri(self) -> str:
        buffer = io.BytesIO()
        self._settle()
        self.figure.savefig(buffer, format="svg", metadata={"Date": None})
        return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"

    def save(self, folder: Path, marks: Sequence[str]) -> None:
        """Write NAME.pdf and NAME.svg, with the marks on top, since they are used without the report."""
        self._settle()
        label = self.figure.text(1, 1, "; ".join(marks), ha="right", va="bottom", size=7, color=GREY)
        box = self.figure.get_tightbbox().padded(0.1)  # "tight" would draw each file twice to find it
        for suffix, date in ((".pdf", "CreationDate"), (".svg", "Date")):
            with atomic(folder / f"{self.name}{suffix}") as scratch:
                self.figure.savefig(scratch, bbox_inches=box, metadata={date: None})
        label.remove()


def draw(plots: Sequence[Plot], folder: Path | None = None, marks: Sequence[str] = ()) -> None:
    """Make the pictures for a page side by side. With a `folder`, also save each there."""

    def drawn(plot: Plot) -> str:
        if folder:
            plot.save(folder, marks)
        return plot.uri

    for plot, uri in zip(plots, side_by_side([partial(drawn, plot) for plot in plots]), strict=True):
        plot.uri = uri
