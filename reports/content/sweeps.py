"""Quality against a parameter in which the specs of some schemes, or of some traces, differ."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from reports.analysis import Comparison, Manifest
from reports.content.figures import bars_note, scheme_series
from reports.content.names import deadline_suffix, file_stem, metric_name, place, short_name, trace_name
from reports.content.wording import rates
from reports.document import Figure, Series
from reports.intervals import Estimate
from reports.ranking import on_same_targets

Sweeps = dict[str, dict[str, dict[str, str]]]  # by key and by the rest of the spec: each value's whole spec

_PAIR = re.compile(r":(?=[A-Za-z_][\w-]*=)")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?) ?(%|ms|s|)")


def find_sweeps(specs: Iterable[str]) -> Sweeps:
    """The groups of specs that differ in the value of one key and in nothing else."""
    groups: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for spec in specs:
        name, *pairs = _PAIR.split(spec)
        for pair in pairs:
            key, _, value = pair.partition("=")
            rest = ":".join([name, *sorted(other for other in pairs if other != pair)])
            groups[key.replace("-", "_"), rest][value] = spec
    sweeps: Sweeps = defaultdict(dict)
    for (key, rest), members in groups.items():
        if len(members) > 1:
            sweeps[key][rest] = members
    return sweeps


def scheme_sweeps(comparison: Comparison, manifest: Manifest) -> list[Figure]:
    """A plot of the ranking's means for each key that the schemes sweep."""
    ranking, entries = comparison.ranking, manifest.get("schemes", {})
    labels = {entries.get(label, {}).get("spec", label): label for label in [*entries, *ranking.scores]}
    figures = []
    for key, families in find_sweeps(spec for spec in labels if labels[spec] in ranking.scores).items():
        axis = _Axis(key, [value for members in families.values() for value in members])
        series = []
        for style, (rest, members) in enumerate(families.items(), 1):
            points = axis.points({value: ranking.mean(labels[spec]) for value, spec in members.items()})
            series.append(replace(scheme_series(rest, points, comparison, manifest), style=style))
        name = file_stem("sweep", comparison.condition, f"scheme {key}")
        title = place(comparison.condition, manifest)
        figures.append(axis.figure(name, title, series, comparison, ranking.targets))
    return figures


def trace_sweeps(comparisons: list[Comparison], manifest: Manifest) -> list[Figure]:
    """A plot for each sweep among the traces of one sequence, track and deadline, all over the same rates.

    A sweep of the loss rate has its plot already, if the traces state different ones.
    """
    by_trace = {each.condition.trace: each for each in comparisons if each.ranking.scores}
    figures = []
    for key, families in find_sweeps(by_trace).items():
        for rest, members in families.items():
            parts = [by_trace[spec] for spec in members.values()]
            stated = {manifest.get("traces", {}).get(spec, {}).get("loss_rate") for spec in members.values()}
            rankings = on_same_targets([one.ranking for one in parts], [one.schemes for one in parts])
            if (key == "loss" and len(stated) > 1) or any(
                one.targets != rankings[0].targets for one in rankings
            ):
                continue
            axis, first = _Axis(key, list(members)), parts[0]
            means: dict[str, dict[str, Estimate]] = defaultdict(dict)
            for value, ranking in reversed(list(zip(members, rankings, strict=True))):
                for spec in ranking.scores:
                    means[spec][value] = ranking.mean(spec)
            series = [scheme_series(spec, axis.points(own), first, manifest) for spec, own in means.items()]
            condition = first.condition._replace(trace=rest)
            stand_in = trace_name(first.condition.trace, manifest).endswith("(stand-in)")
            title = f"{short_name(condition.sequence, manifest)} on {short_name(rest, manifest)}"
            title += " (stand-in)" * stand_in + deadline_suffix(condition)
            name = file_stem("sweep", condition, f"trace {key}")
            figures.append(axis.figure(name, title, series, first, rankings[0].targets))
    return figures


class _Axis:
    """Where the values of a key lie: by size if all are numbers in one unit, and else side by side."""

    def __init__(self, key: str, values: list[str]) -> None:
        self.key, self.unit = key, ""
        self.categories = tuple(dict.fromkeys(values))
        self.places = {value: float(number) for number, value in enumerate(self.categories)}
        found = [match for value in values if (match := _QUANTITY.fullmatch(value.lower()))]
        units = {"ms" if match[2] == "s" else match[2] for match in found}
        if len(found) == len(values) and len(units) == 1:
            sizes = (float(match[1]) * (1000 if match[2] == "s" else 1) for match in found)
            self.places, self.unit, self.categories = dict(zip(values, sizes, strict=True)), units.pop(), ()

    def points(self, means: dict[str, Estimate]) -> list[tuple[float, Estimate]]:
        return sorted(
            ((self.places[value], mean) for value, mean in means.items()), key=lambda point: point[0]
        )

    def figure(
        self, name: str, title: str, series: list[Series], first: Comparison, targets: list[float]
    ) -> Figure:
        ticks = sorted(set(self.places.values()))
        return Figure(
            name=name,
            caption=f"Quality against {self.key}: {title}. Each point is the mean over {rates(targets)}."
            + bars_note(first),
            title=title,
            x_label=f"{self.key} ({self.unit})" if self.unit else self.key,
            y_label=metric_name(first),
            series=tuple(series),
            log_ticks=tuple(ticks) if 0 < 4 * ticks[0] <= ticks[-1] else (),
            layout="points" if self.categories else "lines",
            categories=self.categories,
        )
