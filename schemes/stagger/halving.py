"""The compiled loops that halve and double a plane, which ``ss-mdc`` runs on every drifted picture.

The casts keep sums in 16 and 32 bits, which vectorises.
"""

import functools

import numpy as np
from numba import njit
from numpy import int16, int32
from numpy.typing import NDArray

_TAPS = (1, 2, -4, -9, 17, 57)  # and their mirror image: Lanczos with three lobes, in 128ths
_REACH = 5
_BITS = 22  # of the weights that double
_MIDDLE = 1 << 14  # the first pass makes grey of this, and stays within 16 bits of it


@njit(cache=True)
def halve(plane: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A plane of half the width and half the height. Its edges are taken to repeat."""
    height, width = plane.shape
    halved = np.empty((height // 2, width // 2), np.uint8)
    line = np.empty(width + 2 * _REACH, np.int16)
    inner = line[_REACH:]
    for y in range(height // 2):
        line.fill(-_MIDDLE)
        for n in range(len(_TAPS)):
            above, below = plane[max(0, 2 * y + n - _REACH)], plane[min(height - 1, 2 * y + 1 + _REACH - n)]
            tap = int16(_TAPS[n])
            for x in range(width):
                inner[x] += int16(tap * int16(above[x] + below[x]))
        for n in range(_REACH):
            line[n], inner[width + n] = inner[0], inner[width - 1]
        out = halved[y]
        for x in range(width // 2):
            total = int32(128 * _MIDDLE + (1 << 13))
            for n in range(len(_TAPS)):
                pair = int32(line[np.uint64(2 * x + n)] + line[np.uint64(2 * x + 2 * _REACH + 1 - n)])
                total = int32(total + int32(_TAPS[n] * pair))
            out[x] = min(int32(255), max(int32(0), int32(total >> 14)))
    return halved


def double(plane: NDArray[np.uint8], width: int, height: int) -> NDArray[np.uint8]:
    """A plane of ``width`` by ``height`` from the top left of one, at half that: Lanczos as Pillow has it."""
    return _double(plane, _weights(width), _weights(height))


@functools.lru_cache(maxsize=8)
def _weights(length: int) -> NDArray[np.int32]:
    """For each new pixel x, the weights of the six old ones from (x - 5) // 2 on. Those outside have none."""
    new = np.arange(length)
    old = (new - _REACH) // 2 + np.arange(6)[:, None]
    distance = old + 0.5 - (new + 0.5) / 2
    weights = np.sinc(distance) * np.sinc(distance / 3) * (old >= 0) * (old < length // 2)
    return np.asarray(np.rint(weights / weights.sum(axis=0) * (1 << _BITS)), np.int32)


@njit(cache=True)
def _double(
    plane: NDArray[np.uint8], across: NDArray[np.int32], down: NDArray[np.int32]
) -> NDArray[np.uint8]:
    width, height = across.shape[1], down.shape[1]
    wide, out = np.zeros((height // 2 + 6, width), np.uint8), np.empty((height, width), np.uint8)
    twice = np.zeros(width + 2 * _REACH, np.uint8)
    for y in range(height // 2):
        for x in range(width // 2):
            twice[np.uint64(2 * x + _REACH)] = twice[np.uint64(2 * x + _REACH + 1)] = plane[y, x]
        for x in range(width):
            total = int32(1 << _BITS - 1)
            for n in range(6):
                total = int32(total + int32(across[n, x] * twice[np.uint64(x + 2 * n)]))
            wide[y + 3, x] = min(int32(255), max(int32(0), int32(total >> _BITS)))
    for y in range(height):
        lines, weights = wide[(y + 1) // 2 :], down[:, y].copy()
        for x in range(width):
            total = int32(1 << _BITS - 1)
            for n in range(6):
                total = int32(total + int32(weights[n] * lines[n, x]))
            out[y, x] = min(int32(255), max(int32(0), int32(total >> _BITS)))
    return out
