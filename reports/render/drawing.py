"""Figures drawn with Matplotlib, one column of a paper wide and legible without colour."""

import io
import math
from functools import lru_cache
from typing import Any

import matplotlib.figure
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from reports.document import Figure, Series, wrap
from reports.render.fonts import Lettering

WIDTH, AXES_HEIGHT, PANEL_HEIGHT = 3.5, 2.4, 0.62  # inches
LEFT, RIGHT, BELOW, PANEL_GAP = 0.48, 0.1, 0.4, 0.1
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
    "svg.hashsalt": "stereobench",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
}


def draw(figure: Figure, kind: str, comment: str = "") -> bytes:
    """The figure as ``png``, ``pdf`` or ``svg``: the same bytes whatever the time and the user's settings."""
    metadata = {"png": {"Comment": comment}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}[kind]
    with matplotlib.style.context(["default", _STYLE]):
        canvas, families = _canvas(figure)
        file = io.BytesIO()
        with matplotlib.rc_context({"font.family": families}):
            canvas.savefig(file, format=kind, dpi=200, metadata=metadata)
    return file.getvalue()


@lru_cache(maxsize=1)  # for the same figure in the next format
def _canvas(figure: Figure) -> tuple[matplotlib.figure.Figure, list[str]]:
    lettering = Lettering(figure.title + "".join(series.label for series in figure.series))
    title = wrap(lettering(figure.title), 50)
    labels = [lettering(series.label) for series in figure.series]
    with matplotlib.rc_context({"font.family": lettering.families}):
        canvas = (_panels if figure.layout == "panels" else _plot)(figure, labels, 0.1 + LINE * len(title))
        centre, top = (WIDTH + LEFT - RIGHT) / 2, canvas.get_figheight() - 0.04
        canvas.text(centre, top, "\n".join(title), ha="center", va="top", transform=canvas.dpi_scale_trans)
    return canvas, lettering.families


def _axes(canvas: matplotlib.figure.Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes placed in inches."""
    across, up = canvas.get_size_inches()
    return canvas.add_axes((left / across, bottom / up, width / across, height / up))


def _plot(figure: Figure, labels: list[str], above: float) -> matplotlib.figure.Figure:
    """All series on one pair of axes, above their legend."""
    labels = ["\n".join(wrap(label, 44)) for label in labels]
    columns = 2 if max(map(len, labels)) <= 21 else 1
    legend = 0.1 + LINE * math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    height = AXES_HEIGHT * min(1.5, max(1, len(labels) / 7))  # many lines need more room
    canvas = matplotlib.figure.Figure(figsize=(WIDTH, legend + BELOW + height + above))
    axes = _axes(canvas, LEFT, legend + BELOW, WIDTH - LEFT - RIGHT, height)
    handles = [_line(axes, series, joined=figure.layout == "lines") for series in figure.series]
    if figure.log_ticks:
        _logarithmic(axes, figure)
    axes.set(xlabel=figure.x_label, ylabel=figure.y_label)
    canvas.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, (legend + 0.04) / canvas.get_figheight()),
        ncols=columns,
        frameon=False,
        handlelength=3.2,
        labelspacing=0.25,
        columnspacing=1,
    )
    return canvas


def _panels(figure: Figure, labels: list[str], above: float) -> matplotlib.figure.Figure:
    """A small plot for each series, all on the same scales."""
    columns = 2 if len(labels) > 3 else 1
    rows = math.ceil(len(labels) / columns)
    labels = ["\n".join(wrap(label, 48 // columns)) for label in labels]
    pitch = PANEL_HEIGHT + 0.06 + LINE * max(label.count("\n") + 1 for label in labels)
    width = (WIDTH - LEFT - RIGHT - PANEL_GAP * (columns - 1)) / columns
    canvas = matplotlib.figure.Figure(figsize=(WIDTH, BELOW + rows * pitch + above))
    x_limits = _limits([x for series in figure.series for x in series.x], 0.02)
    y_limits = _limits([y for series in figure.series for y in series.y], 0.08)
    x_ticks, y_ticks = _ticks(x_limits, 8 // columns), _ticks(y_limits, 4)
    for number, (series, label) in enumerate(zip(figure.series, labels, strict=True)):
        row, column = divmod(number, columns)
        left, bottom = LEFT + column * (width + PANEL_GAP), BELOW + (rows - 1 - row) * pitch
        axes = _axes(canvas, left, bottom, width, PANEL_HEIGHT)
        # Ticks take most of Matplotlib's time, so only the outer panels have them.
        axes.set_xticks(x_ticks if number + columns >= len(labels) else [])
        axes.set_yticks([] if column else y_ticks)
        axes.grid(False)
        axes.hlines(y_ticks, *x_limits, color="0.9", linewidth=0.5, zorder=0)
        if figure.backdrop:
            axes.plot(figure.backdrop.x, figure.backdrop.y, color="0.65", linewidth=0.7)
        axes.plot(series.x, series.y, color="black", linewidth=0.9, marker="." if len(series.x) < 3 else "")
        axes.set(xlim=x_limits, ylim=y_limits)
        axes.text(0, 1.04, label, transform=axes.transAxes, va="bottom", fontsize=6.5)
    inches = canvas.dpi_scale_trans
    canvas.text((WIDTH + LEFT - RIGHT) / 2, 0.06, figure.x_label, ha="center", transform=inches)
    canvas.text(0.08, BELOW + rows * pitch / 2, figure.y_label, va="center", rotation=90, transform=inches)
    return canvas


def _limits(values: list[float], margin: float) -> tuple[float, float]:
    room = max(margin * (max(values) - min(values)), 0.5)
    return min(values) - room, max(values) + room


def _ticks(limits: tuple[float, float], most: int) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1).tick_values(*limits)
    return [tick for tick in ticks if limits[0] <= tick <= limits[1]]


def _line(axes: Axes, series: Series, *, joined: bool) -> Any:
    colour = _COLOURS[series.style % len(_COLOURS)]
    hollow = (series.style + series.style // len(_MARKERS)) % 2
    if any(map(any, series.bars)):
        axes.errorbar(
            series.x,
            series.y,
            list(zip(*series.bars, strict=True)),
            fmt="none",
            ecolor=colour,
            elinewidth=0.5,
            capsize=1.5,
            capthick=0.5,
            alpha=0.5,
        )
    for point in series.flagged:
        axes.plot(series.x[point], series.y[point], "o", color="black", fillstyle="none", ms=9, mew=0.5)
    return axes.plot(
        series.x,
        series.y,
        color=colour,
        linewidth=1.8 if series.bold else 0.9,
        linestyle=_DASHES[series.style % len(_DASHES)] if joined else "none",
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
