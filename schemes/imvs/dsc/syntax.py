"""The bytes of a DSC frame."""

from dataclasses import dataclass

import numpy as np

from harness import pack_varint, split_varint
from schemes.imvs.dsc.noise import DIAGONALS, STAGES, Counts
from schemes.imvs.dsc.transform import DIAGONAL, Blocks

_LAST_DIAGONALS = np.array([0, 1, 2, 3, 5, 7, 9, 14])
_EXTENT_BITS = 3


@dataclass(frozen=True)
class Syndromes:
    """All of a DSC frame but the slices that make its side information.

    Attributes:
        step: The quantiser step.
        checksum: The CRC-32 of the reconstruction.
        spreads: See `measure_spreads`.
        extents: For every 2x2 blocks, three bits for the last diagonal that is sent. The rest is zero.
        planes: For each stage, the syndromes of its bit-planes from the least significant up. They stop where
            every predictor agrees on the bits above.
    """

    step: int
    checksum: int
    spreads: bytes
    extents: bytes
    planes: tuple[tuple[bytes, ...], ...]

    def pack(self) -> bytes:
        parts = [pack_varint(self.step), self.checksum.to_bytes(4), self.spreads]
        parts.append(pack_varint(len(self.extents)) + self.extents)
        for stage in self.planes:
            parts += [pack_varint(len(stage)), *(pack_varint(len(plane)) + plane for plane in stage)]
        return b"".join(parts)

    @classmethod
    def unpack(cls, data: bytes) -> "Syndromes":
        step, data = split_varint(data)
        checksum, spreads = int.from_bytes(data[:4]), data[4 : 4 + DIAGONALS]
        extents, data = split_sized(data[4 + DIAGONALS :])
        stages = []
        for _ in STAGES:
            count, data = split_varint(data)
            planes = []
            for _ in range(count):
                plane, data = split_sized(data)
                planes.append(plane)
            stages.append(tuple(planes))
        return cls(step, checksum, spreads, extents, tuple(stages))


def split_sized(data: bytes) -> tuple[bytes, bytes]:
    """The field at the front, which starts with its length, and what follows it."""
    length, data = split_varint(data)
    if length > len(data):
        raise ValueError("the DSC frame is cut short")
    return data[:length], data[length:]


def extents_of(levels: Blocks) -> bytes:
    """`Syndromes.extents`."""
    last = ((levels != 0) * DIAGONAL.astype(np.uint8)).max(axis=2)
    squares = np.pad(last, ((0, len(last) % 2), (0, 0))).reshape(-1, 2, last.shape[1] // 2, 2)
    codes = np.searchsorted(_LAST_DIAGONALS, squares.max(axis=(1, 3))).astype(np.uint8)
    return np.packbits(np.unpackbits(codes.reshape(-1, 1), axis=1)[:, -_EXTENT_BITS:]).tobytes()


def sent_within(extents: bytes, shape: tuple[int, ...]) -> Counts:
    """How many coefficients are sent of each of `Blocks` of this shape."""
    rows, columns = -(-shape[0] // 2), shape[1] // 2
    bits = np.unpackbits(np.frombuffer(extents, np.uint8), count=_EXTENT_BITS * rows * columns)
    last = _LAST_DIAGONALS[np.packbits(bits.reshape(rows, columns, -1), axis=2)[..., 0] >> 8 - _EXTENT_BITS]
    return np.asarray(DIAGONAL.searchsorted(last, "right").repeat(2, axis=0).repeat(2, axis=1)[: shape[0]])
