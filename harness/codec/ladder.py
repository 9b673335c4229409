"""A quick measure of how hard a clip is to code: what plain IPPP x264 spends on it."""

import functools
import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from harness.storage.fingerprint import cached
from harness.storage.forking import usable_cores
from harness.video.picture import Picture

_LADDER_QPS = (22, 30, 38, 46)
_FINE_SLOPE = 0.9  # before the first rung, as a share of the slope after it
_FAR_QP = 1000  # beyond any step of a search
_LADDER_FRAMES = 30
_STRETCHES, _STRETCH_FRAMES = 4, 7  # that stand for the rest of a longer clip


@dataclass(frozen=True)
class Ladder:
    """The bytes a frame that plain IPPP x264 spends at a few QPs. It only guides searches and defaults.

    They are those of the clip's first frames. ``drift`` is how many times as much the whole clip takes.
    """

    bytes_per_frame: tuple[float, ...]
    drift: float = 1.0

    def at(self, qp: float) -> float:
        """Bytes a frame at any QP, taking their logarithm as linear on each side of the second rung."""
        return self.bytes_per_frame[1] * math.exp(-self._slopes[qp > _LADDER_QPS[1]] * (qp - _LADDER_QPS[1]))

    def level(self, qp: float) -> float:
        """The logarithm of the bytes a frame that a search expects. Unlike `at`, it follows every rung."""
        return -float(np.interp(qp, *self._curve))

    def qp_for(self, level: float) -> float:
        """The inverse of `level`."""
        return float(np.interp(-level, *self._curve[::-1]))

    @property
    def _slopes(self) -> list[float]:
        pairs = itertools.pairwise(zip(_LADDER_QPS, self.bytes_per_frame, strict=False))
        return [max(0.02, math.log(more / less) / (high - low)) for (low, more), (high, less) in pairs]

    @functools.cached_property
    def _curve(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """QPs, and minus the `level` at each, which then rises with them."""
        qps = np.array([-_FAR_QP, *_LADDER_QPS[: len(self._slopes)], _FAR_QP], float)
        falls = np.cumsum([0, *np.diff(qps) * [_FINE_SLOPE * self._slopes[0], *self._slopes]])
        return qps, falls - falls[2] - math.log(self.bytes_per_frame[1])


def measure_ladder(frames: Sequence[Picture]) -> list[float]:
    """The bytes a frame of one component: of its start at each QP, and then of all at the second."""
    coded = _runs(frames)
    rungs, later = list(map(fmean, coded[: len(_LADDER_QPS)])), coded[len(_LADDER_QPS) :]
    growth = fmean(fmean(run[1:]) for run in later) - fmean(coded[1][1:]) if later else 0  # of a P picture
    return [*rungs, rungs[1] + growth * max(0, len(frames) - _LADDER_FRAMES) / len(frames)]


def picture_bytes(frames: Sequence[Picture], qp: float) -> list[float]:
    """About the bytes of each of a component's first pictures, of which the very first is an I picture."""
    pictures = zip(*_runs(frames)[: len(_LADDER_QPS)], strict=True)
    return [math.exp(Ladder(rungs).level(qp)) for rungs in pictures]


@cached
def _runs(frames: Sequence[Picture]) -> list[list[int]]:
    """The bytes of each picture: of the start at each QP, and then of the later stretches."""
    from harness.codec.rewrite import is_slice
    from harness.codec.x264 import Feed, run_x264

    def sizes(pictures: Sequence[Picture], qp: int) -> list[int]:
        feeds = [Feed(picture, "P" if n else "I", qp) for n, picture in enumerate(pictures)]
        return [sum(map(len, filter(is_slice, nals))) for _, nals in run_x264(feeds, references=1)]

    rest = max(0, len(frames) - _LADDER_FRAMES)
    count = min(_STRETCHES, rest // _STRETCH_FRAMES)
    starts = (_LADDER_FRAMES + (rest * (2 * n + 1) // count - _STRETCH_FRAMES) // 2 for n in range(count))
    runs = [frames[:_LADDER_FRAMES]] * len(_LADDER_QPS) + [frames[n : n + _STRETCH_FRAMES] for n in starts]
    with ThreadPoolExecutor(min(len(_LADDER_QPS), usable_cores())) as threads:  # no worker has a task yet
        return list(threads.map(sizes, runs, [*_LADDER_QPS, *[_LADDER_QPS[1]] * count]))
