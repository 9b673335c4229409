"""Tables of quality with a row for each scheme and a column for each rate."""

import math

from reports.analysis import Comparison, Manifest
from reports.content.names import file_stem, metric_name, place
from reports.content.wording import ABSENT, kbps, plus_minus
from reports.document import Noted, Row, Table
from reports.intervals import Estimate
from reports.measurements import Measurements

FEW_TRIALS = 100  # below this, the 5th percentile rests on a handful of trials


def rate_header(comparison: Comparison) -> tuple[str, ...]:
    return ("Scheme", *(f"{kbps(target)} kbit/s" for target in comparison.targets))


def quality_table(comparison: Comparison, manifest: Manifest) -> Table:
    """PSNR at each target as measured, with the track's and the scheme's further figures beneath."""
    track, lossy = comparison.condition.track, _is_lossy(comparison, manifest)
    rows = []
    for measured in comparison.schemes:
        lines = [_cell(measured, cell, track, lossy) for cell in range(len(comparison.targets))]
        rows.append(Row((measured.scheme, *(line.pop("psnr", ABSENT) for line in lines))))
        labels = dict.fromkeys(label for line in lines for label in line)
        rows += [Row((label, *(line.get(label, "") for line in lines)), minor=True) for label in labels]
    return Table(
        file_stem("quality", comparison.condition),
        f"{metric_name(track)} in dB at each rate for {place(comparison.condition, manifest)}",
        rate_header(comparison),
        tuple(rows),
        notes=_unharmed_note(comparison, lossy),
    )


def bad_case_table(comparison: Comparison, manifest: Manifest) -> list[Table]:
    """The 5th percentile and the least of the trials' PSNR. Nothing for a single trial."""
    if comparison.trials < 2:
        return []
    cells, lossy = range(len(comparison.targets)), _is_lossy(comparison, manifest)
    rows = []
    for one in comparison.schemes:
        bad = {cell: _marked(f"{one.percentile(cell, 5):.2f}", one, cell, lossy) for cell in one.cells}
        worst = {cell: f"{one.percentile(cell, 0):.2f}" for cell in one.cells}
        rows.append(Row((one.scheme, *(bad.get(cell, ABSENT) for cell in cells))))
        rows.append(Row(("worst trial", *(worst.get(cell, ABSENT) for cell in cells)), minor=True))
    notes = _unharmed_note(comparison, lossy)
    if any(one.missed(cell) for one in comparison.schemes for cell in one.cells):
        notes += ("*: missed the target rate",)
    if comparison.trials < FEW_TRIALS:
        notes += (f"With {comparison.trials} trials the percentile rests on the few worst, and is rough.",)
    caption = (
        f"{metric_name(comparison.condition.track)} in dB in the bad case (5th percentile of the trials) "
        f"for {place(comparison.condition, manifest)}"
    )
    name = file_stem("bad-case", comparison.condition)
    return [Table(name, caption, rate_header(comparison), tuple(rows), notes=notes)]


def unseen_share(trials: int) -> float:
    """The largest chance p of an event that n trials still miss one time in twenty: (1 - p)^n = 0.05."""
    return 1 - math.pow(0.05, 1 / trials)


def _is_lossy(comparison: Comparison, manifest: Manifest) -> bool:
    return bool(manifest.get("traces", {}).get(comparison.condition.trace, {}).get("loss_rate"))


def _unharmed_note(comparison: Comparison, lossy: bool) -> tuple[str, ...]:
    if not any(one.unharmed(cell, lossy) for one in comparison.schemes for cell in one.cells):
        return ()
    return (
        f"r: no loss lowered this PSNR in {comparison.trials} trials. Up to "
        f"{100 * unseen_share(comparison.trials):.2g}% of trials could still fail (95% bound), "
        "and no interval includes what that would cost.",
    )


def _marked(text: str, measured: Measurements, cell: int, lossy: bool) -> str:
    return Noted(text + ("*" if measured.missed(cell) else ""), "r" if measured.unharmed(cell, lossy) else "")


def _cell(measured: Measurements, cell: int, track: str, lossy: bool) -> dict[str, str]:
    """What one cell shows, by the label of its row."""
    if cell not in measured.cells:
        return {}
    shown = {"psnr": _marked(plus_minus(measured.mean("psnr", cell)), measured, cell, lossy)}
    if not math.isnan((depth := measured.mean("psnr_depth", cell)).value):
        shown["depth"] = plus_minus(depth)
    if track == "multiview" and not math.isnan((correct := measured.mean("correct_frames", cell)).value):
        in_percent = Estimate(100 * correct.value, 100 * correct.low, 100 * correct.high)
        shown["correct frames %"] = plus_minus(in_percent, 1)
    if not math.isnan(side := measured.mean("side_psnr", cell).value):
        shown["side/central"] = f"{side:.1f}/{measured.mean('central_psnr', cell).value:.1f}"
    if measured.missed(cell):
        shown["* kbit/s sent"] = kbps(round(measured.kbps(cell), 1))
    return shown
