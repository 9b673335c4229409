"""The compiled loops that run on every picture. NumPy is slow over every other byte."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from schemes.roi.quadtree import Plane


@njit(cache=True)
def interleave(phases: tuple[Plane, ...], height: int, width: int) -> Plane:
    """The plane of this shape whose four phases are the top left of these."""
    out = np.empty((height, width), np.uint8)
    for y in range(height):
        line, even, odd = out[y], phases[y % 2 * 2][y // 2], phases[y % 2 * 2 + 1][y // 2]
        for x in range(width // 2):
            line[np.uint64(2 * x)], line[np.uint64(2 * x + 1)] = even[x], odd[x]
    return out


@njit(cache=True)
def mingle(planes: tuple[Plane, ...]) -> Plane:
    """The plane whose phase p is that of ``planes[p]``."""
    height, width = planes[0].shape
    out = np.empty((height, width), np.uint8)
    for y in range(height):
        line, even, odd = out[y], planes[y % 2 * 2][y], planes[y % 2 * 2 + 1][y]
        for x in range(width):
            first, second = even[x], odd[x]
            line[x] = second if x & 1 else first
    return out


@njit(cache=True)
def halfway(values: Plane, step: int, cubic: bool) -> Plane:
    """In a flat array, the value in the middle of every four that lie ``step`` apart."""
    out = np.empty(values.size - 3 * step, np.uint8)
    a, b, c, d = values, values[step:], values[2 * step :], values[3 * step :]
    for x in range(out.size):
        near, far = np.int16(b[x] + c[x]), np.int16(a[x] + d[x])
        curved = min(max(int(np.int16(9 * near - far + 8)) >> 4, 0), 255)
        out[x] = curved if cubic else (near + 1) >> 1
    return out


@njit(cache=True)
def errors_by_region(first: Plane, second: Plane, regions: Plane, count: int) -> NDArray[np.int64]:
    """In flat arrays, the sum of squared differences over each region."""
    errors = np.empty(count, np.int64)
    for region in range(count):
        total = 0
        for x in range(regions.size):
            difference = np.int32(np.int32(first[x]) - np.int32(second[x]))
            total += np.int32(difference * difference) * (regions[x] == region)
        errors[region] = total
    return errors


@njit(cache=True)
def dilated(maps: NDArray[np.float64]) -> NDArray[np.float64]:
    """In each of a stack of maps, the greatest of every value and its eight neighbours."""
    _, rows, columns = maps.shape
    tall, out = np.empty(columns), np.empty_like(maps)
    for n in range(len(maps)):
        for y in range(rows):
            for x in range(columns):
                tall[x] = max(maps[n, max(0, y - 1), x], maps[n, y, x], maps[n, min(rows - 1, y + 1), x])
            for x in range(columns):
                out[n, y, x] = max(tall[max(0, x - 1)], tall[x], tall[min(columns - 1, x + 1)])
    return out
