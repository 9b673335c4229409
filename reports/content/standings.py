"""The ranking as a table, for one sequence or averaged over several."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from string import ascii_lowercase

from reports.analysis import Comparison, Manifest
from reports.averages import Average
from reports.content.names import file_stem, network, place, short_name
from reports.content.wording import (
    ABSENT,
    fixed,
    listing,
    plus_minus,
    rates,
    share,
    signed_difference,
    signed_percent,
)
from reports.document import Noted, Row, Table
from reports.gains import Gain
from reports.intervals import Estimate
from reports.ranking import quality_at_targets
from reports.standing import MISSED, Contest, Standing, standings


def ranking_table(contest: Contest, manifest: Manifest, *, brief: bool = False) -> Table:
    """Rank, mean quality, costs and the deltas against the anchor. A ``brief`` one fits a terminal.

    For a paper it comes in two halves of one column each, of which the first can stand alone.
    """
    first, rows = contest.parts[0], standings(contest)
    if isinstance(contest, Average):
        kind, condition = "-average", first.condition._replace(sequence="")
        where = f"over {len(contest.parts)} sequences on {network(condition, manifest)}"
        unranked = [row.scheme for row in rows if not row.rank]
        coverage = [f"Not ranked on every sequence: {listing(unranked)}."] if unranked else []
    else:
        kind, condition, where = "", contest.condition, f"for {place(contest.condition, manifest)}"
        coverage = _coverage_notes(contest)
    against = f", BD ({first.method}) against {contest.anchor}" * bool(contest.bd_rate)

    def table(name: str, caption: str, keys: str, notes: list[str]) -> Table:
        letters: dict[str, str] = {}
        offered = _columns(contest, rows, letters, brief=brief)
        columns = dict(offered[key] for key in keys.split() if key in offered)
        lines = tuple(Row(tuple(cell(row) for cell in columns.values())) for row in rows)
        notes = [*(f"{letter}: {note}" for note, letter in letters.items()), *notes]
        stem, label = file_stem(name + kind, condition), list(columns).index("Scheme")
        return Table(stem, f"{caption} {where}{against}", tuple(columns), lines, label, tuple(notes))

    missed = [f"*: {MISSED}"] if any(row.missed for row in rows) else []
    notes = [*missed, *premium_note(rows), *coverage]
    if brief:
        return table("ranking", "Ranking", "rank scheme mean delay bad trials frozen rate", notes)
    places = _places_note(contest)
    halves = (
        table("ranking", "Ranking", "rank scheme mean delay rate", notes),
        table("risks", "Bad trials and further figures", "scheme bad trials frozen freezes quality", places),
    )
    keys = "rank scheme mean delay bad trials frozen freezes rate quality premium"
    whole = table("ranking", "Ranking", keys, [*missed, *places, *coverage])
    return replace(whole, narrow=tuple(replace(half, one_column=True) for half in halves))


def _columns(
    contest: Contest, rows: list[Standing], letters: dict[str, str], *, brief: bool
) -> dict[str, tuple[str, Callable[[Standing], str]]]:
    """The heading and the cells of each column that has something to show."""
    metric, ranks = contest.ranking.metric, rank_labels(rows)

    def delta(row: Standing, gain: Gain | None, form: Callable[[Estimate], str]) -> str:
        if row.scheme == contest.anchor:
            return "anchor"
        return ABSENT if brief and gain and not gain.estimate else _gain(gain, form, letters)

    columns: dict[str, tuple[str, Callable[[Standing], str]]] = {
        "rank": ("#", lambda row: ranks[row.scheme]),
        "scheme": ("Scheme", lambda row: row.scheme),
        "mean": (
            f"Mean {metric.heading}",
            lambda row: plus_minus(row.mean, metric.digits) + "*" * row.missed,
        ),
        "delay": ("Delay" if brief else "Delay ms", lambda row: fixed(row.delay_ms, 0)),
        "bad": ("Bad" if brief else "Bad trials", lambda row: share(row.bad_trials)),
        "trials": ("n" if brief else "Trials", lambda row: str(row.trials)),
    }
    if contest.parts[0].condition.deadline_ms is not None:
        columns["frozen"] = "Frozen", lambda row: share(row.frozen_share)
        columns["freezes"] = "Freezes", lambda row: fixed(row.freezes, 2)
    if contest.bd_rate:
        difference = partial(signed_difference, digits=metric.digits)
        columns["rate"] = "BD-rate %", lambda row: delta(row, row.bd_rate, signed_percent)
        columns["quality"] = _bd_quality(contest), lambda row: delta(row, row.bd_psnr, difference)
    if any(row.premium for row in rows):
        columns["premium"] = "Premium", lambda row: share(row.premium) if row.premium else ""
    return columns


def rank_labels(rows: list[Standing]) -> dict[str, str]:
    """Each scheme's rank, as ``2=`` if it is shared."""
    holders = Counter(row.rank for row in rows)
    return {row.scheme: f"{row.rank}{'=' * (holders[row.rank] > 1)}" if row.rank else ABSENT for row in rows}


def premium_note(rows: list[Standing]) -> list[str]:
    """Who is favoured by a lossless class, for a table without a column for it."""
    if not (favoured := dict.fromkeys(row.scheme for row in rows if row.premium)):
        return []
    return [f"Up to {share(max(row.premium for row in rows))} sent without loss: {', '.join(favoured)}"]


def sequence_tables(average: Average, manifest: Manifest) -> list[Table]:
    """BD-rate and BD-PSNR with a row for each sequence beneath each scheme's average."""
    if not average.bd_rate:
        return []
    first = average.parts[0]
    difference = partial(signed_difference, digits=average.ranking.metric.digits)
    letters: dict[str, str] = {}
    rows = []
    for spec in (spec for spec in average.specs if spec in average.bd_rate):
        sequences = [(short_name(part.condition.sequence, manifest), part) for part in average.parts]
        lines: list[tuple[str, Contest]] = [(spec, average), *sequences]
        for label, contest in lines:
            rate = _gain(contest.bd_rate.get(spec), signed_percent, letters)
            psnr = _gain(contest.bd_psnr.get(spec), difference, letters)
            rows.append(Row((label, rate, psnr), minor=contest is not average))
    caption = (
        f"BD ({first.method}) against {average.anchor} on {network(first.condition, manifest)}: "
        "the average, and each sequence"
    )
    name = file_stem("bd", first.condition._replace(sequence=""))
    notes = tuple(f"{letter}: {note}" for note, letter in letters.items())
    return [Table(name, caption, ("Scheme", "BD-rate %", _bd_quality(average)), tuple(rows), notes=notes)]


def _bd_quality(contest: Contest) -> str:
    metric = contest.ranking.metric
    return f"BD-{metric.name} {metric.unit}".rstrip()


def _places_note(contest: Contest) -> list[str]:
    ranks = contest.ranking.ranks()
    holders = Counter(ranks.values())
    spans = {spec: contest.ranking.places(spec) for spec in ranks}
    wider = [
        f"{spec} {best}-{worst}"
        for spec, (best, worst) in spans.items()
        if best < ranks[spec] or worst >= ranks[spec] + holders[ranks[spec]]
    ]
    return [f"Some ties reach across ranks. Possible places: {', '.join(wider)}."] if wider else []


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
        left_out = set(comparison.targets) - set(ranking.targets)
        short = [
            one.scheme
            for one in comparison.schemes
            if one.scheme in ranking.scores and left_out - quality_at_targets(one).keys()
        ]
        who = listing(short or ["a scheme at another deadline"])
        notes.append(f"The means leave out {rates(left_out)}, beyond the reach of {who}.")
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
