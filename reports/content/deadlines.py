"""Several deadlines side by side: the winner at each, one table and one plot."""

from collections import defaultdict
from dataclasses import replace

from reports.analysis import Comparison, Manifest
from reports.averages import Average
from reports.content.figures import scheme_series
from reports.content.names import file_stem, metric_name, place, trace_name
from reports.content.standings import premium_note, rank_labels
from reports.content.verdicts import leaders, winner
from reports.content.wording import ABSENT, fixed, milliseconds, rates
from reports.document import Figure, Paragraph, Row, Table
from reports.measurements import Condition
from reports.standing import MISSED, Contest, standings

Sweep = list[Contest]  # contests that differ only in their deadline, the shortest first


def across_deadlines(contests: list[Contest]) -> tuple[list[Sweep], list[Contest]]:
    """The contests that were held at several deadlines, and the others."""
    groups: dict[tuple[Condition, bool], Sweep] = defaultdict(list)
    for contest in contests:
        groups[_shared(contest), contest.parts[0].condition.deadline_ms is None].append(contest)
    sweeps = [sorted(group, key=_deadline) for group in groups.values() if len(group) > 1]
    return sweeps, [group[0] for group in groups.values() if len(group) == 1]


def winners(sweep: Sweep) -> tuple[str, ...]:
    return tuple(f"{milliseconds(_deadline(contest))}: {winner(contest)}" for contest in sweep)


def deadline_key(comparisons: list[Comparison]) -> Paragraph:
    unit = " or ".join(dict.fromkeys(each.ranking.metric.heading for each in comparisons))
    return Paragraph(f"Mean {unit} at equal rate (rank; = is a tie). Leads have 95% intervals.")


def deadline_table(sweep: Sweep, manifest: Manifest) -> Table:
    """Each scheme's mean and rank at each deadline."""
    digits, columns, everyone = sweep[0].ranking.metric.digits, [], []
    for contest in sweep:
        everyone += (rows := standings(contest))
        ranks = rank_labels(rows)
        columns.append(
            {
                row.scheme: f"{fixed(row.mean.value, digits)}{'*' * row.missed} ({ranks[row.scheme]})"
                if row.rank
                else "unranked"
                for row in rows
            }
        )
    notes = [f"*: {MISSED}"] if any(row.missed and row.rank for row in everyone) else []
    notes += premium_note(everyone)
    if not _comparable(sweep):
        notes.append("The columns cover other rates or sequences: compare only within one.")
    elif any(part.ranking.targets != part.targets for part in _ranked(sweep)[0].parts):
        notes.append(f"The means cover {_rates(sweep)}.")
    return Table(
        file_stem("deadlines", _shared(sweep[0])),
        f"{metric_name(sweep[0].parts[0])} and rank at each deadline: {_where(sweep, manifest)}",
        ("Scheme", *(milliseconds(_deadline(contest)) for contest in sweep)),
        tuple(Row((spec, *(column.get(spec, ABSENT) for column in columns))) for spec in _specs(sweep)),
        notes=tuple(notes),
        one_column=len(sweep) <= 4,
    )


def deadline_figure(sweep: Sweep, manifest: Manifest) -> list[Figure]:
    """The rankings' means against the deadline. Nothing unless they cover the same rates."""
    if not _comparable(sweep):
        return []
    first, series = sweep[0].parts[0], []
    best = {next(iter(contest.ranking.scores)) for contest in _ranked(sweep)}
    for spec in _specs(sweep):
        points = [(_deadline(one), one.ranking.mean(spec)) for one in sweep if spec in one.ranking.scores]
        if points:
            line = scheme_series(spec, points, first, manifest)
            series.append(replace(line, bold=True) if spec in best else replace(line, bars=()))
    title = _where(sweep, manifest)
    trip = str(manifest.get("experiment", {}).get("rtt", "")).replace("ms", " ms")
    caption = (
        f"Quality against deadline: {title}{trip and f', round trip {trip}'}. Each point is the mean over "
        f"{_rates(sweep)}. Bold lines have the best mean at some deadline"
        + (", and bars give their 95% intervals." if first.trials > 1 else ".")
        + "".join(f" {note}." for note in premium_note([row for one in sweep for row in standings(one)]))
    )
    logarithmic = _deadline(sweep[0]) > 0
    figure = Figure(
        name=file_stem("deadline", _shared(sweep[0])),
        caption=caption,
        title=title,
        x_label="Deadline (ms)",
        y_label=metric_name(first),
        series=tuple(series),
        log_ticks=tuple(map(_deadline, sweep)) * logarithmic,
        tick_notes=tuple(leaders(contest, "\n= ") for contest in sweep) * logarithmic,
    )
    return [figure]


def _deadline(contest: Contest) -> float:
    return contest.parts[0].condition.deadline_ms or 0


def _shared(contest: Contest) -> Condition:
    condition = contest.parts[0].condition._replace(deadline_ms=None)
    return condition._replace(sequence="") if isinstance(contest, Average) else condition


def _where(sweep: Sweep, manifest: Manifest) -> str:
    shared = _shared(sweep[0])
    if isinstance(sweep[0], Average):
        return f"average of {len(sweep[0].parts)} sequences on {trace_name(shared.trace, manifest)}"
    return place(shared, manifest)


def _specs(sweep: Sweep) -> list[str]:
    """In the order of the ranking at the longest deadline."""
    return list(dict.fromkeys(spec for contest in reversed(sweep) for spec in contest.specs))


def _ranked(sweep: Sweep) -> Sweep:
    return [contest for contest in sweep if contest.ranking.scores]


def _comparable(sweep: Sweep) -> bool:
    covered = [
        {part.condition.sequence: part.ranking.targets for part in one.parts} for one in _ranked(sweep)
    ]
    return bool(covered) and all(each == covered[0] for each in covered)


def _rates(sweep: Sweep) -> str:
    own = {rates(part.ranking.targets) for part in _ranked(sweep)[0].parts}
    return own.pop() if len(own) == 1 else "the same rates of each sequence"
