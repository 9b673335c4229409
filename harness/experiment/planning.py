"""From an experiment to its cells. All bad input is found here, before any work is done."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harness.codec.ladder import Ladder, measure_ladder
from harness.errors import InputError, Skip, suggest
from harness.experiment.options import Experiment
from harness.experiment.sweeps import links_of, scheme_specs
from harness.plugins.blame import traceback_of
from harness.plugins.configured import ConfiguredScheme, Link
from harness.plugins.measuring import ConfiguredMetric
from harness.plugins.metric import ALWAYS_MEASURED
from harness.plugins.registry import Registry
from harness.plugins.validation import Plugin, has_feedback
from harness.plugins.watchdog import HookTimeoutError
from harness.spec import parse_spec
from harness.tracks import TRACKS, default_switch_period, source_of
from harness.trial.cell import Cell
from harness.trial.metering import Meter
from harness.video.footage import Footage
from harness.video.sources import load_footage

Teller = Callable[[Footage | Link], None]
_DEFAULT_RATE_QPS = (42, 38, 34, 30, 26, 22)  # wide, so that the curves of unlike schemes overlap in quality
_HEADER_ALLOWANCE = 80  # bytes a picture, so that the default rates of a tiny clip can be met


class NothingToRunError(InputError):
    """Every scheme was skipped or is broken."""


@dataclass
class Plan:
    """An experiment with its names resolved. ``rates`` are by sequence and track."""

    experiment: Experiment
    registry: Registry
    schemes: list[ConfiguredScheme]
    links: dict[str, Link]
    footage: dict[str, Footage]
    rates: dict[str, dict[str, tuple[float, ...]]] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)
    skips: list[dict[str, Any]] = field(default_factory=list)
    failures: list[dict[str, Any]] = field(default_factory=list)  # of plugins that could not be loaded
    metric: ConfiguredMetric | None = None

    def switch_period(self, footage: Footage) -> int:
        return self.experiment.switch_period or default_switch_period(footage.frames)


def remark(reason: str, **labels: Any) -> dict[str, Any]:
    """An entry of the manifest's skips or failures."""
    return (
        dict.fromkeys(("sequence", "scheme", "trace", "deadline_ms", "target_kbps"))
        | labels
        | {"reason": reason}
    )


def make_plan(experiment: Experiment, classes: Iterable[Plugin] = (), tell: Teller | None = None) -> Plan:
    """Load the plugins, traces and sequences, and list the cells. The plan's experiment has no sweeps.

    ``tell`` is given each sequence and trace as read, before anything is coded.
    """
    registry = Registry.discover(experiment.plugins)
    for plugin in classes:
        registry.adopt(plugin)
    failures = [remark(p.reason, scheme=p.name, traceback=p.traceback) for p in registry.problems]
    specs = [spec for text in experiment.schemes for spec in scheme_specs(text, registry)]
    experiment = replace(experiment, schemes=tuple(dict.fromkeys(specs)))
    schemes = _choose_schemes(experiment, registry)
    wanted = experiment.metric or "psnr"
    metric = None if wanted in ALWAYS_MEASURED else registry.metric(wanted)
    links: dict[str, Link] = {}
    for text in experiment.traces:
        try:
            links |= links_of(text, registry)
        except HookTimeoutError as error:
            failures.append(remark(str(error), trace=text, traceback=traceback_of(error)))
    experiment = replace(experiment, traces=tuple(links) or experiment.traces)
    footage = {
        spec: load_footage(spec, frames=experiment.frames, size=experiment.dimensions, start=experiment.start)
        for spec in experiment.sequences
    }
    if tell:
        inputs: list[Footage | Link] = [*footage.values(), *links.values()]
        for read in inputs:
            tell(read)
    plan = Plan(experiment, registry, schemes, links, footage, failures=failures, metric=metric)
    for sequence in footage.values():
        if metric:
            _try_out(metric, sequence)
        _add_cells(plan, sequence)
    if not plan.cells:
        reasons = dict.fromkeys(entry["reason"] for entry in plan.skips + plan.failures)
        frames = "".join(f"\n{entry['traceback']}" for entry in failures if entry["traceback"])
        raise NothingToRunError(f"no scheme can run: {'; '.join(reasons).rstrip('.')}.{frames}")
    return plan


