"""All that is computed from a run: for each condition, a ranking and the deltas against the anchor."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from reports.bd.interpolation import check_method
from reports.gains import Gain, gains
from reports.measurements import Condition, Measurements, by_condition
from reports.ranking import Ranking, on_same_targets, rank

Manifest = Mapping[str, Any]


@dataclass(frozen=True)
class Comparison:
    """The schemes of one condition, best first and the unranked last.

    ``anchor`` may be absent from them. If it has results, and there are several targets, each other scheme
    has an entry in ``bd_rate`` (percent) and ``bd_psnr`` (in the metric's unit).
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
        """The most that any scheme had."""
        return max(measured.trials for measured in self.schemes)

    @property
    def parts(self) -> list["Comparison"]:
        """Itself, so that it can stand wherever an average over sequences can."""
        return [self]


def analyse(
    results: pd.DataFrame,
    manifest: Manifest,
    anchor: str | None,
    method: str,
    *,
    shown: Collection[str] | None = None,
    names: Mapping[str, str] | None = None,
) -> list[Comparison]:
    """Compare the schemes under each condition: those ``shown``, under their ``names``."""
    check_method(method)
    everyone, names = by_condition(results, manifest), names or {}
    fields = {
        condition: [
            replace(one, scheme=names[one.scheme]) if one.scheme in names else one
            for one in schemes
            if shown is None or one.scheme in shown
        ]
        for condition, schemes in everyone.items()
    }
    fields = {condition: schemes for condition, schemes in fields.items() if schemes}
    rankings, comparisons = _rankings(fields), []
    for condition, schemes in fields.items():
        by_spec = {one.scheme: one for one in everyone[condition]}
        spec = _anchor(condition.track, list(by_spec), manifest, anchor)
        chosen, ranking = spec and names.get(spec, spec), rankings[condition]
        by_name, rates, qualities = {one.scheme: one for one in schemes}, {}, {}
        if spec in by_spec and len(schemes[0].targets) > 1:
            for name, measured in by_name.items():
                if name != chosen:
                    rates[name], qualities[name] = gains(by_spec[spec], measured, method)
        order = [by_name[name] for name in dict.fromkeys([*ranking.scores, *by_name])]
        comparisons.append(Comparison(condition, order, ranking, chosen, method, rates, qualities))
    return comparisons


def _rankings(fields: Mapping[Condition, list[Measurements]]) -> dict[Condition, Ranking]:
    """Each condition's ranking. Those that differ only in their deadline cover the same rates."""
    groups = defaultdict(list)
    for condition in fields:
        groups[condition[:3], condition.deadline_ms is None].append(condition)
    rankings: dict[Condition, Ranking] = {}
    for conditions in groups.values():
        own = [fields[condition] for condition in conditions]
        rankings.update(zip(conditions, on_same_targets(list(map(rank, own)), own), strict=True))
    return rankings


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
