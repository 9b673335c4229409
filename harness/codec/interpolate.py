"""The compiled loops of concealment."""

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True)
def fill_macroblocks(plane: NDArray[np.uint8], missing: NDArray[np.bool_]) -> None:
    """Interpolate the missing macroblocks of one plane in place. At least one must be known."""
    rows, columns = missing.shape
    side = plane.shape[0] // rows
    # A macroblock with nothing known in its row or column waits for the second pass.
    for _ in range(2):
        unknown = missing.copy()
        for index in range(rows * columns):
            row, column = index // columns, index % columns
            up, down, left, right = row, row, column, column
            while up >= 0 and unknown[up, column]:
                up -= 1
            while down < rows and unknown[down, column]:
                down += 1
            while left >= 0 and unknown[row, left]:
                left -= 1
            while right < columns and unknown[row, right]:
                right += 1
            if up == row or (up < 0 and down == rows and left < 0 and right == columns):
                continue
            missing[row, column] = False
            top, bottom = max(0, (up + 1) * side - 1), min(down * side, rows * side - 1)
            start, stop = max(0, (left + 1) * side - 1), min(right * side, columns * side - 1)
            for y in range(row * side, (row + 1) * side):
                a = 1 / (y - top) if up >= 0 else 0.0
                b = 1 / (bottom - y) if down < rows else 0.0
                for x in range(column * side, (column + 1) * side):
                    c = 1 / (x - start) if left >= 0 else 0.0
                    d = 1 / (stop - x) if right < columns else 0.0
                    total = (
                        a * plane[top, x] + b * plane[bottom, x] + c * plane[y, start] + d * plane[y, stop]
                    )
                    plane[y, x] = int(total / (a + b + c + d) + 0.5)


@njit(cache=True)
def mix_blocks(
    kept: NDArray[np.uint8], a: NDArray[np.uint8], b: NDArray[np.uint8], where: NDArray[np.bool_], width: int
) -> NDArray[np.uint8]:
    """A copy of a flat picture that has the mean of two others in the blocks marked. All are of one size."""
    (rows, columns), area, out = where.shape, kept.size * 2 // 3, np.empty(kept.size, np.uint8)
    for origin, scale in (0, 1), (area, 2), (area + area // 4, 2):
        stride = width // scale
        tall, wide = area // width // scale // rows, stride // columns
        for row in range(rows):
            start = 0
            for end in range(1, columns + 1):
                if end < columns and where[row, end] == where[row, start]:
                    continue
                # A whole row of blocks is one run of bytes.
                lines, length = (1, tall * stride) if end - start == columns else (tall, (end - start) * wide)
                for line in range(lines):
                    at = np.uint64(origin + (row * tall + line) * stride + start * wide)
                    if where[row, start]:
                        for x in range(at, at + np.uint64(length)):
                            out[x] = (a[x] + b[x] + 1) >> 1
                    else:
                        for x in range(at, at + np.uint64(length)):
                            out[x] = kept[x]
                start = end
    return out
