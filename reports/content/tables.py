"""A comparison as tables and a verdict."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from string import ascii_lowercase

from reports.analysis import Comparison, Gain, Manifest
from reports.content.wording import (
    kbps,
    listing,
    plus_minus,
    rates,
    share,
    signed_decibels,
    signed_percent,
    trace_name,
)
from reports.document import Paragraph, Row, Table
from reports.intervals import Estimate, mean_of
from reports.measurements import Measurements

ABSENT = "-"


def verdict(comparison: Comparison) -> list[Paragraph]:
    """Who wins, and whether the lead is real. Nothing if there is no contest."""
    ranking = comparison.ranking
    if len(ranking.scores) < 2:
        return []
    best, second, *_ = ranking.scores
    lead = ranking.lead(best, second)
    tied = [other for other in ranking.scores if other != best and not ranking.beats(best, other)]
    if tied:
        text = f"No clear winner: {best} is within noise of {listing(tied)}."
    elif math.isnan(lead.low):
        text = f"{best} leads {second} by {lead.value:.2f} dB, but one trial cannot show that this is real."
    else:
        text = f"{best} wins: {plus_minus(lead)} dB over {second} on the same losses."
    if not tied and (premium := _premium(comparison.schemes[0])):
        text += f" It sends up to {share(premium)} of its bytes without loss."
    return [Paragraph(text, strong=True)]


def ranking_table(comparison: Comparison, manifest: Manifest) -> Table:
    """Rank, mean quality, the deltas against the anchor and the premium share."""
    ranks = comparison.ranking.ranks()
    holders = Counter(ranks.values())
    with_premium = any(map(_premium, comparison.schemes))
    letters: dict[str, str] = {}
    rows = []
    for measured in comparison.schemes:
        spec = measured.scheme
        cells = [ABSENT, spec, ABSENT]
        if spec in ranks:
            place = f"{ranks[spec]}{'=' if holders[ranks[spec]] > 1 else ''}"
            cells = [place, spec, plus_minus(mean_of(comparison.ranking.scores[spec]))]
        if any(map(measured.missed, measured.cells)):
            cells[2] += "*"
        if spec in comparison.bd_rate:
            cells += [
                _gain(comparison.bd_rate[spec], signed_percent, letters),
                _gain(comparison.bd_psnr[spec], signed_decibels, letters),
            ]
        elif comparison.bd_rate:
            cells += ["anchor", "anchor"]
        if with_premium:
            cells.append(share(premium) if (premium := _premium(measured)) else "")
        rows.append(Row(tuple(cells)))
    header = ["#", "Scheme", "Mean dB"]
    caption = f"Ranking on {trace_name(comparison.condition.trace, manifest)}"
    if comparison.bd_rate:
        header += ["BD-rate %", "BD-PSNR dB"]
        caption += f", BD ({comparison.method}) against {comparison.anchor}"
    if with_premium:
        header.append("Premium")
    notes = [f"{letter}: {note}" for note, letter in letters.items()] + _ranking_notes(comparison, ranks)
    return Table(caption, tuple(header), tuple(rows), label=1, notes=tuple(notes))


def quality_table(comparison: Comparison, manifest: Manifest) -> Table:
    """PSNR at each target as measured, with the track's and the scheme's further figures beneath."""
    rows = []
    for measured in comparison.schemes:
        lines = [_cell(measured, cell, comparison.condition.track) for cell in range(len(comparison.targets))]
        rows.append(Row((measured.scheme, *(line.pop("psnr", ABSENT) for line in lines))))
        labels = dict.fromkeys(label for line in lines for label in line)
        rows += [Row((label, *(line.get(label, "") for line in lines)), minor=True) for label in labels]
    what = "Colour PSNR" if comparison.condition.track == "depth" else "PSNR"
    return Table(
        f"{what} in dB at each rate on {trace_name(comparison.condition.trace, manifest)}",
        ("Scheme", *(f"{kbps(target)} kbit/s" for target in comparison.targets)),
        tuple(rows),
    )


def _cell(measured: Measurements, cell: int, track: str) -> dict[str, str]:
    """What one cell shows, by the label of its row."""
    if cell not in measured.cells:
        return {}
    shown = {"psnr": plus_minus(measured.mean("psnr", cell))}
    if not math.isnan((depth := measured.mean("psnr_depth", cell)).value):
        shown["depth"] = plus_minus(depth)
    if track == "multiview" and not math.isnan((correct := measured.mean("correct_frames", cell)).value):
        in_percent = Estimate(100 * correct.value, 100 * correct.low, 100 * correct.high)
        shown["correct frames %"] = plus_minus(in_percent, 1)
    if not math.isnan(side := measured.mean("side_psnr", cell).value):
        shown["side/central"] = f"{side:.1f}/{measured.mean('central_psnr', cell).value:.1f}"
    if measured.missed(cell):
        shown["psnr"] += "*"
        shown["* kbit/s sent"] = kbps(round(measured.kbps(cell), 1))
    return shown


def _premium(measured: Measurements) -> float:
    """The largest premium share at any rate."""
    shares = (measured.mean("premium_share", cell).value for cell in measured.cells)
    return max((value for value in shares if value > 0), default=0.0)


def _gain(gain: Gain, form: Callable[[Estimate], str], letters: dict[str, str]) -> str:
    """A delta, followed by the letters of its notes, which are entered in ``letters``."""
    marks = "".join(letters.setdefault(note, ascii_lowercase[len(letters)]) for note in gain.notes)
    return f"{form(gain.estimate) if gain.estimate else 'undefined'} {marks}".rstrip()


def _ranking_notes(comparison: Comparison, ranks: dict[str, int]) -> list[str]:
    ranking = comparison.ranking
    specs = [measured.scheme for measured in comparison.schemes]
    notes = []
    if any(measured.missed(cell) for measured in comparison.schemes for cell in measured.cells):
        notes.append("*: missed a target; ranked at equal real rate, but its BD spans other rates")
    close = [f"{a} and {b}" for a, b in pairwise(ranks) if ranks[a] != ranks[b] and not ranking.beats(a, b)]
    if close:
        notes.append(f"Also within noise of each other: {'; '.join(close)}.")
    if ranks and ranking.targets != comparison.targets:
        notes.append(f"The mean covers only {rates(ranking.targets)}, which all ranked schemes reach.")
    sent = [one.kbps(0) for one in comparison.schemes if one.scheme in ranks and len(one.targets) == 1]
    if sent and max(sent) > 1.01 * min(sent):
        notes.append(
            f"The schemes sent {min(sent):.1f} to {max(sent):.1f} kbit/s. One rate gives no curve to correct "
            "for that, so a small lead may be due to it: add a rate."
        )
    if unranked := [spec for spec in specs if spec not in ranks]:
        notes.append(f"Not ranked, for reaching too few of the rates: {listing(unranked)}.")
    if len(specs) > 1 and not comparison.bd_rate:
        if len(comparison.targets) < 2:
            notes.append("No BD figures: they need two rates or more.")
        else:
            absent = (
                f"the anchor {comparison.anchor} has no results here" if comparison.anchor else "no anchor"
            )
            notes.append(f"No BD figures: {absent}. Add it to --schemes, or choose with --anchor.")
    return notes
