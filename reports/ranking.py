"""Which scheme wins: mean quality at equal rate, with ties decided on paired trials."""

import math
from dataclasses import dataclass

import numpy as np

from reports.bd.interpolation import Floats
from reports.intervals import Estimate, mean_of
from reports.measurements import RATE_TOLERANCE, Measurements

RESOLUTION_DB = 0.05  # where the rate search happens to stop moves a scheme by about this much


@dataclass(frozen=True)
class Ranking:
    """``scores`` holds each ranked scheme's mean PSNR over ``targets`` in each trial, best scheme first."""

    targets: list[float]
    scores: dict[str, Floats]

    @classmethod
    def of(cls, targets: list[float], scores: dict[str, Floats]) -> "Ranking":
        """The ranking of scores in any order."""
        order = sorted(scores, key=lambda name: -mean_of(scores[name]).value)
        return cls(targets, {name: scores[name] for name in order})

    def lead(self, scheme: str, other: str) -> Estimate:
        """The mean of the paired differences, in dB."""
        return mean_of(self.scores[scheme] - self.scores[other])

    def beats(self, scheme: str, other: str) -> bool:
        """Whether the lead reaches the resolution and its interval, if there is one, lies above zero."""
        lead = self.lead(scheme, other)
        return lead.value >= RESOLUTION_DB and not lead.low <= 0

    def places(self, scheme: str) -> tuple[int, int]:
        """A scheme's best and worst place: behind those that beat it, and ahead of those it beats."""
        above = sum(self.beats(other, scheme) for other in self.scores)
        below = sum(self.beats(scheme, other) for other in self.scores)
        return 1 + above, len(self.scores) - below

    def ranks(self) -> dict[str, int]:
        """Each scheme's rank. It shares that of the scheme above unless the first of that rank beats it."""
        ranks: dict[str, int] = {}
        first = None
        for place, scheme in enumerate(self.scores, 1):
            if first is None or self.beats(first, scheme):
                first = scheme
            ranks[scheme] = ranks.get(first, place)
        return ranks


def rank(schemes: list[Measurements]) -> Ranking:
    """Rank on the targets that all schemes reach.

    If those are under half of the targets that any reaches, the schemes that reach fewest are left out.
    """
    reached = {one.scheme: quality_at_targets(one) for one in schemes}
    needed = max(1, math.ceil(len(set().union(*reached.values())) / 2))
    while reached:
        common = sorted(set.intersection(*map(set, reached.values())))
        if len(common) >= needed or (common and len(reached) == 1):
            scores = {name: np.mean([at[t] for t in common], axis=0) for name, at in reached.items()}
            return Ranking.of(common, scores)
        del reached[min(reversed(reached), key=lambda name: len(reached[name]))]
    return Ranking([], {})


def quality_at_targets(measured: Measurements) -> dict[float, Floats]:
    """Each trial's PSNR at exactly each target, read off the scheme's own curve of real rates.

    Spending more than the target thus earns nothing. A target far below the curve is left out,
    and one far above it gets the quality of the curve's last point.
    """
    rates, psnr = measured.curve()
    quality = {}
    for target in measured.targets[measured.cells].tolist():
        if rates[0] > target * (1 + RATE_TOLERANCE):
            continue
        if rates[-1] < target * (1 - RATE_TOLERANCE):
            quality[target] = psnr[-1]
        else:
            quality[target] = _read_off(np.log(rates / target), psnr)
    return {target: trials for target, trials in quality.items() if not np.isnan(trials).all()}


def _read_off(offsets: Floats, psnr: Floats) -> Floats:
    """The (points, trials) PSNR at offset 0, on the line through the nearest point and a neighbour."""
    near, *others = np.argsort(np.abs(offsets)).tolist()
    across = [other for other in others if offsets[other] * offsets[near] < 0]
    # Beyond the curve's end, a neighbour that is too close would magnify the noise.
    distant = [other for other in others if abs(offsets[other]) >= 3 * abs(offsets[near])]
    if offsets[near] == 0 or not (across or distant):
        return np.asarray(psnr[near])
    far = (across or distant)[0]
    return np.asarray(psnr[near] + (psnr[far] - psnr[near]) * offsets[near] / (offsets[near] - offsets[far]))
