"""The rows of results.csv as arrays, by condition and scheme."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reports.bd.interpolation import Floats
from reports.errors import ReportError
from reports.intervals import Estimate, draw_mean, interval
from reports.metric import BAD_TRIAL_DB, Metric

RATE_TOLERANCE = 0.05
ASSUMED_FALL_DB = 10  # of a bad outcome below the median, where none was measured
_KEYS = ["sequence", "trace", "track", "scheme", "target_kbps", "trial"]
_REMEDY = "Run the experiment again to rewrite results.csv."


class Condition(NamedTuple):
    """What schemes must have in common to be compared."""

    sequence: str
    trace: str
    track: str
    deadline_ms: float | None = None


@dataclass(frozen=True)
class Measurements:
    """One scheme under one condition.

    Each of ``columns`` has the shape (targets, trials), with NaN where nothing was measured.
    The schemes of a condition share both axes, so their trials are paired by position.
    """

    scheme: str
    targets: Floats
    columns: dict[str, Floats]
    metric: Metric
    lossy: bool  # whether the trace loses packets at random

    @property
    def quality(self) -> Floats:
        return self.columns[self.metric.column]

    @cached_property
    def cells(self) -> list[int]:
        """The indices of the targets that have results."""
        return [int(cell) for cell in np.flatnonzero(~np.isnan(self.quality).all(axis=1))]

    @cached_property
    def trials(self) -> int:
        """The fewest that any of its cells has."""
        return int((~np.isnan(self.quality[self.cells])).sum(axis=1).min())

    def values(self, column: str, cell: int) -> Floats:
        """What the trials of one cell measured; nothing if the column is empty or absent."""
        values = self.columns[column][cell] if column in self.columns else np.empty(0)
        return np.asarray(values[~np.isnan(values)])

    def mean(self, column: str, cell: int) -> float:
        """A column's mean over the trials of one cell; NaN if it is empty or absent."""
        return float(values.mean()) if len(values := self.values(column, cell)) else math.nan

    def estimate(self, column: str, cell: int) -> Estimate:
        """The mean of a column of quality, with its interval."""
        return interval(self._draws(column, cell)) if len(self.values(column, cell)) else Estimate(math.nan)

    def _draws(self, column: str, cell: int) -> Floats:
        metric = self.metric if column == self.metric.column else Metric.stored(column)
        values, central, stresses = (
            metric.sign * self.values(prefix + column, cell) for prefix in ("", "central_", "stress_")
        )
        good = central.max(initial=values.max())
        stress = stresses.min(initial=good)
        bad = min(stress, values.min())
        if stress == good and (metric.is_psnr or metric == self.metric) and self._has_luck(cell):
            bad = min(bad, np.median(values) - ASSUMED_FALL_DB * metric.step)
        elif stress < good and len(central):  # one decoded trial may be mild, so other rates weigh in
            falls = [self.mean(f"central_{column}", n) - self.mean(f"stress_{column}", n) for n in self.cells]
            bad = min(bad, central.mean() - np.nanmedian(metric.sign * np.array(falls)))
        limit = math.inf if metric.best is None else metric.sign * metric.best
        ceiling = good if len(central) and not np.ptp(central) else limit
        trials = metric.sign * self.columns[column][cell]
        return metric.turned(draw_mean(trials, bad, good, ceiling))

    def _has_luck(self, cell: int) -> bool:
        """Whether losses vary from trial to trial, or would with more trials."""
        outcomes = len(np.unique(self.values("packets_lost", cell)))
        if "stress_psnr" not in self.columns and self.lossy:
            return outcomes > 0
        return outcomes > 1 or len(self.values("stress_psnr", cell)) > 0

    def percentile(self, cell: int, percent: float) -> float:
        """A percentile of the trials' quality, from the worst, interpolated between the nearest trials."""
        sign = self.metric.sign
        return sign * float(np.percentile(sign * self.values(self.metric.column, cell), percent))

    def bad_share(self, cell: int) -> float:
        """The share of trials that are much worse than without loss; NaN if that quality is unknown."""
        metric = self.metric
        falls = metric.sign * (self.columns.get(f"central_{metric.column}", math.nan) - self.quality)
        known = falls[cell][~np.isnan(falls[cell])]
        return float((known >= BAD_TRIAL_DB * metric.step).mean()) if len(known) else math.nan

    def delay_ms(self, cell: int) -> float:
        """The whole delay, else structure and FEC delay; NaN if one that the scheme could have is unsaid."""
        if not math.isnan(whole := self.mean("delay_ms", cell)):
            return whole
        fec = self.mean("fec_delay_ms", cell)
        if math.isnan(fec) and self.mean("redundancy_kbps", cell) == 0:
            fec = 0
        return self.mean("structure_delay_ms", cell) + fec

    def kbps(self, cell: int) -> float:
        """The rate really sent."""
        return self.mean("kbps", cell)

    def missed(self, cell: int) -> bool:
        """Whether the rate really sent is too far from the target."""
        if "rate_met" in self.columns:
            return bool((self.columns["rate_met"][cell] == 0).any())
        return bool(abs(self.kbps(cell) / self.targets[cell] - 1) > RATE_TOLERANCE)

    @property
    def premium(self) -> float:
        """The largest share of bytes in the lossless class at any rate."""
        shares = (self.mean("premium_share", cell) for cell in self.cells)
        return max((value for value in shares if value > 0), default=0.0)

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """The real rates, rising, and their merit (rates, draws). Cells of equal rate are averaged."""
        kbps = np.round([self.kbps(cell) for cell in self.cells], 6)
        draws = np.array([self.metric.turned(self._draws(self.metric.column, cell)) for cell in self.cells])
        rates = np.unique(kbps)
        curve = np.array([draws[kbps == rate].mean(axis=0) for rate in rates])
        if len(rates) > 1:  # a mean rate that is uncertain makes the quality at a given rate so too
            excess = np.array([self._rate_excess(cell) for cell in self.cells])
            slopes = np.maximum(0, np.gradient(curve[:, 0], np.log(rates)))
            curve -= slopes[:, None] * [excess[kbps == rate].mean(axis=0) for rate in rates]
        return rates, curve

    def _rate_excess(self, cell: int) -> Floats:
        """The draws of the mean rate's relative error, which is zero unless the rate differs by trial."""
        kbps = self.columns["kbps"][cell]
        excess = (kbps - np.nanmin(kbps)) / self.kbps(cell)
        draws = draw_mean(excess, np.nanmean(excess), np.nanmean(excess))
        return np.asarray(np.nan_to_num(draws - draws[0]))


