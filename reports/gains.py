"""BD-rate and BD-PSNR between two schemes of a run: with an interval, or not at all."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from reports.bd.deltas import (
    LARGEST_LOG_RATIO,
    Curves,
    bd_psnr,
    bd_rate,
    log_rate_gap,
    psnr_gap,
    rate_swing,
)
from reports.bd.interpolation import Floats
from reports.errors import BDError, NoOverlapError, NotRisingError
from reports.intervals import Estimate, interval, opposed
from reports.measurements import Measurements
from reports.metric import Metric

LEAST_RANGE_DB = 1.0  # a smaller rise, fall or overlap counts as none
LEAST_SHARE = 1 / 5  # of the longer curve's range of quality
ENOUGH_TRIALS = 20  # with fewer, noise says more about the run than about the curve


@dataclass(frozen=True)
class Gain:
    """A Bjøntegaard delta with its interval. ``notes`` has the cautions, or the reason why there is none."""

    estimate: Estimate | None
    notes: tuple[str, ...]
    draws: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)

    @classmethod
    def of(cls, draws: Floats, notes: tuple[str, ...]) -> "Gain":
        return cls(interval(draws), notes, draws)


def gains(anchor: Measurements, test: Measurements, method: str) -> tuple[Gain, Gain]:
    """BD-rate in percent and the mean difference in quality, of the curves of the cells' means."""
    (anchor_rates, anchor_draws), (test_rates, test_draws) = anchor.curve, test.curve
    points = anchor_rates, anchor_draws[:, 0], test_rates, test_draws[:, 0]
    trials = min(anchor.trials, test.trials)

    def curves(of_anchor: Floats, of_test: Floats) -> tuple[Curves, Curves]:
        return Curves(np.log(anchor_rates), of_anchor.T), Curves(np.log(test_rates), of_test.T)

    def rate_gain() -> Gain:
        bd_rate(*points, method)  # for its refusals
        _refuse_scraps(anchor_draws[:, 0], test_draws[:, 0], test.metric)
        gaps = log_rate_gap(*curves(anchor_draws, opposed(test_draws)), method)
        draws = 100 * np.expm1(np.minimum(gaps, LARGEST_LOG_RATIO))
        notes = rate_swing(*curves(anchor_draws[:, :1], test_draws[:, :1]), method)
        if trials > 1 and math.isnan(interval(draws).low):
            if trials >= ENOUGH_TRIALS:
                raise NoOverlapError("within noise, the curves may not rise or overlap")
            notes.append("too few trials for an interval")
        return Gain.of(draws, tuple(notes))

    def psnr_gain() -> Gain:
        step = test.metric.step
        cautions = bd_psnr(anchor_rates, points[1] / step, test_rates, points[3] / step, method).cautions
        gaps = psnr_gap(*curves(opposed(anchor_draws), test_draws), method)
        return Gain.of(test.metric.turned(gaps), cautions)

    return _or_reason(rate_gain), _or_reason(psnr_gain)


def _refuse_scraps(anchor: Floats, test: Floats, metric: Metric) -> None:
    """Refuse curves of quality, cheapest point first, whose BD-rate would describe only a scrap of them."""
    least = LEAST_RANGE_DB * metric.step
    rises, falls = ("rises", "falls") if metric.higher_is_better else ("improves", "worsens")
    for role, quality in ("anchor", anchor), ("test", test):
        if quality.max() - quality[0] < least:
            raise NotRisingError(f"the {role} curve {rises} by under {metric.amount(least)}")
        if quality.max() - quality[-1] > least:
            raise NotRisingError(f"the {role} curve {falls} again by over {metric.amount(least)}")
    shared = min(anchor.max(), test.max()) - max(anchor[0], test[0])
    if shared < max(least, LEAST_SHARE * max(anchor.max() - anchor[0], test.max() - test[0])):
        raise NoOverlapError("the curves share too little of their range of quality")


def _or_reason(compute: Callable[[], Gain]) -> Gain:
    try:
        return compute()
    except BDError as error:
        return Gain(None, (str(error),))
