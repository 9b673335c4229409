"""Rankings and Bjøntegaard deltas averaged over sequences."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reports.analysis import Comparison, Gain, psnr_interval, rate_interval
from reports.bd.interpolation import Floats
from reports.ranking import Ranking


@dataclass(frozen=True)
class Average:
    """The comparisons of one trace and track, with every sequence weighted equally.

    Only schemes that are ranked on every sequence are ranked. ``specs`` lists them first.
    """

    parts: list[Comparison]
    specs: list[str]
    ranking: Ranking
    anchor: str | None
    bd_rate: dict[str, Gain]
    bd_psnr: dict[str, Gain]


def averages(comparisons: list[Comparison]) -> list[Average]:
    """An average for each trace and track that has several sequences."""
    groups = defaultdict(list)
    for each in comparisons:
        groups[each.condition.trace, each.condition.track, each.trials].append(each)
    return [_average(parts) for parts in groups.values() if len(parts) > 1]


def _average(parts: list[Comparison]) -> Average:
    """A trial has the same losses on every sequence, so sequences are averaged within each trial."""
    specs = list(dict.fromkeys(spec for part in parts for spec in part.specs))
    ranked = [spec for spec in specs if all(spec in part.ranking.scores for part in parts)]
    scores = {spec: np.mean([part.ranking.scores[spec] for part in parts], axis=0) for spec in ranked}
    ranking = Ranking.of([], scores)
    anchor, trials = parts[0].anchor, parts[0].trials
    compared = all(part.anchor == anchor and part.bd_rate for part in parts)
    others = [spec for spec in specs if spec != anchor and compared]
    return Average(
        parts,
        list(dict.fromkeys([*ranking.scores, *specs])),
        ranking,
        anchor,
        {spec: _mean([part.bd_rate.get(spec) for part in parts], trials, rate_interval) for spec in others},
        {spec: _mean([part.bd_psnr.get(spec) for part in parts], trials, psnr_interval) for spec in others},
    )


def _mean(
    gains: list[Gain | None], trials: int, interval: Callable[[float, Floats, int, tuple[str, ...]], Gain]
) -> Gain:
    """The arithmetic mean. A mean of only the defined deltas would hide the largest, so there is none."""
    values = [gain.estimate.value for gain in gains if gain and gain.estimate]
    if len(values) < len(gains):
        return Gain(None, ("not defined on every sequence",))
    notes = tuple(dict.fromkeys(note for gain in gains if gain for note in gain.notes))
    resampled = np.mean([gain.resampled for gain in gains if gain], axis=0)
    return interval(float(np.mean(values)), resampled, trials, notes)
