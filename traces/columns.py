"""Which column of a table tells the losses."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from traces.reading import Reading, polarity_of_name
from traces.sequence import are_whole, read_numbers, read_sequence_numbers
from traces.trace import TraceError

_SEQUENCE = re.compile(r"(rtp|packet|pkt|received|recv|rx|icmp)*(seq|sequence|sn)(numbers?|num|no|nr|id)?")
_LOSS_WORD = re.compile(r"los[st]|drop|miss|eras", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column: its place from 1, its heading, its cells, their values (NaN for text) and their lines."""

    place: int
    name: str
    cells: tuple[str, ...]
    values: NDArray[np.float64]
    lines: list[int]

    @property
    def label(self) -> str:
        """How a message calls the column."""
        return f"column '{self.name}'" if self.name else f"column {self.place}"

    @property
    def is_flag(self) -> NDArray[np.bool_]:
        """Which cells are 0 or 1."""
        return np.isin(self.values, (0, 1))

    @property
    def named_sequence(self) -> bool:
        """Whether the heading announces the numbers of received packets."""
        counted = polarity_of_name(self.name) == 0 and bool(np.mean(self.values > 1) > 0.5)
        return counted or bool(_SEQUENCE.fullmatch(re.sub(r"[\W_]", "", self.name.lower())))


def choose_and_read(columns: list[Column], wanted: str | None) -> Reading:
    """Read the column that is ``wanted``, or the only one that can be meant."""
    if wanted is not None:
        for column in columns:
            if wanted.lower() in (column.name.lower(), str(column.place)):
                return _read(column)
        raise _choose(f"It has no column '{wanted}'.", columns)
    if len(columns) == 1:
        return _read(columns[0])
    if any(column.name.lower().endswith("ssrc") and len(set(column.cells)) > 1 for column in columns):
        raise TraceError("It lists several streams (SSRCs). Keep the rows of one.")

    numbered = [column for column in columns if column.named_sequence]
    named = [c for c in columns if polarity_of_name(c.name) is not None and not c.named_sequence]
    flags = named or [column for column in columns if column.is_flag.all()]
    if len(flags) == 1:
        if any(_read(column).ones.any() for column in numbered):
            raise _choose(
                f"Both {flags[0].label} and gaps in {numbered[0].label} may be the losses.", columns
            )
        reading = _read(flags[0])
        if named or _LOSS_WORD.search(flags[0].name):
            return reading
        warning = f"The flags were taken from {flags[0].label}. Add :column={flags[0].place} to confirm that."
        return replace(reading, warnings=(warning,))
    if not flags and len(numbered) == 1:
        if (reading := _read(numbered[0])).ones.any():  # without gaps, it may list the lost packets too
            return reading
        if not any(map(_may_mark_losses, columns)):
            warning = f"There is no gap in {numbered[0].label}, so nothing is taken as lost."
            return replace(reading, warnings=(*reading.warnings, warning))
    raise _choose("No one column of it is plainly loss flags or received sequence numbers.", columns)


def _may_mark_losses(column: Column) -> bool:
    return "" in column.cells or any(map(_LOSS_WORD.search, {column.name, *column.cells}))


def _read(column: Column) -> Reading:
    values = column.values
    if column.named_sequence and not (column.is_flag.all() and len(values) > 2):
        if not are_whole(values):
            raise _bad_cell(column, ~(values >= 0) | (values != np.floor(values)), "a sequence number")
        return read_sequence_numbers(values.astype(np.int64))
    if column.is_flag.all():
        return Reading(values == 1, f"flags in {column.label}", polarity_of_name(column.name))
    if np.isnan(values).any():
        raise _bad_cell(column, np.isnan(values), "0 or 1")
    if column.is_flag.mean() > 0.5 or _LOSS_WORD.search(column.name):
        raise _bad_cell(column, ~column.is_flag, "0 or 1")
    return read_numbers(values, column.label)


def _bad_cell(column: Column, bad: NDArray[np.bool_], expected: str) -> TraceError:
    at = int(np.argmax(bad))
    return TraceError(
        f"Line {column.lines[at]} has {column.cells[at][:30]!r} where {expected} was expected. "
        "Correct it, or start the line with #."
    )


def _choose(problem: str, columns: list[Column]) -> TraceError:
    choices = ", ".join(column.name[:30] or str(column.place) for column in columns[:12])
    return TraceError(f"{problem} Add :column=NAME or :column=NUMBER to its name. It has: {choices}.")
