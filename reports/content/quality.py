"""Tables of quality with a row for each scheme and a column for each rate."""

import math

from reports.analysis import Comparison, Manifest
from reports.content.names import file_stem, metric_name, place
from reports.content.wording import ABSENT, fixed, kbps, plus_minus
from reports.document import Row, Table
from reports.intervals import Estimate
from reports.measurements import Measurements

FEW_TRIALS = 100  # below this, the 5th percentile rests on a handful of trials


def rate_header(comparison: Comparison) -> tuple[str, ...]:
    return ("Scheme", *(f"{kbps(target)} kbit/s" for target in comparison.targets))


def quality_table(comparison: Comparison, manifest: Manifest) -> Table:
    """Quality at each target as measured, with the track's and the scheme's further figures beneath."""
    track = comparison.condition.track
    rows = []
    for measured in comparison.schemes:
        lines = [_cell(measured, cell, track) for cell in range(len(comparison.targets))]
        rows.append(Row((measured.scheme, *(line.pop("", ABSENT) for line in lines))))
        labels = dict.fromkeys(label for line in lines for label in line)
        rows += [Row((label, *(line.get(label, "") for line in lines)), minor=True) for label in labels]
    return Table(
        file_stem("quality", comparison.condition),
        f"{metric_name(comparison)} at each rate for {place(comparison.condition, manifest)}",
        rate_header(comparison),
        tuple(rows),
    )


def bad_case_table(comparison: Comparison, manifest: Manifest) -> list[Table]:
    """The 5th percentile and the least of the trials' quality. Nothing for a single trial."""
    if comparison.trials < 2:
        return []
    cells, digits = range(len(comparison.targets)), comparison.ranking.metric.digits
    rows = []
    for one in comparison.schemes:
        bad = {cell: _marked(fixed(one.percentile(cell, 5), digits), one, cell) for cell in one.cells}
        worst = {cell: fixed(one.percentile(cell, 0), digits) for cell in one.cells}
        rows.append(Row((one.scheme, *(bad.get(cell, ABSENT) for cell in cells))))
        rows.append(Row(("worst trial", *(worst.get(cell, ABSENT) for cell in cells)), minor=True))
    notes: tuple[str, ...] = ()
    if any(one.missed(cell) for one in comparison.schemes for cell in one.cells):
        notes += ("*: missed the target rate",)
    if min(one.trials for one in comparison.schemes) < FEW_TRIALS:
        notes += (f"With under {FEW_TRIALS} trials the percentile rests on the few worst, and is rough.",)
    percentile = "5th" if comparison.ranking.metric.higher_is_better else "95th"
    caption = (
        f"{metric_name(comparison)} in the bad case ({percentile} percentile of the trials) "
        f"for {place(comparison.condition, manifest)}"
    )
    name = file_stem("bad-case", comparison.condition)
    return [Table(name, caption, rate_header(comparison), tuple(rows), notes=notes)]


def _marked(text: str, measured: Measurements, cell: int) -> str:
    return text + ("*" if measured.missed(cell) else "")


def _cell(measured: Measurements, cell: int, track: str) -> dict[str, str]:
    """What one cell shows, by the label of its row."""
    if cell not in measured.cells:
        return {}
    quality = measured.estimate(measured.metric.column, cell)
    shown = {"": _marked(plus_minus(quality, measured.metric.digits), measured, cell)}
    psnr = "" if measured.metric.is_psnr else " PSNR"
    if not math.isnan((depth := measured.estimate("psnr_depth", cell)).value):
        shown[f"depth{psnr}"] = plus_minus(depth)
    if track == "multiview" and not math.isnan((correct := measured.estimate("correct_frames", cell)).value):
        in_percent = Estimate(100 * correct.value, 100 * max(correct.low, 0), 100 * min(correct.high, 1))
        shown["correct frames %"] = plus_minus(in_percent, 1)
    if not math.isnan(side := measured.mean("side_psnr", cell)):
        shown[f"side/central{psnr}"] = f"{side:.1f}/{measured.mean('central_psnr', cell):.1f}"
    if measured.missed(cell):
        shown["* kbit/s sent"] = kbps(round(measured.kbps(cell), 1))
    return shown
