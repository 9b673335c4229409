"""Whether two runs took place under the same conditions."""

import math
from collections.abc import Mapping
from typing import Any

from reports.analysis import Manifest
from reports.errors import ReportError

Entry = Mapping[str, Any]

_SETTINGS = ("seed", "header_bytes", "paths")
# Their manifest entry decides their losses. Another channel may have a parameter that it does not show.
_SELF_DESCRIBING = ("iid", "ge", "link", "lossless", "onoff")


def matching_labels(base: Manifest, other: Manifest, names: tuple[str, str]) -> dict[str, dict[str, str]]:
    """For ``sequence`` and ``trace``, the label in ``base`` of each label in ``other``.

    Raises a ``ReportError`` that names the first difference between the two folders in ``names``.
    """

    def refuse(difference: str) -> ReportError:
        return ReportError(
            f"{names[0]} and {names[1]} cannot be merged: {difference}. Report on each alone, or run the new "
            f"schemes with the options of {names[0]}, which were: {base['command']}"
        )

    for name in _SETTINGS:
        if (ours := base["experiment"][name]) != (theirs := other["experiment"][name]):
            raise refuse(f"--{name.replace('_', '-')} is {ours} in the first and {theirs} in the second")
    labels: dict[str, dict[str, str]] = {}
    timed = all(manifest["experiment"].get("deadline") for manifest in (base, other))
    for kind, difference in (("sequence", _sequence_difference), ("trace", _trace_difference)):
        known, labels[kind] = base[f"{kind}s"], {}
        for spec, entry in other[f"{kind}s"].items():
            free = [label for label in known if label not in labels[kind].values()]
            free.sort(key=lambda label: (label != spec, known[label]["digest"] != entry["digest"]))
            differences = {
                label: difference(known[label], entry, label == spec)
                or (timed and _jitter_difference(known[label], entry))
                for label in free
            }
            if (same := next((label for label in free if not differences[label]), None)) is None:
                why = f" ({free[0]} and {spec}: {differences[free[0]]})" if free else ""
                raise refuse(f"the {kind} {spec} of the second is not in the first{why}")
            labels[kind][spec] = same
    return labels


def common_clock(manifests: Mapping[str, Manifest]) -> dict[str, Any]:
    """The ``deadline`` and ``rtt`` of an experiment that joins those of the named folders."""
    timed = {
        name: each["experiment"] for name, each in manifests.items() if each["experiment"].get("deadline")
    }
    trips = {experiment.get("rtt"): name for name, experiment in timed.items()}
    if len(trips) > 1:
        (ours, first), (theirs, second), *_ = trips.items()
        raise ReportError(
            f"{first} and {second} cannot be merged: --rtt is {ours} in the first and {theirs} in the "
            f"second. Report on each alone, or run the new schemes with --rtt {ours}."
        )
    deadlines = dict.fromkeys(time for experiment in timed.values() for time in experiment["deadline"])
    return {"deadline": list(deadlines), "rtt": next(iter(trips))} if timed else {}


def _sequence_difference(ours: Entry, theirs: Entry, same_label: bool) -> str | None:
    for key, what in (
        ("width", "width"),
        ("height", "height"),
        ("frames", "number of frames"),
        ("fps", "frame rate"),
        ("digest", "digest of the pictures"),
        ("switch_period", "switch period"),
    ):
        if ours[key] != theirs[key]:
            return f"the {what} is {ours[key]} and {theirs[key]}"
    if (first := ours.get("disparity")) and (second := theirs.get("disparity")) and first != second:
        return f"the disparity is {first} and {second}"
    return None


def _jitter_difference(ours: Entry, theirs: Entry) -> str | None:
    """A trace's digest is that of its losses, which a capture shares with its import."""
    first, second = ours.get("jitter", 0), theirs.get("jitter", 0)
    return None if first == second else f"the jitter is {1000 * first:g} and {1000 * second:g} ms"


def _trace_difference(ours: Entry, theirs: Entry, same_label: bool) -> str | None:
    if ours["stand_in"] != theirs["stand_in"]:
        return "only one is a stand-in"
    described = f"'{ours['summary']}' and '{theirs['summary']}'"
    if ours["digest"] or theirs["digest"]:
        return None if ours["digest"] == theirs["digest"] else f"the losses differ, {described}"
    same_model = all(
        math.isclose(value, theirs["model"].get(key, -1)) for key, value in ours["model"].items()
    )
    if not same_model or any(ours[key] != theirs[key] for key in ("channel", "summary")):
        return f"the channels differ, {described}"
    if ours["channel"] in _SELF_DESCRIBING:
        return None
    if ours.get("code") != theirs.get("code"):
        return "the channel's code differs"
    return None if same_label else "the channels' parameters may differ"
