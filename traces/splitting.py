"""Logs of several streams. Read as one, each stream would fill the gaps of the others."""

import re

import numpy as np
from numpy.typing import NDArray

from traces.columns import Column, Mask
from traces.outcomes import by_words
from traces.sequence import MAX_MISORDER, Integers, are_whole, unwrapped
from traces.trace import TraceError

_STREAM = re.compile(
    r"ssrc|stream|view|flow|camera|cam|eye|channel|path|track|session|layer|run|trial|node|host|peer|user"
    r"|client|sender|receiver|source|destination|src|dst|addr|address|(s|d|src|dst)?port|dir|direction"
)
_MAX_UNNAMED, _LISTED = 16, 8


def one_stream(
    columns: list[Column], place: int, wanted: str | None
) -> tuple[list[Column], str, tuple[str, ...]]:
    """The rows of the ``wanted`` stream or of the longest, a phrase that names it, and warnings.

    Args:
        place: That of the column of sequence numbers, or 0.
    """
    numbers = next((c.values for c in columns if c.place == place and are_whole(c.values)), None)
    others = [c for c in columns if c.place != place and len(c.distinct) > 1 and not by_words(c)]
    named = [column for column in others if column.says(_STREAM) and not _is_outcome(column)]
    keys, rows = [], np.ones(len(columns[0].cells), np.bool_)
    for column in [*named, *(c for c in others if not c.says(_STREAM) and len(c.distinct) <= _MAX_UNNAMED)]:
        groups = _groups(column.cells[rows].tolist())
        if column.name.lower().endswith("ssrc") or (
            numbers is not None and _splits(numbers[rows].astype(np.int64), groups, column.says(_STREAM))
        ):
            keys.append(column)
            rows[rows] = groups == np.bincount(groups).argmax()
    if not keys and wanted is None:
        return columns, "", _mixed(named) if numbers is None else _repeated(numbers, columns)
    keys = keys or named or [column for column in columns if column.says(_STREAM)]
    if not keys:
        raise TraceError("No column of it tells streams apart. Leave out stream=.")
    names = ["/".join(cells) for cells in zip(*(key.cells for key in keys), strict=True)]
    rows, name, streams = _choose(names, wanted)
    heading = "/".join(key.name[:30] or f"column {key.place}" for key in keys)
    warning = (
        f"Its rows are of {len(streams)} streams by {heading} ({_listed(streams)}), and the longest was "
        f"taken. Add :stream={name} to the name to confirm that, or choose another."
    )
    return [c.only(rows) for c in columns], f" where {heading} is {name[:50]}", () if wanted else (warning,)


def _is_outcome(column: Column) -> bool:
    """Whether a heading such as ``view_lost`` or ``receiver_time`` only mentions a stream."""
    return 2 * len(column.distinct) > max(len(column.cells), 8) or bool(re.search("(?i)los[st]", column.name))


def _groups(cells: list[str]) -> Integers:
    codes: dict[str, int] = {}
    return np.array([codes.setdefault(cell.lower(), len(codes)) for cell in cells])


def _spellings(cells: list[str]) -> list[str]:
    """A name for each of the `_groups`."""
    return list({cell.lower(): cell for cell in cells}.values())


def _splits(numbers: Integers, groups: Integers, named: bool) -> bool:
    """Whether the groups count on their own, and do not share out one series of numbers.

    They then use the same numbers again, or ranges apart. A column that is not ``named`` like a stream must
    also explain the repeats, and the groups must take turns, which a restart or a slow clock would not do.
    """
    count = int(groups.max()) + 1
    turns = np.count_nonzero(np.diff(groups)) >= 4 * count
    if count < 2 or not (named or turns or count <= 4):
        return False
    places = unwrapped(numbers)
    parts = np.split(places[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    overlap = sum(int(np.ptp(part)) + 1 for part in parts) - (int(np.ptp(places)) + 1)
    if overlap <= 0:
        return bool(turns or (named and overlap < -MAX_MISORDER))
    distinct = sum(len(np.unique(part)) for part in parts)
    across, within = distinct - len(np.unique(places)), len(places) - distinct
    return across >= overlap / 4 and (named or (within <= across / 4 and across >= len(places) / 10))


def _choose(names: list[str], wanted: str | None) -> tuple[Mask, str, list[str]]:
    groups, streams = _groups(names), _spellings(names)
    if wanted is None:
        at = int(np.bincount(groups).argmax())
    elif (at := next((n for n, name in enumerate(streams) if _same(name, wanted)), -1)) < 0:
        raise TraceError(f"It has no stream '{wanted}'. Choose one of {_listed(streams)}.")
    return groups == at, streams[at], streams


def _same(name: str, wanted: str) -> bool:
    try:
        return int(name, 0) == int(wanted, 0)
    except ValueError:
        return name.lower() == wanted.lower()


def _mixed(named: list[Column]) -> tuple[str, ...]:
    return tuple(
        f"The rows of every value of {column.label} were taken together. Add :stream=VALUE to take one's."
        for column in named[:1]
    )


def _repeated(numbers: NDArray[np.float64], columns: list[Column]) -> tuple[str, ...]:
    """Several streams that no column tells apart look like one whose packets mostly come twice."""
    if any(map(by_words, columns)):  # each event of a packet has a row
        return ()
    ordered = unwrapped(numbers.astype(np.int64))
    if len(ordered) - len(np.unique(ordered)) < max(10, len(ordered) / 4):
        return ()
    return (
        "Many of its numbers come more than once. If the rows are of several streams, each may hide the "
        "losses of another: add a column 'stream', or keep the rows of one.",
    )


def _listed(streams: list[str]) -> str:
    return ", ".join(name[:50] for name in streams[:_LISTED]) + ", ..." * (len(streams) > _LISTED)
