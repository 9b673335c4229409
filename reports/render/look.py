"""What all plots share: their measures in inches, their style, and the look of each line."""

from typing import Any

import matplotlib.figure
from matplotlib.axes import Axes

from reports.document import Series

WIDTH = 3.5  # a column of a two-column paper
PAPER_HEIGHT = 2.5  # with a caption, under a third of that column
LEFT, RIGHT, BELOW = 0.48, 0.1, 0.36
LINE = 0.125  # the height of a line of text

STYLE = {
    "font.size": 7,
    "axes.linewidth": 0.6,
    "axes.labelpad": 2.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "stereobench",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
}

# Marker and dashes tell the lines apart; colour only helps. The first look is the anchor's.
_MARKERS = "os^Dv<>PXp*d"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]
_COLOURS = ["#000000", "#0072b2", "#d55e00", "#009e73", "#aa4499", "#997700", "#332288"]


def look_of(series: Series, *, joined: bool) -> dict[str, Any]:
    """The arguments of Matplotlib's line."""
    colour = _COLOURS[series.style % len(_COLOURS)]
    hollow = (series.style + series.style // len(_MARKERS)) % 2
    return {
        "color": colour,
        "linewidth": 1.8 if series.bold else 0.9,
        "linestyle": _DASHES[series.style % len(_DASHES)] if joined else "none",
        "marker": _MARKERS[series.style % len(_MARKERS)],
        "markersize": 5 if series.bold else 4,
        "markeredgewidth": 0.7,
        "markerfacecolor": "white" if hollow else colour,
        "zorder": 4 if series.bold else 3,
    }


def axes_at(
    canvas: matplotlib.figure.Figure, left: float, bottom: float, width: float, height: float
) -> Axes:
    """Axes placed in inches."""
    across, up = canvas.get_size_inches()
    return canvas.add_axes((left / across, bottom / up, width / across, height / up))
