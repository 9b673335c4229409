"""A small plot for each series of a figure, all on the same scales."""

import math

import matplotlib.figure
from matplotlib.ticker import MaxNLocator

from reports.document import Figure, wrap
from reports.render.look import BELOW, LEFT, PAPER_HEIGHT, RIGHT, WIDTH, axes_at

PANEL_HEIGHT, LEAST_HEIGHT, GAP = 0.62, 0.22, 0.08


def panels(figure: Figure, labels: list[str], above: float, *, paper: bool) -> matplotlib.figure.Figure:
    """For a paper the panels shrink, and for a screen the figure widens."""
    columns = 1 if len(labels) <= 3 else 2 if len(labels) <= 8 else 3 if paper and len(labels) <= 18 else 4
    across = 2 * WIDTH if figure.crowded and not paper else WIDTH
    size = 5.5 if figure.crowded and paper else 6.5
    rows, width = math.ceil(len(labels) / columns), (across - LEFT - RIGHT + GAP) / columns - GAP
    labels = ["\n".join(wrap(label, int(125 * width / size))) for label in labels]
    heading = 0.03 + size / 60 * max(label.count("\n") + 1 for label in labels)
    room = (PAPER_HEIGHT - BELOW - above) / rows - heading if paper else PANEL_HEIGHT
    height = max(LEAST_HEIGHT, min(PANEL_HEIGHT, room))
    pitch = height + heading
    canvas = matplotlib.figure.Figure(figsize=(across, BELOW + rows * pitch + above))
    x_limits = _limits([x for series in figure.series for x in series.x], 0.02)
    y_limits = _limits([y for series in figure.series for y in series.y], 0.08)
    x_ticks, y_ticks = _ticks(x_limits, round(3 * width)), _ticks(y_limits, 4 if height > 0.45 else 2)
    for number, (series, label) in enumerate(zip(figure.series, labels, strict=True)):
        row, column = divmod(number, columns)
        axes = axes_at(canvas, LEFT + column * (width + GAP), BELOW + (rows - 1 - row) * pitch, width, height)
        # Ticks take most of Matplotlib's time, so only the outer panels have them.
        axes.set_xticks(x_ticks if number + columns >= len(labels) else [])
        axes.set_yticks([] if column else y_ticks)
        axes.grid(False)
        axes.hlines(y_ticks, *x_limits, color="0.9", linewidth=0.5, zorder=0)
        if figure.backdrop:
            axes.plot(figure.backdrop.x, figure.backdrop.y, color="0.65", linewidth=0.7)
        axes.plot(series.x, series.y, color="black", linewidth=0.9, marker="." if len(series.x) < 3 else "")
        axes.set(xlim=x_limits, ylim=y_limits)
        axes.text(0, 1.04, label, transform=axes.transAxes, va="bottom", fontsize=size)
    inches = canvas.dpi_scale_trans
    canvas.text((across + LEFT - RIGHT) / 2, 0.06, figure.x_label, ha="center", transform=inches)
    canvas.text(0.08, BELOW + rows * pitch / 2, figure.y_label, va="center", rotation=90, transform=inches)
    return canvas


def _limits(values: list[float], margin: float) -> tuple[float, float]:
    room = max(margin * (max(values) - min(values)), 0.5)
    return min(values) - room, max(values) + room


def _ticks(limits: tuple[float, float], most: int) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1).tick_values(*limits)
    return [tick for tick in ticks if limits[0] <= tick <= limits[1]]
