"""The 8x8 DCT of a picture.

The basis is rounded to whole numbers and no sum exceeds 2^53, or on the way forward 2^24. So the products of
these float64 and float32 matrices are exact in whatever order a library adds them up.
"""

import functools

import numpy as np
from numba import njit
from numpy.typing import NDArray

from harness import Picture

Blocks = NDArray[np.float64]
"""(rows, columns, 64) in quantiser steps, low frequencies first. U and V lie side by side below the luma."""

STEP_UNIT = 16
"""A quantiser step is a whole number of sixteenths."""

_SCALE, _FRACTIONS = 2**14, 64
_ORDER = np.argsort(np.add.outer(np.arange(8), np.arange(8)).ravel(), kind="stable")
FREQUENCIES = np.stack(np.divmod(_ORDER, 8), axis=1)
DIAGONAL = FREQUENCIES.sum(axis=1)

_COSINES = np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2
_COSINES[0] = np.sqrt(1 / 8)
_BASIS = np.rint(np.kron(_COSINES, _COSINES)[_ORDER] * _SCALE)
_FORWARD = _BASIS.T.astype(np.float32, order="C")

_SHIFTS = ((2, 6), (4, 4), (6, 2))
_SMALL = np.where(DIAGONAL > 0, 0.0256, 1e-12)  # a coefficient of 0.4 steps is halved; the DC stays


def step_of(qp: float) -> int:
    """H.264's quantiser step, 2^((QP - 4) / 6), in sixteenths."""
    return round(STEP_UNIT * 2 ** ((qp - 4) / 6))


def forward(picture: Picture, step: int) -> Blocks:
    """The coefficients, to 1/64 of a step."""
    return _analyse(np.vstack([picture.y, np.hstack([picture.u, picture.v])]), step)


def inverse(levels: Blocks, step: int) -> Picture:
    """The picture with these coefficients, which are multiples of 1/64."""
    samples = _synthesise(levels, step)
    height = 2 * len(samples) // 3
    return Picture(samples[:height], *np.hsplit(samples[height:], 2))


@functools.lru_cache(maxsize=16)  # the receiver comes to the pictures that the encoder did
def deblock(picture: Picture, step: int) -> Picture:
    """What H.264's loop filter does for I and P frames: take the quantiser's block edges and ringing out.

    On a shifted grid those are small coefficients. They are shrunk on three such grids, and the luma becomes
    the mean of the three results and itself.
    """
    padded, total = np.pad(picture.y, 8, "symmetric"), picture.y.astype(np.float64)
    for down, right in _SHIFTS:
        blocks = _analyse(padded[down : down - 8, right : right - 8], step)
        _shrink(blocks.reshape(-1, 64))
        total += _synthesise(blocks, step)[8 - down : -down, 8 - right : -right]
    return Picture(total / (1 + len(_SHIFTS)), picture.u, picture.v)


def _analyse(samples: NDArray[np.uint8], step: int) -> Blocks:
    products = _in_blocks(np.ascontiguousarray(samples)) @ _FORWARD
    fine = _in_fractions(products.ravel(), _FRACTIONS * STEP_UNIT / (_SCALE * step))
    return fine.reshape(samples.shape[0] // 8, -1, 64)


def _synthesise(levels: Blocks, step: int) -> NDArray[np.float64]:
    products = (levels.reshape(-1, 64) @ _BASIS).reshape(levels.shape)
    return _in_lines(products, step / (_SCALE * STEP_UNIT))


@njit(cache=True)
def _in_blocks(samples: NDArray[np.uint8]) -> NDArray[np.float32]:
    """A row for each block, less grey."""
    words = samples.view(np.uint64)  # a line of a block
    lines = np.empty((words.shape[0] // 8, words.shape[1], 8), np.uint64)
    for y in range(words.shape[0]):
        for column in range(words.shape[1]):
            lines[y >> 3, column, y & 7] = words[y, column]
    return (lines.ravel().view(np.uint8) - np.float32(128)).reshape(-1, 64)


@njit(cache=True)
def _in_fractions(products: NDArray[np.float32], scale: float) -> NDArray[np.float64]:
    return np.rint(products * np.float64(scale)) * (1 / _FRACTIONS)


@njit(cache=True)
def _in_lines(products: Blocks, scale: float) -> NDArray[np.float64]:
    rows, columns, _ = products.shape
    samples = np.empty((8 * rows, 8 * columns))
    for y in range(8 * rows):
        for column in range(columns):
            for x in range(8):
                samples[y, 8 * column + x] = products[y >> 3, column, 8 * (y & 7) + x] * scale + 128
    return samples


@njit(cache=True, error_model="numpy")
def _shrink(blocks: NDArray[np.float64]) -> None:
    for block in blocks:
        for i in range(64):
            square = block[i] * block[i]
            power = square * square
            block[i] = np.rint(block[i] * power / (power + _SMALL[i]) * _FRACTIONS) / _FRACTIONS
