"""The compiled loop of spatial concealment."""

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
