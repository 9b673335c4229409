"""The ranking, the plots and the report as objects, which display in Jupyter."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from reports.analysis import Manifest
from reports.document import Block, Figure
from reports.errors import ReportError
from reports.render.html import to_fragment
from reports.render.ranking_csv import to_frame
from reports.report import compose
from reports.selection import Options, Selection, select

if TYPE_CHECKING:
    import matplotlib.figure


class Plot:
    """A plot of a report. Its ``name`` begins with its kind: rate, time, loss, deadline or sweep."""

    def __init__(self, figure: Figure) -> None:
        self._figure, self.name, self.caption = figure, figure.name, figure.caption

    def figure(self) -> "matplotlib.figure.Figure":
        """A Matplotlib figure of one's own, to change at will."""
        from reports.render.drawing import editable

        return editable(self._figure)

    def save(self, path: Path | str) -> None:
        """Write a .png or .svg, or a .pdf that fits one column of a paper."""
        if (kind := Path(path).suffix.lower()[1:]) not in ("png", "svg", "pdf"):
            raise ReportError(f"cannot save a plot as {path}. End the name in .png, .svg or .pdf.")
        Path(path).write_bytes(_draw(self._figure, kind))

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        png = _draw(self._figure, "png", titled=True)
        return png, {"width": int.from_bytes(png[16:20]) * 2 // 3}

    def __repr__(self) -> str:
        return f"<Plot {self.name}>"


class Plots(list[Plot]):
    """A list that displays its plots with their captions."""

    def _repr_html_(self) -> str:
        return _html([plot._figure for plot in self])


class Report:
    """The content of report.html."""

    def __init__(self, blocks: list[Block]) -> None:
        self._blocks = blocks

    def _repr_html_(self) -> str:
        return _html(self._blocks)

    def __repr__(self) -> str:
        return "<Report: it displays in a notebook, and reports.write_reports saves it>"


def ranking_of(
    results: pd.DataFrame, manifest: Manifest | None = None, **options: Unpack[Options]
) -> pd.DataFrame:
    """The rankings, with the columns of ranking.csv. The options are those of ``write_report``."""
    selection = _select(results, manifest, options)
    return to_frame(selection.comparisons, selection.manifest)


def plots_of(results: pd.DataFrame, manifest: Manifest | None = None, **options: Unpack[Options]) -> Plots:
    """The report's plots, in its order. The options are those of ``write_report``."""
    blocks = report_of(results, manifest, **options)._blocks
    return Plots(Plot(block) for block in blocks if isinstance(block, Figure))


def report_of(results: pd.DataFrame, manifest: Manifest | None = None, **options: Unpack[Options]) -> Report:
    """The whole report. The options are those of ``write_report``."""
    selection = _select(results, manifest, options)
    return Report(compose(selection.comparisons, selection.manifest, options.get("anchor"), selection.frames))


def _select(results: pd.DataFrame, manifest: Manifest | None, options: Options) -> Selection:
    """Without a manifest, the table must carry it and frames.csv as text, as that of ``harness.run`` does."""
    if manifest is None:
        if "manifest" not in results.attrs:
            raise ReportError("this table carries no manifest. Pass the content of its manifest.json too.")
        manifest = json.loads(results.attrs["manifest"])
        if "frames" not in options and results.attrs.get("frames", "").strip():
            names = dict.fromkeys(("sequence", "scheme", "trace"), str)
            options["frames"] = pd.read_csv(io.StringIO(results.attrs["frames"]), converters=names)
    return select(results, manifest, **options)


def _html(blocks: list[Block]) -> str:
    return to_fragment(blocks, {one.name: _draw(one, "svg") for one in blocks if isinstance(one, Figure)})


def _draw(figure: Figure, kind: str, *, titled: bool = False) -> bytes:
    from reports.render.drawing import draw

    return draw(figure, kind, titled=titled)
