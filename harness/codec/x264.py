"""Driving x264: a run of pictures of chosen types and QPs, and the headers that come back."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import av
from av.video.frame import PictureType

from harness.codec.bits import BitReader, BitstreamError, escape, split_nals, unescape
from harness.codec.syntax import NAL_IDR, NAL_PPS, NAL_SLICE, NAL_SPS, SLICE_TYPES, Kind, SliceHeader
from harness.video.picture import Picture

# No tool that looks ahead, weights a reference or moves the QP. The ratios open the range of QPs to 0-51,
# and shift a zone's QP by _ZONE_SHIFT.
_SETTINGS = (
    "threads=1:keyint=infinite:scenecut=0:aq-mode=0:mbtree=0:psy=0:weightp=0:weightb=0:b-adapt=0:"
    "b-pyramid=none:rc-lookahead=0:sync-lookahead=0:open-gop=1:direct=spatial:mvrange=256:"
    "qp=12:ipratio=0.011:pbratio=0.25"
)
_ZONE_SHIFT = {"I": -39, "P": 0, "B": 12}
_HASTY = ",subme=1,trellis=0,partitions=none,8x8dct=0"


@dataclass(frozen=True)
class Feed:
    """One picture for x264. A hasty one only serves as a reference, and its bits are thrown away."""

    picture: Picture
    kind: Kind
    qp: int
    hasty: bool = False


def run_x264(
    feeds: Sequence[Feed], *, references: int, max_slice_bytes: int | None = None, cavlc: bool = False
) -> Iterator[tuple[int, list[bytes]]]:
    """Code the pictures in a fresh context. Yields, in coding order, each one's index and NAL units."""
    zones = "/".join(
        f"{index},{index},q={feed.qp + _ZONE_SHIFT[feed.kind]}{_HASTY if feed.hasty else ''}"
        for index, feed in enumerate(feeds)
    )
    bframes = int(any(feed.kind == "B" for feed in feeds))
    context = av.CodecContext.create("libx264", "w")
    context.width, context.height = feeds[0].picture.size
    context.pix_fmt, context.time_base, context.thread_count = "yuv420p", Fraction(1, 25), 1
    context.options = {
        "preset": "medium",
        "x264-params": f"{_SETTINGS}:ref={max(1, references)}:bframes={bframes}:cabac={int(not cavlc)}:"
        f"slice-max-size={max_slice_bytes or 0}:zones={zones}",
    }
    for frame in _frames(feeds):
        for packet in context.encode(frame):
            assert packet.pts is not None
            yield packet.pts, split_nals(bytes(packet))


def _frames(feeds: Iterable[Feed]) -> Iterator[av.VideoFrame | None]:
    for index, feed in enumerate(feeds):
        frame = av.VideoFrame.from_numpy_buffer(feed.picture.data.reshape(-1, feed.picture.width), "yuv420p")
        frame.pts, frame.pict_type = index, PictureType[feed.kind]
        yield frame
    yield None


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

    def rewrite(self, nal: bytes) -> tuple[SliceHeader, bytes]:
        """The slice's header, and its NAL unit in our form."""
        rbsp = unescape(nal)
        bits = BitReader(rbsp)
        header = self._read(bits)
        if not self._cavlc:
            return header, escape(header.write().aligned(1) + rbsp[len(rbsp) - bits.left // 8 :])
        length = bits.left
        data = bits.u(length)
        padding = (data & -data).bit_length()  # the stop bit and the zeros after it
        return header, escape(header.write().u(length - padding, data >> padding).finished())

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


def versions() -> dict[str, str]:
    """The versions of the encoder, as it writes it into a stream, and of the decoder."""
    ((_, nals),) = run_x264([Feed(Picture.grey(16, 16), "I", 30)], references=1)
    core = re.search(rb"x264 - (core \d+)", b"".join(nals))
    return {
        "x264": core[1].decode() if core else "unknown",
        "libavcodec": ".".join(map(str, av.library_versions["libavcodec"])),
    }
