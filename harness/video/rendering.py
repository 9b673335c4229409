"""The virtual view: what a camera further right would see, rendered from colour and depth.

All arithmetic on pixels is in integers, so every processor renders the same picture.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.video.picture import Picture
from harness.video.spill import Plane

DEFAULT_DISPARITY = (0.0, 0.03)


@dataclass(frozen=True)
class Renderer:
    """Renders the top left ``width`` by ``height`` pixels; padding has no effect on them.

    ``disparity`` is how far the depth levels 0 and 255 move to the left, as shares of the width.
    """

    width: int
    height: int
    disparity: tuple[float, float]

    def luma(self, colour: Picture, depth: Picture) -> Plane:
        """The luma of the virtual view, which is all that is scored."""
        return self._plane(colour.y, depth.y, 1)

    def picture(self, colour: Picture, depth: Picture) -> Picture:
        """The virtual view in colour."""
        levels = np.ascontiguousarray(depth.y[::2, ::2])
        return Picture(self.luma(colour, depth), *(self._plane(p, levels, 2) for p in colour.planes[1:]))

    def _plane(self, plane: Plane, levels: Plane, scale: int) -> Plane:
        from harness.video.kernels import warp

        shifts = _shifts(*(share * self.width / scale for share in self.disparity))
        return warp(plane, levels, shifts, -(-self.width // scale), -(-self.height // scale))


@functools.lru_cache(maxsize=8)
def _shifts(far: float, near: float) -> NDArray[np.int64]:
    from harness.video.kernels import SUBPIXELS

    return np.array([round(SUBPIXELS * (far + (near - far) * level / 255)) for level in range(256)], np.int64)
