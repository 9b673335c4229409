"""Rate targeting: a quick measure of how hard a clip is to code, and the search for a QP."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from harness.storage.forking import usable_cores
from harness.video.picture import Picture

LOWEST_QP, HIGHEST_QP = 2.0, 57.0  # above 51, so that pictures with a negative offset get there too
TOLERANCE = 0.01
_MOST_ATTEMPTS = 9
_MOST_EXCESS = 20  # stands for a cost that is infinite
_PROGRESS = 0.5  # the share of a miss that the next attempt should leave at most
# So much of the way to the next whole QP saves so much of its bytes: the large first picture moves last.
_BEND = (0.97, 0.86)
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
        coded = list(threads.map(sizes, runs, [*_LADDER_QPS, *[_LADDER_QPS[1]] * count]))
    rungs, later = list(map(fmean, coded[: len(_LADDER_QPS)])), coded[len(_LADDER_QPS) :]
    growth = fmean(fmean(run[1:]) for run in later) - fmean(coded[1][1:]) if later else 0  # of a P picture
    return [*rungs, rungs[1] + growth * rest / len(frames)]


def search_qp(
    cost: Callable[[float], float], budget: float, guess: float, ladder: Ladder, fixed: float = 0
) -> float:
    """The QP, of those tried, whose cost is nearest to the budget.

    This is the secant method on the logarithm of the cost, less about ``fixed`` bytes that no QP changes,
    against the ladder's level. Once QPs on both sides of the budget are known the search stays between them,
    since the cost is only roughly monotonic.
    """
    budget, errors, excesses = max(1.0, budget), dict[float, float](), dict[float, float]()
    qp = float(_within_range(guess))
    while qp not in errors and len(errors) < _MOST_ATTEMPTS:
        spent = max(1.0, cost(qp))
        errors[qp] = math.log(spent / budget)
        if abs(errors[qp]) <= TOLERANCE:
            break
        excesses[qp] = min(_MOST_EXCESS, math.log(max(spent / 4, spent - fixed) / (budget - fixed)))
        qp = round(_within_range(_next_qp(excesses, ladder)), 3)
    return min(errors, key=lambda tried: abs(errors[tried]))


def _next_qp(excesses: dict[float, float], ladder: Ladder) -> float:
    *earlier, last = excesses
    levels = {qp: ladder.level(_bent(qp, _BEND)) for qp in excesses}
    over = [qp for qp, excess in excesses.items() if excess > 0]
    under = [qp for qp, excess in excesses.items() if excess < 0]
    if over and under:
        low, high = max(over), min(under)
        share = excesses[low] / (excesses[low] - excesses[high])
        share = share if len(excesses) < 4 else min(0.75, max(0.25, share))
        level = levels[low] + (levels[high] - levels[low]) * share
    else:
        gain = 1.0
        if earlier and abs(last - earlier[-1]) > 0.5:
            gain = max(1 / 8, (excesses[earlier[-1]] - excesses[last]) / (levels[earlier[-1]] - levels[last]))
        stuck = earlier and excesses[last] / excesses[earlier[-1]] > _PROGRESS
        # Where the cost moves in steps, ever longer strides get across one.
        level = levels[last] - excesses[last] / gain * (len(earlier) if stuck else 1)
    return _bent(ladder.qp_for(level), _BEND[::-1])


def _bent(qp: float, bend: tuple[float, float]) -> float:
    """The QP with its fraction stretched, so that the first of ``bend`` becomes the second."""
    return math.floor(qp) + float(np.interp(qp % 1, [0, bend[0], 1], [0, bend[1], 1]))


def _within_range(qp: float) -> float:
    return min(HIGHEST_QP, max(LOWEST_QP, qp))
