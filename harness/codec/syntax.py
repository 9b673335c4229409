"""The parameter sets and slice headers that the codec sends.

Every picture is sent as if it followed its references directly: those are numbered 0 to n - 1, and the
picture is a non-reference picture numbered n. A decoder that holds n references can therefore take any such
picture at any time, and shows it at once. Index 0 of list 0 is the reference numbered last, and the future
reference of a B picture is numbered first.
"""

import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.codec.bits import BitReader, BitstreamError, BitWriter, escape, unescape
from harness.transport.varint import pack_varint, split_varint
from harness.video.picture import MACROBLOCK, Picture

Kind = Literal["I", "P", "B"]
SLICE_TYPES: tuple[Kind, ...] = ("P", "B", "I")
MAX_REFERENCES = 15
MAX_QP = 51
HEADER_BYTES = 24  # no slice header of ours is longer
NAL_SLICE, NAL_IDR, NAL_SPS, NAL_PPS = 1, 5, 7, 8

_FRAME_NUM_BITS = 4
_INITIAL_QP = 26
_REFERENCE = 0x60  # nal_ref_idc 3
_I_PCM = 25


@dataclass(frozen=True)
class SliceHeader:
    """All that varies between slice headers. ``past`` is the length of list 0."""

    first_macroblock: int
    kind: Kind
    past: int
    qp: int
    cavlc: bool = False

    @property
    def references(self) -> int:
        return self.past + (self.kind == "B")

    @property
    def deblocked(self) -> bool:
        """Below QP 16 the deblocking filter changes nothing, and x264 switches it off."""
        return self.qp > 15

    def write(self) -> BitWriter:
        """The NAL unit's first byte and the header (H.264 7.3.3)."""
        rest = _rest_of_header(self.kind, self.past, self.qp, self.cavlc)
        return BitWriter().u(8, NAL_SLICE).ue(self.first_macroblock).u(*rest)

    @classmethod
    def read(cls, nal: bytes) -> tuple["SliceHeader", int]:
        """The header of one of our slices, and the bit of the unescaped NAL unit at which it ends."""
        start = unescape(nal[:HEADER_BYTES])
        bits, value = BitReader(start), int.from_bytes(start)
        nal_type, first = bits.u(8), bits.ue()
        left, slice_type, cavlc = bits.left, bits.ue(), bool(bits.ue())
        kind = SLICE_TYPES[(slice_type - 5) % 3]
        frame_num = bits.u(_FRAME_NUM_BITS)
        past = 0 if kind == "I" else max(1, frame_num - (kind == "B"))
        # The fields up to the QP follow from those read so far, so their length does too.
        bits.u(max(0, _rest_of_header(kind, past, _INITIAL_QP, cavlc)[0] - 4 - (left - bits.left)))
        qp = _INITIAL_QP + bits.se()
        if nal_type == NAL_SLICE and 0 <= qp <= MAX_QP:
            length, rest = _rest_of_header(kind, past, qp, cavlc)
            if length <= left and (value >> left - length) % (1 << length) == rest:
                return cls(first, kind, past, qp, cavlc), 8 * len(start) - left + length
        raise BitstreamError("these bytes are not a slice of the picture codec")


@functools.cache
def _rest_of_header(kind: Kind, past: int, qp: int, cavlc: bool) -> tuple[int, int]:
    """The length and the value of the bits after the first macroblock."""
    header = SliceHeader(0, kind, past, qp, cavlc)
    bits = BitWriter().ue(SLICE_TYPES.index(kind) + 5).ue(cavlc).u(_FRAME_NUM_BITS, max(1, header.references))
    if kind == "B":
        bits.u(1, 1)  # spatial direct prediction
    if kind != "I":
        bits.u(1, past > 1)
        if past > 1:
            bits.ue(past - 1)
            if kind == "B":
                bits.ue(0)
        bits.u(1, 0)  # list 0 keeps its default order
        if kind == "B":
            # List 1 starts with the second entry of list 0, which is the future only if there are two.
            bits.u(1, past > 1)
            if past > 1:
                bits.ue(0).ue(past).ue(3)
        if not cavlc:
            bits.ue(0)  # cabac_init_idc
    bits.se(qp - _INITIAL_QP)
    bits = bits.ue(0).se(0).se(0) if header.deblocked else bits.ue(1)
    return len(bits), int(bits)