def _try_out(metric: ConfiguredMetric, footage: Footage) -> None:
    """Measure a few frames, so that a metric that cannot work stops the run before anything is coded."""
    count = footage.frames if metric.reach is None else min(footage.frames, 2 * metric.reach + 2)
    pictures = [(footage.views[0][frame],) for frame in range(count)]
    try:
        Meter(metric, footage.width, footage.height).values(pictures, [pictures[0], *pictures[:-1]])
    except InputError as error:
        frames = "" if isinstance(error.__cause__, InputError) else traceback_of(error)
        raise InputError(f"{error}\n{frames}".rstrip()) from None


def _choose_schemes(experiment: Experiment, registry: Registry) -> list[ConfiguredScheme]:
    everything = [
        name
        for name in registry.scheme_names()
        if experiment.deadline or not has_feedback(registry.schemes[name])
    ]
    specs = [name for spec in experiment.schemes for name in (everything if spec == "all" else [spec])]
    schemes = [
        registry.scheme(spec)
        for spec in dict.fromkeys(specs)
        if not registry.problem_with(parse_spec(spec).target)
    ]
    names = {name for scheme in schemes for name in (scheme.spec, scheme.name)}
    if experiment.anchor is not None and experiment.anchor not in names:
        raise InputError(
            f"the anchor '{experiment.anchor}' is not in the run. {suggest(experiment.anchor, names)}"
        )
    return schemes


def _add_cells(plan: Plan, footage: Footage) -> None:
    experiment = plan.experiment
    rates = plan.rates[footage.name] = {}
    ladders: dict[str, Ladder] = {}
    for scheme in plan.schemes:
        try:
            if scheme.feedback and not experiment.deadline:
                raise Skip("it runs against a clock, so it needs a --deadline")
            if scheme.track not in ladders:
                ladders[scheme.track] = ladder_of(scheme.track, footage)
        except Skip as skip:
            plan.skips.append(remark(str(skip), sequence=footage.name, scheme=scheme.spec))
            continue
        ladder = ladders[scheme.track]
        rates[scheme.track] = experiment.rates or default_rates(scheme.track, ladder, footage.fps)
        plan.cells += [
            Cell(
                footage=footage,
                scheme=scheme,
                trace=trace,
                info=link.info,
                timed=link.timed,
                deadline_ms=deadline,
                rtt_ms=experiment.rtt_ms,
                target_kbps=rate,
                header_bytes=experiment.header_bytes,
                seed=experiment.seed,
                switch_period=plan.switch_period(footage),
                ladder=ladder,
                metric=plan.metric,
            )
            for (trace, link), deadline, rate in itertools.product(
                plan.links.items(), experiment.deadlines_ms, rates[scheme.track]
            )
        ]


def ladder_of(track: str, footage: Footage) -> Ladder:
    """What a track's source costs: all its components, or in the multiview track the mean view."""
    sizes = np.array([measure_ladder(frames) for frames in source_of(track, footage).values()])
    *rungs, whole = (sizes.mean(axis=0) if track == "multiview" else sizes.sum(axis=0)).tolist()
    return Ladder(tuple(rungs), whole / rungs[1])


def default_rates(track: str, ladder: Ladder, fps: float) -> tuple[float, ...]:
    """Round rates: what plain x264 spends on the source at each of a few QPs, with packet headers."""
    rates: list[float] = []
    for qp in _DEFAULT_RATE_QPS:
        kbps = (1.05 * ladder.at(qp) + _HEADER_ALLOWANCE * len(TRACKS[track].components)) * fps / 125
        rounded = float(f"{max(kbps, 1.2 * rates[-1]) if rates else kbps:.2g}")
        rates.append(int(rounded) if rounded.is_integer() else rounded)
    return tuple(rates)
