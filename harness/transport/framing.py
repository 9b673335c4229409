"""Between payloads and the source symbols of any erasure code.

A symbol is either one whole payload, or a piece of a stream of payloads::

    piece  = mark, the offset of the first record that starts in it, bytes of the stream
    record = length, payload

The offset lets a receiver find its place again after a loss. ``mark`` is a prefix that no payload has;
a block of nothing but pieces needs none.
"""

import bisect
import itertools
from collections.abc import Iterable, Iterator, Sequence

from harness.transport.varint import pack_varint, split_varint

__all__ = ["contents", "payloads_in", "pieces"]

OFFSET_BYTES = 2


def pieces(payloads: Iterable[bytes], size: int, mark: bytes = b"", at_least: int = 1) -> list[bytes]:
    """The payloads as one stream, cut evenly into the fewest symbols of at most ``size`` bytes."""
    records = as_records(payloads)
    if not records:
        return []
    count = max(at_least, -(-sum(map(len, records)) // (size - len(mark) - OFFSET_BYTES)))
    return [mark + pack_varint(offset) + piece for offset, piece in _cut(records, count)]


def contents(payloads: Iterable[bytes], count: int) -> list[tuple[int, int]]:
    """For each of ``count`` `pieces`, the first and the last of the payloads that it has bytes of."""
    ends = list(itertools.accumulate(map(len, as_records(payloads))))
    cuts = itertools.pairwise(ends[-1] * n // count for n in range(count + 1))
    return [(bisect.bisect(ends, start), bisect.bisect(ends, max(start, stop - 1))) for start, stop in cuts]


def equal_pieces(records: Sequence[bytes], count: int) -> list[bytes]:
    """``count`` symbols of one length: empty records fill the last, and every offset takes two bytes."""
    padding = [b"\0"] * (-sum(map(len, records)) % count)
    cut = _cut([*records, *padding], count)
    return [bytes([offset & 127 | 128, offset >> 7]) + piece for offset, piece in cut]


def as_records(payloads: Iterable[bytes]) -> list[bytes]:
    return [pack_varint(len(payload)) + payload for payload in payloads]


def _cut(records: Sequence[bytes], count: int) -> Iterator[tuple[int, bytes]]:
    starts = list(itertools.accumulate(map(len, records), initial=0))
    stream = b"".join(records)
    for start, stop in itertools.pairwise(len(stream) * n // count for n in range(count + 1)):
        yield min(stop, starts[bisect.bisect_left(starts, start)]) - start, stream[start:stop]


def payloads_in(symbols: Sequence[bytes | None], mark: bytes = b"") -> list[bytes]:
    """Every payload that is whole in a block's symbols. None stands for a lost symbol."""
    payloads: list[bytes] = []
    run: list[bytes] = []
    for symbol in [*symbols, None]:
        if symbol is not None and symbol.startswith(mark):
            offset, piece = split_varint(symbol[len(mark) :])
            if run or offset < len(piece):
                run.append(piece if run else piece[offset:])
            continue
        if run:
            payloads += whole_records(b"".join(run))
            run = []
        if symbol is not None:
            payloads.append(symbol)
    return payloads


def whole_records(stream: bytes) -> Iterator[bytes]:
    place = 0
    while place < len(stream):
        front = stream[place : place + 10] + b"\0"  # ends a length that the loss cut short
        length, rest = split_varint(front)
        start = place + len(front) - len(rest)
        place = start + length
        if place <= len(stream):
            yield stream[start:place]
