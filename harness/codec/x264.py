"""Driving x264 through a run of pictures of chosen types and QPs."""

import itertools
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import av
from av.video.frame import PictureType

from harness.codec import libx264, planting
from harness.codec.bits import split_nals
from harness.codec.encoder import Run
from harness.codec.rewrite import HeaderRewriter, is_slice
from harness.codec.syntax import Kind, SliceHeader, first_macroblock, wrap_slice
from harness.storage.libraries import bundled_x264
from harness.video.picture import MACROBLOCK, Picture

# No tool that looks ahead, weights a reference or moves the QP. Unless told not to, x264 takes other
# shortcuts on each processor.
_SETTINGS = (
    "threads=1:keyint=infinite:scenecut=0:aq-mode=0:mbtree=0:psy=0:weightp=0:weightb=0:b-adapt=0:"
    "b-pyramid=none:rc-lookahead=0:sync-lookahead=0:open-gop=1:direct=spatial:mvrange=256:"
    "min-keyint=500000000:cpu-independent=1"
)
_ANY_QP = "qp=12:ipratio=0.011:pbratio=0.25"  # opens the range 0-51, and shifts a zone's QP by _ZONE_SHIFT
# Our shorter header shifts CAVLC data by some bits, which would put I_PCM samples off their byte boundary.
# The least psychovisual weight keeps x264 from choosing I_PCM; the offset undoes its effect on the chroma QP.
_CAVLC = "cabac=0:psy=1:psy-rd=0.01,0:chroma-qp-offset=1"
_ZONE_SHIFT = {"I": -39, "P": 0, "B": 12}
_HASTY = ",subme=1,trellis=0,partitions=none,8x8dct=0"
_REFERENCE_QP_BELOW = 22  # finer costs time and gains under 0.5% BD-rate
_SLICE_MARGIN = 3  # our header and count may be this much longer than x264's start code and header


@dataclass(frozen=True)
class Feed:
    """One picture for x264. A hasty one only serves as a reference, and its bits are thrown away."""

    picture: Picture
    kind: Kind
    qp: int
    hasty: bool = False


def encode(runs: Sequence[Run], limit: int | None, cavlc: bool) -> list[list[planting.Coded]]:
    """The slices of each picture of each run."""
    room = limit and limit - _SLICE_MARGIN
    coded: list[list[planting.Coded]] = []
    for shared, alike in itertools.groupby(runs, _shared_context):
        group = list(alike)
        if shared:
            coded += ([one] for one in _encode(group, room, cavlc))
        else:
            coded += (_encode([run], room, cavlc) for run in group)
    return coded


def _shared_context(run: Run) -> Hashable:
    """The same true value for B pictures that can follow each other through x264."""
    size = run.targets[0].size
    return run.future and planting.can_share(run.qps[0]) and libx264.can_plant(size) and (size, len(run.past))


def _encode(runs: Sequence[Run], room: int | None, cavlc: bool) -> list[planting.Coded]:
    """The pictures of one run, or of several that share a context."""
    (target, *_), _, past, future, _ = runs[0]
    pairs = [pair for run in runs for pair in zip(run.targets, run.qps, strict=True)]
    feeds = [Feed(one, "B" if future else "P" if past or n else "I", qp) for n, (one, qp) in enumerate(pairs)]
    references, finest = max(1, len(past) + bool(future)), min(feed.qp for feed in feeds)
    if libx264.can_plant(target.size):
        settings = _settings(feeds, references, room, cavlc)
        with planting.context(target.size, settings, references, finest) as context:
            units, rewriter = context.between(runs) if future else context.chain(runs[0]), context.rewriter
    else:  # x264 codes any references itself, almost losslessly
        fine = max(min(4, finest), finest - _REFERENCE_QP_BELOW)
        before = [Feed(picture, "P" if n else "I", fine, hasty=True) for n, picture in enumerate(past[::-1])]
        # Intra, or direct prediction would read its motion.
        after = [Feed(future, "I", fine, hasty=True)] if future else []
        coded = dict(
            run_x264(before + feeds + after, references=references, max_slice_bytes=room, cavlc=cavlc)
        )
        units, rewriter = [(coded[len(past) + n], None) for n in range(len(feeds))], HeaderRewriter(coded[0])
    return [
        (_wrapped(*rewriter.rewrite(list(filter(is_slice, nals))), feed, len(past) or 1), picture)
        for (nals, picture), feed in zip(units, feeds, strict=True)
    ]


def _wrapped(header: SliceHeader, nals: list[bytes], feed: Feed, past: int) -> list[bytes]:
    if (header.kind, header.qp, header.past) != (feed.kind, feed.qp, 0 if feed.kind == "I" else past):
        raise RuntimeError(f"x264 coded {header} when asked for {feed.kind} at QP {feed.qp}")
    starts = [*map(first_macroblock, nals), feed.picture.width * feed.picture.height // MACROBLOCK**2]
    return [wrap_slice(starts[n + 1] - starts[n], nal) for n, nal in enumerate(nals)]


def run_x264(
    feeds: Sequence[Feed], *, references: int, max_slice_bytes: int | None = None, cavlc: bool = False
) -> Iterator[tuple[int, list[bytes]]]:
    """Code the pictures in a fresh context. Yields, in coding order, each one's index and NAL units."""
    zones = "/".join(
        f"{index},{index},q={feed.qp + _ZONE_SHIFT[feed.kind]}{_HASTY if feed.hasty else ''}"
        for index, feed in enumerate(feeds)
    )
    context = av.CodecContext.create("libx264", "w")
    context.width, context.height = feeds[0].picture.size
    context.pix_fmt, context.time_base, context.thread_count = "yuv420p", Fraction(1, 25), 1
    context.options = {
        "preset": "medium",
        "x264-params": f"{_settings(feeds, references, max_slice_bytes, cavlc)}:zones={zones}",
    }
    for frame in _frames(feeds):
        for packet in context.encode(frame):
            assert packet.pts is not None
            yield packet.pts, split_nals(bytes(packet))


def _settings(feeds: Sequence[Feed], references: int, max_slice_bytes: int | None, cavlc: bool) -> str:
    bframes = int(any(feed.kind == "B" for feed in feeds))
    return (
        f"{_SETTINGS}:{_ANY_QP}:ref={max(1, references)}:bframes={bframes}:"
        f"{_CAVLC if cavlc else 'cabac=1'}:slice-max-size={max_slice_bytes or 0}"
    )


def _frames(feeds: Iterable[Feed]) -> Iterator[av.VideoFrame | None]:
    for index, feed in enumerate(feeds):
        frame = av.VideoFrame.from_numpy_buffer(feed.picture.data.reshape(-1, feed.picture.width), "yuv420p")
        frame.pts, frame.pict_type = index, PictureType[feed.kind]
        yield frame
    yield None


def versions() -> dict[str, str]:
    """The versions of the encoder, as it writes it into a stream, and of the decoder."""
    ((_, nals),) = run_x264([Feed(Picture.grey(16, 16), "I", 30)], references=1)
    core = re.search(rb"x264 - (core \d+)", b"".join(nals))
    way = "cpu-independent" if bundled_x264() else "cpu-independent, coding its references"
    return {
        "x264": f"{core[1].decode() if core else 'unknown'} ({way})",
        "libavcodec": ".".join(map(str, av.library_versions["libavcodec"])),
    }
