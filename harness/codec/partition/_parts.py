"""The two parts of a slice as bytes.

The motion part is a varint (twice the macroblocks in a row, plus one if it holds the intra coefficients), the
slice's count of macroblocks, its header and its motion bits. The residual part is bits alone. Each ends with
a stop bit, and neither is escaped.
"""

import numpy as np

from harness.codec.bits import BitstreamError, escape, unescape
from harness.codec.syntax import SliceHeader, unwrap_slice, wrap_slice
from harness.transport.varint import pack_varint, split_varint
from harness.video.picture import MACROBLOCK

_MAX_MACROBLOCKS = 139_264  # in a picture of H.264's highest level
_MAX_GROWTH = 27 * 16 + 8  # bits a macroblock: each of its coeff_tokens written anew, or PCM's alignment
_HEADER_BYTES = 24


def split_slice(data: bytes, width: int, *, protect_intra: bool = True) -> tuple[bytes, bytes]:
    """The motion part and the residual part of a P slice coded with ``cavlc=True``.

    Args:
        data: One of `encode_picture`'s slices.
        width: The picture's width in pixels. A block's code table depends on the block above it, and a slice
            does not say how long a row is.
        protect_intra: Put the coefficients of intra macroblocks, which have no vector, in the motion part.

    Raises:
        BitstreamError: ``data`` is not such a slice of a picture of this width.
    """
    if width <= 0 or width % MACROBLOCK:
        raise ValueError(f"the width of a coded picture is a positive multiple of {MACROBLOCK}, not {width}")
    _, count, nal = unwrap_slice(data)
    rbsp = unescape(nal)
    if wrap_slice(count, escape(rbsp)) != data:
        raise BitstreamError("these bytes are not a slice of the picture codec")
    layout = 2 * (width // MACROBLOCK) + protect_intra
    motion, residual = _transcribe(rbsp, None, count, layout, splitting=True)
    return pack_varint(layout) + pack_varint(count) + motion, residual


def merge_slice(motion: bytes, residual: bytes | None) -> bytes:
    """The slice that `split_slice` took apart, bit for bit.

    With None for ``residual`` its blocks are empty, so that the slice decodes to its prediction.

    Raises:
        BitstreamError: The parts do not parse as those of one slice. They carry no checksum.
    """
    try:
        layout, rest = split_varint(motion)
        count, rbsp = split_varint(rest)
    except ValueError as error:
        raise BitstreamError("these bytes are not the motion part of a slice") from error
    return wrap_slice(count, escape(_transcribe(rbsp, residual, count, layout, splitting=False)[0]))


def _transcribe(
    rbsp: bytes, residual: bytes | None, count: int, layout: int, *, splitting: bool
) -> tuple[bytes, bytes]:
    """Walk a slice into its two parts, or the parts into a slice and an empty second stream."""
    from harness.codec.partition import _tape, _walker

    header, header_bits = SliceHeader.read(escape(rbsp[:_HEADER_BYTES]))
    if header.kind != "P" or not header.cavlc:
        raise BitstreamError("only P slices coded with cavlc=True have a motion and a residual part")
    columns, protect_intra = divmod(layout, 2)
    if not (0 < count <= _MAX_MACROBLOCKS and 0 < columns <= _MAX_MACROBLOCKS):
        raise BitstreamError(f"H.264 has no slice of {count} macroblocks in rows of {columns}")

    mode = _tape.SPLIT if splitting else _tape.EMPTY if residual is None else _tape.MERGE
    tape, state = _tape.load(rbsp, b"\x80" if residual is None else residual, count * _MAX_GROWTH, mode)
    totals = np.zeros((2, count, 24), np.uint8)
    first = header.first_macroblock % columns
    _walker.walk(tape, state, totals, header_bits, first, columns, header.past, protect_intra)
    if not _tape.was_read_whole(state):
        raise BitstreamError(
            f"the slice is damaged, or its picture is not {columns * MACROBLOCK} pixels wide"
            if splitting
            else "the parts are damaged, or are not of the same slice"
        )
    return _tape.written(tape, state, _tape.MOTION), _tape.written(tape, state, _tape.RESIDUAL)
