"""A picture in as many packets as it needs. One that lacks a fragment is lost whole.

A fragment is two varints, the picture's step and twice the fragment's number plus one for the last, and then
its share of the slice.
"""

from collections import defaultdict
from collections.abc import Iterable

from harness import pack_varint, split_varint


def fragment(step: int, data: bytes, size: int) -> list[bytes]:
    """The payloads of one picture, each with at most ``size`` bytes of ``data``."""
    return [
        pack_varint(step) + pack_varint(2 * number + (start + size >= len(data))) + data[start : start + size]
        for number, start in enumerate(range(0, len(data), size))
    ]


def reassemble(payloads: Iterable[bytes]) -> list[bytes]:
    """The pictures of which every fragment arrived, each behind its step as `decode_video` takes them."""
    pieces: defaultdict[int, dict[int, bytes]] = defaultdict(dict)
    counts = {}
    for payload in payloads:
        step, rest = split_varint(payload)
        mark, data = split_varint(rest)
        number, last = divmod(mark, 2)
        pieces[step][number] = data
        if last:
            counts[step] = number + 1
    return [
        pack_varint(step) + b"".join(data for _, data in sorted(pieces[step].items()))
        for step, count in counts.items()
        if len(pieces[step]) == count
    ]
