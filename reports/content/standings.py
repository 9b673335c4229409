"""Who wins: the verdict and the ranking, for one sequence or averaged over several."""

import math
from collections import Counter
from collections.abc import Callable
from string import ascii_lowercase

from reports.analysis import Comparison, Gain, Manifest
from reports.averages import Average
from reports.content.names import file_stem, place, short_name, trace_name
from reports.content.wording import ABSENT, listing, plus_minus, rates, share, signed_decibels, signed_percent
from reports.document import Noted, Paragraph, Row, Table
from reports.intervals import Estimate, mean_of
from reports.measurements import Measurements
from reports.ranking import RESOLUTION_DB, Ranking

Contest = Comparison | Average


def verdict(contest: Contest) -> list[Paragraph]:
    """Who wins, and whether the lead is real. Nothing if there is no contest."""
    ranking = contest.ranking
    if len(ranking.scores) < 2:
        return []
    best, second, *_ = ranking.scores
    lead = ranking.lead(best, second)
    if ties := _ties(ranking, best):
        text = f"No clear winner: {best} {'; it '.join(ties)}."
    elif math.isnan(lead.low):
        text = f"{best} leads {second} by {lead.value:.2f} dB, but one trial cannot show that this is real."
    else:
        text = f"{best} wins: {plus_minus(lead)} dB over {second} on the same losses."
    if premium := _premium(contest, best):
        text += f" {best} sends up to {share(premium)} of its bytes without loss."
    return [Paragraph(text, strong=True)]


def _ties(ranking: Ranking, best: str) -> list[str]:
    """A clause for each way in which the best scheme fails to beat others."""
    kinds: dict[str, list[str]] = {}
    for other in ranking.scores:
        if other != best and not ranking.beats(best, other):
            lead = ranking.lead(best, other)
            if abs(lead.value) < 1e-9 and not lead.margin > 1e-9:
                kind = "equals {} in every trial"
            elif lead.low <= 0:
                kind = "is within noise of {}"
            else:
                kind = f"leads {{}} by under {RESOLUTION_DB} dB, the resolution of the rate search"
            kinds.setdefault(kind, []).append(other)
    return [kind.format(listing(others)) for kind, others in kinds.items()]


def ranking_table(contest: Contest, manifest: Manifest) -> Table:
    """Rank, mean quality, the deltas against the anchor and the premium share."""
    ranks = contest.ranking.ranks()
    holders = Counter(ranks.values())
    premiums = {spec: _premium(contest, spec) for spec in contest.specs}
    missed = {one.scheme for one in _measured(contest) if any(map(one.missed, one.cells))}
    letters: dict[str, str] = {}
    rows = []
    for spec in contest.specs:
        cells = [ABSENT, spec, ABSENT]
        if spec in ranks:
            rank = f"{ranks[spec]}{'=' if holders[ranks[spec]] > 1 else ''}"
            cells = [rank, spec, plus_minus(mean_of(contest.ranking.scores[spec]))]
        cells[2] += "*" if spec in missed else ""
        if spec in contest.bd_rate:
            cells += [
                _gain(contest.bd_rate[spec], signed_percent, letters),
                _gain(contest.bd_psnr[spec], signed_decibels, letters),
            ]
        elif contest.bd_rate:
            cells += ["anchor", "anchor"]
        if any(premiums.values()):
            cells.append(share(premiums[spec]) if premiums[spec] else "")
        rows.append(Row(tuple(cells)))

    notes = [f"{letter}: {note}" for note, letter in letters.items()]
    if missed:
        notes.append("*: missed a target; ranked at equal real rate, but its BD spans other rates")
    spans = {spec: contest.ranking.places(spec) for spec in ranks}
    wider = [
        f"{spec} {best}-{worst}"
        for spec, (best, worst) in spans.items()
        if best < ranks[spec] or worst >= ranks[spec] + holders[ranks[spec]]
    ]
    if wider:
        notes.append(f"Some ties reach across ranks. Possible places: {', '.join(wider)}.")
    if isinstance(contest, Average):
        first = contest.parts[0]
        name = file_stem("ranking-average", first.condition._replace(sequence=""))
        caption = (
            f"Ranking over {len(contest.parts)} sequences on {trace_name(first.condition.trace, manifest)}"
        )
        if unranked := [spec for spec in contest.specs if spec not in ranks]:
            notes.append(f"Not ranked on every sequence: {listing(unranked)}.")
    else:
        first, name = contest, file_stem("ranking", contest.condition)
        caption = f"Ranking for {place(contest.condition, manifest)}"
        notes += _coverage_notes(contest)
    header = ["#", "Scheme", "Mean dB"]
    if contest.bd_rate:
        header += ["BD-rate %", "BD-PSNR dB"]
        caption += f", BD ({first.method}) against {contest.anchor}"
    if any(premiums.values()):
        header.append("Premium")
    return Table(name, caption, tuple(header), tuple(rows), label=1, notes=tuple(notes))


