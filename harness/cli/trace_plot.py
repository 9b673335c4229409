"""The plots of ``bench trace info --plot``: losses along a trace, and a link's capacity."""

import contextlib
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib.figure
import matplotlib.style
import matplotlib.ticker
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from harness.cli.console import printable
from harness.cli.trace_timing import Capacity
from harness.errors import InputError
from traces import Trace

_WINDOWS, _SHORTEST_WINDOW, _STEMS = 100, 20, 1000
_STYLE = {"font.size": 8, "text.parse_math": False, "pdf.fonttype": 42}


def loss_by_window(trace: Trace) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The edges of up to 100 windows of nearly equal length, and the share lost in each."""
    count = max(1, min(_WINDOWS, trace.packets // _SHORTEST_WINDOW))
    edges = np.arange(count + 1) * trace.packets // count
    return edges, np.array([part.mean() for part in np.split(trace.losses, edges[1:-1])])


def longest_bursts(trace: Trace) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The start and length of the longest burst in each thousandth of the trace: more could not be seen."""
    edges = np.flatnonzero(np.diff(trace.losses, prepend=False, append=False))
    return _longest(edges[::2], edges[1::2] - edges[::2], trace.packets)


def plot_losses(trace: Trace, title: str, path: Path) -> None:
    """Draw the loss rate above the bursts, in the format of the path's suffix."""
    with _panels(title, path) as (rate, bursts):
        edges, shares = loss_by_window(trace)
        _draw(rate, edges, 100 * shares, 100 * trace.loss_rate)
        rate.set_ylabel(f"Lost (%), in windows\nof {trace.packets / len(shares):,.0f} packets")
        starts, lengths = longest_bursts(trace)
        bursts.vlines(starts, 0, lengths, color="black", linewidth=0.6)
        bursts.set(xlabel="Packet, in order of sending", ylabel="Burst (packets)")
        bursts.set(xlim=(0, trace.packets), ylim=(0, 1.05 * lengths.max(initial=1)))


def plot_capacity(capacity: Capacity, title: str, path: Path) -> None:
    """Draw a link's capacity above the gaps in which it delivers nothing."""
    with _panels(title, path) as (rate, gaps):
        kbps = capacity.by_second()
        _draw(rate, np.arange(len(kbps) + 1), kbps, capacity.mean_kbps)
        rate.set_ylabel("Capacity (kbit/s),\nsecond by second")
        starts, lengths = _longest(*capacity.gaps(), capacity.ms)
        gaps.vlines(starts / 1000, 0, lengths, color="black", linewidth=0.6)
        gaps.set(xlabel="Time (s)", ylabel="Gap (ms)")
        gaps.set(xlim=(0, capacity.ms / 1000), ylim=(0, 1.05 * lengths.max(initial=1)))


def _longest(
    starts: NDArray[np.int64], lengths: NDArray[np.int64], extent: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    order = np.argsort(-lengths, kind="stable")
    shown = order[np.unique(starts[order] * _STEMS // extent, return_index=True)[1]]
    return starts[shown], lengths[shown]


def _draw(axes: Axes, edges: NDArray[np.int64], values: NDArray[np.float64], mean: float) -> None:
    axes.stairs(values, edges, fill=True, color="#0072b2")
    axes.axhline(mean, color="black", linestyle="--", linewidth=0.8)
    axes.set_ylim(0, None)


@contextlib.contextmanager
def _panels(title: str, path: Path) -> Iterator[tuple[Axes, Axes]]:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot {path} names no format. End it in .png, .pdf or .svg.")
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = matplotlib.figure.Figure(figsize=(7, 3.8), layout="constrained")
        upper, lower = figure.subplots(2, sharex=True)
        upper.set_title(textwrap.fill(printable(title), 110), fontsize=8)
        yield upper, lower
        for axis in (lower.xaxis, lower.yaxis):
            axis.set_major_locator(matplotlib.ticker.MaxNLocator(5, integer=True))
            axis.set_major_formatter("{x:,.0f}")
        try:
            figure.savefig(path, dpi=200)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Give --plot another path.") from None
