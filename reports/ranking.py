"""Which scheme wins: mean quality at equal rate, with ties decided on paired trials."""

import math
from dataclasses import dataclass, field

import numpy as np

from reports.bd.interpolation import Floats
from reports.intervals import Estimate, interval, opposed
from reports.measurements import RATE_TOLERANCE, Measurements
from reports.metric import Metric


@dataclass(frozen=True)
class Ranking:
    """``scores`` holds the draws of each ranked scheme's mean merit over ``targets``, best scheme first."""

    targets: list[float]
    scores: dict[str, Floats]
    metric: Metric
    _leads: dict[tuple[str, str], Estimate] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, targets: list[float], scores: dict[str, Floats], metric: Metric) -> "Ranking":
        """The ranking of scores in any order."""
        return cls(targets, dict(sorted(scores.items(), key=lambda item: -item[1][0])), metric)

    def mean(self, scheme: str) -> Estimate:
        return interval(self.metric.turned(self.scores[scheme]))

    def lead(self, scheme: str, other: str) -> Estimate:
        """By how much one mean is better than another, with the interval of paired trials."""
        if (scheme, other) not in self._leads:
            self._leads[scheme, other] = interval(self.scores[scheme] - opposed(self.scores[other]))
        return self._leads[scheme, other]

    def beats(self, scheme: str, other: str) -> bool:
        """Whether the lead reaches the resolution and its interval, if there is one, lies above zero."""
        ahead = self.scores[scheme][0] - self.scores[other][0] >= self.metric.resolution
        return bool(ahead) and not self.lead(scheme, other).low <= 0

    def places(self, scheme: str) -> tuple[int, int]:
        """A scheme's best and worst place: behind those that beat it, and ahead of those it beats."""
        above = sum(self.beats(other, scheme) for other in self.scores)
        below = sum(self.beats(scheme, other) for other in self.scores)
        return 1 + above, len(self.scores) - below

    def ranks(self) -> dict[str, int]:
        """Each scheme's rank. It shares that of the scheme above unless a scheme of that rank beats it."""
        ranks: dict[str, int] = {}
        tied: list[str] = []
        for place, scheme in enumerate(self.scores, 1):
            if any(self.beats(other, scheme) for other in tied):
                tied = []
            tied.append(scheme)
            ranks[scheme] = ranks.get(tied[0], place)
        return ranks

    def best_by_delay(self, delays: dict[str, float]) -> dict[float, list[str]]:
        """For each delay that buys a higher mean: the best scheme within it, then those it does not beat."""
        levels: dict[float, list[str]] = {}
        for limit in sorted({delays[scheme] for scheme in self.scores if not math.isnan(delays[scheme])}):
            best, *others = (scheme for scheme in self.scores if delays[scheme] <= limit)
            if delays[best] == limit:
                levels[limit] = [best, *(other for other in others if not self.beats(best, other))]
        return levels


def rank(schemes: list[Measurements]) -> Ranking:
    """Rank on the targets that all schemes reach.

    If those are under half of the targets that any reaches, the schemes that reach fewest are left out.
    """
    reached = {one.scheme: quality_at_targets(one) for one in schemes}
    needed = max(1, math.ceil(len(set().union(*reached.values())) / 2))
    while reached:
        common = sorted(set.intersection(*map(set, reached.values())))
        if len(common) >= needed or (common and len(reached) == 1):
            return _over(common, reached, schemes[0].metric)
        del reached[min(reversed(reached), key=lambda name: len(reached[name]))]
    return Ranking([], {}, schemes[0].metric)


def on_same_targets(rankings: list[Ranking], fields: list[list[Measurements]]) -> list[Ranking]:
    """The rankings of several fields of schemes over the targets that all share, so that their means compare.

    They stay as they are if that would take over half of its targets from any.
    """
    covered = [set(ranking.targets) for ranking in rankings if ranking.targets]
    if not covered or 2 * len(common := set.intersection(*covered)) < max(map(len, covered)):
        return rankings
    return [
        ranking if set(ranking.targets) <= common else _narrowed(ranking, schemes, sorted(common))
        for ranking, schemes in zip(rankings, fields, strict=True)
    ]


def _narrowed(ranking: Ranking, schemes: list[Measurements], targets: list[float]) -> Ranking:
    reached = {one.scheme: quality_at_targets(one) for one in schemes if one.scheme in ranking.scores}
    return _over(targets, reached, ranking.metric)


def _over(targets: list[float], reached: dict[str, dict[float, Floats]], metric: Metric) -> Ranking:
    scores = {name: np.mean([at[target] for target in targets], axis=0) for name, at in reached.items()}
    return Ranking.of(targets, scores, metric)


def quality_at_targets(measured: Measurements) -> dict[float, Floats]:
    """The draws of the merit at exactly each target, read off the scheme's own curve of real rates.

    Spending more than the target thus earns nothing. A target far below the curve is left out,
    and one far above it gets the quality of the curve's last point.
    """
    rates, draws = measured.curve
    quality = {}
    for target in measured.targets[measured.cells].tolist():
        if rates[0] > target * (1 + RATE_TOLERANCE):
            continue
        if rates[-1] < target * (1 - RATE_TOLERANCE):
            quality[target] = draws[-1]
        else:
            quality[target] = _read_off(np.log(rates / target), draws)
    return quality


def _read_off(offsets: Floats, draws: Floats) -> Floats:
    """The (points, draws) quality at offset 0, on the line through the nearest point and a neighbour."""
    near, *others = np.argsort(np.abs(offsets)).tolist()
    across = [other for other in others if offsets[other] * offsets[near] < 0]
    # Beyond the curve's end, a neighbour that is too close would magnify the noise.
    distant = [other for other in others if abs(offsets[other]) >= 3 * abs(offsets[near])]
    if offsets[near] == 0 or not (across or distant):
        return np.asarray(draws[near])
    far = (across or distant)[0]
    along = offsets[near] / (offsets[near] - offsets[far])
    return np.asarray(draws[near] + (draws[far] - draws[near]) * along)
