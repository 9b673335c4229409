"""The compiled loops between a picture and x264's form of it: padded, and interpolated to half pixels."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

PAD = 32
_TAPS = 6  # of H.264's filter (1, -5, 20, 20, -5, 1)


@njit(cache=True)
def lay_luma(luma: Bytes, memory: Bytes, stride: int, apart: int) -> None:
    """Write four padded planes ``apart`` bytes apart: the pixels, then those right, below and diagonal."""
    height, width = luma.shape
    span = width + 2 * PAD
    wide = np.empty((height, span + _TAPS), np.uint8)
    for y in range(height):
        line, row = wide[y], luma[y]
        line[: PAD + 2], line[PAD + 2 + width :] = row[0], row[width - 1]
        _copy(row, line[PAD + 2 :])
    tall = np.empty(span + _TAPS, np.int16)
    for y in range(-PAD, height + PAD):
        a, b, c = wide[_within(y - 2, height)], wide[_within(y - 1, height)], wide[_within(y, height)]
        d, e, f = wide[_within(y + 1, height)], wide[_within(y + 2, height)], wide[_within(y + 3, height)]
        for x in range(span + _TAPS):
            tall[x] = _filter(a[x], b[x], c[x], d[x], e[x], f[x])
        start = (y + PAD) * stride
        _copy(c[2 : span + 2], memory[start:])
        out = memory[start + apart :]
        for x in range(span):
            out[x] = _rounded(_filter(c[x], c[x + 1], c[x + 2], c[x + 3], c[x + 4], c[x + 5]), 5)
        out = memory[start + 2 * apart :]
        for x in range(span):
            out[x] = _rounded(tall[x + 2], 5)
        out = memory[start + 3 * apart :]
        for x in range(span):
            total = _filter(tall[x], tall[x + 1], tall[x + 2], tall[x + 3], tall[x + 4], tall[x + 5])
            out[x] = _rounded(total, 10)


@njit(cache=True)
def lay_chroma(u: Bytes, v: Bytes, memory: Bytes, stride: int) -> None:
    """Write one padded plane in which the samples of the two alternate."""
    height, width = u.shape
    for y in range(-PAD // 2, height + PAD // 2):
        blue, red = u[_within(y, height)], v[_within(y, height)]
        out = memory[(y + PAD // 2) * stride :]
        inner, right = out[PAD:], out[PAD + 2 * width :]
        for x in range(width):
            inner[2 * x], inner[2 * x + 1] = blue[x], red[x]
        for x in range(PAD // 2):
            out[2 * x], out[2 * x + 1] = blue[0], red[0]
            right[2 * x], right[2 * x + 1] = blue[width - 1], red[width - 1]


@njit(cache=True)
def lift(
    luma: Bytes, chroma: Bytes, luma_stride: int, chroma_stride: int, width: int, height: int
) -> tuple[Bytes, Bytes, Bytes]:
    """The planes that `lay_luma` and `lay_chroma` would have been given."""
    y = np.empty((height, width), np.uint8)
    u, v = np.empty((height // 2, width // 2), np.uint8), np.empty((height // 2, width // 2), np.uint8)
    for row in range(height):
        start = (row + PAD) * luma_stride + PAD
        _copy(luma[start : start + width], y[row])
    for row in range(height // 2):
        both, blue, red = chroma[(row + PAD // 2) * chroma_stride + PAD :], u[row], v[row]
        for x in range(width // 2):
            blue[x], red[x] = both[2 * x], both[2 * x + 1]
    return y, u, v


@njit(inline="always")
def _copy(source: Bytes, target: Bytes) -> None:
    for x in range(source.size):
        target[x] = source[x]


@njit(inline="always")
def _within(row: int, height: int) -> int:
    return min(height - 1, max(0, row))


@njit(inline="always")
def _filter(a: int, b: int, c: int, d: int, e: int, f: int) -> np.int32:
    return np.int32(
        np.int32(a) + np.int32(f) - 5 * (np.int32(b) + np.int32(e)) + 20 * (np.int32(c) + np.int32(d))
    )


@njit(inline="always")
def _rounded(total: np.int32, bits: int) -> np.int32:
    return min(np.int32(255), max(np.int32(0), np.int32(np.int32(total + (1 << bits - 1)) >> bits)))
