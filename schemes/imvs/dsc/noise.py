"""How far a decoder should trust its side information, coefficient by coefficient.

Coefficients are decoded in stages of rising frequency. What a decoder had to correct so far, in a block and
around it, tells it where its own predictor is damaged, so nothing about the place of the damage is sent.
The constants only affect the length of the syndromes. Sums of products are exact, as in the transform.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import NDArray

from schemes.imvs.dsc.kernels import Values
from schemes.imvs.dsc.transform import DIAGONAL, FREQUENCIES, Blocks

STAGES = (slice(0, 1), slice(1, 6), slice(6, 15), slice(15, 28), slice(28, 64))
DIAGONALS = 15

_DISTANCE = 0.3 + ((FREQUENCIES[:, None] - FREQUENCIES) ** 2).sum(axis=2)
_NEARNESS = np.rint(4096 / (_DISTANCE * np.sqrt(_DISTANCE)))
_AC_NEARNESS = _NEARNESS * (DIAGONAL > 0)[:, None]
_SPREAD_UNIT = 64

Counts = NDArray[np.int64]
"""(rows, columns): how many coefficients of each block are in question, from the lowest frequency."""


def measure_spreads(levels: Blocks, sides: Sequence[Blocks], sent: Counts) -> bytes:
    """For each diagonal of the DCT, the root of the worst predictor's mean miss, in a byte."""
    blocks = sent.size - np.bincount(sent.ravel(), minlength=64).cumsum()[:64]
    misses = [np.bincount(DIAGONAL, _summed_misses(levels, side, sent)) for side in sides]
    roots = np.sqrt((np.max(misses, axis=0) + 0.3) / (np.bincount(DIAGONAL, blocks) + 3))
    return bytes(np.clip(np.ceil(_SPREAD_UNIT * roots), 1, 255).astype(np.uint8))


def within(counts: Counts, stage: slice) -> NDArray[np.bool_]:
    """Which of a stage's coefficients are in question."""
    return counts[..., None] > np.arange(stage.start, stage.stop)


def model(levels: Blocks, side: Blocks, spreads: bytes, stage: slice, counts: Counts) -> Values:
    """Rows s, σ and τ of `kernels` `within` a stage. Only the ``levels`` before it are read."""
    spread = np.square(np.frombuffer(spreads, np.uint8) / _SPREAD_UNIT)[DIAGONAL]
    if not stage.start:
        s = side[..., 0][counts > 0]
        return np.stack([s, np.full(s.size, 2.7 * spread[0] + 0.2), np.full(s.size, 1000)])
    weights, sums = _weights(stage.start)
    weights = np.stack([np.rint(weights[0] / spread), *weights[1:]])
    missed = _weighted_misses(levels, side, weights[0, stage, : stage.start].sum(axis=0))
    around = _around(missed / sums[0, stage].sum())
    return _model(levels, side, counts, stage.start, stage.stop, weights, sums, spread, around)


@functools.cache
def _weights(done: int) -> tuple[Values, Values]:
    """(3, 64, 64) and its sums: the nearness to each coefficient of the known misses, sides and levels."""
    known = np.arange(64) < done
    weights = np.ascontiguousarray([_NEARNESS * known, _AC_NEARNESS.T, _AC_NEARNESS.T * known])
    return weights, weights.sum(axis=2)


@njit(cache=True, error_model="numpy")
def _model(
    levels: Blocks,
    side: Blocks,
    counts: Counts,
    start: int,
    stop: int,
    weights: Values,
    sums: Values,
    spread: Values,
    around: Values,
) -> Values:
    out, n = np.empty((3, (np.minimum(np.maximum(counts, start), stop) - start).sum())), 0
    misses, sizes, known = np.zeros(64), np.zeros(64), np.zeros(64)
    for row in range(counts.shape[0]):
        for column in range(counts.shape[1]):
            if counts[row, column] <= start:
                continue
            for i in range(64):
                sizes[i] = abs(side[row, column, i])
            for i in range(start):
                misses[i] = _miss(levels[row, column, i], side[row, column, i])
                known[i] = abs(levels[row, column, i])
            for j in range(start, min(stop, counts[row, column])):
                own, expected, decoded = _dots(misses, sizes, known, weights, j)
                own, expected = own / sums[0, j], expected / sums[1, j]
                decoded = decoded / sums[2, j] if start > 1 else 0.25
                doubt = spread[j] * (2.6 * own + (2.7 * around[row, column] + 0.17))
                out[0, n], out[1, n] = side[row, column, j], doubt + 0.04 * expected + 0.2
                out[2, n] = 2.7 * expected + 1.2 * decoded + 0.2
                n += 1
    return out


@njit(cache=True, fastmath={"reassoc", "contract"}, forceinline=True)
def _dots(
    misses: Values, sizes: Values, known: Values, weights: Values, j: int
) -> tuple[float, float, float]:
    own, expected, decoded = 0.0, 0.0, 0.0
    for i in range(32):  # no stage starts later
        own += misses[i] * weights[0, j, i]
        decoded += known[i] * weights[2, j, i]
        expected += sizes[i] * weights[1, j, i] + sizes[i + 32] * weights[1, j, i + 32]
    return own, expected, decoded


@njit(cache=True, forceinline=True)
def _miss(level: float, side: float) -> float:
    """The distance from the side information to the bin of the level."""
    return max(0.0, abs(level - side) - 0.5)


@njit(cache=True)
def _summed_misses(levels: Blocks, side: Blocks, counts: Counts) -> Values:
    sums = np.zeros(64)
    for row, column in np.ndindex(counts.shape):
        for i in range(counts[row, column]):
            sums[i] += _miss(levels[row, column, i], side[row, column, i])
    return sums


@njit(cache=True, fastmath={"reassoc"})
def _weighted_misses(levels: Blocks, side: Blocks, weights: Values) -> Values:
    sums = np.empty(side.shape[:2])
    for row, column in np.ndindex(sums.shape):
        total = 0.0
        for i in range(weights.size):
            total += _miss(levels[row, column, i], side[row, column, i]) * weights[i]
        sums[row, column] = total
    return sums


def _around(values: Values) -> Values:
    """The mean of each block's eight neighbours."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    columns = padded[:-2] + padded[1:-1] + padded[2:]
    columns = np.concatenate([columns[:, :1], columns, columns[:, -1:]], axis=1)
    return np.asarray((columns[:, :-2] + columns[:, 1:-1] + columns[:, 2:] - values) / 8)
