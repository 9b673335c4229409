"""Each cell in full: its views and losses, where its bits went, its delay, and what the scheme chose."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from reports.analysis import Comparison, Manifest
from reports.content.names import file_stem, place
from reports.content.quality import rate_header
from reports.content.wording import ABSENT, fixed, kbps, plus_minus
from reports.document import Paragraph, Row, Table
from reports.measurements import Measurements
from reports.metric import ALWAYS_STORED

Column = Callable[[Measurements, int], str]

LONGEST_DETAIL = 96  # characters

BREAKDOWN_KEY = Paragraph(
    "All figures are means over the trials. Lost is the share of packets that the channel dropped. Residual "
    "is the share of picture area for which no coded data arrived or was rebuilt. Correct is the share of "
    "shown pictures that equal the loss-free decoding. Redundancy is parity and second copies; headers are "
    "the packets' and the out-of-band header. The structure delay is how long a frame waits for later frames "
    "that it is predicted from, and the FEC delay how long it waits for the rest of its block; neither "
    "includes the network or computing. Frozen is the share of frames that repeat the last one shown, and a "
    "freeze is a gap between new frames of at least three times the mean gap and 150 ms more than it. Late "
    "is the share of packets that arrived after their frame was shown. Feedback is no part of the rate. The "
    "peak is the highest rate over 200 ms. A dash stands for a figure that the scheme does not give."
)


def breakdown_tables(comparison: Comparison, manifest: Manifest) -> list[Table]:
    """The tables of one condition."""
    components = manifest.get("tracks", {}).get(comparison.condition.track, {}).get("components", {})
    views: dict[str, Column] = {}
    metric = comparison.ranking.metric
    psnr = "" if metric.is_psnr else "PSNR "
    for name in components:
        label = f"{name.capitalize()} " if len(components) > 1 else ""
        views[f"{label}{psnr if label else 'PSNR '}dB"] = _decibels(f"psnr_{name}")
        views[f"{label}SSIM"] = _mean(f"ssim_{name}", 3)
    if "psnr_virtual" in comparison.schemes[0].columns and "depth" in components:
        views[f"Rendered {psnr}dB"] = _decibels("psnr_virtual")
    first = comparison.schemes[0]
    for name in (*components, "virtual") if metric.stem not in ALWAYS_STORED else ():
        if len(first.values(column := f"{metric.stem}_{name}", first.cells[0])):
            label = {"virtual": "Rendered ", "view": ""}.get(name, f"{name.capitalize()} ")
            views[label + metric.name] = _mean(column, metric.digits)
    views |= {
        "Lost %": _percent_of("packets_lost", "packets_sent"),
        "Residual %": _mean("residual_loss", 2, scale=100),
        "Correct %": _mean("correct_frames", 1, scale=100),
    }
    costs = {
        "Sent kbit/s": _mean("kbps", 1),
        "Video %": _percent_of("video_kbps", "kbps"),
        "Redundancy %": _percent_of("redundancy_kbps", "kbps"),
        "Headers %": _percent_of("header_kbps", "kbps"),
        "Delay ms": lambda measured, cell: fixed(measured.delay_ms(cell), 0),
        "Structure ms": _mean("structure_delay_ms", 0),
        "FEC ms": _mean("fec_delay_ms", 0),
    }
    if any(measured.premium for measured in comparison.schemes):
        costs["Premium %"] = _mean("premium_share", 1, scale=100)
    where = place(comparison.condition, manifest)
    return [
        _by_cell(comparison, "views", f"Each view's quality and the losses, for {where}", views),
        _by_cell(comparison, "costs", f"Where the bits went and the delay, for {where}", costs),
        *_time_table(comparison, where),
        *_details_table(comparison, manifest),
    ]


def _time_table(comparison: Comparison, where: str) -> list[Table]:
    if not any(len(one.values("freezes", one.cells[0])) for one in comparison.schemes):
        return []
    columns = {"Frozen %": _mean("frozen_share", 1, scale=100), "Freezes": _mean("freezes", 2)}
    if comparison.condition.deadline_ms is not None:
        columns["Late %"] = _percent_of("packets_late", "packets_sent")
        columns["Feedback kbit/s"] = _mean("feedback_kbps", 1)
    columns["Peak kbit/s"] = _mean("peak_kbps", 0)
    return [_by_cell(comparison, "timing", f"Freezes and peak rate, for {where}", columns)]


def _mean(column: str, digits: int, scale: float = 1) -> Column:
    return lambda measured, cell: fixed(scale * measured.mean(column, cell), digits)


def _decibels(column: str) -> Column:
    return lambda measured, cell: plus_minus(measured.estimate(column, cell))


def _percent_of(part: str, whole: str) -> Column:
    return lambda one, cell: fixed(100 * one.mean(part, cell) / (one.mean(whole, cell) or math.nan), 1)


def _by_cell(comparison: Comparison, kind: str, caption: str, columns: Mapping[str, Column]) -> Table:
    rows = tuple(
        Row(
            (
                "" if line else measured.scheme,
                kbps(measured.targets[cell]),
                *(column(measured, cell) for column in columns.values()),
            ),
            minor=line > 0,
        )
        for measured in comparison.schemes
        for line, cell in enumerate(measured.cells)
    )
    return Table(file_stem(kind, comparison.condition), caption, ("Scheme", "Target kbit/s", *columns), rows)


def _details_table(comparison: Comparison, manifest: Manifest) -> list[Table]:
    """Each scheme's own account of its cells, under the names that it gave."""
    details = {
        (cell["scheme"], cell["target_kbps"]): cell.get("details", {})
        for cell in manifest.get("cells", [])
        if (cell["sequence"], cell["trace"]) == comparison.condition[:2]
        and cell.get("deadline_ms") == comparison.condition.deadline_ms
    }
    rows = []
    for spec in comparison.specs:
        cells = [details.get((spec, target), {}) for target in comparison.targets]
        if keys := dict.fromkeys(key for cell in cells for key in cell):
            rows.append(Row((spec, *[""] * len(cells))))
            rows += [Row((key, *(_detail(cell.get(key)) for cell in cells)), minor=True) for key in keys]
    cut = any(cell.endswith("…") for row in rows for cell in row.cells)
    table = Table(
        file_stem("details", comparison.condition),
        f"What each scheme chose or measured, for {place(comparison.condition, manifest)}",
        rate_header(comparison),
        tuple(rows),
        notes=("…: manifest.json has the whole text",) if cut else (),
    )
    return [table] if rows else []


def _detail(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ABSENT
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:z.4g}"
    text = str(value)
    return text if len(text) <= LONGEST_DETAIL else f"{text[:LONGEST_DETAIL]}…"
