"""Several results folders as one."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from reports.conditions import common_clock, matching_labels
from reports.manifest import check_manifest
from reports.measurements import by_condition
from reports.metric import common_metrics

_CELL = ["sequence", "scheme", "trace", "deadline_ms", "target_kbps"]
_ROUNDING = 1e-5  # a spreadsheet may have kept only six digits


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
    counts once, and trials are paired by number. The merged manifest gains ``merged``, with the
    ``commands`` and any ``warnings``.
    """
    for run in runs:
        check_manifest(run.manifest, run.results, run.name)
    if len(runs) == 1:
        return runs[0]
    base = max(runs, key=lambda run: len(run.manifest["sequences"]) + len(run.manifest["traces"]))
    manifest = copy.deepcopy(base.manifest)
    manifest.update(cells=[], skips=[], failures=[], tracks=_tracks(runs), trial_rule=_trial_rule(runs))
    manifest["edits"] = [edit for run in runs for edit in run.manifest.get("edits", [])]
    manifest.pop("rows", None)
    manifest["experiment"] |= common_clock({run.name: run.manifest for run in runs})
    if len({run.manifest["experiment"]["trials"] for run in runs}) > 1:
        manifest["experiment"]["trials"] = None
    anchors = dict.fromkeys(run.manifest["experiment"]["anchor"] for run in runs)
    manifest["experiment"]["anchor"] = ",".join(filter(None, anchors)) or None
    manifest["versions"], warnings = _versions(runs)
    manifest["metrics"], manifest["experiment"]["metric"], doubts = common_metrics(
        {run.name: run.manifest for run in runs}
    )
    warnings += doubts
    results, frames = pd.DataFrame(), pd.DataFrame()
    schemes = _Schemes()
    for run in runs:
        by_condition(run.results)  # refuses damaged rows
        labels = matching_labels(base.manifest, run.manifest, (base.name, run.name))
        for kind in ("sequence", "trace"):
            for spec, label in labels[kind].items():
                manifest[f"{kind}s"][label]["warnings"] += run.manifest[f"{kind}s"][spec]["warnings"]
        labels["scheme"] = schemes.enter(run, _relabelled(run.results, labels), results)
        results = _joined(results, _relabelled(run.results, labels), [*_CELL, "trial"])
        frames = _joined(frames, _relabelled(run.frames, labels), [*_CELL, "trial", "frame"])
        for key in ("cells", "skips", "failures"):
            for entry in run.manifest[key]:
                if key == "failures":  # the same scheme may have results from another run
                    entry = entry | {"reason": f"{entry['reason']} (in {run.name})"}
                manifest[key].append(
                    entry | {kind: labels[kind].get(entry[kind], entry[kind]) for kind in labels}
                )
    if not any("deadline_ms" in run.results for run in runs):
        results, frames = (table.drop(columns="deadline_ms", errors="ignore") for table in (results, frames))
    manifest["cells"] = _distinct(manifest["cells"], _CELL)
    for key in ("skips", "failures"):
        remarks = _distinct(manifest[key], [*_CELL, "reason"])
        manifest[key] = [remark for remark in remarks if not _made_good(remark, manifest["cells"])]
    commands = list(dict.fromkeys(run.manifest["command"] for run in runs))
    manifest["schemes"] = schemes.entries
    manifest["merged"] = {"commands": commands, "warnings": warnings + schemes.warnings}
    return Run(", ".join(run.name for run in runs), results, frames, manifest)


