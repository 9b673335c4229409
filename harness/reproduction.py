"""A paper's claims, and the verdict on each. For the built-in papers, and not for outside plugins."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Protocol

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


def about(figure: float) -> tuple[float, float]:
    """The range for a paper's round figure, such as "1 dB" or "up to 1.3 dB": within a quarter of it."""
    low, high = sorted((0.75 * figure, 1.25 * figure))
    return low, high


def at_least(figure: float) -> tuple[float, float]:
    """The range for "over 2 dB": up to twice the figure. A far larger effect is another finding."""
    return figure, 2 * figure


@dataclass(frozen=True)
class Claim:
    """One claim of a paper, beside what we measure.

    Attributes:
        text: What is compared, in our words.
        published: The paper's figure, with its unit.
        expected: That figure as a range; see `about` and `at_least`.
        ours: Our figure, or why there is none.
        unit: Of our figure, such as ``dB`` or ``%``.
        null: The value that means "no effect", or None if the claim is not about a gain.
        reading: Whether the schemes ran as the paper describes them, or with the changes of `Paper.ours`.
        idle: If the mechanism behind the claim did not run, why not. Our figure then earns no verdict.
        cause: Why our figure departs from the paper's. It is shown only if the claim fails.
        points: The rows of a small table to show with the claim, such as the points of a curve.
    """

    text: str
    _: KW_ONLY
    published: str
    expected: tuple[float, float]
    ours: Figure | str
    unit: str = "dB"
    null: float | None = 0.0
    reading: Literal["literal", "ours"] | None = None
    idle: str = ""
    cause: str = ""
    points: Sequence[Mapping[str, float | str]] = ()

    @property
    def failed(self) -> bool:
        """Whether it was measured and not reproduced."""
        return self.verdict not in ("reproduced", "not measured")

    @property
    def verdict(self) -> str:
        """How our interval lies against the published range and against no effect."""
        if self.idle or isinstance(self.ours, str) or math.isnan(self.ours.value):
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
    def sequence(self) -> str:
        """The sequence's name, without folders and options."""

    @property
    def rates(self) -> tuple[float, ...]:
        """The four highest default rates of the paper's track on this sequence."""

    def run(self, **options: Any) -> Run:
        """Run an experiment; the options are `Experiment`'s, and those that the user gave override them.

        Its warnings, skips and notes are shown with the claims.
        """

    def job(self, **options: Any) -> Job:
        """The job of an experiment's first cell, for a measurement that needs no trials."""

    def mean(self, values: ArrayLike, within: tuple[float, float] | None = None) -> Figure:
        """The mean of one value a trial. The interval allows for rare outcomes at the ends of ``within``.

        Without it, those are the extremes that were seen.
        """

    def gain(
        self, table: pd.DataFrame, scheme: str, over: str | Sequence[str], column: str = "psnr"
    ) -> Figure | str:
        """The paired lead in a column, averaged over the cells where all the schemes met the rate.

        It is over one scheme or the mean of several, and its interval allows for rare failures, as in a
        report. A metric of the paper's own goes in a new column, with ``psnr`` in its name if it is in dB.
        """

    def bd(
        self, table: pd.DataFrame, scheme: str, over: str, column: str = "psnr"
    ) -> tuple[Figure | str, Figure | str]:
        """BD-rate in percent and BD-PSNR, from the rows of one trace."""


@dataclass(frozen=True)
class Paper:
    """What an entry point of the group ``stereobench.papers`` names.

    ``conditions`` says in a sentence how the experiment is run. ``scheme`` is any one of the paper's schemes,
    which tells its track. ``ours`` says in a sentence how our reading departs from the literal one.
    Unless the user says otherwise, the sequence is cut to ``frames``, or played forwards and backwards to
    make so many.
    """

    citation: Citation
    scheme: str
    conditions: str
    claims: Callable[[Lab], Iterable[Claim]]
    ours: str = ""
    frames: int | None = None
