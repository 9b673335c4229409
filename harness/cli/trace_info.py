"""What ``bench trace list`` and ``bench trace info`` print."""

import dataclasses
import json
import math
import sys
import textwrap
from pathlib import Path
from typing import Any

from harness.cli.console import complain, printable
from harness.cli.trace_timing import Capacity, timing_facts, timing_rows
from harness.plugins.configured import Link
from harness.plugins.registry import Registry
from traces import Capture, Trace, TraceError, is_stand_in, load_trace, original_name, trace_names

SAMPLE = 100_000
_STREAMS_SHOWN = 20
_STAND_IN = (
    "A stand-in is generated, with the original pattern's loss count and burst lengths.\n"
    "To use the originals, run: bench trace fetch q15 (or bench trace import FILE)"
)


def trace_of(link: Link) -> Trace | None:
    """The trace that a channel replays, if it has one."""
    trace = getattr(link.channel, "trace", None)
    return trace if isinstance(trace, Trace) else None


def count_of_losses(trace: Trace) -> str:
    """A phrase such as "325 of 10,000 packets lost (3.25%)"."""
    return f"{trace.lost:,} of {trace.packets:,} packets lost ({trace.loss_rate:.2%})"


def print_info(spec: str, plugins: list[Path], as_json: bool, plot: Path | None) -> None:
    """Describe a trace or a channel. Warnings come last, where they are seen."""
    link = registry_of(plugins).channel(spec)
    trace = trace_of(link) or Trace(link.sample(0, 0, 0, SAMPLE))
    facts = _facts(spec, link, trace)
    if plot:
        from harness.cli.trace_plot import plot_capacity, plot_losses

        title = f"{spec}: {link.info.summary}"
        if capacity := Capacity.of(link):
            plot_capacity(capacity, title, plot)
        else:
            plot_losses(trace, f"{title}{' (a sample)' if facts['sample'] else ''}", plot)
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        _print_facts(facts, plot)
    sys.stdout.flush()
    for warning in facts["warnings"]:
        complain("warning", warning)


def _print_facts(facts: dict[str, Any], plot: Path | None) -> None:
    histogram = "  ".join(
        f"{length}:{count}" for length, count in (facts["sample"] or facts)["bursts"].items()
    )
    drawn = f", in a sample of {SAMPLE:,} packets" if facts["sample"] else ""
    rows = {
        "Trace": f"{facts['trace']}: {facts['summary']}",
        "Origin": facts["origin"],
        "Packets": facts["packets"] and f"{facts['packets']:,}",
        "Lost": None if facts["lost"] is None else f"{facts['lost']:,}",
        **timing_rows(facts),
        "Loss rate": f"{facts['loss_rate']:.2%}",
        "Mean burst": "endless" if facts["mean_burst"] is None else f"{facts['mean_burst']:.2f} packets",
        "Bursts": histogram and f"{histogram}  (length:count{drawn})",
        "Model": ", ".join(f"{key}={100 * value:.4g}%" for key, value in facts["model"].items()),
        "SHA-256": facts["digest"],
        "Plot": plot and str(plot),
    }
    for label, text in rows.items():
        if text:
            print(
                textwrap.fill(printable(text), 80, initial_indent=f"{label:12}", subsequent_indent=" " * 12)
            )
    if facts["streams"]:
        _print_streams(facts["streams"])
    if facts["stand_in"]:
        print(f"\n{_STAND_IN}")


def _print_streams(streams: list[dict[str, Any]]) -> None:
    print(f"\nStream  {'SSRC':10}  Type  {'Packets':>10}  {'Lost':>9}  {'Loss':>7}  Duplicates  Restarts")
    for place, row in enumerate(streams, 1):
        if place <= _STREAMS_SHOWN or row["chosen"]:
            print(
                f"{'*' if row['chosen'] else ' '}{place:5}  {row['ssrc']}  {row['payload_type']:4}  "
                f"{row['packets']:10,}  {row['lost']:9,}  {row['lost'] / row['packets']:7.2%}  "
                f"{row['duplicates']:10,}  {row['restarts']:8,}\n{'':8}{row['source']} > {row['destination']}"
            )
    if len(streams) > _STREAMS_SHOWN:
        print(f"--json lists all {len(streams):,} streams.")
    if len(streams) > 1:
        print("* is described above. Choose another with :ssrc=SSRC or :stream=NUMBER.")


def print_list(plugins: list[Path], as_json: bool) -> None:
    """List the traces that have names. A damaged one costs only its own row."""
    rows: list[dict[str, Any]] = []
    for name in trace_names():
        try:
            if trace := load_trace(name):
                kind = (
                    "stand-in" if is_stand_in(trace) else "original" if original_name(trace) else "imported"
                )
                flags = {"stand_in": kind == "stand-in", "guessed": trace.guessed}
                rows.append({"name": name, "kind": kind, **_figures(trace), **flags})
        except TraceError as error:
            complain("warning", str(error))
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    width = max(len(name) for name in trace_names())
    print(f"{'Trace':{width}}  {'Kind':8}  {'Packets':>10}  {'Loss':>7}  Mean burst")
    for row in rows:
        figures = f"{row['packets']:10,}  {row['loss_rate']:7.2%}  {row['mean_burst']:10.2f}"
        doubt = "  polarity guessed" if row["guessed"] else ""
        print(printable(f"{row['name']:{width}}  {row['kind']:8}  {figures}{doubt}"))
    if any(row["stand_in"] for row in rows):
        print(f"\n{_STAND_IN}")
    print("\nChannels")
    for name, channel in sorted(registry_of(plugins).channels.items()):
        summary = (channel.__doc__ or "").strip().partition("\n")[0]
        print(textwrap.fill(printable(f"{name:{width}}  {summary}"), 80, subsequent_indent=" " * (width + 2)))


def registry_of(plugins: list[Path]) -> Registry:
    """The channels, with a warning for each plugin that is broken."""
    registry = Registry.discover(plugins)
    for problem in registry.problems:
        complain("warning", problem.reason)
    return registry


def _figures(trace: Trace) -> dict[str, Any]:
    return {key: getattr(trace, key) for key in ("packets", "lost", "loss_rate", "mean_burst", "bursts")}


def _streams(link: Link) -> list[dict[str, Any]] | None:
    capture = getattr(link.channel, "capture", None)
    if not isinstance(capture, Capture):
        return None
    return [
        dataclasses.asdict(stream) | {"ssrc": stream.label, "chosen": stream is capture.chosen}
        for stream in capture.streams
    ]


def _facts(spec: str, link: Link, drawn: Trace) -> dict[str, Any]:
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
            "sample": _figures(drawn),
        }
    return {
        "trace": spec,
        "channel": link.channel.name,
        "summary": info.summary,
        "origin": trace.origin if trace else None,
        **figures,
        **timing_facts(link),
        "untimed": getattr(getattr(link.channel, "capture", None), "untimed", None) or None,
        "model": dataclasses.asdict(info.model),
        "streams": _streams(link),
        "stand_in": info.stand_in,
        "digest": info.digest,
        "warnings": list(info.warnings),
    }
