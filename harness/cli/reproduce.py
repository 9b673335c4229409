"""``bench reproduce``."""

import json
import math
import re
from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from harness.cli.console import complain, printable
from harness.cli.options import Frames, Jobs, Seed, Sequences, Size, Start, option

if TYPE_CHECKING:
    from harness.reproduction import Claim

_COLUMNS = ("claim", "reading", "published", "ours", "verdict")


class Grid(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class Format(StrEnum):
    TABLE = "table"
    MD = "md"
    JSON = "json"


def reproduce(
    paper: Annotated[str, typer.Argument(help="lin2015, mvc-qos, tan2009, rahimi2018, liu-imvs, or all.")],
    sequence: Sequences = None,
    frames: Frames = None,
    start: Start = None,
    size: Size = None,
    trials: Annotated[int | None, option("N", "Loss patterns for each cell.", "the paper's")] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    form: Annotated[Format, typer.Option("--format", help="How to print the claims.")] = Format.TABLE,
) -> None:
    """Run a paper's own experiment, and set our figures beside its claims."""
    from harness.api.lab import SchemeFailedError
    from harness.api.papers import find_papers, measure
    from harness.api.telling import tell

    chosen = {"frames": frames, "start": start, "size": size, "trials": trials, "seed": seed}
    sections, failed = [], False
    for number, (name, described) in enumerate(find_papers(paper).items()):
        for spec in sequence or ["scene"]:
            try:
                found = measure(described, chosen | {"sequences": spec}, jobs, None if number else tell)
            except SchemeFailedError as error:
                complain("error", f"{name} on {spec}: {error}")
                failed = True
                continue
            section: dict[str, Any] = {"paper": name, "title": described.citation.title, "sequence": spec}
            section |= vars(found) | {"claims": list(map(_row, found.claims))}
            sections.append(section)
            if form is not Format.JSON:
                (_print_markdown if form is Format.MD else _print_table)(section)
    if form is Format.JSON:
        print(json.dumps(sections, indent=2))
    if failed:
        raise typer.Exit(1)


def _row(claim: "Claim") -> dict[str, Any]:
    row: dict[str, Any] = {
        "claim": claim.text,
        "reading": claim.reading,
        "published": claim.published,
        "verdict": claim.verdict,
        "cause": (claim.cause or "Not known.") if claim.failed else None,
        "points": [{key: _plain(value) for key, value in point.items()} for point in claim.points],
        "unit": claim.unit,
    }
    figure = claim.idle or claim.ours
    if isinstance(figure, str) or math.isnan(figure.value):
        reason = figure if isinstance(figure, str) else "undefined on this sequence"
        return row | {"ours": reason, "value": None, "low": None, "high": None}
    digits = 1 if claim.unit == "%" else 2 if claim.unit == "dB" or abs(figure.value) >= 1 else 3
    text = f"{figure.value:.{digits}f}{'' if claim.unit == '%' else ' '}{claim.unit}".strip()
    if figure.high - figure.low > 1e-9:
        text += f" [{figure.low:.{digits}f}, {figure.high:.{digits}f}]"
    return row | {"ours": text} | {key: _plain(value) for key, value in vars(figure).items()}


def _plain(value: float | str) -> float | str | None:
    return value if isinstance(value, str) else float(value) if math.isfinite(value) else None


def _blocks(section: dict[str, Any]) -> Iterator[str | list[str] | Grid]:
    """A section as paragraphs, lists and tables. Claims that fail for one cause share a footnote."""
    claims = section["claims"]
    causes = list(dict.fromkeys(row["cause"] for row in claims if row["cause"]))
    columns = [column for column in _COLUMNS if any(row[column] for row in claims)]
    marked = [
        row | {"verdict": f"{row['verdict']} ({causes.index(row['cause']) + 1})"} if row["cause"] else row
        for row in claims
    ]
    if claims:
        yield Grid([c.capitalize() for c in columns], [[row[c] or "" for c in columns] for row in marked])
    if causes:
        yield [f"({number}) {cause}" for number, cause in enumerate(causes, 1)]
    for points in (row["points"] for row in claims if row["points"]):
        yield Grid(list(points[0]), [list(map(_cell, point.values())) for point in points])
    yield " ".join(section["notes"])
    if section["remarks"]:
        yield section["remarks"]


def _cell(value: float | str | None) -> str:
    return f"{value:.2f}" if isinstance(value, float) else value or ""


def _print_table(section: dict[str, Any]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console()
    console.print(Text(printable(f"\n{section['paper']} on {section['sequence']}"), style="bold"))
    for block in _blocks(section):
        if isinstance(block, Grid):
            table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
            for column in block.header:
                table.add_column(column, overflow="fold", no_wrap=column == "Verdict")
            for cells in block.rows:
                table.add_row(*map(Text, cells))
            console.print(table)
        else:
            console.print(Text(printable(block if isinstance(block, str) else "\n".join(block))))
        console.print()


def _print_markdown(section: dict[str, Any]) -> None:
    print(f"### {section['paper']} on {_escaped(section['sequence'])}\n")
    for block in _blocks(section | {"remarks": list(map(_escaped, section["remarks"]))}):
        if isinstance(block, Grid):
            rows = block.header, ["---"] * len(block.header), *block.rows
            lines = [f"| {' | '.join(cells)} |" for cells in rows]
        else:
            lines = [block] if isinstance(block, str) else [f"- {line}" for line in block]
        print(*lines, sep="\n", end="\n\n")


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&#~$])", r"\\\1", " ".join(printable(text).split()))
