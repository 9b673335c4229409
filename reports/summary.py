"""The summary that ends a run."""

import pandas as pd
from rich.console import Console

from reports.analysis import Manifest, analyse
from reports.averages import averages
from reports.content.deadlines import across_deadlines, deadline_key, deadline_table, winners
from reports.content.remarks import remarks
from reports.content.sections import key, stand_in_notice, title
from reports.content.standings import ranking_table
from reports.content.verdicts import verdict
from reports.document import Block, Heading, Paragraph
from reports.render.terminal import show
from reports.standing import Contest


def print_summary(
    results: pd.DataFrame,
    manifest: Manifest,
    console: Console,
    *,
    anchor: str | None = None,
    method: str = "pchip",
) -> None:
    """Print the verdict and the ranking for each sequence, trace and track.

    Several deadlines share a table.
    ``anchor`` replaces the anchor of the track that it belongs to. ``method`` is the BD interpolation.
    """
    comparisons = analyse(results, manifest, anchor, method)
    contests: list[Contest] = [*comparisons, *averages(comparisons)]
    blocks: list[Block] = []
    sweeps, single = across_deadlines(contests)
    for sweep in sweeps:
        blocks.append(Heading(title(sweep[0], manifest, deadline=False), 2))
        blocks += [Paragraph(line, strong=True) for line in winners(sweep)]
        blocks.append(deadline_table(sweep, manifest))
    for contest in single:
        blocks.append(Heading(title(contest, manifest), 2))
        blocks += [Paragraph(sentence, strong=True) for sentence in verdict(contest)]
        blocks.append(ranking_table(contest, manifest, brief=True))
    if sweeps:
        blocks.append(deadline_key(comparisons))
    if single or not sweeps:
        blocks.append(key(comparisons, brief=True))
    blocks += stand_in_notice(comparisons, manifest)
    show([*blocks, *remarks(comparisons, manifest, anchor, brief=True)], console)
