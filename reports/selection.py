"""The schemes that a report shows, and what it calls them."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypedDict

import pandas as pd

from reports.analysis import Comparison, Manifest, analyse
from reports.errors import ReportError
from reports.metric import ranked_by


class Options(TypedDict, total=False):
    """The keyword arguments of ``select``, which ``write_report`` explains."""

    frames: pd.DataFrame | None
    anchor: str | None
    method: str
    schemes: Iterable[str] | str | None
    labels: Mapping[str, str] | None
    metric: str | None


@dataclass(frozen=True)
class Selection:
    """A run as it is shown, with labels in place of specs. ``whole`` is that of all schemes, by their specs.

    A scheme's entry in the manifest gains its ``spec``, and ``left_out`` lists the specs that are not shown.
    """

    comparisons: list[Comparison]
    manifest: Manifest
    frames: pd.DataFrame | None
    whole: list[Comparison]


def select(
    results: pd.DataFrame,
    manifest: Manifest,
    *,
    frames: pd.DataFrame | None = None,
    anchor: str | None = None,
    method: str = "pchip",
    schemes: Iterable[str] | str | None = None,
    labels: Mapping[str, str] | None = None,
    metric: str | None = None,
) -> Selection:
    """Rank ``schemes`` among themselves. An anchor serves for BD even if it is not one of them."""
    manifest = ranked_by(metric, manifest)
    whole = analyse(results, manifest, anchor, method)
    if schemes is None and not labels:
        return Selection(whole, manifest, frames, whole)
    specs = list(dict.fromkeys([*manifest.get("schemes", {}), *results.get("scheme", ())]))
    shown, names = chosen_specs(schemes, specs), _names(labels or {}, specs)
    anchors = {each.anchor for each in whole if set(each.specs) & set(shown)}
    needed = [spec for spec in specs if spec in shown or spec in anchors]
    if not results.empty:
        results = results[results["scheme"].isin(needed)]
    comparisons = analyse(results, manifest, anchor, method, shown=shown, names=names)
    visible = {spec: names[spec] for spec in shown}
    entries = manifest.get("schemes", {})
    changes = {
        "schemes": {names[spec]: entries[spec] | {"spec": spec} for spec in needed if spec in entries},
        "left_out": [spec for spec in specs if spec not in shown],
        **{
            key: [
                entry | {"scheme": visible.get(entry["scheme"])}
                for entry in manifest.get(key, [])
                if entry["scheme"] in (None, *visible)
            ]
            for key in ("cells", "skips", "failures")
        },
    }
    if frames is not None and "scheme" in frames:
        frames = frames.assign(scheme=frames["scheme"].map(visible))
    return Selection(comparisons, {**manifest, **changes}, frames, whole)


def chosen_specs(schemes: Iterable[str] | str | None, specs: list[str]) -> list[str]:
    """The specs that some names stand for. They may be separated by commas, and sweep as ``fec:gop=4,8``."""
    if schemes is None:
        return specs
    texts = [schemes] if isinstance(schemes, str) else schemes
    chosen: list[str] = []
    stem = ""
    for name in filter(None, (name.strip() for text in texts for name in text.split(","))):
        name = f"{stem}={name}" if f"{stem}={name}" in specs else name
        chosen += _matches(name, specs)
        stem = name.rpartition("=")[0]
    if not chosen:
        raise ReportError(f"no scheme is chosen. Choose from: {', '.join(specs)}.")
    return [spec for spec in specs if spec in chosen]


def _matches(name: str, specs: list[str]) -> list[str]:
    """The spec that is ``name``, or else all that are ``name`` with parameters."""
    if found := [name] if name in specs else [spec for spec in specs if spec.startswith(f"{name}:")]:
        return found
    close = difflib.get_close_matches(name, specs, 1)
    hint = f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(specs) or 'none'}."
    raise ReportError(f"the scheme {name} is not in these results. {hint}")


def _names(labels: Mapping[str, str], specs: list[str]) -> dict[str, str]:
    """What each spec is called."""
    names = {spec: spec for spec in specs}
    for name, label in labels.items():
        spec, *others = _matches(name, specs)
        if others:
            raise ReportError(f"{name} could be {spec} or {others[0]}. Label each by its whole spec.")
        if not isinstance(label, str) or not label.strip():
            raise ReportError(f"the label of {name} must be some text, such as Proposed.")
        names[spec] = label.strip()
    owners: dict[str, str] = {}
    for spec, label in names.items():
        if owners.setdefault(label, spec) != spec:
            raise ReportError(
                f"{owners[label]} and {spec} would both be called {label}. Choose another label."
            )
    return names
