"""What the two ends say to each other. All numbers are varints.

The frames that are coded together form a stream, which is cut into symbols. Up to `MOST_SOURCES` of them are
a block, and each block is a Reed-Solomon code of which any symbol may be sent at any time.
"""

from typing import NamedTuple

from harness import pack_varint, split_varint

MOST_SOURCES = 128
UNHEARD = MOST_SOURCES + 1
"""What a block lacks if none of its packets has arrived."""
COPIES = 3
"""Of a report that something is lacking. Any other is sent once."""

_TICKS = 10**6  # in a second


class Label(NamedTuple):
    """What precedes a symbol. A probe is only its ``number``.

    Attributes:
        number: The packet's, among all.
        block: The block's number, among all.
        part: The block's place in its stream.
        sources: The symbols that restore the block.
        place: The symbol's, in the code.
        period: The frames from one stream to the next.
    """

    number: int
    block: int
    part: int
    sources: int
    place: int
    period: int

    def pack(self) -> bytes:
        return b"".join(map(pack_varint, self))

    @classmethod
    def split(cls, payload: bytes) -> tuple["Label", bytes]:
        """The label and the symbol."""
        fields = []
        for _ in cls._fields:
            field, payload = split_varint(payload)
            fields.append(field)
        return cls(*fields), payload


class Report(NamedTuple):
    """The receiver's whole state, so that a later report makes up for a lost one.

    Attributes:
        time: When it was written, in seconds.
        expected: The number after that of the latest packet to arrive.
        first: All blocks before this one are restored.
        lacking: How many symbols each block from ``first`` on lacks.
    """

    time: float
    expected: int
    first: int
    lacking: list[int]

    def lacks(self, block: int) -> int:
        if block < self.first:
            return 0
        return self.lacking[block - self.first] if block < self.first + len(self.lacking) else UNHEARD

    def pack(self) -> bytes:
        fields = round(self.time * _TICKS), self.expected, self.first
        return b"".join(map(pack_varint, fields)) + bytes(self.lacking)

    @classmethod
    def unpack(cls, payload: bytes) -> "Report":
        ticks, rest = split_varint(payload)
        expected, rest = split_varint(rest)
        first, rest = split_varint(rest)
        return cls(ticks / _TICKS, expected, first, list(rest))
