"""How often a block fails and how much stays lost, from the channel's model and the measured code."""

import functools
import math

import numpy as np

from harness import GilbertElliott, cached
from harness.transport.raptor import repair_symbols, restore_symbols
from schemes.raptor.layers import Floats

_MEASURED_SIZES = (1, 2, 3, 8, 32, 128)  # the curve hardly moves with K beyond
_TRIALS, _MEASURED_SURPLUS, _LONGEST_SURPLUS = 400, 5, 40


def residuals(
    channel: GilbertElliott, sources: int, most_repairs: int, failure: Floats | None = None
) -> tuple[Floats, Floats]:
    """For 0, 1, 2 ... repair symbols: the chance of failure, and the mean share of sources left undecoded.

    The lists end at ``most_repairs``, or sooner if the chance has become negligible. ``failure`` stands in
    for the code's `failure_curve`.
    """
    if failure is None:
        failure = failure_curve(min(_MEASURED_SIZES, key=lambda size: abs(math.log(size / sources))))
    return channel.block_failures(sources, most_repairs, failure)


@functools.cache
def failure_curve(sources: int) -> Floats:
    """Row e: when K + e symbols arrive, the chance that lost sources stay lost, and the share that do.

    The first rows are measured. Beyond them failures are too rare to count, and the measured decay goes on.
    """
    measured = np.array(_measure_failures(sources))
    first, last = measured[[1, -1], 0]
    decay = (last / first) ** (1 / (len(measured) - 2)) if first else 0.0
    return np.vstack([measured, np.outer(decay ** np.arange(1, _LONGEST_SURPLUS), measured[-1])])


@cached
def _measure_failures(count: int) -> Floats:
    """Feed the real decoder the symbols of a block in random orders."""
    rng = np.random.default_rng(count)
    sources = [b""] * count
    symbols = sources + repair_symbols(sources, count // 3 + 2 * _MEASURED_SURPLUS)
    before, after = np.zeros((2, _MEASURED_SURPLUS + 1, 2))
    for _ in range(_TRIALS):
        order = rng.permutation(len(symbols)).argsort().tolist()
        got: list[bytes | None] = [None] * len(symbols)
        for place in order[: count - 1]:
            got[place] = symbols[place]
        left = count
        for surplus, place in enumerate(order[count - 1 : count + _MEASURED_SURPLUS]):
            got[place] = symbols[place]
            lost = got[:count].count(None)
            left = left and restore_symbols(got[:count], got[count:]).count(None)
            before[surplus] += lost > 0, lost
            after[surplus] += left > 0, left
    return after / before