def sequence_tables(average: Average, manifest: Manifest) -> list[Table]:
    """BD-rate and BD-PSNR with a row for each sequence beneath each scheme's average."""
    if not average.bd_rate:
        return []
    first = average.parts[0]
    letters: dict[str, str] = {}
    rows = []
    for spec in (spec for spec in average.specs if spec in average.bd_rate):
        sequences = [(short_name(part.condition.sequence, manifest), part) for part in average.parts]
        lines: list[tuple[str, Contest]] = [(spec, average), *sequences]
        for label, contest in lines:
            rate = _gain(contest.bd_rate.get(spec), signed_percent, letters)
            psnr = _gain(contest.bd_psnr.get(spec), signed_decibels, letters)
            rows.append(Row((label, rate, psnr), minor=contest is not average))
    caption = (
        f"BD ({first.method}) against {average.anchor} on {trace_name(first.condition.trace, manifest)}: "
        "the average, and each sequence"
    )
    name = file_stem("bd", first.condition._replace(sequence=""))
    notes = tuple(f"{letter}: {note}" for note, letter in letters.items())
    return [Table(name, caption, ("Scheme", "BD-rate %", "BD-PSNR dB"), tuple(rows), notes=notes)]


def _measured(contest: Contest) -> list[Measurements]:
    parts = contest.parts if isinstance(contest, Average) else [contest]
    return [measured for part in parts for measured in part.schemes]


def _premium(contest: Contest, spec: str) -> float:
    return max(measured.premium for measured in _measured(contest) if measured.scheme == spec)


def _gain(gain: Gain | None, form: Callable[[Estimate], str], letters: dict[str, str]) -> str:
    """A delta, followed by the letters of its notes, which are entered in ``letters``."""
    if gain is None:
        return ABSENT
    marks = "".join(sorted(letters.setdefault(note, ascii_lowercase[len(letters)]) for note in gain.notes))
    return Noted(form(gain.estimate) if gain.estimate else "undefined", marks)


def _coverage_notes(comparison: Comparison) -> list[str]:
    """What the ranking leaves out, and why."""
    ranking = comparison.ranking
    notes = []
    if ranking.scores and ranking.targets != comparison.targets:
        notes.append(f"The mean covers only {rates(ranking.targets)}, which all ranked schemes reach.")
    sent = [
        one.kbps(0) for one in comparison.schemes if one.scheme in ranking.scores and len(one.targets) == 1
    ]
    if sent and max(sent) > 1.01 * min(sent):
        notes.append(
            f"The schemes sent {min(sent):.1f} to {max(sent):.1f} kbit/s. One rate gives no curve to correct "
            "for that, so a small lead may be due to it: add a rate."
        )
    if unranked := [spec for spec in comparison.specs if spec not in ranking.scores]:
        notes.append(f"Not ranked, for reaching too few of the rates: {listing(unranked)}.")
    if len(comparison.specs) > 1 and not comparison.bd_rate:
        if len(comparison.targets) < 2:
            notes.append("No BD figures: they need two rates or more.")
        else:
            absent = (
                f"the anchor {comparison.anchor} has no results here" if comparison.anchor else "no anchor"
            )
            notes.append(f"No BD figures: {absent}. Add it to --schemes, or choose with --anchor.")
    return notes
