"""Encoding one picture against any references, or a plain chain of them in one go."""

import functools
import importlib.metadata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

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


class Run(NamedTuple):
    """A picture with any references, and P pictures that follow from it with as many.

    Each of those is coded from the one before it and, if it has two references, from one of ``beside``.
    That needs the x264 whose references can be replaced.
    """

    targets: Sequence[Picture]
    qps: Sequence[int]
    past: Sequence[Picture] = ()
    future: Picture | None = None
    beside: Sequence[Picture] = ()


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
    return encode_runs([Run([target], [qp], past, future)], max_slice_bytes, cavlc)[0][0]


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
    return encode_runs([Run(targets, qps, past)], max_slice_bytes, cavlc)[0] if targets else []


def encode_runs(runs: Sequence[Run], limit: int | None, cavlc: bool) -> list[list[CodedPicture]]:
    """The pictures of each run. B pictures take less time together than one by one."""
    if limit is not None and limit < MIN_SLICE_BYTES:
        raise ValueError(f"slices need at least {MIN_SLICE_BYTES} bytes, not {limit}")
    runs = list(map(_checked, runs))
    keys = [_key(run, limit, cavlc) for run in runs]
    coded: dict[str, list[Coded]] = {
        key: [(slices, None) for slices in stored] for key in keys if (stored := cache.load("pictures", key))
    }
    if new := {key: run for key, run in zip(keys, runs, strict=True) if key not in coded}:
        from harness.codec.x264 import encode

        coded |= zip(new, encode(list(new.values()), limit, cavlc), strict=True)
        for key in new:
            cache.store("pictures", key, [slices for slices, _ in coded[key]])
    return [_reconstructed(run, coded[key]) for key, run in zip(keys, runs, strict=True)]


@functools.cache
def codec_version() -> str:
    """A hash of PyAV's version, which fixes x264's, and of the code that drives it."""
    names = "x264", "libx264", "planting", "beginnings", "halfpel", "rewrite", "syntax"
    sources = [(Path(__file__).parent / f"{name}.py").read_bytes() for name in names]
    return cache.key_of(importlib.metadata.version("av"), bool(bundled_x264()), sources)


def _checked(run: Run) -> Run:
    size = run.targets[0].size
    check_geometry(size, run.past, run.future)
    if any(picture.size != size for picture in (*run.targets, *run.beside)):
        raise ValueError("the pictures of a chain differ in size")
    for _, qp in zip(run.targets, run.qps, strict=True):
        if not 0 <= qp <= MAX_QP or qp != int(qp):
            raise ValueError(f"the QP of a picture is a whole number from 0 to {MAX_QP}, not {qp}")
    return run._replace(qps=list(map(int, run.qps)))


def _key(run: Run, limit: int | None, cavlc: bool) -> str:
    pictures = [[picture.key for picture in group] for group in (run.targets, run.past, run.beside)]
    return cache.key_of(codec_version(), pictures, run.future and run.future.key, run.qps, limit, cavlc)


def _reconstructed(run: Run, coded: Sequence["Coded"]) -> list[CodedPicture]:
    pictures, size, past = [], run.targets[0].size, run.past
    for number, (slices, own) in enumerate(coded):
        pictures.append(CodedPicture(tuple(slices), reconstruct(slices, size, past, run.future, own)))
        past = [pictures[-1].reconstruction, *run.beside[number : number + 1]]
    return pictures
