"""Rankings and Bjøntegaard deltas averaged over sequences."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from reports.analysis import Comparison
from reports.gains import Gain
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
        groups[each.condition._replace(sequence="")].append(each)
    return [_average(parts) for parts in groups.values() if len(parts) > 1]


def _average(parts: list[Comparison]) -> Average:
    """A trial has the same losses on every sequence, so sequences are averaged within each draw."""
    specs = list(dict.fromkeys(spec for part in parts for spec in part.specs))
    ranked = [spec for spec in specs if all(spec in part.ranking.scores for part in parts)]
    scores = {spec: np.mean([part.ranking.scores[spec] for part in parts], axis=0) for spec in ranked}
    ranking = Ranking.of([], scores, parts[0].ranking.metric)
    anchor = parts[0].anchor
    compared = all(part.anchor == anchor and part.bd_rate for part in parts)
    others = [spec for spec in specs if spec != anchor and compared]
    return Average(
        parts,
        list(dict.fromkeys([*ranking.scores, *specs])),
        ranking,
        anchor,
        {spec: _mean([part.bd_rate.get(spec) for part in parts]) for spec in others},
        {spec: _mean([part.bd_psnr.get(spec) for part in parts]) for spec in others},
    )


def _mean(gains: list[Gain | None]) -> Gain:
    """The arithmetic mean. A mean of only the defined deltas would hide the largest, so there is none."""
    defined = [gain for gain in gains if gain and gain.estimate]
    if len(defined) < len(gains):
        return Gain(None, ("not defined on every sequence",))
    notes = tuple(dict.fromkeys(note for gain in defined for note in gain.notes))
    return Gain.of(np.mean([gain.draws for gain in defined], axis=0), notes)
