"""What ``bench trace list`` and ``bench trace info`` print."""

import dataclasses
import json
import math
import textwrap
from pathlib import Path
from typing import Any

from harness.cli.console import complain, printable
from harness.plugins.configured import Link
from harness.plugins.registry import Registry
from traces import Trace, TraceError, is_stand_in, load_trace, original_name, trace_names

_SAMPLE = 100_000
_STAND_IN = (
    "A stand-in is generated, with the original pattern's loss count and burst lengths.\n"
    "To use the original, run: bench trace import FILE"
)


def trace_of(link: Link) -> Trace | None:
    """The trace that a channel replays, if it has one."""
    trace = getattr(link.channel, "trace", None)
    return trace if isinstance(trace, Trace) else None


def print_info(spec: str, plugins: list[Path], as_json: bool) -> None:
    """Describe a trace or a channel."""
    facts = _facts(spec, _registry(plugins).channel(spec))
    for warning in facts["warnings"]:
        complain("warning", warning)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    histogram = "  ".join(
        f"{length}:{count}" for length, count in (facts["sample"] or facts)["bursts"].items()
    )
    drawn = f", in a sample of {_SAMPLE:,} packets" if facts["sample"] else ""
    rows = {
        "Trace": f"{spec}: {facts['summary']}",
        "Origin": facts["origin"],
        "Packets": facts["packets"] and f"{facts['packets']:,}",
        "Lost": None if facts["lost"] is None else f"{facts['lost']:,}",
        "Loss rate": f"{facts['loss_rate']:.2%}",
        "Mean burst": "endless" if facts["mean_burst"] is None else f"{facts['mean_burst']:.2f} packets",
        "Bursts": histogram and f"{histogram}  (length:count{drawn})",
        "Model": ", ".join(f"{key}={100 * value:.4g}%" for key, value in facts["model"].items()),
        "SHA-256": facts["digest"],
    }
    for label, text in rows.items():
        if text:
            print(
                textwrap.fill(printable(text), 80, initial_indent=f"{label:12}", subsequent_indent=" " * 12)
            )
    if facts["stand_in"]:
        print(f"\n{_STAND_IN}")


def print_list(plugins: list[Path], as_json: bool) -> None:
    """List the traces that have names. A damaged one costs only its own row."""
    rows: list[dict[str, Any]] = []
    for name in trace_names():
        try:
            if trace := load_trace(name):
                kind = (
                    "stand-in" if is_stand_in(trace) else "original" if original_name(trace) else "imported"
                )
                rows.append({"name": name, "kind": kind, **_figures(trace), "stand_in": kind == "stand-in"})
        except TraceError as error:
            complain("warning", str(error))
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    width = max(len(name) for name in trace_names())
    print(f"{'Trace':{width}}  {'Kind':8}  {'Packets':>10}  {'Loss':>7}  Mean burst")
    for row in rows:
        figures = f"{row['packets']:10,}  {row['loss_rate']:7.2%}  {row['mean_burst']:10.2f}"
        print(printable(f"{row['name']:{width}}  {row['kind']:8}  {figures}"))
    if any(row["stand_in"] for row in rows):
        print(f"\n{_STAND_IN}")
    print("\nChannels")
    for name, channel in sorted(_registry(plugins).channels.items()):
        summary = (channel.__doc__ or "").strip().partition("\n")[0]
        print(textwrap.fill(printable(f"{name:{width}}  {summary}"), 80, subsequent_indent=" " * (width + 2)))


def _registry(plugins: list[Path]) -> Registry:
    registry = Registry.discover(plugins)
    for problem in registry.problems:
        complain("warning", problem.reason)
    return registry


def _figures(trace: Trace) -> dict[str, Any]:
    return {key: getattr(trace, key) for key in ("packets", "lost", "loss_rate", "mean_burst", "bursts")}


def _facts(spec: str, link: Link) -> dict[str, Any]:
    """A trace's own figures; for a channel without one, its model's, beside those of a sample."""
    info, trace = link.info, trace_of(link)
    if trace:
        figures = _figures(trace) | {"sample": None}
    else:
        burst = info.model.mean_burst
        figures = {
            "packets": info.packets,
            "lost": None,
            "loss_rate": info.model.loss_rate,
            "mean_burst": burst if math.isfinite(burst) else None,
            "bursts": None,
            "sample": _figures(Trace(link.losses(0, 0, 0, _SAMPLE))),
        }
    return {
        "trace": spec,
        "channel": link.channel.name,
        "summary": info.summary,
        "origin": trace.origin if trace else None,
        **figures,
        "model": dataclasses.asdict(info.model),
        "stand_in": info.stand_in,
        "digest": info.digest,
        "warnings": list(info.warnings),
    }
