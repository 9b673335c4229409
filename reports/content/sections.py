"""The parts that the terminal summary and the report have in common."""

from reports.analysis import Comparison, Manifest
from reports.content.tables import quality_table, ranking_table, verdict
from reports.content.wording import count, is_stand_in
from reports.document import Block, Heading, Paragraph

NO_RESULTS = Paragraph("There are no results: no scheme ran.", strong=True)


def comparison_section(comparison: Comparison, manifest: Manifest) -> list[Block]:
    """The heading, the verdict and the tables of one condition."""
    sequence, trace, track = comparison.condition
    blocks: list[Block] = [
        Heading(f"{track.capitalize()} track: {sequence} on {trace}, {count(comparison.trials, 'trial')}", 2),
        *verdict(comparison),
        ranking_table(comparison, manifest),
        quality_table(comparison, manifest),
    ]
    if is_stand_in(trace, manifest):
        blocks.append(
            Paragraph(f"{trace} is a generated stand-in; bench trace import FILE brings the original.")
        )
    return blocks


def key(comparisons: list[Comparison]) -> Paragraph:
    """How to read the tables, as far as these need it."""
    if not comparisons:
        return NO_RESULTS
    parts = ["Mean dB is PSNR at equal rate, averaged over the rates."]
    if any(each.trials > 1 for each in comparisons):
        parts.append("± and brackets are 95% intervals over trials; = marks a tie within noise.")
    else:
        parts.append("One trial gives no intervals: raise --trials.")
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
