"""Figures drawn with Matplotlib, legible without colour. A PDF is sized for one column of a paper."""

import io
from dataclasses import replace
from functools import lru_cache

import matplotlib.figure
import matplotlib.style

from reports.document import Figure, wrap
from reports.render.fonts import Lettering
from reports.render.lines import with_labels, with_legend
from reports.render.look import LINE, STYLE
from reports.render.panels import panels

_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw(figure: Figure, kind: str, comment: str = "", *, titled: bool = False) -> bytes:
    """The figure as ``png``, ``pdf`` or ``svg``: the same bytes whatever the time and the user's settings."""
    with matplotlib.style.context(["default", STYLE]):
        canvas, families = _last_canvas(figure, kind == "pdf", titled)
        file = io.BytesIO()
        with matplotlib.rc_context({"font.family": families}):
            canvas.savefig(file, format=kind, dpi=200, metadata=_METADATA.get(kind, {"Comment": comment}))
    return file.getvalue()


def editable(figure: Figure) -> matplotlib.figure.Figure:
    """A new Matplotlib figure, as for a screen."""
    with matplotlib.style.context(["default", STYLE]):
        canvas, _ = _canvas(figure, False, False)
        canvas.draw_without_rendering()  # ticks are made late, and would take the user's style
    return canvas


def _canvas(figure: Figure, paper: bool, titled: bool) -> tuple[matplotlib.figure.Figure, list[str]]:
    labels = [series.label for series in figure.series]
    lettering = Lettering("".join([figure.title, figure.x_label, *labels, *figure.categories]))
    title, labels = wrap(lettering(figure.title), 56) * titled, list(map(lettering, labels))
    figure = replace(
        figure,
        x_label=lettering(figure.x_label),
        categories=tuple(map(lettering, figure.categories)),
        tick_notes=tuple("\n".join(map(lettering, note.split("\n"))) for note in figure.tick_notes),
    )
    above = 0.06 + LINE * len(title)
    with matplotlib.rc_context({"font.family": lettering.families}):
        if figure.layout == "panels":
            canvas = panels(figure, labels, above, paper=paper)
        elif figure.crowded and not paper:
            canvas = with_labels(figure, labels, above)
        else:
            canvas = with_legend(figure, labels, above, paper=paper)
        if title:
            canvas.text(0.5, 1 - 0.03 / canvas.get_figheight(), "\n".join(title), ha="center", va="top")
    return canvas, lettering.families


_last_canvas = lru_cache(maxsize=1)(_canvas)  # for the same figure in the next format
