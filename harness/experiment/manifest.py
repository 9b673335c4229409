"""The manifest: all that a reader of the results needs to know of how they came about."""

import dataclasses
import importlib.metadata
import json
import platform
from collections.abc import Sequence
from typing import Any

from harness.errors import InputError
from harness.experiment.outcome import Outcome
from harness.experiment.planning import Plan, remark
from harness.experiment.sampling import RULE
from harness.plugins.configured import Link, citation_of, summary_of
from harness.storage.fingerprint import cached
from harness.tracks import TRACKS, Track

FORMAT = 2
_LIBRARIES = ("stereobench", "av", "imageio-ffmpeg", "numpy", "scipy", "numba", "pandas")


def manifest_of(plan: Plan, outcomes: Sequence[Outcome] = ()) -> dict[str, Any]:
    """The manifest of a run, in the form that JSON gives back. docs/results.md describes it."""
    plugins = plan.registry.schemes
    manifest = {
        "format": FORMAT,
        "experiment": dataclasses.asdict(plan.experiment),
        "command": plan.experiment.command(),
        "versions": {"python": platform.python_version()}
        | {name: importlib.metadata.version(name) for name in _LIBRARIES}
        | _codec_versions(),
        "tracks": {name: _track(plan, track) for name, track in TRACKS.items()},
        "metrics": {plan.metric.column: plan.metric.entry} if plan.metric else {},
        "trial_rule": None if plan.experiment.trials else RULE,
        "sequences": {
            spec: {
                **{key: getattr(footage, key) for key in ("width", "height", "frames", "fps", "digest")},
                **{key: getattr(footage, key) for key in ("inputs", "notes", "warnings")},
                "disparity": None if footage.depth is None else footage.disparity,
                "switch_period": plan.switch_period(footage),
                "rates": plan.rates[spec],
            }
            for spec, footage in plan.footage.items()
        },
        "traces": {spec: _trace(plan, link, outcomes) for spec, link in plan.links.items()},
        "schemes": {
            scheme.spec: {
                "name": scheme.name,
                "track": scheme.track,
                "codec": scheme.codec,
                "feedback": scheme.feedback,
                "summary": summary_of(plugins[scheme.name]),
                "citation": citation_of(plugins[scheme.name]),
                "parameters": scheme.parameters,
                "code": scheme.code,
            }
            for scheme in plan.schemes
        },
        "cells": [o.cell.labels | {"details": o.details, "notes": o.notes} for o in outcomes if o.rows],
        "skips": plan.skips + [remark(o.skip, **o.cell.labels) for o in outcomes if o.skip is not None],
        "failures": plan.failures
        + [
            remark(o.failure, **o.cell.labels, traceback=o.traceback)
            for o in outcomes
            if o.failure is not None
        ],
    }
    plain: dict[str, Any] = json.loads(json.dumps(manifest, default=str))
    return plain


def _track(plan: Plan, track: Track) -> dict[str, Any]:
    present = {scheme.name for scheme in plan.schemes}
    anchor = next((name for name in track.anchors if name in present), track.anchors[-1])
    return {"anchor": anchor, "metric": track.metric, "components": track.components, "column": track.column}


def _trace(plan: Plan, link: Link, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    warnings = list(link.info.warnings)
    extents = [outcome.extent for outcome in outcomes if outcome.rows and outcome.cell.trace == link.spec]
    if extents:
        paths, count = max(extents, key=lambda extent: extent[0] * extent[1])
        trials = max(len(outcome.rows) for outcome in outcomes)
        deadline = min((o.cell.deadline for o in outcomes if o.cell.deadline is not None), default=None)
        try:
            warnings += link.caveats(plan.experiment.seed, trials, paths, count, deadline)
        except InputError as error:
            warnings.append(str(error))
    described = {"channel": link.channel.name, "loss_rate": link.info.model.loss_rate, "warnings": warnings}
    described["timed"] = link.timed
    return dataclasses.asdict(link.info) | described | {"code": plan.registry.code_of(type(link.channel))}


@cached
def _codec_versions() -> dict[str, str]:
    from harness.codec.x264 import versions

    return versions()
