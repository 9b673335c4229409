"""HEVC: IPPP chains through x265, and a decoder that conceals a lost picture with the one before it."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from harness import Picture, Skip, cached, memoised, pack_varint, split_varint

# As for x264, no tool looks ahead, weights a reference or moves the QP. With one reference and no temporal
# motion vector prediction, a picture needs nothing of the past but the pixels of the one before it.
_SETTINGS = (
    "log-level=none:info=0:pools=none:frame-threads=1:wpp=0:keyint=-1:scenecut=0:open-gop=0:bframes=0:ref=1:"
    "temporal-mvp=0:rc-lookahead=0:lookahead-slices=0:aq-mode=0:cutree=0:psy-rd=0:psy-rdoq=0:weightp=0:"
    "log2-max-poc-lsb=8:qp=26:ipratio=1"
)
_START_CODE = b"\0\0\0\1"
_IDR_TYPES = (19, 20)
_P_SLICE_START = 0b11010  # the first slice of a picture, parameter set 0, type P; the order count follows


@cached
def encode_gop(pictures: Sequence[Picture], qps: Sequence[int]) -> tuple[bytes, list[bytes]]:
    """The parameter sets, which depend on the size alone, and one NAL unit a picture: an IDR, then P."""
    return _run_x265(pictures, qps)


def _run_x265(pictures: Sequence[Picture], qps: Sequence[int]) -> tuple[bytes, list[bytes]]:
    import av

    # At a constant QP, x265 counts the pictures of its zones from 1.
    zones = "/".join(f"{number},{number},q={qp}" for number, qp in enumerate(qps, 1))
    context = av.CodecContext.create("libx265", "w")
    assert isinstance(context, av.VideoCodecContext)
    context.width, context.height = pictures[0].size
    context.pix_fmt, context.time_base, context.thread_count = "yuv420p", Fraction(1, 25), 1
    context.options = {
        "preset": "medium",
        "flags": "+global_header",
        "x265-params": f"{_SETTINGS}:ctu={_ctu_size(*pictures[0].size)}:zones={zones}",
    }
    packets = []
    for index, picture in enumerate(pictures):
        frame = av.VideoFrame.from_numpy_buffer(picture.data.reshape(-1, picture.width), "yuv420p")
        frame.pts = index
        packets += context.encode(frame)
    nals = [bytes(packet).removeprefix(_START_CODE) for packet in packets + context.encode(None)]
    plain = (_is_idr(nal) if n == 0 else nal[2] >> 3 == _P_SLICE_START for n, nal in enumerate(nals))
    if len(nals) != len(pictures) or not all(plain) or not context.extradata:
        raise RuntimeError("x265 did not code an IDR picture and P pictures, one slice each")
    return context.extradata, nals


def _ctu_size(width: int, height: int) -> int:
    """The largest that gives two columns: with only one, x265 predicts from uninitialised memory."""
    if width <= 16:
        raise Skip("x265 cannot reliably code pictures only 16 pixels wide: use a larger --size")
    return max(size for size in (16, 32, 64) if size < width and size <= height)


def fragments(nal: bytes, most: int) -> list[bytes]:
    """Cut a picture into pieces of at most ``most`` bytes, each behind its number and a flag for the last."""
    room = most - len(pack_varint(2 * len(nal)))
    starts = range(0, len(nal), room)
    return [pack_varint(2 * n + (at == starts[-1])) + nal[at : at + room] for n, at in enumerate(starts)]


def reassembled(pieces: Sequence[bytes]) -> bytes | None:
    """The picture of these fragments, which are in the order of sending; None if one is missing."""
    parts = [split_varint(piece) for piece in pieces]
    whole = parts and parts[-1][0] == 2 * len(parts) - 1
    return b"".join(data for _, data in parts) if whole else None


def decode(header: bytes, size: tuple[int, int], nals: Sequence[bytes | None]) -> list[Picture]:
    """A picture for each NAL unit. A lost one (None) repeats the one before it, or is grey at the start."""
    starts = [n for n, nal in enumerate(nals) if n == 0 or (nal and _is_idr(nal))]
    runs = (tuple(nals[start:end]) for start, end in itertools.pairwise([*starts, len(nals)]))
    return [picture for run in runs for picture in _decode_run(header, size, run)]


@memoised
def _decode_run(header: bytes, size: tuple[int, int], nals: tuple[bytes | None, ...]) -> list[Picture]:
    """Decode from one IDR picture up to the next that arrived.

    libavcodec never sees a gap: the P pictures are renumbered, so each is predicted from the last decoded.
    """
    first, *later = nals
    arrived = (_renumbered(nal, order) for order, nal in enumerate(filter(None, later), 1))
    decoded = _run_libavcodec(header, [first or _grey_idr(size), *arrived])
    pictures = [next(decoded)]
    for nal in later:
        pictures.append(next(decoded) if nal else pictures[-1])
    return pictures


def _run_libavcodec(header: bytes, nals: Sequence[bytes]) -> Iterator[Picture]:
    import av

    context = av.CodecContext.create("hevc", "r")
    context.thread_count, context.extradata = 1, header
    # A slice also lists the picture before its reference. It is never used, and may be one that was lost.
    context.options = {"flags": "+output_corrupt"}
    for nal in nals:
        (frame,) = context.decode(av.Packet(_START_CODE + nal))
        rows = frame.to_ndarray().astype(np.uint8, copy=False)
        yield Picture(rows[: frame.height], *rows[frame.height :].reshape(2, frame.height // 2, -1))


def _is_idr(nal: bytes) -> bool:
    return nal[0] >> 1 in _IDR_TYPES


def _renumbered(nal: bytes, order: int) -> bytes:
    """A P slice with another slice_pic_order_cnt_lsb. Neither byte can become 0, so the escaping holds."""
    bits = _P_SLICE_START << 11 | order % 256 << 3 | nal[3] & 7
    return nal[:2] + bits.to_bytes(2) + nal[4:]


@functools.lru_cache(maxsize=4)
def _grey_idr(size: tuple[int, int]) -> bytes:
    return _run_x265([Picture.grey(*size)], [26])[1][0]
