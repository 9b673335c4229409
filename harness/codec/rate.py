"""Rate targeting: a quick measure of how hard a clip is to code, and the search for a QP."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from harness.video.picture import Picture

LOWEST_QP, HIGHEST_QP = 2.0, 57.0  # above 51, so that pictures with a negative offset get there too
TOLERANCE = 0.01
_MOST_ATTEMPTS = 9
_FLATTER = 0.83  # the schemes' slopes over the ladder's, on the scene and on Ballroom
_LADDER_QPS = (22, 30, 38)
_LADDER_FRAMES = 30


@dataclass(frozen=True)
class Ladder:
    """The bytes a frame that plain IPPP x264 spends at three QPs. It only guides searches and defaults."""

    bytes_per_frame: tuple[float, ...]

    def at(self, qp: float) -> float:
        """Bytes a frame at any QP, taking their logarithm as piecewise linear."""
        return self.bytes_per_frame[1] * math.exp(-self.slope(qp) * (qp - _LADDER_QPS[1]))

    def slope(self, qp: float) -> float:
        """By how much the logarithm of the rate falls for each step of QP."""
        n = int(qp > _LADDER_QPS[1])
        fall = math.log(self.bytes_per_frame[n] / self.bytes_per_frame[n + 1])
        return max(0.02, fall / (_LADDER_QPS[n + 1] - _LADDER_QPS[n]))

    def likely_slope(self, qp: float) -> float:
        """`slope` for a scheme, whose headers and finer I pictures flatten it."""
        return _FLATTER * self.slope(qp)

    def qp_for(self, bytes_per_frame: float) -> float:
        """The inverse of `at`."""
        fall = math.log(self.bytes_per_frame[1] / max(1.0, bytes_per_frame))
        return _LADDER_QPS[1] + fall / self.slope(_LADDER_QPS[1] + fall)


def measure_ladder(frames: Sequence[Picture]) -> list[float]:
    """Code the first frames of one component at each QP of the ladder."""
    from harness.codec.rewrite import is_slice
    from harness.codec.x264 import Feed, run_x264

    pictures = frames[:_LADDER_FRAMES]

    def size_at(qp: int) -> float:
        feeds = [Feed(picture, "P" if n else "I", qp) for n, picture in enumerate(pictures)]
        nals = (nal for _, unit in run_x264(feeds, references=1) for nal in unit)
        return sum(len(nal) for nal in nals if is_slice(nal)) / len(pictures)

    with ThreadPoolExecutor(len(_LADDER_QPS)) as threads:  # no worker has anything to do yet
        return list(threads.map(size_at, _LADDER_QPS))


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
    # Where the cost moves in steps, ever longer strides get across one.
    return last + errors[last] / slope * max(1, len(errors) - 1)


def _within_range(qp: float) -> float:
    return min(HIGHEST_QP, max(LOWEST_QP, qp))
