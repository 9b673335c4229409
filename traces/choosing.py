"""Which column of a table tells the losses."""

import re
from dataclasses import replace

import numpy as np

from traces.columns import LOSS_WORD, Column
from traces.logs import summaries
from traces.outcomes import MEASURED, Outcomes, by_holes, by_words, has_holes, unknown_word
from traces.reading import Reading, polarity_of_name
from traces.sequence import are_whole, counts_up, read_numbers, read_sequence_numbers, share_in_step
from traces.splitting import one_stream
from traces.trace import TraceError

_OTHER_FLAG = re.compile(
    r"m|marker|padding|ext|extension|key|keyframe|idr|intra|view|stream|eye|camera|path|layer|version|cc|ecn"
    r"|dup|duplicate|rtx|resent|retransmit(ted)?|retransmission|reordered|fec|parity|last|first"
)
_ANY_FLAG = re.compile(r"flags?|status|state|result|value|pattern|trace|err|errors?|late|fail(ed)?")
_PLURAL, _INTERVALS = re.compile(r"packets|pkts"), ("second", "sec", "interval")
_TIME = re.compile(r"time|timestamp|ts|[mun]?s|secs?|seconds?|milliseconds|interval")


def choose_and_read(columns: list[Column], wanted: str | None, stream: str | None) -> Reading:
    """Read the column that is ``wanted``, or the only one that can be meant, in the rows of one stream."""
    _check_rows_are_packets(columns, wanted)
    chosen = None if wanted is None else _find(columns, wanted)
    numbered = [column for column in columns if column.named_sequence]
    numbers = chosen if chosen and _is_numbers(chosen) else numbered[0] if len(numbered) == 1 else None
    if numbers and 0 < np.count_nonzero(filled := numbers.cells != "") < len(filled):
        others = [column for column in columns if column is not numbers]
        if chosen is numbers or not (chosen or _named_flags(others)):  # such rows are of other protocols
            columns = [column.only(filled) for column in columns]
    place = numbers.place if numbers else 0
    columns, where, warnings = one_stream(columns, place, stream)
    if chosen:
        reading = _read_chosen(next(column for column in columns if column.place == chosen.place), columns)
    else:
        reading = _read_only_column(columns[0]) if len(columns) == 1 else _read_plainest(columns)
    return replace(reading, form=reading.form + where, warnings=(*warnings, *reading.warnings))


def _find(columns: list[Column], wanted: str) -> Column:
    for column in columns:
        if wanted.lower() in (column.name.lower(), str(column.place)):
            return column
    raise _choose(f"It has no column '{wanted}'.", columns)


def _check_rows_are_packets(columns: list[Column], wanted: str | None) -> None:
    totals = [column for column in _named_flags(columns) if column.says(_PLURAL)]
    if not totals and any(column.headed_sequence for column in columns):
        return
    for column in columns:
        if column.counts_packets:
            raise summaries(f"Its {column.label} counts many packets a row.")
        if all(re.fullmatch(r"\d+\.\d+ ?- ?\d+\.\d+", cell) for cell in column.cells[:9]):
            raise summaries(f"Its {column.label} holds intervals of time.")
    if totals and wanted is None and len(columns) > 1:
        steps = np.diff(totals[0].values)
        if any(c.name.lower() in _INTERVALS for c in columns) or (steps.any() and np.all(steps >= 0)):
            problem = (
                f"Its {totals[0].label} may count losses over time. Choose it if each row is one packet."
            )
            raise _choose(problem, columns)


def _is_numbers(column: Column) -> bool:
    return column.named_sequence or (
        counts_up(values := column.values[column.cells != ""]) and values.max() > 1
    )


def _named_flags(columns: list[Column]) -> list[Column]:
    return [c for c in columns if polarity_of_name(c.name) is not None and not c.named_sequence]


def _read_only_column(column: Column) -> Reading:
    if column.says(_TIME) and not column.named_sequence and not column.is_flag.all():
        raise TraceError(
            f"Its {column.label} holds times, which tell no losses. Give a flag for each packet, or the "
            "numbers of the received packets under the heading 'seq'."
        )
    return _read(column)


def _read_chosen(column: Column, columns: list[Column]) -> Reading:
    numbered = [each for each in columns if each.headed_sequence]
    if column.named_sequence:
        return _read(column, next(filter(None, map(by_words, columns)), None))
    if outcomes := by_words(column) or by_holes(column):
        return _read(numbered[0], outcomes) if len(numbered) == 1 else outcomes.row_by_row()
    return _read(column)


