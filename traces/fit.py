"""Fitting a Gilbert-Elliott chain to a trace."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from traces.trace import Trace

Floats = NDArray[np.float64]

_STRETCHES, _STRETCH_BYTES = 32, 1024  # the likelihood looks at no more than 262,144 packets
_GRID, _ZOOMS = 7, 6


class Fit(NamedTuple):
    """``p``: good to bad. ``r``: bad to good. ``good``, ``bad``: the loss probability in each state."""

    p: float
    r: float
    good: float = 0.0
    bad: float = 1.0


def fit_gilbert_elliott(trace: Trace) -> Fit:
    """The likeliest chain that has exactly the loss rate and the mean burst of the trace, taken as a loop.

    Those two figures settle ``p`` and ``r`` when ``good`` is 0 and ``bad`` is 1. That simple chain is the
    answer unless freeing ``good`` and ``bad`` gains more than ln(packets) in log-likelihood, which is the
    Bayesian information criterion for two parameters.
    """
    packets, lost = trace.packets, trace.lost
    if lost in (0, packets):
        return Fit(p=float(lost > 0), r=float(lost == 0))
    bursts = int(np.count_nonzero(trace.losses & ~np.roll(trace.losses, 1)))
    simple = Fit(p=bursts / (packets - lost), r=bursts / lost)
    if simple.p + simple.r >= 1 or packets < 64:  # no memory for a hidden state to explain, or no evidence
        return simple

    octets = _sample(trace.losses)
    needed = _log_likelihood(np.array(simple)[:, None], octets)[0] + math.log(8 * len(octets))
    centre, reach = np.full(2, 0.5), 0.5
    for _ in range(_ZOOMS):
        axes = [np.linspace(max(at - reach, 0), min(at + reach, 1), _GRID) for at in centre]
        points = np.reshape(np.meshgrid(*axes), (2, -1))
        chains = _chains_like(simple, points, packets)
        likelihood = _log_likelihood(chains, octets)
        best = int(np.argmax(likelihood))
        centre, reach = points[:, best], reach * 0.4
    return Fit(*chains[:, best].tolist()) if likelihood[best] > needed else simple


def _chains_like(simple: Fit, points: Floats, packets: int) -> Floats:
    """Map points (2, n) of the unit square onto chains (4, n) with the simple one's loss rate and bursts.

    With loss rate m, losses k apart have the covariance (m - good)(bad - m)(1 - p - r)^k, and the mean burst
    fixes it for k = 1. The first coordinate lowers p + r towards 1/packets; the second lowers ``bad`` from 1
    until ``good`` is 0.
    """
    forgetting = simple.p + simple.r
    m = simple.p / forgetting
    covariance = m * (1 - m) * (1 - forgetting)
    p_plus_r = forgetting * (forgetting * packets) ** -points[0]
    variance = covariance / (1 - p_plus_r)
    above = (1 - m) * (variance / (m * (1 - m))) ** points[1]
    below = variance / above
    bad_share = below / (above + below)
    chains = np.stack([bad_share * p_plus_r, (1 - bad_share) * p_plus_r, m - below, m + above])
    return np.asarray(np.clip(chains, 0, 1).round(15))


def _sample(losses: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The losses, eight to a byte; of a long trace, evenly spaced stretches."""
    octets = np.packbits(losses[: len(losses) // 8 * 8])
    if len(octets) <= _STRETCHES * _STRETCH_BYTES:
        return octets
    starts = np.arange(_STRETCHES) * (len(octets) // _STRETCHES)
    return np.concatenate([octets[start : start + _STRETCH_BYTES] for start in starts])


def _log_likelihood(chains: Floats, octets: NDArray[np.uint8]) -> Floats:
    """ln P(losses) under each of the chains (4, n), from the stationary state.

    The forward algorithm is a product of one 2x2 matrix a packet. It is looked up for eight packets at a
    time and multiplied in pairs, so the work is a few array operations for each doubling of the length.
    """
    p, r, good, bad = chains
    move = np.array([[1 - p, p], [r, 1 - r]])
    emit = np.array([[1 - good, good], [1 - bad, bad]])
    table = emit[:, None] * move[:, :, None]  # (from, to, outcome, chain)
    for _ in range(3):
        size = table.shape[2]
        table = _product(np.repeat(table, size, axis=2), np.tile(table, (1, 1, size, 1)))
    matrices, total = table.take(octets, axis=2), np.zeros(len(p))
    while (count := matrices.shape[2]) > 1:
        pairs = _product(matrices[:, :, 0 : count - 1 : 2], matrices[:, :, 1::2])
        if count % 2:
            pairs[:, :, -1:] = _product(pairs[:, :, -1:], matrices[:, :, -1:])
        scale = pairs.sum(axis=(0, 1)) + 1e-300
        total += np.log(scale).sum(axis=0)
        matrices = pairs / scale
    from_state = matrices[:, :, 0].sum(axis=1)
    return np.asarray(total + np.log((r * from_state[0] + p * from_state[1]) / (p + r) + 1e-300))


def _product(left: Floats, right: Floats) -> Floats:
    """The matrix product over the first two axes."""
    return np.asarray(np.einsum("ij...,jk...->ik...", left, right))
