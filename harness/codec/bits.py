"""H.264's bit-level syntax: Exp-Golomb codes, emulation prevention and start codes."""

import re

START_CODE = b"\0\0\1"
_NEEDS_ESCAPE = re.compile(b"\0\0(?=[\0-\3])")


class BitstreamError(ValueError):
    """Bytes that are not what the codec wrote."""


class BitReader:
    """Reads fields from the front of a byte string."""

    def __init__(self, data: bytes) -> None:
        self._value = int.from_bytes(data)
        self.left = 8 * len(data)

    def u(self, bits: int) -> int:
        """An unsigned field of fixed width."""
        if bits > self.left:
            raise BitstreamError("the data ends inside a header")
        self.left -= bits
        field = self._value >> self.left
        self._value ^= field << self.left
        return field

    def ue(self) -> int:
        """An unsigned Exp-Golomb code."""
        return self.u(2 * (self.left - self._value.bit_length()) + 1) - 1

    def se(self) -> int:
        """A signed Exp-Golomb code."""
        code = self.ue()
        return (code + 1) // 2 if code % 2 else -(code // 2)


class BitWriter:
    """Collects fields. Each method returns the writer, so that calls chain."""

    def __init__(self) -> None:
        self._value = 0
        self._bits = 0

    def __len__(self) -> int:
        return self._bits

    def __int__(self) -> int:
        return self._value

    def u(self, bits: int, field: int) -> "BitWriter":
        self._value = self._value << bits | field
        self._bits += bits
        return self

    def ue(self, field: int) -> "BitWriter":
        return self.u(2 * (field + 1).bit_length() - 1, field + 1)

    def se(self, field: int) -> "BitWriter":
        return self.ue(2 * field - 1 if field > 0 else -2 * field)

    def aligned(self, bit: int = 0) -> bytes:
        """All that was written, filled up to a whole byte with ``bit``."""
        fill = -self._bits % 8
        self.u(fill, (1 << fill) - 1 if bit else 0)
        return self._value.to_bytes(self._bits // 8)

    def finished(self) -> bytes:
        """All that was written, closed by the stop bit."""
        return self.u(1, 1).aligned()


def escape(rbsp: bytes) -> bytes:
    """Insert the bytes that keep a payload from imitating a start code."""
    return _NEEDS_ESCAPE.sub(b"\0\0\3", rbsp)


def unescape(nal: bytes) -> bytes:
    """The inverse of `escape`."""
    return nal.replace(b"\0\0\3", b"\0\0")


def split_nals(stream: bytes) -> list[bytes]:
    """The NAL units of an Annex B byte stream."""
    return [nal.rstrip(b"\0") for nal in stream.split(START_CODE)[1:]]


def join_nals(nals: list[bytes]) -> bytes:
    """NAL units as an Annex B byte stream."""
    return START_CODE + START_CODE.join(nals)
