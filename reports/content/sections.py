"""The parts that the terminal summary and the report have in common."""

from reports.analysis import Comparison, Manifest
from reports.averages import Average
from reports.content.names import is_stand_in, network, short_name
from reports.content.wording import count, listing
from reports.document import Paragraph
from reports.standing import Contest

NO_RESULTS = Paragraph("There are no results: no scheme ran.", strong=True)
_ONE_TRIAL = "One trial gives no intervals: raise --trials."


def title(contest: Contest, manifest: Manifest, *, deadline: bool = True) -> str:
    """``Stereo track: ballroom on q15-3pct (stand-in)``, and any deadline."""
    condition = contest.parts[0].condition
    if not deadline:
        condition = condition._replace(deadline_ms=None)
    footage = short_name(condition.sequence, manifest)
    if isinstance(contest, Average):
        footage = f"average of {len(contest.parts)} sequences"
    return f"{condition.track.capitalize()} track: {footage} on {network(condition, manifest)}"


def stand_in_notice(comparisons: list[Comparison], manifest: Manifest) -> list[Paragraph]:
    """Which traces are not the originals, and how to get those."""
    traces = dict.fromkeys(each.condition.trace for each in comparisons)
    if not (names := [trace for trace in traces if is_stand_in(trace, manifest)]):
        return []
    what = "are generated stand-ins" if len(names) > 1 else "is a generated stand-in"
    return [Paragraph(f"{listing(names)} {what}: bench trace fetch q15 brings the originals.")]


def selection_notice(comparisons: list[Comparison], manifest: Manifest) -> list[Paragraph]:
    """That the ranks and verdicts hold among only some of the run's schemes."""
    if not (left_out := manifest.get("left_out")):
        return []
    shown = len({spec for each in comparisons for spec in each.specs})
    return [
        Paragraph(
            f"Ranks and verdicts are among the {count(shown, 'scheme')} shown. "
            f"The run also had {listing(left_out)}."
        )
    ]


def key(comparisons: list[Comparison], *, brief: bool = False) -> Paragraph:
    """How to read the tables, as far as these need it."""
    if not comparisons:
        return NO_RESULTS
    repeated = any(each.trials > 1 for each in comparisons)
    deltas = [gain for each in comparisons for gain in each.bd_rate.values()]
    timed = any(each.condition.deadline_ms is not None for each in comparisons)
    metric = comparisons[0].ranking.metric
    direction = [] if metric.higher_is_better else [f"Lower {metric.name} is better."]
    if brief:
        parts = [
            "Intervals are 95%, over n trials; = is a tie." if repeated else _ONE_TRIAL,
            f"Delay is in ms. Bad: trials {metric.bad_fall} loss-free.",
            *direction,
        ]
        if timed:
            parts.append("Frozen: frames that repeat the last.")
        if not all(gain.estimate for gain in deltas):
            worsen = "fall" if metric.higher_is_better else "worsen"
            parts.append(f"No BD-rate (-) if curves {worsen} or barely overlap.")
        return Paragraph(" ".join(parts))
    parts = [
        "The mean is quality at equal rate, averaged over the rates.",
        "±, -/+ and brackets are 95% intervals over trials." if repeated else _ONE_TRIAL,
        "Delay is that of the coding structure and the FEC together.",
        f"Bad trials lie {metric.bad_fall} the scheme's loss-free {metric.name}.",
        *direction,
    ]
    if timed:
        parts += [
            "A scheme with feedback uses all the delay that the deadline leaves after half the round trip.",
            "Frozen is the share of frames that repeat the last one shown. Freezes are counted in a trial.",
        ]
    if any(len(each.schemes) > 1 for each in comparisons):
        parts.append("= marks a tie: no scheme of that rank beats another.")
    if deltas:
        sign = "positive" if metric.higher_is_better else "negative"
        parts.append(f"Negative BD-rate and {sign} BD-{metric.name} beat the anchor.")
    for column, text in (
        ("premium_share", "Premium is the largest share of bytes sent in the lossless class."),
        ("side_psnr", "Side/central is PSNR when one path arrives, and when all do."),
    ):
        found = (one.columns.get(column) for each in comparisons for one in each.schemes)
        if any(values is not None and (values > 0).any() for values in found):
            parts.append(text)
    return Paragraph(" ".join(parts))
