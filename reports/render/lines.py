"""All series of a figure on one pair of axes."""

import math
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes

from reports.document import Figure, Series, wrap
from reports.render.look import BELOW, LEFT, LINE, PAPER_HEIGHT, RIGHT, WIDTH, axes_at, look_of

AXES_HEIGHT, LEAST_HEIGHT = 1.9, 1.2
WIDE_AXES = 4.9, 3.6
LETTER = 0.0078  # the width of a letter, in inches for each point of its size
HANDLE, LEADER = 0.3, 0.3  # the lengths of a line's sample, and of the stroke that leads to it


def with_legend(figure: Figure, labels: list[str], above: float, *, paper: bool) -> matplotlib.figure.Figure:
    """One column wide, with the legend beneath."""
    size = 6 if len(labels) > 8 else 7
    labels = ["\n".join(wrap(label, 44)) for label in labels]
    for most in range(4, 0, -1):
        count = math.ceil(len(labels) / math.ceil(len(labels) / most))  # no more than the rows call for
        columns = [column.tolist() for column in np.array_split(labels, count)]
        if sum(_widest(column, size) + HANDLE + 0.1 for column in columns) <= WIDTH + 0.1:
            break
    legend = 0.04 + size / 62 * max(sum(label.count("\n") + 1 for label in column) for column in columns)
    height = max(LEAST_HEIGHT, min(AXES_HEIGHT, PAPER_HEIGHT - legend - BELOW - above)) if paper else 2.4
    canvas = matplotlib.figure.Figure(figsize=(WIDTH, legend + BELOW + height + above))
    axes = axes_at(canvas, LEFT, legend + BELOW, WIDTH - LEFT - RIGHT, height)
    _plot(axes, figure)
    canvas.legend(
        [line for line in axes.lines if line.get_gid() == "series"],
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, legend / canvas.get_figheight()),
        ncols=count,
        fontsize=size,
        frameon=False,
        borderpad=0,
        borderaxespad=0.1,
        handlelength=HANDLE * 64 / size,
        handletextpad=0.4,
        labelspacing=0.15,
        columnspacing=0.8,
    )
    return canvas


def with_labels(figure: Figure, labels: list[str], above: float) -> matplotlib.figure.Figure:
    """Two columns wide, with each name beside the end of its line."""
    labels = ["\n".join(wrap(label, 36)) for label in labels]
    pitch = 0.02 + LINE * max(label.count("\n") + 1 for label in labels)
    width, height = WIDE_AXES[0], max(WIDE_AXES[1], pitch * len(labels))
    above += LINE * max((note.count("\n") + 1 for note in figure.tick_notes), default=0)
    edge, names = LEFT + width, LEFT + width + LEADER + HANDLE + 0.08
    canvas = matplotlib.figure.Figure(figsize=(names + _widest(labels, 8) + 0.05, BELOW + height + above))
    axes = axes_at(canvas, LEFT, BELOW, width, height)
    _plot(axes, figure)
    low, high = axes.get_ylim()
    ends = [BELOW + height * (series.y[-1] - low) / (high - low) for series in figure.series]
    places = _spread(ends, pitch, BELOW + pitch / 2, BELOW + height - pitch / 2)
    beside: dict[str, Any] = {"transform": canvas.dpi_scale_trans, "clip_on": False}
    inches = axes_at(canvas, 0, 0, *canvas.get_size_inches())
    inches.set_axis_off()
    for series, label, end, place in zip(figure.series, labels, ends, places, strict=True):
        look = look_of(series, joined=figure.layout == "lines")
        inches.plot([edge, edge + LEADER - 0.04], [end, place], color=look["color"], linewidth=0.3, **beside)
        sample = edge + LEADER + HANDLE * np.array([0, 0.5, 1])
        inches.plot(sample, [place] * 3, markevery=[1], **look, **beside)
        inches.text(names, place, label, va="center", weight="bold" if series.bold else "normal", **beside)
    ticks = np.log(figure.log_ticks or [1])
    if np.diff(ticks).min(initial=math.inf) >= np.ptp(ticks) / 6:  # else the notes would collide
        for tick, note in zip(figure.log_ticks, figure.tick_notes, strict=False):
            top = axes.get_xaxis_transform()
            axes.text(tick, 1.01, note, ha="center", va="bottom", weight="bold", transform=top)
    return canvas


def _widest(labels: list[str], size: float) -> float:
    return LETTER * size * max(len(line) for label in labels for line in label.split("\n"))


def _spread(wanted: list[float], pitch: float, low: float, high: float) -> list[float]:
    """The nearest places between the limits that keep their order and lie a pitch apart."""
    order = np.argsort(wanted[::-1], kind="stable")  # of equals, the first stands highest
    steps = pitch * np.arange(len(wanted))
    pools: list[list[float]] = []
    for value in np.array(wanted[::-1])[order] - steps:
        pools.append([value])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    places = np.clip([np.mean(pool) for pool in pools for _ in pool], low, high - steps[-1]) + steps
    return [float(place) for place in places[np.argsort(order)][::-1]]


def _plot(axes: Axes, figure: Figure) -> None:
    for series in figure.series:
        _line(axes, series, joined=figure.layout == "lines")
    if figure.log_ticks:
        _logarithmic(axes, figure)
    if figure.categories:
        axes.set_xticks(range(len(figure.categories)), figure.categories)
        axes.set_xlim(-0.5, len(figure.categories) - 0.5)
    axes.set(xlabel=figure.x_label, ylabel=figure.y_label)


def _line(axes: Axes, series: Series, *, joined: bool) -> None:
    look = look_of(series, joined=joined)
    if any(map(any, series.bars)):
        axes.errorbar(
            series.x,
            series.y,
            list(zip(*series.bars, strict=True)),
            fmt="none",
            ecolor=look["color"],
            elinewidth=0.5,
            capsize=1.5,
            capthick=0.5,
            alpha=0.5,
        )
    for point in series.flagged:
        axes.plot(series.x[point], series.y[point], "o", color="black", fillstyle="none", ms=9, mew=0.5)
    axes.plot(series.x, series.y, **look)[0].set_gid("series")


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
