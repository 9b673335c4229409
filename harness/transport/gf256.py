"""Compiled arithmetic in GF(256), modulo x^8 + x^4 + x^3 + x^2 + 1. A sum is an exclusive or."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import NDArray

Octets = NDArray[np.uint8]

_MODULUS = 0x11D


def _powers() -> Octets:
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (_MODULUS if powers[-1] & 128 else 0))
    return np.array(powers, np.uint8)


POWERS = _powers()
"""x to the powers 0 to 254, which are all the elements but 0."""
_LOGS = np.append(0, np.argsort(POWERS))


def inverse(element: int) -> int:
    """The reciprocal of an element that is not 0."""
    return int(POWERS[-_LOGS[element] % 255])


def as_rows(symbols: Sequence[bytes]) -> Octets:
    """Equally long symbols as the rows of a matrix."""
    return np.frombuffer(bytearray().join(symbols), np.uint8).reshape(len(symbols), len(symbols[0]))


@njit(cache=True)
def product(factors: Octets, rows: Octets) -> Octets:
    """The matrix product: each row of ``factors`` gives a combination of ``rows``.

    Horner's rule over the factors' bits needs only shifts and sums of whole rows, which vectorise. A table
    of products would take a look-up for each byte.
    """
    out = np.zeros((len(factors), rows.shape[1]), np.uint8)
    chosen = np.empty(len(rows) + 1, np.int64)
    for i in range(len(factors)):
        total = out[i]
        for bit in range(7, -1, -1):
            for n in range(len(total)):
                total[n] = total[n] << 1 ^ (total[n] >> 7) * _MODULUS
            count = 0
            for j in range(len(rows)):  # without a branch, since the bits cannot be predicted
                chosen[count] = j
                count += factors[i, j] >> bit & 1
            for j in range(count):
                row = rows[chosen[j]]
                for n in range(len(total)):
                    total[n] ^= row[n]
    return out


@njit(cache=True)
def lagrange(known: Octets, wanted: Octets) -> Octets:
    """The factors that give a polynomial's values at the ``wanted`` points from those at ``known`` others."""
    weights = np.zeros(len(known), np.int64)  # as logarithms; a point's own difference, 0, adds nothing
    for j in range(len(known)):
        for point in known:
            weights[j] += _LOGS[known[j] ^ point]
    factors = np.empty((len(wanted), len(known)), np.uint8)
    for i in range(len(wanted)):
        whole = 0
        for point in known:
            whole += _LOGS[wanted[i] ^ point]
        for j in range(len(known)):
            factors[i, j] = POWERS[(whole - _LOGS[wanted[i] ^ known[j]] - weights[j]) % 255]
    return factors
