"""Figures drawn with Matplotlib, one column of a paper wide and legible without colour."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib.figure
import matplotlib.style
from matplotlib.axes import Axes

from reports.document import Figure, Series, printable

WIDTH, AXES_HEIGHT = 3.5, 2.4  # inches
LEFT, RIGHT = 0.48, 0.1
LINE = 0.125  # the height of a line of text

# Marker and dashes tell the lines apart; colour only helps. The first look is the anchor's.
_MARKERS = "os^Dv<>PXp*d"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]
_COLOURS = ["#000000", "#0072b2", "#d55e00", "#009e73", "#aa4499", "#997700", "#332288"]
_STYLE = {
    "font.size": 7,
    "axes.linewidth": 0.6,
    "text.parse_math": False,
    "pdf.fonttype": 42,
}


def draw(figure: Figure, path: Path, metadata: dict[str, str] | None = None) -> None:
    """Save the figure in the format of the path's suffix, whatever the user's Matplotlib settings."""
    title = textwrap.wrap(printable(figure.title), 50)
    labels = [textwrap.fill(printable(series.label), 44) for series in figure.series]
    columns = 2 if max(map(len, labels)) <= 21 else 1
    legend_lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    below, above = 0.5 + LINE * legend_lines, 0.1 + LINE * len(title)
    height = below + AXES_HEIGHT + above
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        canvas = matplotlib.figure.Figure(figsize=(WIDTH, height))
        axes = canvas.add_axes(
            (LEFT / WIDTH, below / height, 1 - (LEFT + RIGHT) / WIDTH, AXES_HEIGHT / height)
        )
        handles = [_line(axes, series) for series in figure.series]
        if figure.log_ticks:
            _logarithmic(axes, figure)
        axes.set(xlabel=figure.x_label, ylabel=figure.y_label)
        axes.set_title("\n".join(title), fontsize=7, y=1)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(color="0.9", linewidth=0.5)
        canvas.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, (below - 0.36) / height),
            ncols=columns,
            frameon=False,
            handlelength=3.2,
            labelspacing=0.25,
            columnspacing=1,
        )
        canvas.savefig(path, dpi=200, metadata=metadata)


def _line(axes: Axes, series: Series) -> Any:
    colour = _COLOURS[series.style % len(_COLOURS)]
    hollow = (series.style + series.style // len(_MARKERS)) % 2
    if any(series.margin):
        axes.errorbar(
            series.x,
            series.y,
            series.margin,
            fmt="none",
            ecolor=colour,
            elinewidth=0.5,
            capsize=1.5,
            capthick=0.5,
        )
    for point in series.flagged:
        axes.plot(series.x[point], series.y[point], "o", color="black", fillstyle="none", ms=9, mew=0.5)
    return axes.plot(
        series.x,
        series.y,
        color=colour,
        linewidth=0.9,
        linestyle=_DASHES[series.style % len(_DASHES)],
        marker=_MARKERS[series.style % len(_MARKERS)],
        markersize=4,
        markeredgewidth=0.7,
        markerfacecolor="white" if hollow else colour,
    )[0]


def _logarithmic(axes: Axes, figure: Figure) -> None:
    """A logarithmic x axis with the figure's ticks and one at a far end, as many as have room."""
    values = [*figure.log_ticks, *(x for series in figure.series for x in series.x)]
    low, high = min(values) / 1.1, max(values) * 1.1
    ticks: list[float] = []
    for tick in (*figure.log_ticks, float(f"{min(values):.3g}"), float(f"{max(values):.3g}")):
        if all(abs(math.log(tick / other)) > 0.12 * math.log(high / low) for other in ticks):
            ticks.append(tick)
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(ticks, [f"{tick:.8g}" for tick in ticks])
    axes.set_xlim(low, high)
