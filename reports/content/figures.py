"""Quality against rate, loss rate and time, described apart from how it is drawn."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from reports.analysis import Comparison, Manifest
from reports.content.names import deadline_suffix, file_stem, metric_name, place, short_name, trace_name
from reports.content.wording import kbps, listing
from reports.document import Figure, Series
from reports.errors import ReportError
from reports.intervals import Estimate, interval
from reports.ranking import quality_at_targets

_FRAME_COLUMNS = ("sequence", "scheme", "trace", "target_kbps", "trial", "frame")
_LOSS_IN_SPEC = re.compile(r"(?<=^q15)-\d+pct|:loss=[^:]*")


def rate_distortion_figure(comparison: Comparison, manifest: Manifest) -> Figure:
    """Each scheme's quality against the rate that it really sent, best scheme first."""
    series = []
    for measured in comparison.schemes:
        cells = sorted(measured.cells, key=measured.kbps)
        points = [(measured.kbps(cell), measured.estimate(measured.metric.column, cell)) for cell in cells]
        flagged = tuple(point for point, cell in enumerate(cells) if measured.missed(cell))
        series.append(scheme_series(measured.scheme, points, comparison, manifest, flagged))
    title = place(comparison.condition, manifest)
    caption = f"Quality against the rate really sent: {title}.{bars_note(comparison)}"
    if any(line.flagged for line in series):
        caption += " Ringed points missed their target rate."
    return Figure(
        name=file_stem("rate", comparison.condition),
        caption=caption,
        title=title,
        x_label="Rate sent (kbit/s)",
        y_label=metric_name(comparison),
        series=tuple(series),
        log_ticks=tuple(comparison.targets),
    )


def time_figure(comparison: Comparison, manifest: Manifest, frames: pd.DataFrame | None) -> list[Figure]:
    """Each frame's quality in the first trial at the middle rate, with a panel for each scheme."""
    column = comparison.ranking.metric.stem
    if frames is None or frames.empty or (column != "psnr" and column not in frames):
        return []
    sequence, trace = comparison.condition.sequence, comparison.condition.trace
    target = _middle(comparison.ranking.targets or comparison.targets)
    try:
        rows = frames[[*_FRAME_COLUMNS, column]].astype(dict.fromkeys([*_FRAME_COLUMNS[3:], column], float))
        deadlines = frames.reindex(columns=["deadline_ms"])["deadline_ms"].astype(float)
    except (KeyError, ValueError):
        raise ReportError("frames.csv is damaged. Run the experiment again to rewrite it.") from None
    deadline = comparison.condition.deadline_ms
    rows = rows[deadlines.isna() if deadline is None else deadlines == deadline]
    rows = rows[(rows["sequence"] == sequence) & (rows["trace"] == trace) & (rows["target_kbps"] == target)]
    rows = rows[rows["trial"] == 0].dropna().sort_values("frame")
    lines = {}
    for measured in comparison.schemes:
        if len(own := rows[rows["scheme"] == measured.scheme]):
            label = measured.scheme + ("*" if measured.missed(comparison.targets.index(target)) else "")
            lines[measured.scheme] = Series(label, 0, tuple(own["frame"]), tuple(own[column]))
    if not lines:
        return []
    title = f"{place(comparison.condition, manifest)}, {kbps(target)} kbit/s"
    backdrop = lines.get(comparison.anchor or "") if len(lines) > 1 else None
    caption = f"Quality against time in the first trial, which need not be typical: {title}."
    if backdrop:
        caption += f" The grey line is {comparison.anchor}."
    if any(line.label != spec for spec, line in lines.items()):
        caption += " A * marks a missed rate."
    name = file_stem("time", comparison.condition)
    series = tuple(lines.values())
    return [Figure(name, caption, title, "Frame", metric_name(comparison), series, (), "panels", backdrop)]


