"""Rate targeting: a quick measure of how hard a clip is to code, and the search for a QP."""

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from harness.video.picture import Picture

LOWEST_QP, HIGHEST_QP = 2.0, 57.0  # above 51, so that pictures with a negative offset get there too
TOLERANCE = 0.01
_MOST_ATTEMPTS = 9
_PROGRESS = 0.5  # the share of a miss that the next attempt should leave at most
_LADDER_QPS = (22, 30, 38, 46)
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

    def slope(self, qp: float) -> float:
        """By how much the logarithm of the rate falls for each step of QP."""
        middles = [sum(pair) / 2 for pair in itertools.pairwise(_LADDER_QPS[: len(self.bytes_per_frame)])]
        return float(np.interp(qp, middles, self._slopes))

    @property
    def _slopes(self) -> list[float]:
        pairs = itertools.pairwise(zip(_LADDER_QPS, self.bytes_per_frame, strict=False))
        return [max(0.02, math.log(more / less) / (high - low)) for (low, more), (high, less) in pairs]

    def qp_for(self, bytes_per_frame: float) -> float:
        """The inverse of `at`."""
        fall = math.log(self.bytes_per_frame[1] / max(1.0, bytes_per_frame))
        return _LADDER_QPS[1] + fall / self._slopes[fall > 0]


def measure_ladder(frames: Sequence[Picture]) -> list[float]:
    """The bytes a frame of one component: of its start at each QP, and then of all at the second."""
    from harness.codec.rewrite import is_slice
    from harness.codec.x264 import Feed, run_x264

    def sizes(pictures: Sequence[Picture], qp: int) -> list[int]:
        feeds = [Feed(picture, "P" if n else "I", qp) for n, picture in enumerate(pictures)]
        return [sum(map(len, filter(is_slice, nals))) for _, nals in run_x264(feeds, references=1)]

    rest = max(0, len(frames) - _LADDER_FRAMES)
    count = min(_STRETCHES, rest // _STRETCH_FRAMES)
    starts = (_LADDER_FRAMES + (rest * (2 * n + 1) // count - _STRETCH_FRAMES) // 2 for n in range(count))
    runs = [frames[:_LADDER_FRAMES]] * len(_LADDER_QPS) + [frames[n : n + _STRETCH_FRAMES] for n in starts]
    with ThreadPoolExecutor(len(_LADDER_QPS)) as threads:  # no worker has anything to do yet
        coded = list(threads.map(sizes, runs, [*_LADDER_QPS, *[_LADDER_QPS[1]] * count]))
    rungs, later = list(map(fmean, coded[: len(_LADDER_QPS)])), coded[len(_LADDER_QPS) :]
    growth = fmean(fmean(run[1:]) for run in later) - fmean(coded[1][1:]) if later else 0  # of a P picture
    return [*rungs, rungs[1] + growth * rest / len(frames)]


def search_qp(cost: Callable[[float], float], budget: float, guess: float, slope: float) -> float:
    """The QP, of those tried, whose cost is nearest to the budget: the secant method on the cost's logarithm.

    Once QPs on both sides of the budget are known the search stays between them, since the cost is only
    roughly monotonic.
    """
    errors: dict[float, float] = {}
    qp = float(_within_range(guess))
    while qp not in errors and len(errors) < _MOST_ATTEMPTS:
        errors[qp] = math.log(max(1.0, cost(qp)) / max(1.0, budget))
        if abs(errors[qp]) <= TOLERANCE:
            break
        qp = round(_within_range(_next_qp(errors, slope)), 3)
    return min(errors, key=lambda tried: abs(errors[tried]))


def _next_qp(errors: dict[float, float], slope: float) -> float:
    *earlier, last = errors
    over = [qp for qp, error in errors.items() if error > 0]
    under = [qp for qp, error in errors.items() if error < 0]
    if over and under:
        low, high = max(over), min(under)
        share = errors[low] / (errors[low] - errors[high])
        return low + (high - low) * (share if len(errors) < 4 else float(np.clip(share, 0.25, 0.75)))
    if earlier and abs(last - earlier[-1]) > 0.5:
        slope = max(slope / 8, (errors[earlier[-1]] - errors[last]) / (last - earlier[-1]))
    stuck = earlier and errors[last] / errors[earlier[-1]] > _PROGRESS
    # Where the cost moves in steps, ever longer strides get across one.
    return last + errors[last] / slope * (len(earlier) if stuck else 1)


def _within_range(qp: float) -> float:
    return min(HIGHEST_QP, max(LOWEST_QP, qp))
