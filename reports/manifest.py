"""The shape of a manifest, as far as a report relies on it."""

from typing import Any

import pandas as pd

from reports.analysis import Manifest
from reports.errors import ReportError

_NUMBER = int | float
_TEXT = str | None
_REMARK = {"sequence": _TEXT, "scheme": _TEXT, "trace": _TEXT, "target_kbps": _NUMBER | None, "reason": str}
_METRIC = {
    **{"label": str, "unit": str, "higher_is_better": bool, "one_db": _NUMBER, "best": _NUMBER | None},
    **{"summary": str, "citation": dict | None, "parameters": dict, "code": str},
}
# A list stands for a list of its one item, and the key "*" for any name.
_SHAPE = {
    "format": int,
    "experiment": {"trials": int | None, "seed": int, "header_bytes": int, "paths": str, "anchor": _TEXT},
    "command": str,
    "versions": {"*": str},
    "tracks": {"*": {"anchor": str, "metric": str, "components": dict}},
    "sequences": {
        "*": {
            **dict.fromkeys(("width", "height", "frames", "switch_period"), int),
            **{"fps": _NUMBER, "digest": str, "inputs": dict, "notes": [str], "warnings": [str]},
        }
    },
    "traces": {
        "*": {
            **{"channel": str, "summary": str, "loss_rate": _NUMBER, "model": {"*": _NUMBER}},
            **{"stand_in": bool, "digest": _TEXT, "warnings": [str]},
        }
    },
    "schemes": {
        "*": {"track": str, "summary": str, "citation": dict | None, "parameters": dict, "code": str}
    },
    "cells": [
        {
            "sequence": str,
            "scheme": str,
            "trace": str,
            "target_kbps": _NUMBER,
            "details": dict,
            "notes": [str],
        }
    ],
    "skips": [_REMARK],
    "failures": [_REMARK],
}


def check_manifest(manifest: Manifest, results: pd.DataFrame, name: str) -> None:
    """Refuse the folder ``name`` if its manifest is damaged or does not describe its results."""
    remedy = "Run the experiment again to restore it."
    if where := _fault(manifest, _SHAPE, "manifest.json"):
        raise ReportError(f"{name}: {where} is missing or damaged. {remedy}")
    metrics, chosen = manifest.get("metrics", {}), manifest["experiment"].get("metric")
    if _fault([metrics], [{"*": _METRIC}], "metrics") or not isinstance(chosen, _TEXT):
        raise ReportError(f"{name}: the metric in manifest.json is damaged. {remedy}")
    if not all(
        isinstance(entry.get("deadline_ms"), _NUMBER | None)
        for key in ("cells", "skips", "failures")
        for entry in manifest[key]
    ):
        raise ReportError(f"{name}: a deadline_ms in manifest.json is damaged. {remedy}")
    for column in ("sequence", "trace", "scheme", "track"):
        if len(results) and column not in results:
            raise ReportError(f"{name}: results.csv has no column {column}. {remedy}")
        if unknown := sorted(set(results.get(column, ())) - set(manifest[f"{column}s"])):
            raise ReportError(
                f"{name}: results.csv has the {column} '{unknown[0]}', which the manifest lacks. {remedy}"
            )


def _fault(value: Any, shape: Any, where: str) -> str | None:
    """The first place at which the value departs from the shape."""
    parts: list[tuple[Any, Any, Any]]
    if isinstance(shape, list) and isinstance(value, list):
        parts = [(number, item, shape[0]) for number, item in enumerate(value)]
    elif isinstance(shape, dict) and isinstance(value, dict):
        keys = value if "*" in shape else shape
        parts = [(key, value.get(key, ...), shape.get("*") or shape[key]) for key in keys]
    else:
        return where if isinstance(shape, dict | list) or not isinstance(value, shape) else None
    return next(filter(None, (_fault(item, inner, f"{where} > {key}") for key, item, inner in parts)), None)
