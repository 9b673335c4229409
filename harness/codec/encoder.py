"""Encoding one picture against any references, or a plain chain of them in one go."""

import functools
import importlib.metadata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from harness.codec.decoder import check_geometry, reconstruct
from harness.codec.syntax import MAX_QP
from harness.storage import cache
from harness.storage.libraries import bundled_x264
from harness.video.picture import Picture

if TYPE_CHECKING:
    from harness.codec.planting import Coded

MIN_SLICE_BYTES = 40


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

    A reference is any picture of the same size; the likeliest goes first. The reconstruction is what the
    slices decode to against the true references, so there is no drift. Results are cached on disk.

    Args:
        qp: The quantisation parameter of every macroblock, 0 to 51.
        max_slice_bytes: No slice is longer, unless it holds a single macroblock. None gives one slice.
        cavlc: Code with CAVLC in place of CABAC.
    """
    return encode_run([target], [qp], past, future, max_slice_bytes, cavlc)[0]


def encode_chain(
    targets: Sequence[Picture],
    qps: Sequence[int],
    *,
    reference: Picture | None = None,
    max_slice_bytes: int | None = None,
    cavlc: bool = False,
) -> list[CodedPicture]:
    """Code each picture from the one before it, in one context, which is quicker than `encode_picture`.

    The first is an I picture, or a P picture if there is a ``reference``. Each decodes with `decode_picture`.
    """
    past = [reference] if reference else []
    return encode_run(targets, qps, past, None, max_slice_bytes, cavlc) if targets else []


def encode_run(
    targets: Sequence[Picture],
    qps: Sequence[int],
    past: Sequence[Picture],
    future: Picture | None,
    limit: int | None,
    cavlc: bool,
    beside: Sequence[Picture] = (),
) -> list[CodedPicture]:
    """A picture with any references, and P pictures that follow from it with as many.

    Each of those is coded from the one before it and, if it has two references, from one of ``beside``.
    That needs the x264 whose references can be replaced.
    """
    coded = []
    for number, (slices, own) in enumerate(_coded(targets, qps, past, future, limit, cavlc, beside)):
        coded.append(CodedPicture(tuple(slices), reconstruct(slices, targets[0].size, past, future, own)))
        past = [coded[-1].reconstruction, *beside[number : number + 1]]
    return coded


@functools.cache
def codec_version() -> str:
    """A hash of PyAV's version, which fixes x264's, and of the code that drives it."""
    names = "x264", "libx264", "planting", "beginnings", "halfpel", "rewrite", "syntax"
    sources = [(Path(__file__).parent / f"{name}.py").read_bytes() for name in names]
    return cache.key_of(importlib.metadata.version("av"), bool(bundled_x264()), sources)


def _coded(
    targets: Sequence[Picture],
    qps: Sequence[int],
    past: Sequence[Picture],
    future: Picture | None,
    limit: int | None,
    cavlc: bool,
    beside: Sequence[Picture],
) -> list["Coded"]:
    check_geometry(targets[0].size, past, future)
    if any(picture.size != targets[0].size for picture in (*targets, *beside)):
        raise ValueError("the pictures of a chain differ in size")
    for _, qp in zip(targets, qps, strict=True):
        if not 0 <= qp <= MAX_QP or qp != int(qp):
            raise ValueError(f"the QP of a picture is a whole number from 0 to {MAX_QP}, not {qp}")
    if limit is not None and limit < MIN_SLICE_BYTES:
        raise ValueError(f"slices need at least {MIN_SLICE_BYTES} bytes, not {limit}")
    qps = [int(qp) for qp in qps]
    pictures = [[picture.key for picture in group] for group in (targets, past, beside)]
    key = cache.key_of(codec_version(), pictures, future and future.key, qps, limit, cavlc)
    if (stored := cache.load("pictures", key)) is not None:
        return [(slices, None) for slices in stored]
    from harness.codec.x264 import encode

    coded = encode(targets, qps, past, future, limit, cavlc, beside)
    cache.store("pictures", key, [slices for slices, _ in coded])
    return coded
