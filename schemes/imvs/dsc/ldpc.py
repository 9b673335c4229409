"""Low-density parity-check codes of any length and rate, and their syndrome decoder.

Beliefs are odds and not their logarithms, so that only + - * / are used, whose results IEEE 754 fixes: what
decodes on one machine decodes on all.
"""

import functools

import numpy as np
from numba import njit
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Indices = NDArray[np.uint32]  # unsigned, which spares numba a test at every use

_LAYERS, _HEAVY_EVERY, _HEAVY_WEIGHT = 3, 16, 5
_MOST_ROUNDS = 80
_PATIENCE = 12  # rounds without fewer failed checks, after which the decoder gives up
_SUREST, _VAGUEST = 1 - 1e-9, 1e-9


def syndrome_of(bits: Bits, checks: int) -> Bits:
    """``checks`` parities of ``bits``; the bits themselves if those are no more."""
    if checks >= bits.size:
        return bits
    members, starts = _graph(bits.size, checks)
    return np.bitwise_xor.reduceat(bits[members], starts[:-1])


def decode(odds: NDArray[np.float64], syndrome: Bits) -> Bits | None:
    """The bits with this syndrome that belief propagation finds from each one's P(0) / P(1), if any."""
    if syndrome.size >= odds.size:
        return syndrome
    beliefs = odds.copy()
    solved = _propagate(beliefs, syndrome, *_graph(odds.size, syndrome.size))
    return (beliefs < 1).view(np.uint8) if solved else None


@functools.lru_cache(maxsize=2)
def _graph(length: int, checks: int) -> tuple[Indices, Indices]:
    """The bits in each check, one check after another, and where each check starts.

    As in Gallager's construction, each layer of checks shares out a shuffle of all the bits. A few bits
    appear several times in a layer: they are resolved first, and the syndrome can be 4% shorter for it.
    """
    every = np.arange(length, dtype=np.uint32)
    sockets = np.concatenate([every, np.tile(every[::_HEAVY_EVERY], _HEAVY_WEIGHT - 1)])
    members = np.tile(sockets, (_LAYERS, 1))
    _shuffle(members, checks)
    ends = np.arange(_LAYERS + 1) * checks // _LAYERS
    starts = [
        layer * sockets.size + np.arange(count) * sockets.size // count
        for layer, count in enumerate(np.diff(ends))
    ]
    return members.ravel(), np.concatenate([*starts, [members.size]]).astype(np.uint32)


@njit(cache=True)
def _shuffle(rows: Indices, seed: int) -> None:
    """Fisher and Yates's shuffle of each row, by a generator of our own that no library update can change."""
    state = seed
    for row in range(rows.shape[0]):
        for last in range(rows.shape[1] - 1, 0, -1):
            state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
            other = state * (last + 1) >> 32
            rows[row, last], rows[row, other] = rows[row, other], rows[row, last]


@njit(cache=True, error_model="numpy")
def _propagate(beliefs: NDArray[np.float64], syndrome: Bits, members: Indices, starts: Indices) -> bool:
    """The sum-product algorithm, one check after another. Updates ``beliefs``; True if all checks hold.

    A leaning is P(0) - P(1) of a bit, as told by all but the check in hand.
    """
    messages, leanings = np.ones(members.size), np.ones(members.size)
    fewest, best_round = syndrome.size + 1, 0
    for round_ in range(_MOST_ROUNDS):
        if _all_hold(beliefs, syndrome, members, starts):
            return True
        failed = 0
        for check in range(syndrome.size):
            product = -_SUREST if syndrome[check] else _SUREST
            parity = syndrome[check] > 0
            for edge in range(starts[check], starts[check + 1]):
                belief = beliefs[members[edge]]
                parity ^= belief < 1
                leaning = (belief - messages[edge]) / (belief + messages[edge])
                leanings[edge] = leaning = leaning if abs(leaning) > _VAGUEST else _VAGUEST
                product *= leaning
            failed += parity
            for edge in range(starts[check], starts[check + 1]):
                change = (leanings[edge] + product) / ((leanings[edge] - product) * messages[edge])
                beliefs[members[edge]] *= change
                messages[edge] *= change
        if failed < fewest:
            fewest, best_round = failed, round_
        elif round_ - best_round > _PATIENCE:
            break
    return False


@njit(cache=True)
def _all_hold(beliefs: NDArray[np.float64], syndrome: Bits, members: Indices, starts: Indices) -> bool:
    for check in range(syndrome.size):
        parity = syndrome[check] > 0
        for edge in range(starts[check], starts[check + 1]):
            parity ^= beliefs[members[edge]] < 1
        if parity:
            return False
    return True
