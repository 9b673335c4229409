"""The probability of a quantised coefficient q given its side information s, both in steps:

    p(q | s) ∝ (σ + max(0, |q - s| - 1/2))^-4 (τ + |q|)^-2

The first factor falls with the distance from s to the edge of q's bin, the second favours small coefficients.
Both have heavy tails, because drift is absent from most blocks and large in a few.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

Values = NDArray[np.float64]

_TOGETHER = 6  # odds stay below 1e34, so that the product of so many, and 1e100, is a double
_CLOSE = 0.999  # odds that single precision might not tell from 1


@njit(cache=True, error_model="numpy")
def _weight(q: float, s: float, sigma: float, tau: float) -> float:
    noise, size = sigma + max(0.0, abs(q - s) - 0.5), tau + abs(q)
    root = noise * noise * size
    return 1 / (root * root)


@njit(cache=True, error_model="numpy", forceinline=True)
def _coset(rest: float, modulus: float, s: float, sigma: float, tau: float) -> tuple[float, float]:
    """The weight of q ≡ rest, and the likeliest such q. Only those next to s or to 0 count."""
    below = rest + modulus * np.floor((s - rest) / modulus)
    above, negative = below + modulus, rest - modulus
    a, b = _weight(below, s, sigma, tau), _weight(above, s, sigma, tau)
    c = _weight(negative, s, sigma, tau) * ((negative < below) | (negative > above))
    d = _weight(rest, s, sigma, tau) * ((rest < below) | (rest > above))
    near_s, near_0 = below if a >= b else above, negative if c > d else rest
    return a + b + c + d, near_s if max(a, b) >= max(c, d) else near_0


@njit(cache=True, error_model="numpy")
def next_bit(rest: Values, modulus: float, s: Values, sigma: Values, tau: Values) -> tuple[Values, Values]:
    """Given ``rest``, q mod a power of two: P(0) / P(1) of the next bit up, and the likeliest q."""
    odds, likeliest = np.empty(s.size), np.empty(s.size)
    for n in range(s.size):
        zero, if_zero = _coset(rest[n], 2 * modulus, s[n], sigma[n], tau[n])
        one, if_one = _coset(rest[n] + modulus, 2 * modulus, s[n], sigma[n], tau[n])
        odds[n], likeliest[n] = zero / one, if_zero if zero >= one else if_one
    return odds, likeliest


@njit(cache=True, error_model="numpy")
def information(bits: NDArray[np.uint8], odds: Values) -> tuple[float, bool]:
    """-log2 of the probability of ``bits``, given each one's P(0) / P(1); and whether each is likely."""
    part, doubts = bits.size // _TOGETHER + 1, 0
    surprises = np.ones(part)
    for start in range(0, bits.size, part):
        own, told = bits[start : start + part], odds[start : start + part]
        for n in range(own.size):
            inverse = 1 / told[n]
            against = told[n] if own[n] else inverse
            surprises[n] *= 1 + against
            doubts += against > _CLOSE
    total, surprise = 0.0, 1.0
    for n in range(part):
        surprise *= surprises[n]
        if surprise > 1e100:
            total, surprise = total + math.log2(surprise), 1.0
    return total + math.log2(surprise), not doubts


@njit(cache=True, error_model="numpy")
def choose(target: Values, first: Values, price: float, s: Values, sigma: Values, tau: Values) -> Values:
    """The q that minimises (q - target)² + price * bits, given ``first`` tries and a row a predictor."""
    chosen = np.zeros(target.size)
    for n in range(target.size):
        if first[n] == 0 and abs(target[n]) < 0.5:
            continue
        least = np.inf
        for q in (0.0, first[n], np.floor(target[n]), np.floor(target[n]) + 1):
            weight = 1.0
            for row in range(s.shape[0]):
                weight *= _weight(q, s[row, n], sigma[row, n], tau[row, n])
            cost = (q - target[n]) ** 2 - price * np.log2(weight) / s.shape[0]
            if cost < least:
                least, chosen[n] = cost, q
    return chosen
