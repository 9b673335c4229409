"""``bench bdrate``: Bjøntegaard deltas between two CSV files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from harness.cli.console import complain


def bdrate(
    anchor: Annotated[Path, typer.Argument(metavar="ANCHOR.csv", help="The anchor's rates and PSNR.")],
    test: Annotated[Path, typer.Argument(metavar="TEST.csv", help="The points to compare with it.")],
    method: Annotated[str, typer.Option(help="The interpolation: pchip, cubic or akima.")] = "pchip",
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Compute BD-rate and BD-PSNR from two CSV files with columns such as kbps and psnr."""
    from reports import BDError, bd_psnr, bd_rate, read_points

    method = method.lower()
    points = (*read_points(anchor), *read_points(test))
    figures: dict[str, float | None] = {}
    lines, notes = [], []
    for key, name, compute, form in (
        ("bd_rate_percent", "BD-rate", bd_rate, "{:+.2f}% (negative: the test needs less rate)"),
        ("bd_psnr_db", "BD-PSNR", bd_psnr, "{:+.3f} dB (positive: the test has higher quality)"),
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
    if figures["bd_psnr_db"] is None:
        complain("warning", "The files have no range of rates in common. Check that they use the same unit.")
    if as_json:
        print(json.dumps({**figures, "method": method, "warnings": notes}))
    else:
        print(*lines, f"Method: {method}", sep="\n")