def loss_figures(comparisons: list[Comparison], manifest: Manifest) -> list[Figure]:
    """Quality against the traces' loss rates, for the comparisons of one sequence and track.

    Traces that differ only in their loss rate share a plot. The rest share another.
    """
    lossless, families = [], defaultdict(list)
    for each in comparisons:
        if _loss_rate(each, manifest) > 0:
            families[_LOSS_IN_SPEC.sub("", each.condition.trace)].append(each)
        elif _is_harmless(each, manifest):
            lossless = [each]
    plots = {family: members for family, members in families.items() if len(members) > 1}
    if rest := [members[0] for members in families.values() if len(members) == 1]:
        plots[""] = rest
    figures = []
    for family, members in plots.items():
        replayed = all(manifest["traces"][each.condition.trace].get("digest") for each in members)
        joined = bool(family) or replayed or len(members) == 1
        if len({round(_loss_rate(each, manifest), 9) for each in lossless + members}) > 1:
            figures += _loss_figure(family, lossless + members, joined, manifest)
    return figures


def _loss_figure(family: str, members: list[Comparison], joined: bool, manifest: Manifest) -> list[Figure]:
    members = sorted(members, key=lambda each: _loss_rate(each, manifest))
    first = members[0]
    reached = sorted(set.intersection(*(set(each.ranking.targets) for each in members)))
    if not reached:
        return []
    target = _middle(reached)
    points: dict[str, list[tuple[float, Estimate]]] = defaultdict(list)
    for each in reversed(members):  # the legend follows the ranking under the heaviest loss
        for measured in each.schemes:
            if (draws := quality_at_targets(measured).get(target)) is not None:
                mean = interval(measured.metric.turned(draws))
                points[measured.scheme].insert(0, (100 * _loss_rate(each, manifest), mean))
    title = f"{short_name(first.condition.sequence, manifest)}, {kbps(target)} kbit/s"
    title += deadline_suffix(first.condition)
    traces = [trace_name(each.condition.trace, manifest) for each in members]
    caption = f"Quality at equal rate against loss rate: {title}, on {listing(traces)}.{bars_note(first)}"
    figure = Figure(
        name=file_stem("loss", first.condition._replace(trace=family)),
        caption=caption + ("" if joined else " The channels differ in kind, so the points are not joined."),
        title=title
        + (", with stand-in traces" if any(name.endswith("(stand-in)") for name in traces) else ""),
        x_label="Packet loss rate (%)",
        y_label=metric_name(first),
        series=tuple(scheme_series(spec, line, first, manifest) for spec, line in points.items()),
        layout="lines" if joined else "points",
    )
    return [figure]


def _is_harmless(comparison: Comparison, manifest: Manifest) -> bool:
    """Whether a trace with no loss rate is no bottleneck, delivered nothing late and cut no path."""
    if manifest.get("traces", {}).get(comparison.condition.trace, {}).get("capacity_kbps") is not None:
        return False  # schemes plan for it, even where its queue dropped nothing
    cells = [(one, cell) for one in comparison.schemes for cell in one.cells]
    return not any(
        one.mean(name, cell) > 0 for one, cell in cells for name in ("packets_lost", "packets_late")
    )


def _loss_rate(comparison: Comparison, manifest: Manifest) -> float:
    return float(manifest.get("traces", {}).get(comparison.condition.trace, {}).get("loss_rate", 0))


def _middle(targets: list[float]) -> float:
    return targets[len(targets) // 2]


def bars_note(comparison: Comparison) -> str:
    return " Bars are 95% intervals." if comparison.trials > 1 else ""


def scheme_series(
    spec: str,
    points: Sequence[tuple[float, Estimate]],
    comparison: Comparison,
    manifest: Manifest,
    flagged: tuple[int, ...] = (),
) -> Series:
    """A line whose look is the same in every plot of its track."""
    track = comparison.condition.track
    listed = [name for name, entry in manifest.get("schemes", {}).items() if entry.get("track") == track]
    styles = list(dict.fromkeys([comparison.anchor, *listed, *sorted(comparison.specs), spec]))
    return Series(
        label=spec,
        style=styles.index(spec),
        x=tuple(x for x, _ in points),
        y=tuple(mean.value for _, mean in points),
        bars=tuple((mean.value - mean.low, mean.high - mean.value) for _, mean in points)
        if comparison.trials > 1
        else (),
        flagged=flagged,
    )
