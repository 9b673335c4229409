"""The plot of ``bench trace info --plot``: losses along a trace."""

import textwrap
import warnings
from pathlib import Path

import matplotlib.figure
import matplotlib.style
import matplotlib.ticker
import numpy as np
from numpy.typing import NDArray

from harness.cli.console import printable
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
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    order = np.argsort(-lengths, kind="stable")
    shown = order[np.unique(starts[order] * _STEMS // trace.packets, return_index=True)[1]]
    return starts[shown], lengths[shown]


def plot_losses(trace: Trace, title: str, path: Path) -> None:
    """Draw the loss rate above the bursts, in the format of the path's suffix."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot {path} names no format. End it in .png, .pdf or .svg.")
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = matplotlib.figure.Figure(figsize=(7, 3.8), layout="constrained")
        rate, bursts = figure.subplots(2, sharex=True)
        edges, shares = loss_by_window(trace)
        rate.stairs(100 * shares, edges, fill=True, color="#0072b2")
        rate.axhline(100 * trace.loss_rate, color="black", linestyle="--", linewidth=0.8)
        rate.set(
            ylabel=f"Lost (%), in windows\nof {trace.packets / len(shares):,.0f} packets", ylim=(0, None)
        )
        rate.set_title(textwrap.fill(printable(title), 110), fontsize=8)
        starts, lengths = longest_bursts(trace)
        bursts.vlines(starts, 0, lengths, color="black", linewidth=0.6)
        bursts.set(xlabel="Packet, in order of sending", ylabel="Burst (packets)")
        bursts.set(xlim=(0, trace.packets), ylim=(0, 1.05 * lengths.max(initial=1)))
        for axis in (bursts.xaxis, bursts.yaxis):
            axis.set_major_locator(matplotlib.ticker.MaxNLocator(5, integer=True))
            axis.set_major_formatter("{x:,.0f}")
        try:
            figure.savefig(path, dpi=200)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Give --plot another path.") from None
