"""Reading the headers that x264 writes, and putting ours in their place."""

from collections.abc import Sequence

from harness.codec.bits import BitReader, BitstreamError, BitWriter, escape, unescape
from harness.codec.syntax import (
    NAL_IDR,
    NAL_PPS,
    NAL_SLICE,
    NAL_SPS,
    SLICE_TYPES,
    SliceHeader,
    first_macroblock,
)

_FRONT_BYTES = 32  # no header of x264's is longer
_LEAD_BITS = 9  # the NAL unit's first byte, and the code of macroblock 0


def is_slice(nal: bytes) -> bool:
    return nal[0] & 31 in (NAL_SLICE, NAL_IDR)


class HeaderRewriter:
    """Puts our header on x264's slices. The slice data, and so every pixel, stays as x264 coded it."""

    def __init__(self, first_nals: list[bytes]) -> None:
        sets = {nal[0] & 31: BitReader(unescape(nal[1:])) for nal in first_nals if not is_slice(nal)}
        sps, pps = sets[NAL_SPS], sets[NAL_PPS]
        sps.u(24), sps.ue(), sps.ue(), sps.ue(), sps.ue(), sps.u(2)  # High profile, 4:2:0, 8 bits
        self._frame_num_bits = sps.ue() + 4
        self._order_bits = sps.ue() + 4 if sps.ue() == 0 else 0
        pps.ue(), pps.ue()
        self._cavlc = not pps.u(1)
        pps.u(1), pps.ue()
        self._default_past = pps.ue() + 1
        pps.ue(), pps.u(3)
        self._initial_qp = 26 + pps.se()
        _, chroma_offset, tools = pps.se(), pps.se(), pps.u(5)
        if chroma_offset or tools != 0b10010:  # deblocking control and the 8x8 transform, as in our PPS
            raise BitstreamError("x264 wrote a picture parameter set that differs from ours")

    def rewrite(self, nals: Sequence[bytes]) -> tuple[SliceHeader, list[bytes]]:
        """The first header of a picture's slices, and their NAL units in our form.

        The headers differ only in the first macroblock, so the rest is read once and then compared.
        """
        bits = BitReader(front := unescape(nals[0][:_FRONT_BYTES]))
        header = self._read(bits)
        old_bits, written = 8 * len(front) - bits.left - _LEAD_BITS, header.write()
        old, new_bits = int.from_bytes(front) >> bits.left, len(written) - _LEAD_BITS
        old, new = old % (1 << old_bits), int(written) % (1 << new_bits)
        rewritten = []
        for rbsp in map(unescape, nals):
            code = first_macroblock(rbsp) + 1
            code_bits = 2 * code.bit_length() - 1
            end, length = 8 + code_bits + old_bits, 8 + code_bits + new_bits
            data_start = -(-end // 8)
            if (int.from_bytes(rbsp[:data_start]) >> -end % 8) % (1 << old_bits) != old:
                raise BitstreamError("x264 wrote slices with different headers for one picture")
            ours = BitWriter().u(length, (NAL_SLICE << code_bits | code) << new_bits | new)
            if self._cavlc:
                data = int.from_bytes(rbsp) & (1 << (data_bits := 8 * len(rbsp) - end)) - 1
                padding = (data & -data).bit_length()  # the stop bit and the zeros after it
                rewritten.append(escape(ours.u(data_bits - padding, data >> padding).finished()))
            else:  # the last bit is spare or set, and x264 sets a spare one by its count of pictures
                rewritten.append(escape(ours.aligned(1) + rbsp[data_start:-1] + bytes([rbsp[-1] | 1])))
        return header, rewritten

    def _read(self, bits: BitReader) -> SliceHeader:
        is_reference, is_idr = bits.u(3), bits.u(5) == NAL_IDR
        first, kind = bits.ue(), SLICE_TYPES[bits.ue() % 5]
        bits.ue(), bits.u(self._frame_num_bits)
        if is_idr:
            bits.ue()
        bits.u(self._order_bits + (kind == "B"))
        past, unexpected = 0, 0
        if kind != "I":
            past = self._default_past
            if bits.u(1):
                past = bits.ue() + 1
                unexpected |= kind == "B" and bits.ue()  # a longer list 1
            unexpected |= bits.u(1 + (kind == "B"))  # reordered lists
        if is_reference:
            unexpected |= bits.u(1 + is_idr)  # explicit marking
        if kind != "I" and not self._cavlc:
            unexpected |= bits.ue()
        header = SliceHeader(first, kind, past, self._initial_qp + bits.se(), self._cavlc)
        if unexpected or bits.ue() == header.deblocked or (header.deblocked and (bits.se() or bits.se())):
            raise BitstreamError("x264 wrote a slice header with tools that were switched off")
        return header
