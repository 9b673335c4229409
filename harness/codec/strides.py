"""The compiled copies between a flat picture and libavcodec's three buffers, whose rows may be longer."""

import numpy as np
from numba import njit

from harness.video.spill import Plane


@njit(cache=True)
def read_planes(y: Plane, u: Plane, v: Plane, width: int, height: int) -> Plane:
    """The picture in three buffers."""
    data, start = np.empty(width * height * 3 // 2, np.uint8), 0
    for buffer, scale in (y, 1), (u, 2), (v, 2):
        end = start + width * height // scale**2
        _copy(buffer.view(np.uint64), data[start:end].view(np.uint64), width // scale // 8, height // scale)
        start = end
    return data


@njit(cache=True)
def write_planes(data: Plane, y: Plane, u: Plane, v: Plane, width: int, height: int) -> None:
    """Put a picture into three buffers."""
    start = 0
    for buffer, scale in (y, 1), (u, 2), (v, 2):
        end = start + width * height // scale**2
        _copy(data[start:end].view(np.uint64), buffer.view(np.uint64), width // scale // 8, height // scale)
        start = end


@njit(inline="always")
def _copy(source: Plane, target: Plane, words: int, rows: int) -> None:
    if source.size == target.size:
        words, rows = source.size, 1
    for row in range(rows):
        start, to = np.uint64(row * (source.size // rows)), np.uint64(row * (target.size // rows))
        for n in range(np.uint64(words)):
            target[to + n] = source[start + n]
