"""Tiling textures: noise to paint them with, and filtered look-up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.floating[Any]]  # float32 throughout
_SHARPNESS = 0.7  # of the footprint, since interpolation blurs too


def uniform(seed: int | tuple[int, ...], rows: int, columns: int) -> Field:
    """White noise in (-1, 1), from the raw generator, whose stream NumPy promises to keep."""
    raw = np.random.PCG64(seed).random_raw(rows * columns // 4 + 1).astype("<u8", copy=False).view("<i2")
    return raw[: rows * columns].reshape(rows, columns).astype(np.float32) / 32768


def fractal(seed: int, side: int, cells: int, gain: float) -> Field:
    """Tiling noise (side, side): octaves from ``cells`` a side upwards, each ``gain`` times the last."""
    noise, amplitude = uniform((seed, cells), cells, cells), 1.0
    while len(noise) < side:
        for _ in range(2):
            pair = [0.75 * noise + 0.25 * np.roll(noise, step, 0) for step in (1, -1)]
            noise = np.stack(pair, 1).reshape(2 * len(noise), -1).T
        amplitude *= gain
        noise = noise + amplitude * uniform((seed, len(noise)), *noise.shape)
    return noise


class _Pyramid:
    """A square plane at every halving of its size, laid out for bilinear look-up."""

    def __init__(self, plane: NDArray[Any]) -> None:
        self.side = len(plane)
        levels = [plane]
        while len(plane) > 1:
            for _ in range(2):
                inner, outer = (
                    plane[::2] + plane[1::2],
                    np.roll(plane[1::2], 1, 0) + np.roll(plane[::2], -1, 0),
                )
                plane = (0.4375 * inner + 0.0625 * outer).T
            levels.append(plane)
        # Every level has rows of the same length, one more than the largest, and repeats its first texels.
        self.stride = self.side + 1
        rows = [np.pad(level, ((0, 1), (0, 1)), "wrap") for level in levels]
        self.texels = np.concatenate(
            [np.pad(r, ((0, 0), (0, self.stride - len(r)))) for r in rows], axis=None
        )
        self.offsets = np.cumsum([0, *(len(r) * self.stride for r in rows[:-1])]).astype(np.float32)
        self.sides = np.array([len(level) for level in levels], np.float32)

    def bilinear(self, u: Field, v: Field, level: NDArray[np.intp]) -> NDArray[Any]:
        side = self.sides.take(level, mode="clip")
        (column, across), (row, down) = _texel(u, side), _texel(v, side)
        index = (row * self.stride + column + self.offsets.take(level, mode="clip")).astype(np.intp)
        a, b, c, d = (self.texels[n:].take(index, mode="clip") for n in (0, 1, self.stride, self.stride + 1))
        a += (b - a) * across
        c += (d - c) * across
        a += (c - a) * down
        return a


def _texel(coordinate: Field, side: Field) -> tuple[Field, Field]:
    """The texel before a coordinate, wrapped, and the way from it to the next."""
    position = coordinate * side - 0.5
    whole = np.floor(position)
    return whole - np.floor(whole / side) * side, position - whole


class Texture:
    """A tiling image, from red, green and blue in 0..255. Coordinates and footprints count in tiles."""

    def __init__(self, rgb: NDArray[Any]) -> None:
        red, green, blue = rgb.astype(np.float32)
        luma = 0.299 * red + 0.587 * green + 0.114 * blue
        chroma = np.stack([0.564 * (blue - luma), 0.713 * (red - luma)], -1)
        self._luma = _Pyramid(luma)
        self._chroma = _Pyramid(np.ascontiguousarray(chroma).view(np.complex64)[..., 0])

    def luma(self, u: Field, v: Field, footprint: Field) -> Field:
        """Luma averaged over a pixel's footprint (trilinear filtering)."""
        mantissa, exponent = np.frexp(np.maximum(footprint * (_SHARPNESS * self._luma.side), 1))
        level = exponent.astype(np.intp)
        fine, coarse = self._luma.bilinear(u, v, level - 1), self._luma.bilinear(u, v, level)
        blend: Field = fine + (coarse - fine) * (2 * mantissa - 1)
        return blend

    def chroma(self, u: Field, v: Field, footprint: Field) -> NDArray[np.complex64]:
        """Cb + i Cr, over about twice the footprint."""
        return self._chroma.bilinear(u, v, np.frexp(footprint * self._luma.side)[1].astype(np.intp))
