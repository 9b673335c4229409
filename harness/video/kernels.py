"""The compiled loops of the metrics and the renderer. The casts keep sums in 32 bits, which vectorises."""

import numpy as np
from numba import njit
from numpy import int32
from numpy.typing import NDArray

# SSIM's constants for sums over 8x8 windows.
_C1 = round(0.01**2 * 255**2 * 64)
_C2 = round(0.03**2 * 255**2 * 64 * 63)
_SUBPIXEL_BITS = 6
SUBPIXELS = 1 << _SUBPIXEL_BITS


@njit(cache=True)
def squared_error(a: NDArray[np.uint8], b: NDArray[np.uint8], width: int, height: int) -> int:
    """The sum of squared differences between the luma of two flat pictures."""
    total = 0
    for y in range(height):
        row = int32(0)
        for x in range(np.uint64(y * width), np.uint64((y + 1) * width)):
            difference = int32(int32(a[x]) - int32(b[x]))
            row = int32(row + int32(difference * difference))
        total += int(row)
    return total


@njit(cache=True)
def _add_line(a: NDArray[np.uint32], b: NDArray[np.uint32], sums: NDArray[np.int32]) -> None:
    """Add one line to the sums of a, b, a² + b² and ab over each 4x4 block. A word is a block's line."""
    s1, s2, ss, s12 = sums[0], sums[1], sums[2], sums[3]
    for x in range(a.size):
        p0, p1, p2, p3 = int32(a[x] & 255), int32(a[x] >> 8 & 255), int32(a[x] >> 16 & 255), int32(a[x] >> 24)
        q0, q1, q2, q3 = int32(b[x] & 255), int32(b[x] >> 8 & 255), int32(b[x] >> 16 & 255), int32(b[x] >> 24)
        s1[x] += p0 + p1 + p2 + p3
        s2[x] += q0 + q1 + q2 + q3
        ss[x] += p0 * p0 + p1 * p1 + p2 * p2 + p3 * p3 + q0 * q0 + q1 * q1 + q2 * q2 + q3 * q3
        s12[x] += p0 * q0 + p1 * q1 + p2 * q2 + p3 * q3


@njit(cache=True, error_model="numpy")
def _add_windows(upper: NDArray[np.int32], lower: NDArray[np.int32], totals: NDArray[np.float64]) -> None:
    """Add the SSIM of each 8x8 window of two rows of blocks to its column's total."""
    for x in range(totals.size):
        s1 = int32(upper[0, x] + upper[0, x + 1] + lower[0, x] + lower[0, x + 1])
        s2 = int32(upper[1, x] + upper[1, x + 1] + lower[1, x] + lower[1, x + 1])
        ss = int32(upper[2, x] + upper[2, x + 1] + lower[2, x] + lower[2, x + 1])
        s12 = int32(upper[3, x] + upper[3, x + 1] + lower[3, x] + lower[3, x + 1])
        squares, product = int32(s1 * s1 + s2 * s2), int32(s1 * s2)
        above = np.float64(int32(2 * product + _C1)) * np.float64(int32(2 * (64 * s12 - product) + _C2))
        below = np.float64(int32(squares + _C1)) * np.float64(int32(64 * ss - squares + _C2))
        totals[x] += above / below


@njit(cache=True)
def squared_error_and_ssim(
    first: NDArray[np.uint8], second: NDArray[np.uint8], stride: int, width: int, height: int
) -> tuple[int, float]:
    """The sum of squared differences, and the mean SSIM of 8x8 windows placed every 4 pixels.

    The pictures are flat, and their own width, ``stride``, is a multiple of 4.
    """
    a, b = first[: height * stride].reshape(height, stride), second[: height * stride].reshape(height, stride)
    columns, rows = width // 4, height // 4
    words_a, words_b = a.view(np.uint32), b.view(np.uint32)
    upper, lower = np.empty((4, words_a.shape[1]), np.int32), np.empty((4, words_a.shape[1]), np.int32)
    totals = np.zeros(columns - 1, np.float64)
    error = 0
    for row in range(rows):
        upper, lower = lower, upper
        lower.fill(0)
        for line in range(4 * row, 4 * row + 4):
            _add_line(words_a[line], words_b[line], lower)
        for x in range(columns):
            error += lower[2, x] - 2 * lower[3, x]
        if row:
            _add_windows(upper, lower, totals)
    for y in range(height):  # the fringe that no block covers
        for x in range(4 * columns if y < 4 * rows else 0, width):
            error += int(np.int64(a[y, x]) - np.int64(b[y, x])) ** 2
    ssim = 0.0
    for total in totals:
        ssim += total
    return error, ssim / ((rows - 1) * (columns - 1))


