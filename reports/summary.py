"""The summary that ends a run."""

import pandas as pd
from rich.console import Console

from reports.analysis import Manifest, analyse
from reports.averages import averages
from reports.content.remarks import remarks
from reports.content.sections import average_section, comparison_section, key, stand_in_notice
from reports.render.terminal import show


def print_summary(
    results: pd.DataFrame,
    manifest: Manifest,
    console: Console,
    *,
    anchor: str | None = None,
    method: str = "pchip",
) -> None:
    """Print the ranking and the quality at each rate for each sequence, trace and track.

    ``anchor`` replaces the anchor of the track that it belongs to. ``method`` is the BD interpolation.
    """
    comparisons = analyse(results, manifest, anchor, method)
    sections = [block for each in comparisons for block in comparison_section(each, manifest)]
    sections += [block for each in averages(comparisons) for block in average_section(each, manifest)]
    closing = [key(comparisons), *stand_in_notice(comparisons, manifest)]
    show([*sections, *closing, *remarks(comparisons, manifest, anchor, brief=True)], console)
