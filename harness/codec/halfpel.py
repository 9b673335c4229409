"""The compiled loops between a picture and x264's form of it: padded, and interpolated to half pixels."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

PAD = 32
_TAPS = 6  # of H.264's filter (1, -5, 20, 20, -5, 1)
_at = np.uint64  # an index that needs no test for its sign


@njit(cache=True)
def lay(
    data: Bytes, luma: Bytes, chroma: Bytes, luma_stride: int, chroma_stride: int, width: int, height: int
) -> None:
    """Write a flat picture into x264's two buffers."""
    area = width * height
    _lay_luma(data[:area].reshape(height, width), luma, luma_stride, luma.size // 4)
    _lay_chroma(data[area:], chroma, chroma_stride, width // 2, height // 2)


@njit(cache=True)
def _lay_luma(luma: Bytes, memory: Bytes, stride: int, apart: int) -> None:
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
def _lay_chroma(planes: Bytes, memory: Bytes, stride: int, width: int, height: int) -> None:
    """Write one padded plane in which the samples of the two alternate."""
    for y in range(-PAD // 2, height + PAD // 2):
        blue, inner = _within(y, height) * width, (y + PAD // 2) * stride + PAD
        red = blue + width * height
        for x in range(width):
            memory[_at(inner + 2 * x)] = planes[_at(blue + x)]
            memory[_at(inner + 2 * x + 1)] = planes[_at(red + x)]
        for start, x in (inner - PAD, 0), (inner + 2 * width, width - 1):
            u, v = planes[_at(blue + x)], planes[_at(red + x)]
            for n in range(PAD // 2):
                memory[_at(start + 2 * n)], memory[_at(start + 2 * n + 1)] = u, v


@njit(cache=True)
def lift(luma: Bytes, chroma: Bytes, luma_stride: int, chroma_stride: int, width: int, height: int) -> Bytes:
    """The picture that `lay` would have been given."""
    area = width * height
    data = np.empty(area * 3 // 2, np.uint8)
    for row in range(height):
        for x in range(width):
            data[_at(row * width + x)] = luma[_at((row + PAD) * luma_stride + PAD + x)]
    for row in range(height // 2):
        both, blue = (row + PAD // 2) * chroma_stride + PAD, area + row * (width // 2)
        for x in range(width // 2):
            u, v = chroma[_at(both + 2 * x)], chroma[_at(both + 2 * x + 1)]
            data[_at(blue + x)], data[_at(blue + area // 4 + x)] = u, v
    return data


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