@njit(cache=True, error_model="numpy")
def _on_surfaces(row: NDArray[np.uint8], places: NDArray[np.int32], usual: NDArray[np.int32]) -> None:
    """Between each pixel and the next, the usual case of `warp`: one target on a surface.

    That is 256 times the target plus its value, or -1. The quotients are small enough to be exact as floats.
    """
    for x in range(row.size - 1):
        span = int32(places[x + 1] - places[x])
        target = int32(max(int32(places[x] + SUBPIXELS - 1), int32(0)) >> _SUBPIXEL_BITS)
        past = int32(target * SUBPIXELS - places[x])
        rest = int32(span - past)
        blend = int32(row[x] * rest + row[x + 1] * past + (span >> 1))
        value = int32(np.float32(blend) / np.float32(max(span, int32(1))))
        one = (span <= 2 * SUBPIXELS) & (rest > 0) & (rest <= SUBPIXELS)
        usual[x] = int32(target << 8 | value) if one else int32(-1)


@njit(cache=True, error_model="numpy")
def warp(
    plane: NDArray[np.uint8], levels: NDArray[np.uint8], shifts: NDArray[np.int64], width: int, height: int
) -> NDArray[np.uint8]:
    """Move each pixel left by ``shifts[level]`` subpixels, which is 0 or more and grows with the level.

    Rows are painted from the left, so of two pixels that meet, the nearer is painted last. Neighbours that
    land up to two pixels apart are one surface, and are interpolated. A wider gap uncovers background, and
    is filled from the farther side, which is its right. The right border repeats the last pixel.
    """
    out, half = np.zeros_like(plane), SUBPIXELS // 2
    places, usual = np.empty(width + 1, np.int32), np.full(width + 1, -1, np.int32)
    places[width] = (width + 2) * SUBPIXELS  # the border
    for y in range(height):
        row, depth, painted = plane[y], levels[y], out[y]
        for x in range(width):
            places[x] = x * SUBPIXELS - shifts[depth[x]]
        _on_surfaces(row[:width], places, usual)
        blank, x = 0, 0  # nothing is painted from ``blank`` on
        while x < width:
            found, latest = usual[np.uint64(x)], int32(-1)
            while found >= 0:  # their targets rise, and the last pixel has none
                painted[np.uint64(found >> 8)] = found & 255
                x += 1
                found, latest = usual[np.uint64(x)], found
            blank = max(blank, int(latest >> 8) + 1)
            start, end = np.int64(places[x]), np.int64(places[x + 1])
            left, right = np.int64(row[x]), np.int64(row[min(x + 1, width - 1)])
            span, target = end - start, int(max(start + SUBPIXELS - 1, np.int64(0))) >> _SUBPIXEL_BITS
            if span <= 0 and 0 <= target * SUBPIXELS - start <= half:  # at an edge, each covers half a pixel
                painted[target] = left
                target += 1
            if span <= 0 < end + half:
                painted[(end + half - 1) >> _SUBPIXEL_BITS] = right
            while target * SUBPIXELS < end and target < width:
                past = target * SUBPIXELS - start
                if span <= 2 * SUBPIXELS:
                    painted[target] = (left * (span - past) + right * past + (span >> 1)) // span
                elif past <= half:
                    painted[target] = left
                elif target >= blank:
                    painted[target] = right
                target += 1
            x, blank = x + 1, max(blank, target)
    return out
