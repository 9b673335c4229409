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
from harness.video.picture import Picture

RUNG_QPS = (22, 30, 38, 46)
_FINE_SLOPE = 0.9  # before the first rung, as a share of the slope after it
_FAR_QP = 1000  # beyond any step of a search
_FIRST_FRAMES, _BRIEF_FRAMES = 30, 8  # that are coded at the second rung, and at the others
_STRETCHES, _STRETCH_FRAMES = 4, 7  # that stand for the rest of a longer clip
# A brief run may show a still start. So the usual fall of the bytes counts too, as much as one P picture.
_USUAL_SLOPE = 0.13


@dataclass(frozen=True)
class Ladder:
    """About the bytes a frame at each of `RUNG_QPS`. It only guides searches.

    They are those of the clip's first frames. ``drift`` is how many times as much the whole clip takes.
    """

    bytes_per_frame: tuple[float, ...]
    drift: float = 1.0

    def level(self, qp: float) -> float:
        """The logarithm of the bytes a frame that a search expects."""
        return -float(np.interp(qp, *self._curve))

    def qp_for(self, level: float) -> float:
        """The inverse of `level`."""
        return float(np.interp(-level, *self._curve[::-1]))

    @functools.cached_property
    def _curve(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """QPs, and minus the `level` at each, which then rises with them."""
        slopes = slopes_between(self.bytes_per_frame)
        qps = np.array([-_FAR_QP, *RUNG_QPS[: len(slopes)], _FAR_QP], float)
        falls = np.cumsum([0, *np.diff(qps) * [_FINE_SLOPE * slopes[0], *slopes]])
        return qps, falls - falls[2] - math.log(self.bytes_per_frame[1])


def slopes_between(rungs: Sequence[float]) -> list[float]:
    """The fall of the bytes' logarithm for each step of QP, from each rung to the next."""
    pairs = itertools.pairwise(zip(RUNG_QPS, rungs, strict=False))
    return [max(0.02, math.log(more / less) / (high - low)) for (low, more), (high, less) in pairs]


def measure_ladder(frames: Sequence[Picture]) -> list[float]:
    """The bytes a frame of one component: of its start at each rung, and then of all at the second."""
    main, rest = RUNG_QPS[1], max(0, len(frames) - _FIRST_FRAMES)
    count = min(_STRETCHES, rest // _STRETCH_FRAMES)
    starts = (_FIRST_FRAMES + (rest * (2 * n + 1) // count - _STRETCH_FRAMES) // 2 for n in range(count))
    others = [qp for qp in RUNG_QPS if qp != main]
    first, *coded = _side_by_side(
        [(frames[:_FIRST_FRAMES], main)]
        + [(frames[:_BRIEF_FRAMES], qp) for qp in others]
        + [(frames[n : n + _STRETCH_FRAMES], main) for n in starts]
    )
    predicted, rungs = sum(first[1:]), {main: fmean(first)}
    one = max(1, predicted / len(first))
    for qp, (intra, *brief) in zip(others, coded, strict=False):
        usual = one * math.exp(_USUAL_SLOPE * (main - qp))
        share = (sum(brief) + usual) / (sum(first[1:_BRIEF_FRAMES]) + one)
        rungs[qp] = (intra + share * predicted) / len(first)
    later = coded[len(others) :]
    growth = fmean(fmean(run[1:]) for run in later) - fmean(first[1:]) if later else 0  # of a P picture
    return [*(rungs[qp] for qp in RUNG_QPS), rungs[main] + growth * rest / len(frames)]


def measure_rungs(frames: Sequence[Picture]) -> list[float]:
    """The first three values of `measure_ladder`, with nothing estimated."""
    return list(map(fmean, _side_by_side([(frames[:_FIRST_FRAMES], qp) for qp in RUNG_QPS[:3]])))


def _side_by_side(runs: Sequence[tuple[Sequence[Picture], int]]) -> list[list[int]]:
    with ThreadPoolExecutor(len(RUNG_QPS)) as threads:  # no worker has anything to do yet
        return list(threads.map(_sizes, *zip(*runs, strict=True)))


@cached
def _sizes(pictures: Sequence[Picture], qp: int) -> list[int]:
    from harness.codec.rewrite import is_slice
    from harness.codec.x264 import Feed, run_x264

    feeds = [Feed(picture, "P" if n else "I", qp) for n, picture in enumerate(pictures)]
    return [sum(map(len, filter(is_slice, nals))) for _, nals in run_x264(feeds, references=1)]
