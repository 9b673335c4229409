"""Which pictures of a GOP travel in the premium class (sections 4 and 5).

Arrays have an entry for each picture of the GOP. ``sizes`` and ``budget`` (R_max) are bytes, and ``risks`` is
p_i D_i, the expected distortion of a picture that is sent as best effort. A policy π is True for premium.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Policy = NDArray[np.bool_]
Counts = NDArray[np.int64]
Values = NDArray[np.float64]


def picture_loss(p_l: float, packets: Counts) -> Values:
    """Eq. 3: p_i = 1 - (1 - p_L)^n_i."""
    return 1 - np.power(1.0 - p_l, packets)


def lagrangian_policy(risks: Values, sizes: Counts, lam: float) -> Policy:
    """Eq. 2: the policy with the least J = E[D] + λR. A picture adds either its risk or λ times its size."""
    return risks / sizes > lam


def bisect_lambda(risks: Values, sizes: Counts, budget: float) -> float:
    """The least λ whose policy meets the constraint of eq. 1.

    The policy changes only at the pictures' own slopes, so bisecting among those is exact.
    """
    slopes = np.unique(np.append(risks / sizes, 0.0))
    low, high = 0, slopes.size - 1
    while low < high:
        middle = (low + high) // 2
        if sizes[lagrangian_policy(risks, sizes, slopes[middle])].sum() <= budget:
            high = middle
        else:
            low = middle + 1
    return float(slopes[low])


def admit(order: Iterable[int], sizes: Counts, budget: float, *, fill: bool) -> Policy:
    """Take pictures in ``order``, up to the first that does not fit or, with ``fill``, all that still do."""
    policy = np.zeros(sizes.size, np.bool_)
    for index in order:
        if sizes[index] <= budget:
            policy[index] = True
            budget -= sizes[index]
        elif not fill:
            break
    return policy


def optimised_policy(risks: Values, sizes: Counts, budget: float, *, fill: bool) -> Policy:
    """Eq. 1 by way of eq. 2. With ``fill``, the budget that λ leaves goes to the next steepest that fit."""
    risks = np.where(sizes <= budget, risks, 0.0)  # one that can never fit must not hold λ above all others
    policy = lagrangian_policy(risks, sizes, bisect_lambda(risks, sizes, budget))
    if fill:
        rest = (n for n in np.argsort(-risks / sizes, kind="stable") if risks[n] and not policy[n])
        policy = policy | admit(rest, sizes, budget - sizes[policy].sum(), fill=True)
    return policy


def live_policy(
    risks: Values, lasting: Values, sizes: Counts, ready: Counts, end: int, budget: float, *, fill: bool
) -> Policy:
    """Eq. 1 for a sender that cannot wait for the GOP: each picture is marked at the frame when it is ready.

    ``risks`` covers the frames up to that one, and ``lasting`` is what each further frame before ``end``
    adds. The pictures that are ready together compete with a forecast of the rest: themselves, repeated.
    """
    policy, times = np.zeros(sizes.size, np.bool_), np.unique(ready)
    for number, now in enumerate(times):
        span = ready == now
        repeats = times[number:] if number else times[:1]  # the I picture is no guide to what follows
        forecast = np.concatenate([risks[span] + lasting[span] * max(0, end - 1 - then) for then in repeats])
        chosen = optimised_policy(forecast, np.tile(sizes[span], repeats.size), budget, fill=fill)
        policy[span] = chosen[: span.sum()]
        budget -= sizes[span & policy].sum()
    return policy


def random_policies(
    sizes: Counts, budget: float, draws: int, rng: np.random.Generator, *, fill: bool, live: bool
) -> Policy:
    """(draws, pictures): `admit` in a random order.

    A ``live`` sender takes them in decoding order, and considers each with the budget's share as its chance.
    """
    luck = rng.random((draws, sizes.size))
    orders = np.tile(np.arange(sizes.size), (draws, 1)) if live else luck.argsort(axis=1)
    considered = luck * sizes.sum() < budget if live else np.ones_like(luck, np.bool_)
    policies, left, rows = np.zeros_like(considered), np.full(draws, budget), np.arange(draws)
    for picture in orders.T:
        tried, fits = considered[rows, picture], sizes[picture] <= left
        policies[rows, picture] = tried & fits
        left = np.where(fits, left - tried * sizes[picture], left if fill else np.where(tried, 0, left))
    return policies
