"""Sections 2.3 and 2.4: the four phases of a picture, and which of them a description keeps.

Phase p is the pixel in row p // 2 and column p % 2 of every 2x2 cell, in each plane. Description d always
keeps phase d; at half resolution it adds phase d ^ 2, the other pixel of the same column.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from harness import Picture, memoised
from schemes.roi.quadtree import Plane

Fill = Literal["cubic", "linear", "nearest"]

PHASES = range(4)

KEPT = {"colour": (1, 4, 2), "depth": (1, 2, 4)}
"""How many of a cell's four pixels a description keeps in regions I, II and III."""


def phase(plane: Plane, p: int) -> Plane:
    """A view of one phase of a plane: (height / 2, width / 2)."""
    return plane[p // 2 :: 2, p % 2 :: 2]


def nearest_first(p: int) -> tuple[int, ...]:
    """A phase, then its neighbours in the column, in the row and on the diagonal."""
    return p, p ^ 2, p ^ 1, p ^ 3


def interleave(phases: Sequence[Plane]) -> Plane:
    """The plane that has these four phases."""
    height, width = phases[0].shape
    plane = np.empty((2 * height, 2 * width), np.uint8)
    for p, values in enumerate(phases):
        phase(plane, p)[...] = values
    return plane


def subsampled(picture: Picture, description: int) -> Picture:
    """A description of ``pss-mdc``: one phase, padded to whole macroblocks."""
    return Picture(*(phase(plane, description) for plane in picture.planes)).padded()


def _between(values: Plane, axis: int, own: int, fill: Fill) -> Plane:
    """Estimate the other rows (axis 0) or columns of the cells from the first (``own`` is 0) or second."""
    if fill == "nearest":
        return values
    wide = values.take(np.arange(-1 - own, values.shape[axis] + 2 - own), axis, mode="clip").astype(np.int16)
    lines = wide.swapaxes(0, axis)
    near = lines[1:-2] + lines[2:-1]
    if fill == "linear":
        estimate = (near + 1) >> 1
    else:
        estimate = np.minimum(np.maximum((9 * near - lines[:-3] - lines[3:] + 8) >> 4, 0), 255)
    return np.asarray(estimate.astype(np.uint8).swapaxes(0, axis))


def enhanced(picture: Picture, kept: Plane, description: int, fill: Fill) -> Picture:
    """A description of ``roi-mdc``: full size, with each unsent pixel filled in from the sent ones.

    ``kept`` is 1, 2 or 4 for each luma pixel. Since the sender fills the gaps, no receiver needs it.
    """
    row, column = divmod(description, 2)
    planes = []
    for plane, count in zip(picture.planes, (kept, kept[::2, ::2], kept[::2, ::2]), strict=True):
        out, partner = plane.copy(), description ^ 2
        estimate = _between(phase(out, description), 0, row, fill)
        np.copyto(phase(out, partner), estimate, where=phase(count, partner) < 2)
        estimate = _between(out[:, column::2], 1, column, fill)
        np.copyto(out[:, 1 - column :: 2], estimate, where=count[:, 1 - column :: 2] < 4)
        planes.append(out)
    return Picture(*planes)


def shifted(picture: Picture, source: int, target: int, fill: Fill) -> Picture:
    """An estimate of the subsampled picture of phase ``target``, from that of phase ``source``."""
    if fill == "nearest" or source == target:
        return picture
    planes: Sequence[Plane] = picture.planes
    for axis, (own, wanted) in enumerate(zip(divmod(source, 2), divmod(target, 2), strict=True)):
        if own != wanted:
            planes = [_between(plane, axis, own, fill) for plane in planes]
    return Picture(*planes)


@memoised
def join_subsampled(sources: tuple[Picture, ...], size: tuple[int, int]) -> Picture:
    """The picture of ``size`` whose phase p is the subsampled picture ``sources[p]``."""
    phases = [source.cropped(size[0] // 2, size[1] // 2).planes for source in sources]
    return Picture(*map(interleave, zip(*phases, strict=True)))


@memoised
def join_enhanced(sources: tuple[Picture, ...]) -> Picture:
    """The picture whose phase p is that of the full-size picture ``sources[p]``."""
    if len(set(sources)) == 1:
        return sources[0]
    return Picture(*map(_mingled, zip(*(source.planes for source in sources), strict=True)))


def _mingled(planes: Sequence[Plane]) -> Plane:
    """Phase p of ``planes[p]``. Two pixels at a time, since NumPy copies every other byte slowly."""
    pairs = [plane.view("<u2") for plane in planes]
    out = np.empty_like(pairs[0])
    for row in (0, 1):
        out[row::2] = pairs[2 * row][row::2] & 0x00FF | pairs[2 * row + 1][row::2] & 0xFF00
    return out.view(np.uint8)
