"""How far a decoder should trust its side information, coefficient by coefficient.

Coefficients are decoded in stages of rising frequency. What a decoder had to correct so far, in a block and
around it, tells it where its own predictor is damaged, so nothing about the place of the damage is sent.
The constants only affect the length of the syndromes. Matrix products are exact, as in the transform.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from schemes.imvs.dsc.transform import DIAGONAL, FREQUENCIES, Blocks

STAGES = (slice(0, 1), slice(1, 6), slice(6, 15), slice(15, 28), slice(28, 64))
DIAGONALS = 15

_DISTANCE = 0.3 + ((FREQUENCIES[:, None] - FREQUENCIES) ** 2).sum(axis=2)
_NEARNESS = np.rint(4096 / (_DISTANCE * np.sqrt(_DISTANCE)))
_AC_NEARNESS = _NEARNESS * (DIAGONAL > 0)[:, None]
_SPREAD_UNIT = 64


def measure_spreads(levels: Blocks, sides: Sequence[Blocks], sent: NDArray[np.bool_]) -> bytes:
    """For each diagonal of the DCT, the root of the worst predictor's mean miss, in a byte."""
    counts = np.bincount(DIAGONAL, sent.sum(axis=(0, 1)))
    misses = [np.bincount(DIAGONAL, (_miss(levels, side) * sent).sum(axis=(0, 1))) for side in sides]
    roots = np.sqrt((np.max(misses, axis=0) + 0.3) / (counts + 3))
    return bytes(np.clip(np.ceil(_SPREAD_UNIT * roots), 1, 255).astype(np.uint8))


def scales(levels: Blocks, side: Blocks, spreads: bytes, stage: slice) -> tuple[Blocks, Blocks]:
    """σ and τ of `kernels` for the coefficients of a stage. Only the ``levels`` before it are read."""
    spread = np.square(np.frombuffer(spreads, np.uint8) / _SPREAD_UNIT)[DIAGONAL]
    if not stage.start:
        flat = np.ones_like(side[..., stage])
        return flat * (2.7 * spread[0] + 0.2), flat * 1000
    done = slice(stage.start)
    nearness = _NEARNESS[done, stage]
    misses = _product(_miss(levels[..., done], side[..., done]), np.rint(nearness / spread[done, None]))
    own = misses / nearness.sum(axis=0)
    around = _around(misses.sum(axis=2) / nearness.sum())[..., None]
    expected = _mean(np.abs(side), _AC_NEARNESS[:, stage])
    decoded = _mean(np.abs(levels[..., done]), _AC_NEARNESS[done, stage]) if stage.start > 1 else 0.25
    sigma = spread[stage] * (2.6 * own + (2.7 * around + 0.17)) + 0.04 * expected + 0.2
    return sigma, 2.7 * expected + 1.2 * decoded + 0.2


def _miss(levels: Blocks, side: Blocks) -> Blocks:
    """The distance from the side information to the bin of the level."""
    return np.maximum(0.0, np.abs(levels - side) - 0.5)


def _product(values: Blocks, weights: NDArray[np.float64]) -> Blocks:
    return np.reshape(values.reshape(-1, values.shape[2]) @ weights, (*values.shape[:2], -1))


def _mean(values: Blocks, weights: NDArray[np.float64]) -> Blocks:
    return np.asarray(_product(values, weights) / weights.sum(axis=0))


def _around(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean of each block's eight neighbours."""
    padded = np.pad(values, 1, "edge")
    columns = padded[:-2] + padded[1:-1] + padded[2:]
    return (columns[:, :-2] + columns[:, 1:-1] + columns[:, 2:] - values) / 8
