"""The 8x8 DCT of a picture.

The basis is rounded to whole numbers and no sum exceeds 2^53, or on the way forward 2^24. So the products of
these float64 and float32 matrices are exact in whatever order a library adds them up.
"""

import numpy as np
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


def deblock(picture: Picture, step: int) -> Picture:
    """What H.264's loop filter does for I and P frames: take the quantiser's block edges and ringing out.

    On a shifted grid those are small coefficients. They are shrunk on three such grids, and the luma becomes
    the mean of the three results and itself.
    """
    padded, total = np.pad(picture.y, 8, "symmetric"), picture.y.astype(np.float64)
    for down, right in _SHIFTS:
        blocks = _analyse(padded[down : down - 8, right : right - 8], step)
        power = np.square(np.square(blocks))
        blocks = np.rint(blocks * power / (power + _SMALL) * _FRACTIONS) / _FRACTIONS
        total += _synthesise(blocks, step)[8 - down : -down, 8 - right : -right]
    return Picture(total / (1 + len(_SHIFTS)), picture.u, picture.v)


def _analyse(samples: NDArray[np.uint8], step: int) -> Blocks:
    rows, columns = samples.shape[0] // 8, samples.shape[1] // 8
    blocks = samples.reshape(rows, 8, columns, 8).swapaxes(1, 2).reshape(-1, 64) - np.float32(128)
    fine = np.multiply(blocks @ _FORWARD, _FRACTIONS * STEP_UNIT / (_SCALE * step), dtype=np.float64)
    np.rint(fine, out=fine)
    fine *= 1 / _FRACTIONS
    return np.reshape(fine, (rows, columns, 64))


def _synthesise(levels: Blocks, step: int) -> NDArray[np.float64]:
    rows, columns, _ = levels.shape
    blocks = levels.reshape(-1, 64) @ _BASIS * (step / (_SCALE * STEP_UNIT)) + 128
    return np.reshape(blocks.reshape(rows, columns, 8, 8).swapaxes(1, 2), (8 * rows, 8 * columns))