def by_condition(
    results: pd.DataFrame, manifest: Mapping[str, Any] | None = None
) -> dict[Condition, list[Measurements]]:
    """Split the results. Conditions and schemes keep the order of their first rows, and deadlines rise."""
    if results.empty:
        return {}
    numbers = _numbers(results)
    traces = (manifest or {}).get("traces", {})
    names, values = list(numbers.columns), numbers.to_numpy(dtype=float, na_value=np.nan)
    rows: dict[Condition, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    labels = (map(str, results[key].tolist()) for key in _KEYS[:4])
    deadlines = [None if math.isnan(ms) else ms for ms in values[:, names.index("deadline_ms")].tolist()]
    for row, (sequence, trace, track, scheme) in enumerate(zip(*labels, strict=True)):
        rows[Condition(sequence, trace, track, deadlines[row])][scheme].append(row)

    target, trial = values[:, names.index("target_kbps")], values[:, names.index("trial")]
    split: dict[Condition, list[Measurements]] = defaultdict(list)
    places = list(dict.fromkeys(condition[:3] for condition in rows))
    for condition in sorted(rows, key=lambda each: (places.index(each[:3]), each[3] is None, each[3])):
        schemes = rows[condition]
        everyone = np.concatenate(list(schemes.values()))
        metric = Metric.of(manifest or {}, condition.track)
        lossy = bool(traces.get(condition.trace, {}).get("loss_rate"))
        if metric.column not in names or not np.isfinite(values[everyone, names.index(metric.column)]).all():
            raise ReportError(f"The results have an empty or impossible {metric.column}. {_REMEDY}")
        targets, trials = np.unique(target[everyone]), np.unique(trial[everyone])
        for scheme, own in schemes.items():
            grid = np.full((len(names), len(targets), len(trials)), np.nan)
            grid[:, targets.searchsorted(target[own]), trials.searchsorted(trial[own])] = values[own].T
            columns = dict(zip(names, grid, strict=True))
            split[condition].append(Measurements(scheme, targets, columns, metric, lossy))
    return dict(split)


def _numbers(results: pd.DataFrame) -> pd.DataFrame:
    """The numeric columns, after checking that the rows can be compared at all."""
    if missing := [name for name in (*_KEYS, "kbps", "psnr") if name not in results]:
        raise ReportError(f"The results have no column {', '.join(missing)}. {_REMEDY}")
    if "deadline_ms" not in results:
        results = results.assign(deadline_ms=math.nan)
    if results.duplicated([*_KEYS, "deadline_ms"]).any():
        raise ReportError(f"The results hold the same trial of a cell twice. {_REMEDY}")
    numbers: pd.DataFrame = results.drop(columns=_KEYS[:4]).apply(pd.to_numeric, errors="coerce")
    for name in ("target_kbps", "trial", "kbps", "psnr"):
        column = numbers[name].to_numpy(dtype=float, na_value=np.nan)
        if not np.isfinite(column).all() or (name.endswith("kbps") and (column <= 0).any()):
            raise ReportError(f"The results have an empty or impossible {name}. {_REMEDY}")
    if (results["deadline_ms"].notna() & ~numbers["deadline_ms"].between(0, math.inf, "left")).any():
        raise ReportError(f"The results have an impossible deadline_ms. {_REMEDY}")
    return numbers
