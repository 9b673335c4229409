"""``bench reproduce``."""

import json
import math
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from harness.cli.console import complain, printable
from harness.cli.options import Frames, Jobs, Seed, Sequences, Size, Start, option

if TYPE_CHECKING:
    from harness.reproduction import Claim, Paper

_COLUMNS = ("claim", "published", "ours", "verdict")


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
    from harness.cli.lab import SchemeFailedError

    chosen = {"frames": frames, "start": start, "size": size, "trials": trials, "seed": seed}
    sections, failed = [], False
    for name, described in _papers(paper).items():
        for spec in sequence or ["scene"]:
            try:
                section = _section(name, described, chosen | {"sequences": spec}, jobs)
            except SchemeFailedError as error:
                complain("error", f"{name} on {spec}: {error}")
                failed = True
                continue
            sections.append(section)
            if form is not Format.JSON:
                (_print_markdown if form is Format.MD else _print_table)(section)
    if form is Format.JSON:
        print(json.dumps(sections, indent=2))
    if failed:
        raise typer.Exit(1)


def _papers(wanted: str) -> dict[str, "Paper"]:
    """The papers that a name means: ``all``, a paper's name or its start, or the name of its main scheme."""
    import importlib.metadata

    from harness.errors import InputError, suggest
    from harness.reproduction import GROUP

    points = sorted(importlib.metadata.entry_points(group=GROUP), key=lambda point: point.name)
    papers: dict[str, Paper] = {point.name: point.load() for point in points}
    if wanted == "all":
        return papers
    found = {
        n: paper for n, paper in papers.items() if n.startswith(wanted.lower()) or wanted == paper.scheme
    }
    if len(found) != 1:
        raise InputError(f"'{wanted}' is not the name of one paper. {suggest(wanted, [*papers, 'all'])}")
    return found


def _section(name: str, paper: "Paper", chosen: dict[str, Any], jobs: int | None) -> dict[str, Any]:
    from harness.cli.lab import SequenceLab
    from harness.experiment.planning import NothingToRunError

    section = {"paper": name, "title": paper.citation.title, "sequence": chosen["sequences"], "claims": []}
    try:
        lab = SequenceLab(paper.scheme, chosen, jobs)
    except NothingToRunError as error:
        return section | {"notes": [f"Skipped: {error}"]}
    claims = [_row(claim) for claim in paper.claims(lab)]
    footage = lab.footage
    notes = [f"{footage.frames} frames at {footage.width}x{footage.height}. {paper.conditions}"]
    if lab.stand_ins:
        notes.append(f"Stand-ins replace {', '.join(sorted(lab.stand_ins))}: see `bench trace fetch q15`.")
    return section | {"claims": claims, "notes": notes}


def _row(claim: "Claim") -> dict[str, Any]:
    row: dict[str, Any] = {"claim": claim.text, "published": claim.published, "verdict": claim.verdict}
    if isinstance(claim.ours, str):
        return row | {"ours": claim.ours, "value": None, "low": None, "high": None, "unit": claim.unit}
    figure = claim.ours
    digits = 1 if claim.unit == "%" else 2
    text = f"{figure.value:.{digits}f}{'' if claim.unit == '%' else ' '}{claim.unit}".strip()
    if figure.low < figure.high:
        text += f" [{figure.low:.{digits}f}, {figure.high:.{digits}f}]"
    numbers = {key: float(value) if math.isfinite(value) else None for key, value in vars(figure).items()}
    return row | {"ours": text, **numbers, "unit": claim.unit}


def _print_table(section: dict[str, Any]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console()
    console.print(Text(printable(f"\n{section['paper']} on {section['sequence']}"), style="bold"))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in _COLUMNS:
        table.add_column(column.capitalize(), overflow="fold", no_wrap=column == "verdict")
    for row in section["claims"]:
        table.add_row(*(Text(row[column]) for column in _COLUMNS))
    if section["claims"]:
        console.print(table)
    for note in section["notes"]:
        console.print(Text(printable(note)))


def _print_markdown(section: dict[str, Any]) -> None:
    import re

    sequence = re.sub(r"([\\`*_\[\]<>|&#~$])", r"\\\1", " ".join(printable(section["sequence"]).split()))
    print(f"### {section['paper']} on {sequence}\n")
    if section["claims"]:
        rows = [[row[column] for column in _COLUMNS] for row in section["claims"]]
        for cells in ([column.capitalize() for column in _COLUMNS], ["---"] * len(_COLUMNS), *rows):
            print(f"| {' | '.join(cells)} |")
        print()
    print(" ".join(section["notes"]), end="\n\n")
