"""What a run makes of each cell of its plan."""

from dataclasses import dataclass, field
from typing import Any

from harness.trial.cell import Cell


@dataclass
class Outcome:
    """What became of a cell: its rows, or why it has none. ``frames`` has trial 0's scores by frame."""

    cell: Cell
    rows: list[dict[str, Any]] = field(default_factory=list)
    frames: dict[str, list[float]] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    extent: tuple[int, int] = (0, 0)
    skip: str | None = None
    failure: str | None = None
    traceback: str = ""
