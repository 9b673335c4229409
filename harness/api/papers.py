"""Finding the papers, and measuring one's claims on a sequence."""

import importlib.metadata
from dataclasses import dataclass
from typing import Any

from harness.api.lab import SequenceLab
from harness.errors import InputError, suggest
from harness.experiment.planning import NothingToRunError, Teller
from harness.reproduction import GROUP, Claim, Paper


@dataclass(frozen=True)
class Findings:
    """A paper's claims on one sequence, how they were measured, and what the runs had to say."""

    claims: list[Claim]
    notes: list[str]
    remarks: list[str]


def find_papers(wanted: str) -> dict[str, Paper]:
    """The papers that a name means: ``all``, a paper's name or its start, or the name of its main scheme."""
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


def measure(
    paper: Paper, chosen: dict[str, Any], jobs: int | None = None, tell: Teller | None = None
) -> Findings:
    """Run a paper's experiments. ``chosen`` holds options of `Experiment`, with one sequence."""
    try:
        lab = SequenceLab(paper.scheme, chosen, jobs, tell, paper.frames)
    except NothingToRunError as error:
        return Findings([], [f"Skipped: {error}"], [])
    claims = list(paper.claims(lab))
    footage = lab.footage
    notes = [f"{footage.frames} frames at {footage.width}x{footage.height}. {paper.conditions}"]
    if paper.ours:
        notes.append(f"Our reading: {paper.ours}")
    if lab.stand_ins:
        notes.append(f"Stand-ins replace {', '.join(sorted(lab.stand_ins))}: see `bench trace fetch q15`.")
    remarks = lab.remarks or [f"Warning: {line}" for line in footage.warnings]
    return Findings(claims, notes, list(dict.fromkeys(remarks)))