def _read_plainest(columns: list[Column]) -> Reading:
    numbered = [column for column in columns if column.named_sequence]
    named = _named_flags(columns)
    worded = [outcomes for outcomes in map(by_words, columns) if outcomes]
    if len(worded) == 1 and len(numbered) < 2 and not any(column.is_flag.all() for column in named):
        return _read(numbered[0], worded[0]) if numbered else worded[0].row_by_row()
    flags = named or [c for c in columns if c.is_flag.all() and (_about_loss(c) or not c.says(_OTHER_FLAG))]
    if len(flags) == 1:
        return _read_flags(flags[0], numbered, columns)
    if not flags and not worded and len(numbered) == 1:
        for column in columns:
            if word := unknown_word(column):
                problem = f"Whether {word[:30]!r} in {column.label} is a loss is unclear."
                raise TraceError(
                    f"{problem} Write lost or ok there, or add :column={numbered[0].place} to the name to "
                    "count only the missing numbers."
                )
            if column.says(MEASURED) and has_holes(column):
                problem = f"Rows without a value in {column.label} may be losses: choose it if they are."
                raise _choose(problem, columns)
        if (reading := _read(numbered[0])).ones.any():  # without gaps, it may list the lost packets too
            return reading
        if not any(map(_may_mark_losses, columns)):
            warning = f"There is no gap in {numbered[0].label}, so nothing is taken as lost."
            return replace(reading, warnings=(*reading.warnings, warning))
    raise _choose("No one column of it is plainly loss flags or received sequence numbers.", columns)


def _read_flags(flags: Column, numbered: list[Column], columns: list[Column]) -> Reading:
    plain = _about_loss(flags) or polarity_of_name(flags.name) is not None
    if numbered and (
        any(_read(column.only(column.cells != "")).ones.any() for column in numbered)
        or not (plain or flags.says(_ANY_FLAG))
    ):
        raise _choose(f"Both {flags.label} and gaps in {numbered[0].label} may be the losses.", columns)
    warning = f"The flags were taken from {flags.label}. Add :column={flags.place} to confirm that."
    return _read(flags) if plain else replace(_read(flags), warnings=(warning,))


def _about_loss(column: Column) -> bool:
    return bool(LOSS_WORD.search(column.name))


def _may_mark_losses(column: Column) -> bool:
    return "" in column.distinct or any(map(LOSS_WORD.search, {column.name, *column.distinct}))


def _read(column: Column, outcomes: Outcomes | None = None) -> Reading:
    values = column.values
    if column.named_sequence and not (column.is_flag.all() and len(values) > 2):
        if not are_whole(values):
            raise column.bad_cell(~(values >= 0) | (values != np.floor(values)), "a sequence number")
        _check_numbers_packets(column)
        form = f"sequence numbers in {column.label}"
        numbers = values.astype(np.int64)
        return outcomes.by_number(numbers, form) if outcomes else read_sequence_numbers(numbers, form)
    if column.is_flag.all():
        return Reading(values == 1, f"flags in {column.label}", polarity_of_name(column.name))
    if np.isnan(values).any():
        raise column.bad_cell(np.isnan(values), "0 or 1")
    if column.is_flag.mean() > 0.5 or _about_loss(column):
        raise column.bad_cell(~column.is_flag, "0 or 1")
    return read_numbers(values, column.label)


def _check_numbers_packets(column: Column) -> None:
    """A counter read now and then would seem to lose nearly all, and one read for each packet nothing."""
    share, steps = share_in_step(column.values), np.diff(column.values)
    if len(steps) >= 8 and share == 0:
        raise summaries(f"No two numbers in its {column.label} follow each other.")
    stalls = (steps == 0).any() and np.isin(steps, (0, 1)).all()
    if not column.headed_sequence and len(steps) > 2 and (share < 0.2 or stalls):
        raise TraceError(
            f"Its {column.label} looks like a running total or like times. Give a row for each packet, and "
            "if these are the packets' own numbers, head them 'seq'."
        )


def _choose(problem: str, columns: list[Column]) -> TraceError:
    choices = ", ".join(column.name[:30] or str(column.place) for column in columns[:12])
    return TraceError(f"{problem} Add :column=NAME or :column=NUMBER to its name. It has: {choices}.")
