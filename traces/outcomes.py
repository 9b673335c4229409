"""Logs that have a row for a lost packet too, and mark it by a word or by a missing measurement."""

import re
from dataclasses import dataclass

import numpy as np

from traces.columns import Column, Mask
from traces.reading import Reading
from traces.sequence import Integers, place_numbers
from traces.trace import TraceError

MEASURED = re.compile(r"rtt|owd|delay|latency|arrival|arrived|recv|rcv|received?|rx")
_STATUS = re.compile(r"status|state|result|outcome|event")
_LOST = re.compile(
    r"(packet |request )?(lost|loss|drop(ped)?|miss(ing|ed)?|erased|timed? ?out|fail(ed|ure)?|discard(ed)?)"
    r"|.*unreachable|no (reply|answer|response)|not received"
)
_ARRIVED = re.compile(
    r"ok|good|success|received?|recv|rcvd|rx|r|arrived|delivered|reply|ack(ed)?|dup(licate)?"
)
_SENT = re.compile(r"sen[dt]|tx|s")
_HOLE = re.compile(r"|[-*?]+|#?n/?a|nan|null|none|inf|-1(\.0*)?", re.IGNORECASE)
_MEASUREMENT = re.compile(r"[-+<.]?\d")
_MAX_WORDS = 12


@dataclass(frozen=True)
class Outcomes:
    """The rows that say that a packet arrived, that it was lost, or only that it was sent."""

    column: Column
    arrived: Mask
    lost: Mask
    sent: Mask

    def row_by_row(self) -> Reading:
        """The losses where nothing numbers the packets, so that each must have one row."""
        if self.sent.any():
            raise TraceError(
                f"Its {self.column.label} lists events, and nothing says of which packet. Head the column of "
                "the packets' numbers 'seq'."
            )
        return Reading(self.lost, f"outcomes in {self.column.label}", fixed=True)

    def by_number(self, numbers: Integers, form: str) -> Reading:
        """A packet arrived if a row says so. Where none ever does, it arrived unless a row says otherwise."""
        numbering = place_numbers(numbers)
        if not self.arrived.any():
            losses = numbering.losses(self.sent) | ~numbering.losses(self.lost)
        else:
            losses = numbering.losses(self.arrived)
        if self.sent.any() and (numbering.restarts or numbering.losses(self.sent)[~losses].sum() > 0):
            raise TraceError(
                f"By its {self.column.label}, the packets that were sent are not those that arrived. Keep "
                "the rows of those that arrived."
            )
        form += f", outcomes in {self.column.label}"
        return Reading(losses, form, fixed=True, warnings=tuple(numbering.warnings(numbers)))


def _words(column: Column) -> dict[str, str]:
    """The cells that are no numbers, each in plain spelling; none if they are too many to be outcomes."""
    cells = {cell for cell in set(column.cells[np.isnan(column.values)]) if not _MEASUREMENT.match(cell)}
    return {} if len(cells) > _MAX_WORDS else {c: re.sub(r"[\W_]+", " ", c.lower()).strip() for c in cells}


def by_words(column: Column) -> Outcomes | None:
    """The outcomes of a column of words such as ok and lost, or of measurements and such words."""
    words = _words(column)
    lost, arrived, sent = (
        {cell for cell, word in words.items() if kind.fullmatch(word)} for kind in (_LOST, _ARRIVED, _SENT)
    )
    if sent:
        lost |= words.keys() & {"d", "D"}
    if not (lost or (arrived and sent)) or words.keys() - lost - arrived - sent - {""}:
        return None
    gone, left = column.among(lost), column.among(sent)
    blank_is_unclear = "" in words and (arrived or not np.isnan(column.values).all())
    return None if blank_is_unclear else Outcomes(column, ~gone & ~left, gone, left)


def unknown_word(column: Column) -> str | None:
    """A word that is not known, in a column whose other words or whose heading tell of outcomes."""
    words = _words(column)
    telling = any(map(_LOST.fullmatch, words.values())) or (
        len(column.distinct) > 1 and (column.says(_STATUS) or column.says(MEASURED))
    )
    known = (_LOST, _ARRIVED, _SENT)
    strange = (
        cell
        for cell, word in sorted(words.items())
        if not _HOLE.fullmatch(cell) and not any(k.fullmatch(word) for k in known)
    )
    return next(strange, None) if telling else None


def _holes(column: Column) -> Mask:
    suspects = set(column.cells[~(column.values >= 0)])
    return column.among(set(filter(_HOLE.fullmatch, suspects)))


def has_holes(column: Column) -> bool:
    """Whether some rows, and not all, lack a value."""
    return bool((holes := _holes(column)).any() and not holes.all())


def by_holes(column: Column) -> Outcomes | None:
    """The outcomes of a column of measurements, of which a lost packet has none."""
    holes = _holes(column)
    if not has_holes(column) or column.is_flag[~holes].all():
        return None
    holes |= column.among({cell for cell, word in _words(column).items() if _LOST.fullmatch(word)})
    if (strange := ~holes & np.array([not re.search(r"\d", cell) for cell in column.cells])).any():
        raise column.bad_cell(strange, "a measurement or an empty cell")
    return Outcomes(column, ~holes, holes, np.zeros_like(holes))
