"""95% intervals over trials, from a Dirichlet bootstrap that allows for outcomes which no trial met.

The *draws* of a figure lie along an array's last axis: first the figure as measured, then RESAMPLES versions
that give its lower end, then as many that give its upper end. A trial has the same weight in every figure, so
any function of draws, taken place by place, gives the paired draws of its result.
"""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from reports.bd.interpolation import Floats

RESAMPLES = 1000
TAIL = 0.025
_WEIGHTS = 1024  # trials this far apart share a weight, which bounds the time and the memory
_LOWER, _UPPER = slice(1, 1 + RESAMPLES), slice(1 + RESAMPLES, None)


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% interval, whose ends are NaN where there is none."""

    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def margin(self) -> float:
        """Half the interval's width."""
        return (self.high - self.low) / 2


def draw_mean(trials: Floats, bad: float, good: float, ceiling: float = math.inf) -> Floats:
    """The draws of the mean of the trials that are not NaN (Rubin, "The Bayesian bootstrap").

    Half a pseudo-trial at ``bad`` joins them for the lower end, and half of one at ``good`` for the upper.
    The trials' own spread is stretched to Student's, since that of few trials is itself uncertain.
    """
    (numbers,) = np.nonzero(~np.isnan(trials))
    count = len(numbers)
    draws = np.full(1 + 2 * RESAMPLES, np.nan)
    draws[0] = mean = trials[numbers].mean() if count else math.nan
    if count < 2:
        return draws
    groups = numbers % _WEIGHTS
    sums = np.array([np.bincount(groups, trials[numbers] - mean), np.bincount(groups)])
    weights, at_bad, at_good = _weights()
    excess, total = sums @ weights[: sums.shape[1]]
    excess *= student_quantile(count - 1) / NormalDist().inv_cdf(1 - TAIL) * math.sqrt(1 + 2 / (count - 1))
    draws[_LOWER] = mean + (excess + at_bad * (bad - mean)) / (total + at_bad)
    draws[_UPPER] = mean + (excess + at_good * (good - mean)) / (total + at_good)
    return np.asarray(np.minimum(draws, max(ceiling, mean)))


def opposed(draws: Floats) -> Floats:
    """The draws with their ends exchanged, for a figure that counts against the result."""
    return np.concatenate([draws[..., :1], draws[..., _UPPER], draws[..., _LOWER]], axis=-1)


def interval(draws: Floats) -> Estimate:
    """The figure and its interval. There is none if more draws are undefined (NaN) than a tail holds."""
    value, beyond = float(draws[0]), int(TAIL * RESAMPLES)
    lower, upper = draws[_LOWER], -draws[_UPPER]
    low, high = (
        np.partition(np.where(np.isnan(end), -np.inf, end), beyond)[beyond] for end in (lower, upper)
    )
    if not math.isfinite(low + high):
        return Estimate(value)
    return Estimate(value, min(float(low), value), max(-float(high), value))


@cache
def student_quantile(freedom: int) -> float:
    """The 97.5% point of Student's t, without the cost of importing SciPy.

    With t = sqrt(ν) tan θ, the density of θ is proportional to cos^(ν-1) θ.
    """
    edges = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(freedom)), 4001)
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp((1 - 2 * TAIL) * mass[-1], mass, edges[1:]))


@cache
def _weights() -> tuple[Floats, Floats, Floats]:
    """Gamma(1) weights of the trials, (trials, RESAMPLES), and the Gamma(1/2) weights of the pseudo-trials.

    The latter can decide an interval alone, so they are the exact quantiles, z²/2, in a random order.
    """
    generator = np.random.default_rng(0)
    z = np.array([NormalDist().inv_cdf(0.5 + (rank + 0.5) / RESAMPLES / 2) for rank in range(RESAMPLES)])
    trials = generator.standard_exponential((_WEIGHTS, RESAMPLES))
    return trials, generator.permutation(z**2 / 2), generator.permutation(z**2 / 2)
