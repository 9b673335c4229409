"""The parts that the terminal summary and the report have in common."""

from reports.analysis import Comparison, Manifest
from reports.averages import Average
from reports.content.names import is_stand_in, short_name
from reports.content.quality import quality_table
from reports.content.standings import ranking_table, verdict
from reports.content.wording import count, listing
from reports.document import Block, Heading, Paragraph
from reports.ranking import RESOLUTION_DB

NO_RESULTS = Paragraph("There are no results: no scheme ran.", strong=True)


def comparison_title(comparison: Comparison, manifest: Manifest) -> str:
    sequence, trace, track = comparison.condition
    return f"{track.capitalize()} track: {short_name(sequence, manifest)} on {short_name(trace, manifest)}"


def comparison_section(comparison: Comparison, manifest: Manifest, level: int = 2) -> list[Block]:
    """The heading, the verdict and the tables of one condition."""
    return [
        Heading(f"{comparison_title(comparison, manifest)}, {count(comparison.trials, 'trial')}", level),
        *verdict(comparison),
        ranking_table(comparison, manifest),
        quality_table(comparison, manifest),
    ]


def average_section(average: Average, manifest: Manifest, level: int = 2) -> list[Block]:
    """The heading, the verdict and the ranking over several sequences."""
    _, trace, track = average.parts[0].condition
    what = f"average of {len(average.parts)} sequences on {short_name(trace, manifest)}"
    title = f"{track.capitalize()} track: {what}"
    return [Heading(title, level), *verdict(average), ranking_table(average, manifest)]


def stand_in_notice(comparisons: list[Comparison], manifest: Manifest) -> list[Paragraph]:
    """Which traces are not the originals, and how to get those."""
    traces = dict.fromkeys(each.condition.trace for each in comparisons)
    if not (names := [trace for trace in traces if is_stand_in(trace, manifest)]):
        return []
    what = "are generated stand-ins" if len(names) > 1 else "is a generated stand-in"
    remedy = "For the originals, run bench trace fetch q15 or bench trace import FILE."
    return [Paragraph(f"{listing(names)} {what}. {remedy}")]


def key(comparisons: list[Comparison]) -> Paragraph:
    """How to read the tables, as far as these need it."""
    if not comparisons:
        return NO_RESULTS
    parts = ["Mean dB is PSNR at equal rate, averaged over the rates."]
    if any(each.trials > 1 for each in comparisons):
        parts.append("± and brackets are 95% intervals over trials.")
    else:
        parts.append("One trial gives no intervals: raise --trials.")
    if any(len(each.schemes) > 1 for each in comparisons):
        parts.append(f"= marks a tie: within noise, or under {RESOLUTION_DB} dB.")
    if any(each.bd_rate for each in comparisons):
        parts.append("Negative BD-rate and positive BD-PSNR beat the anchor.")
    for column, text in (
        ("premium_share", "Premium is the largest share of bytes sent in the lossless class."),
        ("side_psnr", "Side/central is PSNR when one path arrives, and when all do."),
    ):
        found = (one.columns.get(column) for each in comparisons for one in each.schemes)
        if any(values is not None and (values > 0).any() for values in found):
            parts.append(text)
    return Paragraph(" ".join(parts))
