"""95% intervals over trials: Student's for means, and a seeded bootstrap for figures of whole curves."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from reports.bd.interpolation import Floats

RESAMPLES = 2000
TAIL = 0.025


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


@cache
def student_quantile(freedom: int) -> float:
    """The 97.5% point of Student's t, without the cost of importing SciPy.

    With t = sqrt(ν) tan θ, the density of θ is proportional to cos^(ν-1) θ.
    """
    edges = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(freedom)), 4001)
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp((1 - 2 * TAIL) * mass[-1], mass, edges[1:]))


def mean_of(trials: Floats) -> Estimate:
    """The mean of the values that are not NaN, ± t s / sqrt(n)."""
    values = trials[~np.isnan(trials)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan)
    mean = float(values.mean())
    margin = student_quantile(len(values) - 1) * float(values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(mean, mean - margin, mean + margin)


def resampled_means(values: Floats) -> Floats:
    """The means of (points, trials) values over each resample of the trials, (RESAMPLES, points).

    The resamples depend only on the number of trials, so those of two schemes are paired.
    """
    trials = values.shape[1]
    blocks = np.array_split(_draws(trials), 1 + trials // 1000)
    return np.asarray(np.vstack([block @ values.T for block in blocks]) / trials)


def bootstrap_interval(value: float, resampled: Floats, trials: int) -> Estimate:
    """The percentile interval, with each side stretched by (t / z) sqrt(n / (n - 1)).

    Plain percentiles are too narrow for few trials; stretched, they agree with Student's interval for a mean.
    There is no interval if the figure is undefined (NaN) in more resamples than one tail holds.
    """
    if trials < 2 or np.isnan(resampled).mean() > TAIL:
        return Estimate(value)
    stretch = student_quantile(trials - 1) / NormalDist().inv_cdf(1 - TAIL) * math.sqrt(trials / (trials - 1))
    low, high = np.nanquantile(resampled, [TAIL, 1 - TAIL]) - value
    return Estimate(value, value + stretch * min(float(low), 0), value + stretch * max(float(high), 0))


@lru_cache(maxsize=2)
def _draws(trials: int) -> NDArray[np.uint8]:
    """How often each resample holds each trial, (RESAMPLES, trials)."""
    generator = np.random.default_rng(0)
    counts = np.empty((RESAMPLES, trials), np.uint8)
    for block in np.array_split(counts, 1 + trials // 1000):
        block[:] = generator.multinomial(trials, np.full(trials, 1 / trials), len(block))
    return counts
