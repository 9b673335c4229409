"""The cost of completing a block in rounds of sending, by dynamic programming. Importing this loads numba.

Costs are in packets. A table has a row for each state of the channel, good and bad, and a column for each
count of symbols that the block lacks.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@njit(cache=True)
def round_costs(
    chain: tuple[float, float, float, float],
    bad_share: float,
    memories: Floats,
    stakes: Floats,
    lacking: int,
    most: int,
) -> Floats:
    """[j, n, state, d]: the expected cost from round j on, if n packets are sent in it while d are lacking.

    After a round the sender learns what is still lacking and the channel's state. It then picks the later
    round in which to go on, and sends at least what is lacking.

    Args:
        chain: The p, r, good and bad of a `GilbertElliott`, for packets that leave together.
        bad_share: The chance of the bad state, once the last one is forgotten.
        memories: For each round, the chance that the channel has not forgotten its state by the next.
        stakes: For each round, the cost if the block is incomplete after it.
        lacking: The highest d.
        most: The highest n, which is no less.
    """
    p, r, good, bad = chain
    costs = np.zeros((len(stakes), most + 1, 2, lacking + 1))
    for j in range(len(stakes) - 1, -1, -1):
        table = costs[j]
        table[0, :, 1:] = stakes[j] if j == len(stakes) - 1 else np.inf
        waited, memory = 0.0, 1.0
        for later in range(j + 1, len(stakes)):
            waited, memory = waited + stakes[later - 1], memory * memories[later - 1]
            for state in range(2):
                chance = memory * state + (1 - memory) * bad_share
                for d in range(1, lacking + 1):
                    for n in range(d, most + 1):
                        cost = (1 - chance) * costs[later, n, 0, d] + chance * costs[later, n, 1, d]
                        table[0, state, d] = min(table[0, state, d], waited + cost)
            if memory == 1:  # then waiting gains nothing
                break
        for n in range(1, most + 1):
            for d in range(lacking + 1):
                fewer = max(0, d - 1)
                if_good = 1 + good * table[n - 1, 0, d] + (1 - good) * table[n - 1, 0, fewer]
                if_bad = 1 + bad * table[n - 1, 1, d] + (1 - bad) * table[n - 1, 1, fewer]
                table[n, 0, d] = (1 - p) * if_good + p * if_bad
                table[n, 1, d] = r * if_good + (1 - r) * if_bad
    return costs
