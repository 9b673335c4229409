"""The compiled loops of the metrics. The casts keep the arithmetic in 32 bits, which vectorises."""

import numpy as np
from numba import njit
from numpy import int32
from numpy.typing import NDArray

# SSIM's constants for sums over 8x8 windows.
_C1 = round(0.01**2 * 255**2 * 64)
_C2 = round(0.03**2 * 255**2 * 64 * 63)


@njit(cache=True)
def squared_error(a: NDArray[np.uint8], b: NDArray[np.uint8]) -> int:
    """The sum of squared differences."""
    total = 0
    for y in range(a.shape[0]):
        row = int32(0)
        for x in range(a.shape[1]):
            difference = int32(int32(a[y, x]) - int32(b[y, x]))
            row = int32(row + int32(difference * difference))
        total += int(row)
    return total


@njit(cache=True, error_model="numpy")
def squared_error_and_ssim(
    a: NDArray[np.uint8], b: NDArray[np.uint8], width: int, height: int
) -> tuple[int, float]:
    """The sum of squared differences, and the mean SSIM of 8x8 windows placed every 4 pixels.

    The width of the arrays is a multiple of 4: each 32-bit word is one row of a 4x4 block.
    """
    columns, rows = width // 4, height // 4
    words_a, words_b = a.view(np.uint32), b.view(np.uint32)
    sums = np.zeros((2, 4, columns), np.int32)  # of a, b, a² + b² and ab, for this row of blocks and the last
    pairs = np.empty((4, columns), np.int32)
    totals = np.zeros(columns, np.float64)
    error = 0
    for row in range(rows):
        now = sums[row % 2]
        for x in range(columns):
            s1 = s2 = ss = s12 = int32(0)
            for line in range(4):
                word_a, word_b = words_a[4 * row + line, x], words_b[4 * row + line, x]
                for shift in range(0, 32, 8):
                    p, q = int32(word_a >> shift & 255), int32(word_b >> shift & 255)
                    s1, s2 = int32(s1 + p), int32(s2 + q)
                    ss, s12 = int32(ss + p * p + q * q), int32(s12 + p * q)
            now[0, x], now[1, x], now[2, x], now[3, x] = s1, s2, ss, s12
        for x in range(columns):
            error += now[2, x] - 2 * now[3, x]
        if row == 0:
            continue
        for n in range(4):
            for x in range(columns):
                pairs[n, x] = sums[0, n, x] + sums[1, n, x]
        for x in range(columns - 1):
            s1, s2 = int32(pairs[0, x] + pairs[0, x + 1]), int32(pairs[1, x] + pairs[1, x + 1])
            ss, s12 = int32(pairs[2, x] + pairs[2, x + 1]), int32(pairs[3, x] + pairs[3, x + 1])
            squares, product = int32(s1 * s1 + s2 * s2), int32(s1 * s2)
            above = np.float64(int32(2 * product + _C1)) * np.float64(int32(2 * (64 * s12 - product) + _C2))
            below = np.float64(int32(squares + _C1)) * np.float64(int32(64 * ss - squares + _C2))
            totals[x] += above / below
    for y in range(height):  # the fringe that no block covers
        for x in range(4 * columns if y < 4 * rows else 0, width):
            error += int(np.int64(a[y, x]) - np.int64(b[y, x])) ** 2
    ssim = 0.0
    for x in range(columns - 1):
        ssim += totals[x]
    return error, ssim / ((rows - 1) * (columns - 1))
