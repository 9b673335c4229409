"""Bjøntegaard deltas: the mean gap between two rate-distortion curves (Bjøntegaard, VCEG-M33)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reports.bd.interpolation import Floats, check_method, integrate
from reports.errors import (
    DuplicateRateError,
    InvalidPointsError,
    NoOverlapError,
    NotRisingError,
    TooFewPointsError,
    UnstableFitError,
)

LEAST_OVERLAP = 1 / 3  # of the range that the two curves span together
MOST_SWING_RATE = 0.05  # between another method and pchip, in ln(rate)
MOST_SWING_DB = 0.25
LARGEST_LOG_RATIO = 100


@dataclass(frozen=True)
class Delta:
    """A Bjøntegaard delta, and the reasons for reading it with care."""

    value: float
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Curves:
    """Versions of one curve: rising ``log_rate`` (points,) and ``psnr`` (versions, points)."""

    log_rate: Floats
    psnr: Floats

    def rising(self) -> NDArray[np.bool_]:
        """Which points are better than every cheaper point, (versions, points)."""
        return np.diff(np.maximum.accumulate(self.psnr, axis=1), prepend=-np.inf) > 1e-9


def bd_rate(
    anchor_rates: ArrayLike,
    anchor_psnr: ArrayLike,
    test_rates: ArrayLike,
    test_psnr: ArrayLike,
    method: str = "pchip",
) -> Delta:
    """How much more rate the test needs than the anchor at equal quality, in percent. Negative is better.

    BD-rate = 100 (exp(mean(ln R_test(D) - ln R_anchor(D))) - 1) over the qualities D that both reach.
    Only each curve's rising part counts. Raises a ``BDError`` where the figure is undefined.
    """
    check_method(method)
    anchor, test = _checked("anchor", anchor_rates, anchor_psnr), _checked("test", test_rates, test_psnr)
    cautions = []
    for role, curve in ("anchor", anchor), ("test", test):
        kept = curve.rising()
        if kept.sum() < 2:
            raise NotRisingError(f"the {role} curve does not rise with rate")
        if not kept.all():
            cautions.append(f"the {role} curve is not monotonic, so BD-rate uses only its rising part")
    cautions += _overlap(anchor.psnr[anchor.rising()], test.psnr[test.rising()], "quality")
    gap = float(log_rate_gap(anchor, test, method)[0])
    if not abs(gap) < LARGEST_LOG_RATIO:
        raise UnstableFitError(f"the {method} fit explodes between the points")
    return Delta(percent(gap), (*cautions, *rate_swing(anchor, test, method)))


def bd_psnr(
    anchor_rates: ArrayLike,
    anchor_psnr: ArrayLike,
    test_rates: ArrayLike,
    test_psnr: ArrayLike,
    method: str = "pchip",
) -> Delta:
    """How much better the test is than the anchor at equal rate, in dB. Positive is better.

    BD-PSNR = mean(D_test(ln R) - D_anchor(ln R)) over the rates R that both cover.
    Every point counts, rising or not. Raises a ``BDError`` where the figure is undefined.
    """
    check_method(method)
    anchor, test = _checked("anchor", anchor_rates, anchor_psnr), _checked("test", test_rates, test_psnr)
    cautions = _overlap(anchor.log_rate, test.log_rate, "rate")
    gap = float(psnr_gap(anchor, test, method)[0])
    if method != "pchip" and abs(gap - psnr_gap(anchor, test, "pchip")[0]) > MOST_SWING_DB:
        cautions.append(_swings(method))
    return Delta(gap, tuple(cautions))


def rate_swing(anchor: Curves, test: Curves, method: str) -> list[str]:
    """A caution if the method's BD-rate departs from that of pchip."""
    if method == "pchip":
        return []
    swing = log_rate_gap(anchor, test, method)[0] - log_rate_gap(anchor, test, "pchip")[0]
    return [_swings(method)] if abs(swing) > MOST_SWING_RATE else []


def percent(log_ratio: float) -> float:
    """The change in percent that a natural logarithm of a ratio stands for."""
    return 100 * math.expm1(min(log_ratio, LARGEST_LOG_RATIO))


def psnr_gap(anchor: Curves, test: Curves, method: str) -> Floats:
    """BD-PSNR of each pair of versions. The rates must overlap."""
    low = np.full(len(test.psnr), max(anchor.log_rate[0], test.log_rate[0]))
    high = np.full(len(test.psnr), min(anchor.log_rate[-1], test.log_rate[-1]))
    under_anchor, under_test = (
        integrate(np.broadcast_to(curves.log_rate, curves.psnr.shape), curves.psnr, low, high, method)
        for curves in (anchor, test)
    )
    return np.asarray((under_test - under_anchor) / (high - low))


def log_rate_gap(anchor: Curves, test: Curves, method: str) -> Floats:
    """The mean of ln R_test - ln R_anchor for each pair of versions; NaN where it is undefined."""
    low = np.maximum(anchor.psnr[:, 0], test.psnr[:, 0])
    high = np.minimum(anchor.psnr.max(axis=1), test.psnr.max(axis=1))
    area = _log_rate_area(test, low, high, method) - _log_rate_area(anchor, low, high, method)
    return np.asarray(area / np.where(high > low, high - low, np.nan))


def _log_rate_area(curves: Curves, low: Floats, high: Floats, method: str) -> Floats:
    """The integral of ln R over quality along each rising part. Parts of equal length go in one batch."""
    kept = curves.rising()
    lengths = kept.sum(axis=1)
    area = np.full(len(kept), np.nan)
    for length in set(lengths.tolist()) - {0, 1}:
        rows = lengths == length
        points = np.nonzero(kept[rows])[1].reshape(-1, length)
        psnr = np.take_along_axis(curves.psnr[rows], points, axis=1)
        area[rows] = integrate(psnr, curves.log_rate[points], low[rows], high[rows], method)
    return area


def _checked(role: str, rates: ArrayLike, psnr: ArrayLike) -> Curves:
    rate, quality = np.asarray(rates, dtype=float), np.asarray(psnr, dtype=float)
    if rate.ndim != 1 or rate.shape != quality.shape:
        raise InvalidPointsError(f"the {role} curve needs one quality for each rate")
    if not (np.isfinite(rate).all() and np.isfinite(quality).all() and (rate > 0).all()):
        raise InvalidPointsError(f"the {role} curve needs finite qualities and finite, positive rates")
    if len(rate) < 2:
        raise TooFewPointsError(f"the {role} curve has fewer than two rates")
    order = np.argsort(rate)
    log_rate = np.log(rate[order])
    if not np.diff(log_rate).all():
        raise DuplicateRateError(f"the {role} curve has two points at one rate")
    return Curves(log_rate, quality[None, order])


def _overlap(anchor: Floats, test: Floats, axis: str) -> list[str]:
    """Refuse two rising sequences that share no range, and caution against a small one."""
    shared = min(anchor[-1], test[-1]) - max(anchor[0], test[0])
    if shared <= 0:
        side = "above" if test[-1] > anchor[-1] else "below"
        raise NoOverlapError(f"no overlap in {axis}: the test curve lies wholly {side} the anchor")
    if shared < LEAST_OVERLAP * (max(anchor[-1], test[-1]) - min(anchor[0], test[0])):
        return [f"little overlap: the curves share under a third of their range of {axis}"]
    return []


def _swings(method: str) -> str:
    return f"the {method} fit swings between the points and is unreliable here: use pchip"
