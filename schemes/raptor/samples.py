"""Real encodes around a job's operating point, to which the models are fitted (section 3.4).

Their QPs lie on a fixed lattice, so different rates, channels and schemes find them in the cache.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from harness import Job, cached
from schemes.raptor.layers import (
    LAYERS,
    Floats,
    Source,
    encode_gops,
    one_slice_each,
    payloads_of,
    squared_errors,
    unused_step,
)

SHAPES = np.array([(-5, 0, 3), (-2, 0, 5), (-8, 0, 3), (-5, 0, 1)])
"""The layers' QPs relative to that of the left P pictures. The first lies amid the others."""

_SPACING, _LOWEST_BASE, _HIGHEST_BASE = 4, 8, 48


@dataclass(frozen=True)
class Samples:
    """Encodes at several QPs of the left P pictures, in several `SHAPES`.

    Every array is (QPs, shapes, layers), and is a mean over GOPs.

    Attributes:
        rates: Bytes of source symbols.
        symbols: Their count.
        longest: Bytes of the longest.
        distortions: Sums of squared luma errors.
    """

    qps: Floats
    rates: Floats
    symbols: Floats
    longest: Floats
    distortions: Floats

    def qps_for(self, rates: Floats) -> Floats:
        """The QPs that give these rates, taking the logarithm of each rate as linear in the three QPs."""
        qps, logs = self.qps.reshape(-1, 3), np.log1p(self.rates.reshape(-1, 3))
        slopes = np.linalg.lstsq(qps - qps.mean(axis=0), logs - logs.mean(axis=0))[0]
        wanted = np.log1p(rates) - logs.mean(axis=0)
        # The cut-off leaves alone a QP that moves no rate, such as that of an empty layer.
        return np.asarray(qps.mean(axis=0) + np.linalg.lstsq(slopes.T, wanted, rcond=0.02)[0]).clip(0, 51)


def sampled_gops(gops: Sequence[range]) -> list[range]:
    """The GOPs that stand for the clip: one in four, evenly spaced, and at most three."""
    count = min(3, -(-len(gops) // 4))
    return [gops[len(gops) * (2 * n + 1) // (2 * count)] for n in range(count)]


class Sampler:
    """Encodes the sampled GOPs of a job, near the QP at which it meets its rate.

    ``cost(rates, symbols)`` estimates a GOP's bytes on the wire. ``base`` is the lattice's QP of the left P
    pictures that comes nearest to the budget.
    """

    def __init__(
        self, job: Job, gops: Sequence[range], slice_bytes: int, cost: Callable[[Floats, Floats], float]
    ) -> None:
        self._source, self._gops, self._slice_bytes = job.source, sampled_gops(gops), slice_bytes

        def miss(base: int) -> float:
            rates, symbols, *_ = self._at(base + SHAPES[0])
            return abs(float(np.log(cost(rates, symbols) * len(gops) / job.budget)))

        guess = job.search_qp(lambda qp: job.budget)  # the search stops at its first guess
        base = min(_HIGHEST_BASE, max(_LOWEST_BASE, _SPACING * round(guess / _SPACING)))
        for stride in (_SPACING, -_SPACING):
            while _LOWEST_BASE <= base + stride <= _HIGHEST_BASE and miss(base + stride) < miss(base):
                base += stride
        self.base = base

    def samples(self, steps: Sequence[int] = (-1, 0, 1), shapes: Floats = SHAPES) -> Samples:
        """Each shape at each of some steps along the lattice from ``base``."""
        qps = (self.base + _SPACING * np.array(steps)[:, None, None] + shapes).clip(0, 51)
        return Samples(qps, *np.moveaxis(np.array([[self._at(point) for point in row] for row in qps]), 2, 0))

    def _at(self, qps: Floats) -> Floats:
        whole = qps.clip(0, 51).astype(int).tolist()
        return np.array(_measure(self._source, self._gops, whole, self._slice_bytes))


@cached
def _measure(source: Source, gops: list[range], qps: list[float], slice_bytes: int) -> Floats:
    rows = []
    for gop, video in zip(gops, encode_gops(source, gops, qps, slice_bytes), strict=True):
        sizes = [
            list(map(len, one_slice_each(payloads_of(video, [x]), slice_bytes, unused_step(gop))))
            for x in range(len(LAYERS))
        ]
        counts = [(sum(layer), len(layer), max(layer, default=0)) for layer in sizes]
        rows.append([*np.transpose(counts), squared_errors(source, gop, video.reconstruction)])
    return np.asarray(np.mean(rows, axis=0))
