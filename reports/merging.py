"""Several results folders as one."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from reports.conditions import matching_labels
from reports.manifest import check_manifest
from reports.measurements import by_condition

_CELL = ["sequence", "scheme", "trace", "target_kbps"]


@dataclass(frozen=True)
class Run:
    """What a results folder holds. ``name`` is its path, for messages."""

    name: str
    results: pd.DataFrame
    frames: pd.DataFrame
    manifest: dict[str, Any]


def merge(runs: Sequence[Run]) -> Run:
    """One run with the schemes of all, or a ``ReportError`` that names a condition in which they differ.

    One of the runs must hold every sequence and trace, and its labels are used. A cell that several hold
    counts once. The merged manifest gains ``merged``, with the ``commands`` and any ``warnings``.
    """
    for run in runs:
        check_manifest(run.manifest, run.results, run.name)
    if len(runs) == 1:
        return runs[0]
    base = max(runs, key=lambda run: len(run.manifest["sequences"]) + len(run.manifest["traces"]))
    manifest = copy.deepcopy(base.manifest)
    manifest.update(schemes={}, cells=[], skips=[], failures=[])
    anchors = dict.fromkeys(run.manifest["experiment"]["anchor"] for run in runs)
    manifest["experiment"]["anchor"] = ",".join(filter(None, anchors)) or None
    manifest["versions"], warnings = _versions(runs)
    results, frames = pd.DataFrame(), pd.DataFrame()
    variants: dict[str, list[str]] = {}
    for run in runs:
        by_condition(run.results)  # refuses damaged rows
        labels = matching_labels(base.manifest, run.manifest, (base.name, run.name))
        for kind in ("sequence", "trace"):
            for spec, label in labels[kind].items():
                manifest[f"{kind}s"][label]["warnings"] += run.manifest[f"{kind}s"][spec]["warnings"]
        rows = _relabelled(run.results, labels)
        labels["scheme"] = {}
        for spec, entry in run.manifest["schemes"].items():
            own = rows[rows["scheme"] == spec] if len(rows) else rows
            known = variants.setdefault(spec, []) if len(own) else []
            reasons = [_difference(manifest["schemes"][name], entry, results, own, name) for name in known]
            label = next((name for name, reason in zip(known, reasons, strict=True) if not reason), spec)
            if known and all(reasons):
                label = _new_label(spec, run.name, manifest["schemes"])
                warnings.append(
                    f"{spec} has other {reasons[0]} in {run.name}, so it stands apart as {label}."
                )
            if label not in manifest["schemes"] or (len(own) and label not in known):
                manifest["schemes"][label] = entry
                known.append(label)
            labels["scheme"][spec] = label
        results = _joined(results, _relabelled(run.results, labels), [*_CELL, "trial"])
        frames = _joined(frames, _relabelled(run.frames, labels), [*_CELL, "trial", "frame"])
        manifest["tracks"] = run.manifest["tracks"] | manifest["tracks"]
        for key in ("cells", "skips", "failures"):
            for entry in run.manifest[key]:
                if key == "failures":  # the same scheme may have results from another run
                    entry = entry | {"reason": f"{entry['reason']} (in {run.name})"}
                manifest[key].append(
                    entry | {kind: labels[kind].get(entry[kind], entry[kind]) for kind in labels}
                )
    manifest["cells"] = _distinct(manifest["cells"], _CELL)
    for key in ("skips", "failures"):
        remarks = _distinct(manifest[key], [*_CELL, "reason"])
        manifest[key] = [remark for remark in remarks if not _made_good(remark, manifest["cells"])]
    commands = list(dict.fromkeys(run.manifest["command"] for run in runs))
    manifest["merged"] = {"commands": commands, "warnings": warnings}
    return Run(", ".join(run.name for run in runs), results, frames, manifest)


def _versions(runs: Sequence[Run]) -> tuple[dict[str, str], list[str]]:
    """Each library's versions, and a warning for each that has several."""
    used: dict[str, dict[str, str]] = {}
    for run in runs:
        for library, version in run.manifest["versions"].items():
            used.setdefault(library, {}).setdefault(version, run.name)
    warnings = [
        f"The runs used different versions of {library}: {', '.join(map(' in '.join, where.items()))}."
        for library, where in used.items()
        if len(where) > 1
    ]
    return {library: " and ".join(where) for library, where in used.items()}, warnings


def _difference(
    ours: Mapping[str, Any], theirs: Mapping[str, Any], results: pd.DataFrame, rows: pd.DataFrame, label: str
) -> str | None:
    """What keeps some ``rows`` from joining those of the scheme ``label`` in ``results``."""
    for key in ("parameters", "code", "track"):
        if ours[key] != theirs[key]:
            return key
    both = results.merge(rows.assign(scheme=label), on=[*_CELL, "trial"], suffixes=("", " again"))
    same = all(np.allclose(both[name], both[f"{name} again"], rtol=1e-9) for name in ("kbps", "psnr"))
    return None if same else "results"


def _new_label(spec: str, folder: str, taken: Mapping[str, Any]) -> str:
    stem = f"{spec}@{PurePath(folder).name.replace(',', '-')}"
    return next(label for n in count(1) if (label := stem if n == 1 else f"{stem}-{n}") not in taken)


def _relabelled(table: pd.DataFrame, labels: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    return table.assign(**{kind: table[kind].map(names) for kind, names in labels.items() if kind in table})


def _joined(first: pd.DataFrame, second: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    if first.empty or second.empty:
        return second if first.empty else first
    joined = pd.concat([table.dropna(axis=1, how="all") for table in (first, second)], ignore_index=True)
    return joined.drop_duplicates([key for key in keys if key in joined])


def _distinct(entries: Iterable[dict[str, Any]], keys: list[str]) -> list[dict[str, Any]]:
    return list({tuple(entry[key] for key in keys): entry for entry in entries}.values())


def _made_good(remark: Mapping[str, Any], cells: list[dict[str, Any]]) -> bool:
    """Whether another run has the very cell that this one skipped or failed."""
    return any(all(remark[key] == cell[key] for key in _CELL) for cell in cells)
