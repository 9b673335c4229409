"""The report of a run, in any format."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import pandas as pd

from reports.analysis import Comparison, Manifest
from reports.averages import averages
from reports.content.breakdown import BREAKDOWN_KEY, breakdown_tables
from reports.content.deadlines import across_deadlines, deadline_figure, deadline_key, deadline_table, winners
from reports.content.figures import loss_figures, rate_distortion_figure, time_figure
from reports.content.methods import methods
from reports.content.quality import bad_case_table, quality_table
from reports.content.remarks import remarks
from reports.content.sections import key, selection_notice, stand_in_notice, title
from reports.content.standings import ranking_table, sequence_tables
from reports.content.sweeps import scheme_sweeps, trace_sweeps
from reports.content.verdicts import verdict
from reports.document import Block, Heading, Items, Paragraph, Prose
from reports.render.files import save
from reports.render.ranking_csv import to_csv
from reports.selection import select
from reports.standing import Contest


def write_report(
    results: pd.DataFrame,
    manifest: Manifest,
    folder: Path,
    *,
    frames: pd.DataFrame | None = None,
    anchor: str | None = None,
    method: str = "pchip",
    schemes: Iterable[str] | str | None = None,
    labels: Mapping[str, str] | None = None,
    metric: str | None = None,
) -> Path:
    """Write report.md, figures/ and ranking.csv into the folder, and return the path of report.md.

    ``anchor`` and ``method`` are as for ``print_summary``. ``frames``, the content of frames.csv, gives the
    plots against time. ``schemes`` lists those to show, and ``labels`` maps specs to the names to print;
    ranking.csv keeps every scheme, under its spec. ``metric`` ranks by another of the stored metrics.
    """
    return write_reports(
        results,
        manifest,
        folder,
        ["md"],
        frames=frames,
        anchor=anchor,
        method=method,
        schemes=schemes,
        labels=labels,
        metric=metric,
    )[0]


def write_reports(
    results: pd.DataFrame,
    manifest: Manifest,
    folder: Path,
    formats: Collection[str],
    *,
    frames: pd.DataFrame | None = None,
    anchor: str | None = None,
    method: str = "pchip",
    schemes: Iterable[str] | str | None = None,
    labels: Mapping[str, str] | None = None,
    metric: str | None = None,
) -> list[Path]:
    """As ``write_report``, in each of the formats ``md``, ``html`` and ``latex``.

    Returns the documents' paths. Whatever was generated into the folder from other results is deleted.
    """
    shown = select(
        results,
        manifest,
        frames=frames,
        anchor=anchor,
        method=method,
        schemes=schemes,
        labels=labels,
        metric=metric,
    )
    blocks = compose(shown.comparisons, shown.manifest, anchor, shown.frames)
    return save(blocks, to_csv(shown.whole, manifest), Path(folder), formats, _digest(results, manifest))


def compose(
    comparisons: list[Comparison], manifest: Manifest, anchor: str | None, frames: pd.DataFrame | None = None
) -> list[Block]:
    """The whole report, ready for any renderer."""
    overall = averages(comparisons)
    plots = [rate_distortion_figure(each, manifest) for each in comparisons]
    contests: list[Contest] = [*overall, *comparisons]
    blocks: list[Block] = [Heading("stereobench report", 1)]
    blocks += [Paragraph(f"Warning: {edit}", strong=True) for edit in manifest.get("edits", [])]
    blocks += selection_notice(comparisons, manifest)
    sweeps, single = across_deadlines(contests)
    for sweep in sweeps:
        blocks += [Paragraph(title(sweep[0], manifest, deadline=False), strong=True), Items(winners(sweep))]
        blocks += [*deadline_figure(sweep, manifest), deadline_table(sweep, manifest)]
    blocks += [deadline_key(comparisons)] if sweeps else []
    opening = [] if sweeps else plots[:1]
    for contest in single:
        if sentences := verdict(contest):
            blocks.append(Prose((" ".join(sentences),), lead=f"{title(contest, manifest)}."))
    blocks += [*opening, key(comparisons), *stand_in_notice(comparisons, manifest)]
    if manifest.get("failures"):
        blocks.append(
            Paragraph("Some results are missing because of failures: see the remarks.", strong=True)
        )
    averaged: list[Block] = []
    for average in overall:
        averaged += [Heading(title(average, manifest), 3), ranking_table(average, manifest)]
        averaged += sequence_tables(average, manifest)
    results: list[Block] = []
    cells: list[Block] = []
    across_traces = defaultdict(list)
    for each, plot in zip(comparisons, plots, strict=True):
        heading = Heading(title(each, manifest), 3)
        results += [heading, ranking_table(each, manifest), quality_table(each, manifest)]
        results += bad_case_table(each, manifest)
        results += [*([] if plot in opening else [plot]), *time_figure(each, manifest, frames)]
        cells += [heading, *breakdown_tables(each, manifest)]
        across_traces[each.condition._replace(trace="")].append(each)
    losses: list[Block] = [plot for group in across_traces.values() for plot in loss_figures(group, manifest)]
    swept: list[Block] = [plot for each in comparisons for plot in scheme_sweeps(each, manifest)]
    swept += [plot for group in across_traces.values() for plot in trace_sweeps(group, manifest)]
    return [
        *blocks,
        *_chapter("Averages over sequences", averaged),
        *_chapter("Results", results),
        *_chapter("Quality against loss rate", losses),
        *_chapter("Quality against swept parameters", swept),
        *_chapter("Remarks", [*remarks(comparisons, manifest, anchor, brief=False)]),
        *methods(comparisons, manifest),
        *_chapter("Each cell in full", [BREAKDOWN_KEY, *cells] if cells else []),
    ]


def _chapter(title: str, blocks: list[Block]) -> list[Block]:
    return [Heading(title, 2), *blocks] if blocks else []


def _digest(results: pd.DataFrame, manifest: Manifest) -> str:
    """Tells one set of results from another, and survives their passage through a CSV file."""
    figures = results.reindex(columns=["kbps", "psnr"]).to_numpy(dtype="float32").tobytes()
    return hashlib.sha256(json.dumps(manifest, sort_keys=True, default=str).encode() + figures).hexdigest()[
        :16
    ]
