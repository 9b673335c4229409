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


def subsampled(picture: Picture, description: int) -> Picture:
    """A description of ``pss-mdc``: one phase, padded to whole macroblocks."""
    return Picture(*(phase(plane, description) for plane in picture.planes)).padded()


def _between(values: Plane, axis: int, own: int, fill: Fill) -> Plane:
    """Estimate the other rows (axis 0) or columns of the cells from the first (``own`` is 0) or second."""
    if fill == "nearest":
        return values
    from schemes.roi.weaving import halfway

    height, width = values.shape
    if axis == 0:
        places = np.arange(-1 - own, height + 2 - own)
        return halfway(values.take(places, 0, mode="clip").ravel(), width, fill == "cubic").reshape(
            height, width
        )
    wide = np.zeros((height + 1, width + 3), np.uint8)  # the last line lets the one before it end
    wide[:-1, : 1 + own], wide[:-1, 1 + own : 1 + own + width] = values[:, :1], values
    wide[:-1, 1 + own + width :] = values[:, -1:]
    return halfway(wide.ravel(), 1, fill == "cubic")[: height * (width + 3)].reshape(height, -1)[:, :width]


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
    from schemes.roi.weaving import interleave

    planes = zip(zip(*(source.planes for source in sources), strict=True), (1, 2, 2), strict=True)
    return Picture(*(interleave(phases, size[1] // n, size[0] // n) for phases, n in planes))


@memoised
def join_enhanced(sources: tuple[Picture, ...]) -> Picture:
    """The picture whose phase p is that of the full-size picture ``sources[p]``."""
    if len(set(sources)) == 1:
        return sources[0]
    from schemes.roi.weaving import mingle

    return Picture(*map(mingle, zip(*(source.planes for source in sources), strict=True)))
