"""All that is computed from a run: for each condition, a ranking and the deltas against the anchor."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from reports.bd.deltas import LARGEST_LOG_RATIO, Curves, bd_psnr, bd_rate, log_rate_gap, percent, psnr_gap
from reports.bd.interpolation import Floats, check_method
from reports.errors import BDError
from reports.intervals import Estimate, bootstrap_interval, resampled_means
from reports.measurements import Condition, Measurements, by_condition
from reports.ranking import Ranking, rank

Manifest = Mapping[str, Any]

_NO_INTERVAL = "no interval: within noise, BD-rate could be undefined"


@dataclass(frozen=True)
class Gain:
    """A Bjøntegaard delta with its interval. ``notes`` has the cautions, or the reason why there is none.

    ``resampled`` is the delta in each resample of the trials.
    """

    estimate: Estimate | None
    notes: tuple[str, ...]
    resampled: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)


@dataclass(frozen=True)
class Comparison:
    """The schemes of one condition, best first and the unranked last.

    ``anchor`` may be absent from them. If it is there, and there are several targets, each other scheme
    has an entry in ``bd_rate`` (percent) and ``bd_psnr`` (dB).
    """

    condition: Condition
    schemes: list[Measurements]
    ranking: Ranking
    anchor: str | None
    method: str
    bd_rate: dict[str, Gain]
    bd_psnr: dict[str, Gain]

    @property
    def targets(self) -> list[float]:
        return [float(target) for target in self.schemes[0].targets]

    @property
    def specs(self) -> list[str]:
        return [measured.scheme for measured in self.schemes]

    @property
    def trials(self) -> int:
        return int(self.schemes[0].psnr.shape[1])


def analyse(results: pd.DataFrame, manifest: Manifest, anchor: str | None, method: str) -> list[Comparison]:
    """Compare the schemes under each condition."""
    check_method(method)
    comparisons = []
    for condition, schemes in by_condition(results).items():
        by_spec = {one.scheme: one for one in schemes}
        ranking = rank(schemes)
        chosen = _anchor(condition.track, list(by_spec), manifest, anchor)
        rates, qualities = {}, {}
        if chosen in by_spec and len(schemes[0].targets) > 1:
            for spec, measured in by_spec.items():
                if spec != chosen:
                    rates[spec], qualities[spec] = _gains(by_spec[chosen], measured, method)
        order = [by_spec[spec] for spec in dict.fromkeys([*ranking.scores, *by_spec])]
        comparisons.append(Comparison(condition, order, ranking, chosen, method, rates, qualities))
    return comparisons


def requested_anchors(manifest: Manifest, anchor: str | None) -> list[str]:
    """The anchors that the user named, the one that takes precedence first."""
    lists = (anchor or "", manifest.get("experiment", {}).get("anchor") or "")
    return [name.strip() for names in lists for name in names.split(",") if name.strip()]


def find_scheme(name: str, specs: list[str]) -> str | None:
    """The spec that is ``name``, or else the first that is ``name`` with parameters."""
    return name if name in specs else next((spec for spec in specs if spec.startswith(f"{name}:")), None)


def _anchor(track: str, present: list[str], manifest: Manifest, override: str | None) -> str | None:
    listed = [spec for spec, entry in manifest.get("schemes", {}).items() if entry.get("track") == track]
    for name in requested_anchors(manifest, override):
        if spec := find_scheme(name, present + listed):
            return spec
    default: str | None = manifest.get("tracks", {}).get(track, {}).get("anchor")
    return default and (find_scheme(default, present) or default)


def _gains(anchor: Measurements, test: Measurements, method: str) -> tuple[Gain, Gain]:
    """BD-rate and BD-PSNR of the mean curves, on the trials that both schemes have at all their rates."""
    curves = [anchor.curve(), test.curve()]
    paired = ~np.isnan(np.vstack([psnr for _, psnr in curves])).any(axis=0)
    if not (trials := int(paired.sum())):
        unpaired = Gain(None, ("no trial in common with the anchor",))
        return unpaired, unpaired
    (anchor_rates, anchor_psnr), (test_rates, test_psnr) = ((r, psnr[:, paired]) for r, psnr in curves)
    points = anchor_rates, anchor_psnr.mean(axis=1), test_rates, test_psnr.mean(axis=1)
    anchors = Curves(np.log(anchor_rates), resampled_means(anchor_psnr))
    tests = Curves(np.log(test_rates), resampled_means(test_psnr))

    def rate_gain() -> Gain:
        delta = bd_rate(*points, method)
        ratios = np.exp(np.minimum(log_rate_gap(anchors, tests, method), LARGEST_LOG_RATIO))
        return rate_interval(delta.value, 100 * (ratios - 1), trials, delta.cautions)

    def psnr_gain() -> Gain:
        delta = bd_psnr(*points, method)
        return psnr_interval(delta.value, psnr_gap(anchors, tests, method), trials, delta.cautions)

    return _or_reason(rate_gain), _or_reason(psnr_gain)


def rate_interval(value: float, resampled: Floats, trials: int, notes: tuple[str, ...]) -> Gain:
    """A BD-rate in percent with its interval, which is stretched in log rate so as to stay above -100%."""
    logs = np.log1p(np.maximum(np.append(resampled, value) / 100, math.nextafter(-1, 0)))
    gap = bootstrap_interval(float(logs[-1]), logs[:-1], trials)
    if trials > 1 and math.isnan(gap.low):
        return Gain(Estimate(value), tuple(dict.fromkeys([*notes, _NO_INTERVAL])), resampled)
    return Gain(Estimate(value, percent(gap.low), percent(gap.high)), notes, resampled)


def psnr_interval(value: float, resampled: Floats, trials: int, notes: tuple[str, ...]) -> Gain:
    """A BD-PSNR with its interval."""
    return Gain(bootstrap_interval(value, resampled, trials), notes, resampled)


def _or_reason(compute: Callable[[], Gain]) -> Gain:
    try:
        return compute()
    except BDError as error:
        return Gain(None, (str(error),))