def wrap_slice(macroblocks: int, nal: bytes) -> bytes:
    """A slice as it travels: its count of macroblocks, which H.264's header lacks, then its NAL unit."""
    return pack_varint(macroblocks) + nal


def unwrap_slice(data: bytes) -> tuple[int, int, bytes]:
    """The first macroblock, the count of macroblocks and the NAL unit of a slice."""
    try:
        count, nal = split_varint(data)
    except ValueError as error:
        raise BitstreamError("these bytes are not a slice of the picture codec") from error
    return first_macroblock(nal), count, nal


def first_macroblock(nal: bytes) -> int:
    """The first field of a slice's header."""
    front = int.from_bytes(nal[1:6].ljust(5, b"\0"))
    zeros = 40 - front.bit_length()
    if zeros > 16:
        raise BitstreamError("these bytes are not a slice of the picture codec")
    return (front >> 39 - 2 * zeros) - 1


@functools.cache
def parameter_sets(width: int, height: int) -> tuple[bytes, bytes, bytes]:
    """The High profile SPS, PPS 0 (CABAC) and PPS 1 (CAVLC) for pictures of whole macroblocks."""
    sps = BitWriter().u(8, _REFERENCE | NAL_SPS).u(8, 100).u(8, 0).u(8, 62).ue(0)  # profile, level, id
    sps.ue(1).ue(0).ue(0).u(2, 0)  # 4:2:0, 8 bits, flat scaling
    sps.ue(_FRAME_NUM_BITS - 4).ue(2).ue(MAX_REFERENCES).u(1, 0)  # pictures are shown in coding order
    sps.ue(width // MACROBLOCK - 1).ue(height // MACROBLOCK - 1).u(3, 0b110)  # frames, no cropping
    sps.u(1, 1).u(8, 0).u(2, 0b11).ue(0).ue(0).ue(15).ue(15).ue(0).ue(MAX_REFERENCES)  # VUI: no reordering

    def pps(cavlc: bool) -> bytes:
        bits = BitWriter().u(8, _REFERENCE | NAL_PPS).ue(cavlc).ue(0).u(1, not cavlc).u(1, 0).ue(0)
        bits.ue(0).ue(0).u(3, 0).se(_INITIAL_QP - 26).se(0).se(0)  # lists of one, no weights
        return escape(bits.u(3, 0b100).u(2, 0b10).se(0).finished())  # deblocking control, 8x8 transform

    return escape(sps.finished()), pps(False), pps(True)


def pcm_reference(picture: Picture, number: int) -> bytes:
    """A NAL unit that holds ``picture`` exactly, as I_PCM macroblocks, for the reference ``number``."""
    bits = BitWriter().u(8, _REFERENCE | (NAL_SLICE if number else NAL_IDR))
    bits.ue(0).ue(7).ue(1).u(_FRAME_NUM_BITS, number)
    if number:
        bits.u(1, 0)  # sliding window
    else:
        bits.ue(0).u(2, 0)  # idr_pic_id and marking
    bits.se(0).ue(1)  # no deblocking
    rows, columns = picture.height // MACROBLOCK, picture.width // MACROBLOCK
    blocks = [
        plane.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows * columns, -1)
        for plane, side in zip(picture.planes, (16, 8, 8), strict=True)
    ]
    prefix = np.frombuffer(BitWriter().ue(_I_PCM).aligned(), np.uint8)
    body = np.hstack([np.tile(prefix, (rows * columns, 1)), *blocks]).tobytes()
    return escape(bits.ue(_I_PCM).aligned() + body[prefix.size :] + b"\x80")
