"""Between slices and source symbols.

A symbol is either one whole payload, or a piece of a stream of payloads::

    piece  = mark, the offset of the first record that starts in it, bytes of the stream
    record = length, payload

``mark`` is a prefix that no payload has. The offset lets a receiver find its place again after a loss.
"""

import bisect
import itertools
from collections.abc import Iterable, Iterator, Sequence

from harness import pack_varint, split_varint

_OFFSET_BYTES = 2


def one_slice_each(payloads: Iterable[bytes], slice_bytes: int, mark: bytes) -> list[bytes]:
    """A symbol for each payload. A macroblock too long for a slice is cut up, lest it lengthen all parity."""
    size = slice_bytes + len(mark)
    return [
        symbol
        for payload in payloads
        for symbol in ([payload] if len(payload) <= size else pieces([payload], size, mark))
    ]


def pieces(payloads: Iterable[bytes], size: int, mark: bytes, at_least: int = 1) -> list[bytes]:
    """The payloads as one stream, cut evenly into the fewest symbols of at most ``size`` bytes."""
    records = [pack_varint(len(payload)) + payload for payload in payloads]
    starts = list(itertools.accumulate(map(len, records), initial=0))
    stream = b"".join(records)
    if not stream:
        return []
    count = max(at_least, -(-len(stream) // (size - len(mark) - _OFFSET_BYTES)))
    symbols = []
    for start, stop in itertools.pairwise(len(stream) * n // count for n in range(count + 1)):
        offset = min(stop, starts[bisect.bisect_left(starts, start)]) - start
        symbols.append(mark + pack_varint(offset) + stream[start:stop])
    return symbols


def payloads_in(symbols: Sequence[bytes | None], mark: bytes) -> list[bytes]:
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
            payloads += _whole_records(b"".join(run))
            run = []
        if symbol is not None:
            payloads.append(symbol)
    return payloads


def _whole_records(stream: bytes) -> Iterator[bytes]:
    place = 0
    while place < len(stream):
        front = stream[place : place + 10] + b"\0"  # ends a length that the loss cut short
        length, rest = split_varint(front)
        start = place + len(front) - len(rest)
        place = start + length
        if place <= len(stream):
            yield stream[start:place]
