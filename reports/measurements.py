"""The rows of results.csv as arrays, by condition and scheme."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from reports.bd.interpolation import Floats
from reports.errors import ReportError
from reports.intervals import Estimate, mean_of

RATE_TOLERANCE = 0.05
_KEYS = ["sequence", "trace", "track", "scheme", "target_kbps", "trial"]


class Condition(NamedTuple):
    """What schemes must have in common to be compared."""

    sequence: str
    trace: str
    track: str


@dataclass(frozen=True)
class Measurements:
    """One scheme under one condition.

    Each of ``columns`` has the shape (targets, trials), with NaN where nothing was measured.
    The schemes of a condition share both axes, so their trials are paired by position.
    """

    scheme: str
    targets: Floats
    columns: dict[str, Floats]

    @property
    def psnr(self) -> Floats:
        return self.columns["psnr"]

    @property
    def cells(self) -> list[int]:
        """The indices of the targets that have results."""
        return [int(cell) for cell in np.flatnonzero(~np.isnan(self.psnr).all(axis=1))]

    def mean(self, column: str, cell: int) -> Estimate:
        """A column's mean over the trials of one cell; NaN if it is empty or absent."""
        return mean_of(self.columns[column][cell]) if column in self.columns else Estimate(math.nan)

    def percentile(self, cell: int, percent: float) -> float:
        """A percentile of the trials' PSNR, interpolated between the two nearest trials."""
        return float(np.nanpercentile(self.psnr[cell], percent))

    def unharmed(self, cell: int, lossy: bool) -> bool:
        """Whether no loss cost any PSNR, though losses varied by trial or a ``lossy`` trace drew none."""
        lost = self.mean("packets_lost", cell)
        if lost.margin > 0 or (lossy and lost.value == lost.margin == 0):
            gap = np.abs(self.psnr[cell] - self.mean("central_psnr", cell).value)
            return self.mean("correct_frames", cell).value == 1 or bool(np.all(gap < 0.005))
        return False

    def kbps(self, cell: int) -> float:
        """The rate really sent."""
        return float(np.nanmean(self.columns["kbps"][cell]))

    def missed(self, cell: int) -> bool:
        """Whether the rate really sent is too far from the target."""
        if "rate_met" in self.columns:
            return bool((self.columns["rate_met"][cell] == 0).any())
        return bool(abs(self.kbps(cell) / self.targets[cell] - 1) > RATE_TOLERANCE)

    @property
    def premium(self) -> float:
        """The largest share of bytes in the lossless class at any rate."""
        shares = (self.mean("premium_share", cell).value for cell in self.cells)
        return max((value for value in shares if value > 0), default=0.0)

    def curve(self) -> tuple[Floats, Floats]:
        """The real rates, rising, and their PSNR (rates, trials). Cells of equal rate are averaged."""
        kbps = np.round([self.kbps(cell) for cell in self.cells], 6)
        rates = np.unique(kbps)
        return rates, np.array([self.psnr[self.cells][kbps == rate].mean(axis=0) for rate in rates])


def by_condition(results: pd.DataFrame) -> dict[Condition, list[Measurements]]:
    """Split the results. Conditions and schemes keep the order of their first rows."""
    if results.empty:
        return {}
    numbers = _numbers(results)
    names, values = list(numbers.columns), numbers.to_numpy(dtype=float, na_value=np.nan)
    rows: dict[Condition, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    labels = (map(str, results[key].tolist()) for key in _KEYS[:4])
    for row, (sequence, trace, track, scheme) in enumerate(zip(*labels, strict=True)):
        rows[Condition(sequence, trace, track)][scheme].append(row)

    target, trial = values[:, names.index("target_kbps")], values[:, names.index("trial")]
    split: dict[Condition, list[Measurements]] = defaultdict(list)
    for condition, schemes in rows.items():
        everyone = np.concatenate(list(schemes.values()))
        targets, trials = np.unique(target[everyone]), np.unique(trial[everyone])
        for scheme, own in schemes.items():
            grid = np.full((len(names), len(targets), len(trials)), np.nan)
            grid[:, targets.searchsorted(target[own]), trials.searchsorted(trial[own])] = values[own].T
            split[condition].append(Measurements(scheme, targets, dict(zip(names, grid, strict=True))))
    return dict(split)


def _numbers(results: pd.DataFrame) -> pd.DataFrame:
    """The numeric columns, after checking that the rows can be compared at all."""
    remedy = "Run the experiment again to rewrite results.csv."
    if missing := [name for name in (*_KEYS, "kbps", "psnr") if name not in results]:
        raise ReportError(f"The results have no column {', '.join(missing)}. {remedy}")
    if results.duplicated(_KEYS).any():
        raise ReportError(f"The results hold the same trial of a cell twice. {remedy}")
    numbers: pd.DataFrame = results.drop(columns=_KEYS[:4]).apply(pd.to_numeric, errors="coerce")
    for name in ("target_kbps", "trial", "kbps", "psnr"):
        column = numbers[name].to_numpy(dtype=float, na_value=np.nan)
        if not np.isfinite(column).all() or (name.endswith("kbps") and (column <= 0).any()):
            raise ReportError(f"The results have an empty or impossible {name}. {remedy}")
    return numbers
