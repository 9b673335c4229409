"""The compiled recursion for the distribution of losses in a block."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

_NEGLIGIBLE = 1e-15


@njit(cache=True)
def block_failures(
    chain: tuple[float, float, float, float],
    sources: int,
    failure: NDArray[np.float64],
    table: NDArray[np.float64],
    out: NDArray[np.float64],
) -> int:
    """Write to ``out[R]`` the chance that R repair symbols fail, and the mean count of sources left lost.

    Returns how many R were done: it stops when the chance is negligible. ``chain`` is (p, r, good, bad), and
    ``failure`` is `GilbertElliott.block_failures`'s. With fewer than K symbols nothing is restored.

    ``table`` is (2, packets + 2, 2) and starts as the stationary distribution at no losses. After n packets,
    ``table[0, j, s]`` is the probability of j losses and state s, and ``table[1, j, s]`` is that probability
    times the mean number of sources among those losses.
    """
    p, r, good, bad = chain
    low, high = 0, 0
    for packet in range(sources + len(out) - 1):
        counted = 1.0 if packet < sources else 0.0
        for j in range(high, low - 1, -1):
            lost_good, lost_bad = 0.0, 0.0
            for part in range(2):
                in_good = table[part, j, 0] * (1 - p) + table[part, j, 1] * r
                in_bad = table[part, j, 0] * p + table[part, j, 1] * (1 - r)
                lost_good, lost_bad = in_good * good + counted * lost_good, in_bad * bad + counted * lost_bad
                table[part, j + 1, 0] += lost_good
                table[part, j + 1, 1] += lost_bad
                table[part, j, 0], table[part, j, 1] = in_good * (1 - good), in_bad * (1 - bad)
        if table[0, high + 1, 0] + table[0, high + 1, 1] > _NEGLIGIBLE:
            high += 1
        while low < high and table[0, low, 0] + table[0, low, 1] < _NEGLIGIBLE:
            low += 1
        repairs = packet + 1 - sources
        if repairs >= 0:
            for j in range(max(low, repairs + 1 - len(failure)), high + 1):
                fails, stays = 1.0, 1.0
                if j <= repairs:
                    fails, stays = failure[repairs - j, 0], failure[repairs - j, 1]
                lost = table[1, j, 0] + table[1, j, 1]
                out[repairs, 0] += fails * min(lost, table[0, j, 0] + table[0, j, 1])
                out[repairs, 1] += stays * lost
            if out[repairs, 0] < 1e-7:
                return repairs + 1
    return len(out)
