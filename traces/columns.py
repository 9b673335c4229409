"""A column of a table, and what its heading and its cells say that it holds."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from traces.reading import polarity_of_name, words_of
from traces.trace import TraceError

Mask = NDArray[np.bool_]

LOSS_WORD = re.compile(r"los[st]|drop|miss|eras|timed?[ _-]?out", re.IGNORECASE)
_SEQUENCE = re.compile(r"(rtp|packet|pkt|received|recv|rx|icmp)*(seq|sequence|sn)(numbers?|num|no|nr|id)?")
_PACKETS = {"packets", "pkts", "datagrams", "count"}
_COUNTING = _PACKETS | {"packet", "pkt", "total", "sent", "received", "expected", "rx", "tx", "num", "n"}


@dataclass(frozen=True)
class Column:
    """A column: its place from 1, its heading, its cells, their values (NaN for text) and their lines."""

    place: int
    name: str
    cells: NDArray[np.object_]
    values: NDArray[np.float64]
    lines: NDArray[np.int64]

    @property
    def label(self) -> str:
        """How a message calls the column."""
        return f"column '{self.name[:30]}'" if self.name else f"column {self.place}"

    @cached_property
    def distinct(self) -> set[str]:
        """The different cells."""
        return set(self.cells)

    @cached_property
    def is_flag(self) -> Mask:
        """Which cells are 0 or 1."""
        return np.isin(self.values, (0, 1))

    @property
    def headed_sequence(self) -> bool:
        """Whether the heading is one such as ``seq``."""
        return bool(_SEQUENCE.fullmatch(re.sub(r"[\W_]", "", self.name.lower())))

    @property
    def named_sequence(self) -> bool:
        """Whether the heading announces the numbers of received packets."""
        counted = polarity_of_name(self.name) == 0 and bool(np.mean(self.values > 1) > 0.5)
        return counted or self.headed_sequence

    @property
    def counts_packets(self) -> bool:
        """Whether each row stands for many packets, by this column's count or running total of them."""
        words = set(words_of(self.name))
        if not (words & _PACKETS and words <= _COUNTING) or len(self.values) < 3:
            return False
        return bool(np.mean(self.values > 1) > 0.5 and np.mean(np.diff(self.values) == 1) < 0.2)

    def says(self, words: re.Pattern[str]) -> bool:
        """Whether a word of the heading is one of these."""
        return any(map(words.fullmatch, words_of(self.name)))

    def among(self, cells: set[str]) -> Mask:
        """Which cells are one of these."""
        return np.fromiter((cell in cells for cell in self.cells), np.bool_, len(self.cells))

    def only(self, rows: Mask) -> Self:
        """The column with these rows alone."""
        return replace(self, cells=self.cells[rows], values=self.values[rows], lines=self.lines[rows])

    def bad_cell(self, bad: Mask, expected: str) -> TraceError:
        """The refusal of the first of these cells."""
        at = int(np.argmax(bad))
        return TraceError(
            f"Line {self.lines[at]} has {self.cells[at][:30]!r} where {expected} was expected. "
            "Correct it, or start the line with #."
        )
