"""Encoding one picture against any references."""

import functools
import importlib.metadata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import cache
from harness.codec.decoder import check_geometry, decode_picture
from harness.codec.syntax import MAX_QP, SliceHeader, wrap_slice
from harness.video.picture import MACROBLOCK, Picture

MIN_SLICE_BYTES = 40
_SLICE_MARGIN = 3  # our header and count may be this much longer than x264's start code and header
_REFERENCE_QP_BELOW = 22  # finer costs time and gains under 0.5% BD-rate


@dataclass(frozen=True)
class CodedPicture:
    """A picture's slices, and what a decoder makes of all of them."""

    slices: tuple[bytes, ...]
    reconstruction: Picture


def encode_picture(
    target: Picture,
    past: Sequence[Picture] = (),
    future: Picture | None = None,
    *,
    qp: int,
    max_slice_bytes: int | None = None,
    cavlc: bool = False,
) -> CodedPicture:
    """Code ``target`` as an I picture, a P picture (given ``past``) or a B picture (``future`` too).

    A reference is any picture of the same size; the likeliest goes first. The reconstruction is decoded from
    the slices against the true references, so encoder and decoder cannot drift. Results are cached on disk.

    Args:
        qp: The quantisation parameter of every macroblock, 0 to 51.
        max_slice_bytes: No slice is longer, unless it holds a single macroblock. None gives one slice.
        cavlc: Code with CAVLC in place of CABAC.
    """
    check_geometry(target.size, past, future)
    if not 0 <= qp <= MAX_QP or qp != int(qp):
        raise ValueError(f"the QP of a picture is a whole number from 0 to {MAX_QP}, not {qp}")
    if max_slice_bytes is not None and max_slice_bytes < MIN_SLICE_BYTES:
        raise ValueError(f"slices need at least {MIN_SLICE_BYTES} bytes, not {max_slice_bytes}")
    references = [picture.key for picture in past], future and future.key
    key = cache.key_of(codec_version(), target.key, references, int(qp), max_slice_bytes, cavlc)
    slices = cache.load("pictures", key)
    if slices is None:
        slices = _encode(target, past, future, int(qp), max_slice_bytes, cavlc)
        cache.store("pictures", key, slices)
    return CodedPicture(tuple(slices), decode_picture(slices, target.size, past, future).picture)


@functools.cache
def codec_version() -> str:
    """A hash of PyAV's version, which fixes x264's, and of the code that drives it."""
    sources = [(Path(__file__).parent / f"{name}.py").read_bytes() for name in ("encoder", "x264", "syntax")]
    return cache.key_of(importlib.metadata.version("av"), sources)


def _encode(
    target: Picture, past: Sequence[Picture], future: Picture | None, qp: int, limit: int | None, cavlc: bool
) -> list[bytes]:
    from harness.codec.x264 import Feed, HeaderRewriter, is_slice, run_x264

    # x264 predicts only from what it has coded itself, so it first codes the references, almost losslessly.
    fine = max(min(4, qp), qp - _REFERENCE_QP_BELOW)
    feeds = [Feed(picture, "P" if n else "I", fine, hasty=True) for n, picture in enumerate(reversed(past))]
    feeds.append(Feed(target, "B" if future else "P" if past else "I", qp))
    if future:
        feeds.append(Feed(future, "I", fine, hasty=True))  # intra, or direct prediction would read its motion
    room = limit and limit - _SLICE_MARGIN
    coded = dict(run_x264(feeds, references=len(feeds) - 1, max_slice_bytes=room, cavlc=cavlc))
    rewriter = HeaderRewriter(coded[0])
    slices = [rewriter.rewrite(nal) for nal in coded[len(past)] if is_slice(nal)]
    for header, _ in slices:
        if header != SliceHeader(header.first_macroblock, feeds[len(past)].kind, len(past), qp, cavlc):
            raise RuntimeError(f"x264 coded {header} when asked for QP {qp} and {len(past)} past references")
    ends = [header.first_macroblock for header, _ in slices[1:]] + [target.y.size // MACROBLOCK**2]
    pairs = zip(slices, ends, strict=True)
    return [wrap_slice(end - header.first_macroblock, nal) for (header, nal), end in pairs]
