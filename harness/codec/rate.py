"""The search for the QP that meets a rate."""

import math
from collections.abc import Callable

import numpy as np

from harness.codec.ladder import Ladder

LOWEST_QP, HIGHEST_QP = 2.0, 57.0  # above 51, so that pictures with a negative offset get there too
TOLERANCE = 0.01
_MOST_ATTEMPTS = 9
_MOST_EXCESS = 20  # stands for a cost that is infinite
_PROGRESS = 0.5  # the share of a miss that the next attempt should leave at most
# So much of the way to the next whole QP saves so much of its bytes: the large first picture moves last.
_BEND = (0.97, 0.86)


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
