"""What sequences, traces and files are called."""

import hashlib
import re

from reports.analysis import Comparison, Manifest
from reports.content.wording import milliseconds
from reports.measurements import Condition

STEM = r"[a-z0-9-]+-[0-9a-f]{8}"  # matches whatever file_stem gives

_PATH = re.compile(r"(?:\b[A-Za-z]:(?=[/\\]))?[^:=]*[/\\][^:=]*")


def short_name(spec: str, manifest: Manifest) -> str:
    """A sequence's or trace's spec, with only as many folders as tell it from the others."""
    others = {*manifest.get("sequences", {}), *manifest.get("traces", {})} - {spec}
    for depth in range(1, len(re.findall(r"[/\\]", spec)) + 1):
        if (short := _tail(spec, depth)) not in {_tail(other, depth) for other in others}:
            return short if short.strip(".") else spec
    return spec


def _tail(spec: str, depth: int) -> str:
    return _PATH.sub(lambda path: "/".join(re.split(r"[/\\]", path[0].rstrip("/\\"))[-depth:]), spec)


def is_stand_in(trace: str, manifest: Manifest) -> bool:
    return bool(manifest.get("traces", {}).get(trace, {}).get("stand_in"))


def trace_name(trace: str, manifest: Manifest) -> str:
    """The trace's short name, marked if it is a stand-in."""
    return short_name(trace, manifest) + (" (stand-in)" if is_stand_in(trace, manifest) else "")


def place(condition: Condition, manifest: Manifest) -> str:
    """``ballroom on q15-3pct (stand-in)``, and any deadline."""
    return f"{short_name(condition.sequence, manifest)} on {network(condition, manifest)}"


def network(condition: Condition, manifest: Manifest) -> str:
    """``q15-3pct (stand-in), deadline 200 ms``."""
    return trace_name(condition.trace, manifest) + deadline_suffix(condition)


def deadline_suffix(condition: Condition) -> str:
    return "" if condition.deadline_ms is None else f", deadline {milliseconds(condition.deadline_ms)}"


def metric_name(comparison: Comparison) -> str:
    """``PSNR (dB)``, with the views that it is taken over where the track leaves a doubt."""
    metric = comparison.ranking.metric
    name = metric.name + (f" ({metric.unit})" if metric.unit else "")
    if metric.column.endswith("_rendered"):
        return f"Colour and rendered {name}"
    return f"Colour {name}" if comparison.condition.track == "depth" else name


def file_stem(kind: str, condition: Condition, *further: str) -> str:
    """A short name that is safe on every file system and differs from condition to condition."""
    parts = [condition.track, condition.sequence, condition.trace]
    parts += [] if condition.deadline_ms is None else [f"{condition.deadline_ms:.8g}ms"]
    parts += further
    words = [re.sub(r"[^a-z0-9]+", "-", _tail(part, 1).lower())[:24].strip("-") for part in parts]
    digest = hashlib.sha256(ascii(tuple(parts)).encode()).hexdigest()[:8]
    return "-".join(filter(None, [kind, *words, digest]))
