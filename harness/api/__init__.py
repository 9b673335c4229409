"""Running an experiment: the one path behind `harness.run` and ``bench run``."""

import contextlib
import contextvars
import dataclasses
import importlib
import json
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from harness.api.telling import tell
from harness.experiment import folder
from harness.experiment.config import RUNNING_KEYS, read_config
from harness.experiment.manifest import manifest_of
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.plugins.hiding import hidden
from harness.plugins.live import Live, class_of, spec_of
from harness.plugins.validation import Plugin
from harness.plugins.watchdog import limited
from harness.runner.demands import require_room_for
from harness.runner.pool import ProcessPool, local_workers
from harness.runner.running import run_plan
from harness.storage.forking import forked_map

_Spec = str | os.PathLike[str]
_Given = _Spec | Live
_PLURALS = {"trace": "traces", "sequence": "sequences", "plugin": "plugins"}


def run(
    schemes: str | Live | Sequence[str | Live] | None = None,
    trace: _Given | Sequence[_Given] | None = None,
    sequence: _Spec | Sequence[_Spec] | None = None,
    *,
    rates: float | Sequence[float] | None = None,
    trials: int | None = None,
    frames: int | None = None,
    start: int | None = None,
    size: str | tuple[int, int] | None = None,
    seed: int | None = None,
    header_bytes: int | None = None,
    paths: Literal["independent", "shared"] | None = None,
    switch_period: int | None = None,
    deadline: str | Sequence[str] | None = None,
    rtt: str | None = None,
    anchor: str | Live | None = None,
    metric: str | Live | None = None,
    plugin: _Given | Sequence[_Given] | None = None,
    config: _Spec | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    out: _Spec | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run an experiment and return the rows of results.csv, which `ranking`, `plots` and `report` take.

    The arguments and their defaults are those of ``bench run``, but a folder is written only if ``out`` is
    given. A scheme, channel or metric may be a class or an instance. Bad input raises `InputError`. Failed
    and skipped schemes, stand-in traces and doubts about the inputs are given as warnings.
    """
    given = dict(locals())
    remarks: list[str] = []
    results, _ = conduct(given, remarks.append, progress=progress)
    manifest = results.manifest
    remarks += failures_in(manifest)
    remarks += [f"{entry['scheme']} was skipped: {entry['reason']}" for entry in manifest["skips"]]
    for spec, entry in (*manifest["sequences"].items(), *manifest["traces"].items()):
        remarks += [f"{spec}: {warning}" for warning in entry["warnings"]]
        if entry.get("stand_in"):
            remarks.append(f"{spec} is a generated stand-in; `bench trace fetch q15` brings the original")
    for remark in dict.fromkeys(remarks):
        warnings.warn(remark, stacklevel=2)
    # As text, because pandas copies attrs at every step and writes them into Parquet files.
    results.table.attrs = {"manifest": json.dumps(manifest), "frames": results.frames.to_csv(index=False)}
    return results.table


def conduct(
    given: Mapping[str, Any],
    warn: Callable[[str], None],
    *,
    progress: bool,
    always_write: bool = False,
    started: ProcessPool | None = None,
) -> tuple[folder.Results, Path | None]:
    """Plan, run and write. ``given`` has the arguments of `run`. Returns the results and their folder."""
    options, classes = _options(given)
    jobs, scheduler, timeout, out = (options.pop(key, None) for key in RUNNING_KEYS)
    workers, overwrite = local_workers(jobs, scheduler), given["overwrite"]
    with limited(timeout):
        plan = make_plan(Experiment.of(**options), classes, tell if progress else None)
        planned = manifest_of(plan)
        out = Path(out) if out is not None else folder.default_folder(planned) if always_write else None
        require_room_for(plan, out, workers)
        if out:
            folder.claim(out, planned, overwrite=overwrite)
        for spec, entry in (*planned["sequences"].items(), *planned["traces"].items()):
            for warning in entry["warnings"]:
                warn(f"{spec}: {warning}")
        meanwhile = _load_report if out and not hidden("reports") else None
        results = run_plan(
            plan, jobs=jobs, scheduler=scheduler, progress=progress, started=started, meanwhile=meanwhile
        )
    if out:
        folder.write_folder(out, results, overwrite=overwrite)
    if problem := hidden("reports"):
        warn(f"there can be no report: {problem}")
    elif out:
        _write_report(results, out)
    return results, out


def failures_in(manifest: Mapping[str, Any]) -> list[str]:
    """Each failure once, with its traceback, however many cells and swept values it struck."""
    alike = defaultdict(list)
    for failure in manifest["failures"]:
        kind = failure["reason"].partition(":")[0]  # the message may go on to name the rate
        alike[(kind, failure["traceback"]) if failure.get("traceback") else failure["reason"]].append(failure)
    texts = []
    for group in alike.values():
        names = ", ".join(dict.fromkeys(failure["scheme"] or failure["trace"] for failure in group))
        texts.append(f"{names} failed: {group[0]['reason']}\n{group[0].get('traceback', '')}".rstrip())
    return texts


def _options(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[Plugin]]:
    """The file's options under the given ones, with specs in the place of classes; and those classes."""
    known = {*(field.name for field in dataclasses.fields(Experiment)), *RUNNING_KEYS}
    named = {_PLURALS.get(name, name): value for name, value in given.items() if value is not None}
    options = {name: value for name, value in named.items() if name in known}
    classes = []
    for name in sorted(options.keys() & {"schemes", "traces", "plugins"}):
        value = options[name]
        items: list[Any] = (
            [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
        )
        classes += [plugin for item in items if (plugin := class_of(item))]
        specs = [spec_of(item) if class_of(item) else item for item in items]
        options[name] = [item for item in items if not class_of(item)] if name == "plugins" else specs
    if plugin := class_of(options.get("metric")):
        classes.append(plugin)
        options["metric"] = spec_of(options["metric"])
    if class_of(options.get("anchor")):
        options["anchor"] = spec_of(options["anchor"])
    return (read_config(Path(named["config"])) if "config" in named else {}) | options, classes


def _load_report() -> None:
    with contextlib.suppress(Exception):  # it is raised again, once the results are safe
        for name in "report", "render.drawing":
            importlib.import_module(f"reports.{name}")


def _write_report(results: folder.Results, out: Path) -> None:
    import reports
    from reports.render.files import figure_map
    from reports.render.ranking_csv import RANKING

    if not all((out / name).exists() for name in (folder.REPORT, RANKING)):
        _load_report()  # once, before there are copies of the process
        context = contextvars.copy_context()
        context.run(figure_map.set, forked_map)
        context.run(reports.write_report, results.table, results.manifest, out, frames=results.frames)
