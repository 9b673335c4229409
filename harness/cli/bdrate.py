"""``bench bdrate``: Bjøntegaard deltas between two CSV files."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from harness.cli.console import complain, printable

Values = list[float]


def bdrate(
    anchor: Annotated[Path, typer.Argument(metavar="ANCHOR.csv", help="The anchor's rates and PSNR.")],
    test: Annotated[Path, typer.Argument(metavar="TEST.csv", help="The points to compare with it.")],
    method: Annotated[str, typer.Option(help="The interpolation: pchip, cubic or akima.")] = "pchip",
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Compute BD-rate and BD-PSNR from two CSV files with columns such as kbps and psnr."""
    from reports import ReportError
    from reports.bd.points import listed, read_curves

    method = method.lower()
    (anchors, ours), (tests, theirs) = read_curves(anchor), read_curves(test)
    ours.check_like(theirs)
    if anchors.keys() != tests.keys():
        raise ReportError(
            f"{anchor} holds {listed(anchors)} and {test} {listed(tests)}. Give both files the same names, "
            "or put each curve in a file of its own."
        )
    metric = ours.metric or theirs.metric or "PSNR"
    curves, lines, notes = {}, [], []
    for name in anchors:
        curves[name], printed, cautions = _compare((*anchors[name], *tests[name]), method, metric)
        lines += [printable(name), *(f"  {line}" for line in printed)] if name else printed
        notes += [f"{name}: {caution}" if name else caution for caution in cautions]
    if any(figures["bd_psnr_db"] is None for figures in curves.values()):
        complain("warning", "The files have no range of rates in common. Check that they use the same unit.")
    if as_json:
        figures = curves.get("") or {"bd_rate_percent": None, "bd_psnr_db": None, "curves": curves}
        named = {} if metric == "PSNR" else {"metric": metric}
        print(json.dumps({**figures, **named, "method": method, "warnings": notes}))
    else:
        print(*lines, f"Method: {method}", sep="\n")


def _compare(
    points: tuple[Values, Values, Values, Values], method: str, metric: str
) -> tuple[dict[str, Any], list[str], list[str]]:
    """The figures of one pair of curves, the lines that print them, and the warnings."""
    from reports import BDError, bd_psnr, bd_rate

    figures: dict[str, float | None] = {}
    lines, notes, unit = [], [], "" if metric == "VMAF" else " dB"
    for key, name, compute, form in (
        ("bd_rate_percent", "BD-rate", bd_rate, "{:+.2f}% (negative: the test needs less rate)"),
        ("bd_psnr_db", f"BD-{metric}", bd_psnr, f"{{:+.3f}}{unit} (positive: the test has higher quality)"),
    ):
        try:
            delta = compute(*points, method)
        except BDError as error:
            figures[key] = None
            lines.append(f"{name}: undefined ({error})")
            notes.append(f"{name} is undefined: {error}")
        else:
            figures[key] = delta.value
            lines.append(f"{name}: {form.format(delta.value)}")
            lines += [f"  warning: {caution}" for caution in delta.cautions]
            notes += [f"{name}: {caution}" for caution in delta.cautions]
    return figures, lines, notes
