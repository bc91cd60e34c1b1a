"""The look that all plots share. Importing this loads matplotlib."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

# Okabe and Ito's colours and two more, which stay apart under colour blindness.
BLUE, VERMILION, INK = "#0072B2", "#D55E00", "#1A1A1A"
SERIES = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#882255")
DASHES = ("--", "-.", ":", (0, (6, 1.5)))

_STYLE: Any = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "svg.hashsalt": "jaxheat",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw and save within this. The user's own matplotlibrc may ask for LaTeX or a dark theme."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def panels(count: int, height: float = 3.4) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, with axes side by side."""
    figure = Figure(figsize=(9.5, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def legend_above(figure: Figure, axes: Axes) -> None:
    """The legend of one panel, in a row above them all."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))


def as_svg(figure: Figure) -> str:
    """The same figure always gives the same text."""
    text, resolution = io.StringIO(), figure.dpi
    # `savefig` would draw everything twice, once only to lay it out.
    FigureCanvasSVG(figure).print_svg(text, metadata={"Date": None, "Creator": None})
    figure.set_dpi(resolution)
    return text.getvalue()
