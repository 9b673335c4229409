"""A paper's claims, and the verdict on each. For the built-in papers, and not for outside plugins."""

import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

import pandas as pd
from numpy.typing import ArrayLike

from harness.plugins.job import Job
from harness.plugins.scheme import Citation

GROUP = "stereobench.papers"


@dataclass(frozen=True)
class Figure:
    """A measured value and its 95% interval. One that no random loss enters has none (NaN)."""

    value: float
    low: float = math.nan
    high: float = math.nan

    def __neg__(self) -> "Figure":
        return Figure(-self.value, -self.high, -self.low)

    def __sub__(self, other: "Figure") -> "Figure":
        """The difference of two independent figures."""
        value = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Figure(value, value - below, value + above)


@dataclass(frozen=True)
class Claim:
    """One claim of a paper, beside what we measure.

    Attributes:
        text: What is compared, in our words.
        published: The paper's figure, with its unit.
        expected: That figure as a range; ``math.inf`` leaves an end open.
        ours: Our figure, or why there is none.
        unit: Of our figure, such as ``dB`` or ``%``.
        null: The value that means "no effect", or None if the claim is not about a gain.
    """

    text: str
    _: KW_ONLY
    published: str
    expected: tuple[float, float]
    ours: Figure | str
    unit: str = "dB"
    null: float | None = 0.0

    @property
    def verdict(self) -> str:
        """How our interval lies against the published range and against no effect."""
        if isinstance(self.ours, str) or math.isnan(self.ours.value):
            return "not measured"
        low, high = (self.ours.value if math.isnan(end) else end for end in (self.ours.low, self.ours.high))
        least, most = self.expected
        overlaps = low <= most and high >= least
        if self.null is None:
            return "reproduced" if overlaps else "differs"
        null = self.null
        if most <= null:  # a claimed fall is judged as the mirrored rise
            low, high, least, null = -high, -low, -most, -null
        if high < null:
            return "contradicted"
        if low <= null:
            return "inconclusive" if high >= least and low < high else "not seen"
        return "reproduced" if overlaps else "smaller" if high < least else "larger"


@dataclass(frozen=True)
class Run:
    """The rows of results.csv, and a row for each cell with its labels and its ``details`` as columns."""

    table: pd.DataFrame
    details: pd.DataFrame


class Lab(Protocol):
    """Runs experiments on the one sequence that the user chose, and does the statistics."""

    @property
    def rates(self) -> tuple[float, ...]:
        """The four highest default rates of the paper's track on this sequence."""

    def run(self, **options: Any) -> Run:
        """Run an experiment; the options are `Experiment`'s. The user's ``--trials`` overrides ``trials``."""

    def job(self, **options: Any) -> Job:
        """The job of an experiment's first cell, for a measurement that needs no trials."""

    def mean(self, values: ArrayLike) -> Figure:
        """The mean of one value a trial, with Student's interval."""

    def gain(self, table: pd.DataFrame, scheme: str, over: str, column: str = "psnr") -> Figure | str:
        """The paired difference in a column, averaged over the cells where both schemes met the rate."""

    def bd(
        self, table: pd.DataFrame, scheme: str, over: str, column: str = "psnr"
    ) -> tuple[Figure | str, Figure | str]:
        """BD-rate in percent and BD-PSNR, from the rows of one trace."""


@dataclass(frozen=True)
class Paper:
    """What an entry point of the group ``stereobench.papers`` names.

    ``conditions`` says in a sentence how the experiment is run. ``scheme`` is any one of the paper's schemes,
    which tells its track.
    """

    citation: Citation
    scheme: str
    conditions: str
    claims: Callable[[Lab], Iterable[Claim]]
