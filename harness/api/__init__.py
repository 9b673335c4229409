"""Running an experiment from Python."""

import dataclasses
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from harness.experiment import folder
from harness.experiment.manifest import manifest_of
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.running import run_plan

_Spec = str | os.PathLike[str]


def run(
    schemes: str | Sequence[str] = "all",
    trace: _Spec | Sequence[_Spec] = "q15-3pct",
    sequence: _Spec | Sequence[_Spec] = "scene",
    *,
    rates: float | Sequence[float] | None = None,
    trials: int | None = None,
    frames: int | None = None,
    start: int = 0,
    size: str | tuple[int, int] | None = None,
    seed: int = 0,
    header_bytes: int = 40,
    paths: Literal["independent", "shared"] = "independent",
    switch_period: int | None = None,
    deadline: str | Sequence[str] = (),
    rtt: str = "60ms",
    plugin: _Spec | Sequence[_Spec] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: _Spec | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run an experiment and return the rows of results.csv. The arguments are those of ``bench run``.

    With ``out``, the results folder is written too, for ``bench report``. Bad input raises `InputError`.
    Failed and skipped schemes, stand-in traces and doubts about the inputs are given as warnings.
    """
    given = locals() | {"traces": trace, "sequences": sequence, "plugins": plugin, "anchor": None}
    experiment = Experiment.of(**{field.name: given[field.name] for field in dataclasses.fields(Experiment)})
    plan = make_plan(experiment)
    if out is not None:
        folder.claim(Path(out), manifest_of(plan), overwrite=overwrite)
    results = run_plan(plan, jobs=jobs, scheduler=scheduler, progress=progress)
    if out is not None:
        folder.write_folder(Path(out), results, overwrite=overwrite)

    manifest = results.manifest
    remarks = [f"{entry['scheme']} failed: {entry['reason']}" for entry in manifest["failures"]]
    remarks += [f"{entry['scheme']} was skipped: {entry['reason']}" for entry in manifest["skips"]]
    for spec, entry in (*manifest["sequences"].items(), *manifest["traces"].items()):
        remarks += [f"{spec}: {warning}" for warning in entry["warnings"]]
        if entry.get("stand_in"):
            remarks.append(f"{spec} is a generated stand-in; `bench trace fetch q15` brings the original")
    for remark in dict.fromkeys(remarks):
        warnings.warn(remark, stacklevel=2)
    return results.table
