"""The compiled loop that chooses where a lost macroblock of the right view is copied from."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Plane = NDArray[np.uint8]
Mask = NDArray[np.bool_]


@njit(cache=True)
def second_is_better(missing: Mask, received: Plane, first: Plane, second: Plane) -> Mask:
    """For each missing macroblock, by absolute differences along the facing edges of received neighbours."""
    better = np.zeros(missing.shape, np.bool_)
    for row, column in np.ndindex(missing.shape):
        if not missing[row, column]:
            continue
        lead = 0
        for down, right in (-1, 0), (1, 0), (0, -1), (0, 1):
            r, c = row + down, column + right
            if 0 <= r < missing.shape[0] and 0 <= c < missing.shape[1] and not missing[r, c]:
                for n in range(16):
                    y = 16 * r + (n if right else 15 * (down < 0))
                    x = 16 * c + (n if down else 15 * (right < 0))
                    pixel = np.int64(received[y, x])
                    lead += int(abs(pixel - np.int64(first[y, x])) - abs(pixel - np.int64(second[y, x])))
        better[row, column] = lead > 0
    return better