class _Schemes:
    """The schemes of the runs so far. A spec that stands for several things gets a label for each."""

    def __init__(self) -> None:
        self.entries: dict[str, Any] = {}
        self.warnings: list[str] = []
        self._labels: dict[str, list[str]] = {}

    def enter(self, run: Run, rows: pd.DataFrame, earlier: pd.DataFrame) -> dict[str, str]:
        """The label of each spec of a run, whose ``rows`` are about to join the ``earlier`` ones."""
        labels = {}
        for spec, entry in run.manifest["schemes"].items():
            own = rows[rows["scheme"] == spec] if len(rows) else rows
            labels[spec] = self._label(spec, entry, run.name, own, earlier) if len(own) else spec
            self.entries.setdefault(labels[spec], entry)
        return labels

    def _label(
        self, spec: str, entry: Mapping[str, Any], folder: str, own: pd.DataFrame, earlier: pd.DataFrame
    ) -> str:
        known = self._labels.setdefault(spec, [])
        reasons = []
        for label in known:
            if not (reason := _difference(self.entries[label], entry, earlier, own, label)):
                if self.entries[label]["code"] != entry["code"]:
                    self.warnings.append(
                        f"{spec} has other code in {folder} but the same results, and counts once."
                    )
                return label
            reasons.append(reason)
        label = _new_label(spec, folder, self.entries) if known else spec
        if known:
            self.warnings.append(f"{spec} has other {reasons[0]} in {folder}, so it stands apart as {label}.")
        known.append(label)
        self.entries[label] = entry
        return label


def _tracks(runs: Sequence[Run]) -> dict[str, Any]:
    """Each track, with its anchor, as the first run that has results in it describes it."""
    entries = [(name, entry, run) for run in runs for name, entry in run.manifest["tracks"].items()]
    tracks = {name: entry for name, entry, _ in entries}
    used = [(name, entry) for name, entry, run in entries if name in set(run.results.get("track", ()))]
    tracks |= dict(reversed(used))
    for name, entry in used:
        if entry.get("column", "psnr") == "psnr" != tracks[name].get("column", "psnr"):
            tracks[name] = tracks[name] | {"column": "psnr", "metric": entry["metric"]}  # all runs have it
    return tracks


def _trial_rule(runs: Sequence[Run]) -> str | None:
    """How many trials the schemes had, in words, unless one number says it."""
    rules = {
        run.name: run.manifest.get("trial_rule")
        or f"Each scheme had {run.manifest['experiment']['trials']} trials at each rate."
        for run in runs
    }
    if len(set(rules.values())) == 1:
        return runs[0].manifest.get("trial_rule")
    return " ".join(f"In {PurePath(name).name}, {rule[0].lower()}{rule[1:]}" for name, rule in rules.items())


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
    """What keeps some ``rows`` from joining those of the scheme ``label`` in ``results``.

    Other code does not, if it only repeats rows that are there: any upgrade changes every scheme's hash.
    """
    both = results.merge(rows.assign(scheme=label), on=[*_CELL, "trial"], suffixes=("", " again"))
    same = all(np.allclose(both[name], both[f"{name} again"], rtol=_ROUNDING) for name in ("kbps", "psnr"))
    repeats = same and len(both) == len(rows)
    keys = ("parameters", "track") if repeats else ("parameters", "track", "code")
    return next((key for key in keys if ours[key] != theirs[key]), None if same else "results")


def _new_label(spec: str, folder: str, taken: Mapping[str, Any]) -> str:
    stem = f"{spec}@{PurePath(folder).name.replace(',', '-')}"
    return next(label for n in count(1) if (label := stem if n == 1 else f"{stem}-{n}") not in taken)


def _relabelled(table: pd.DataFrame, labels: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    if not table.empty:  # format 1 has no deadlines, and a column without any may be of any type
        table = table.assign(deadline_ms=table.reindex(columns=["deadline_ms"])["deadline_ms"].astype(float))
    return table.assign(**{kind: table[kind].map(names) for kind, names in labels.items() if kind in table})


def _joined(first: pd.DataFrame, second: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    if first.empty or second.empty:
        return second if first.empty else first
    joined = pd.concat([table.dropna(axis=1, how="all") for table in (first, second)], ignore_index=True)
    joined = joined.reindex(columns=list(dict.fromkeys([*joined, "deadline_ms"])))
    return joined.drop_duplicates([key for key in keys if key in joined])


def _distinct(entries: Iterable[dict[str, Any]], keys: list[str]) -> list[dict[str, Any]]:
    return list({tuple(entry.get(key) for key in keys): entry for entry in entries}.values())


def _made_good(remark: Mapping[str, Any], cells: list[dict[str, Any]]) -> bool:
    """Whether another run has the very cell that this one skipped or failed."""
    return any(all(remark.get(key) == cell.get(key) for key in _CELL) for cell in cells)
