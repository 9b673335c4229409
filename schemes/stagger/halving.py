"""The compiled loop that halves a plane, which the receiver of ``ss-mdc`` runs on every drifted picture."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

_TAPS = (1, 2, -4, -9, 17, 57, 57, 17, -9, -4, 2, 1)  # Lanczos with three lobes, in 128ths
_REACH = 5


@njit(cache=True)
def halve(plane: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A plane of half the width and half the height. Its edges are taken to repeat."""
    height, width = plane.shape
    halved = np.empty((height // 2, width // 2), np.uint8)
    line = np.empty(width + 2 * _REACH, np.int32)
    inner = line[_REACH:]
    for y in range(height // 2):
        line.fill(0)
        for n in range(len(_TAPS)):
            row, tap = plane[min(height - 1, max(0, 2 * y + n - _REACH))], np.int32(_TAPS[n])
            for x in range(width):
                inner[x] += tap * row[x]
        for n in range(_REACH):
            line[n], inner[width + n] = inner[0], inner[width - 1]
        for x in range(width // 2):
            total = 1 << 13
            for n in range(len(_TAPS)):
                total += _TAPS[n] * line[np.uint64(2 * x + n)]
            halved[y, x] = min(255, max(0, total >> 14))
    return halved
