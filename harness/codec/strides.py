"""The compiled copies between a picture's planes and libavcodec's flat buffers, whose rows may be longer."""

import numpy as np
from numba import njit

from harness.video.spill import Plane, Planes


@njit(cache=True)
def read_planes(y: Plane, u: Plane, v: Plane, width: int, height: int) -> Planes:
    """The planes in three buffers."""
    return _read(y, width, height), _read(u, width // 2, height // 2), _read(v, width // 2, height // 2)


@njit(cache=True)
def write_planes(y: Plane, u: Plane, v: Plane, to_y: Plane, to_u: Plane, to_v: Plane) -> None:
    """Put three planes into their buffers."""
    for plane, buffer in (y, to_y), (u, to_u), (v, to_v):
        height, width = plane.shape
        _copy(plane.reshape(-1).view(np.uint64), buffer.view(np.uint64), width // 8, height)


@njit(inline="always")
def _read(buffer: Plane, width: int, height: int) -> Plane:
    plane = np.empty(height * width, np.uint8)
    _copy(buffer.view(np.uint64), plane.view(np.uint64), width // 8, height)
    return plane.reshape(height, width)


@njit(inline="always")
def _copy(source: Plane, target: Plane, words: int, rows: int) -> None:
    for row in range(rows):
        start, to = np.uint64(row * (source.size // rows)), np.uint64(row * (target.size // rows))
        for n in range(np.uint64(words)):
            target[to + n] = source[start + n]
