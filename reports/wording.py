"""Numbers and names as text."""

import math
from collections.abc import Iterable

from reports.analysis import Manifest
from reports.intervals import Estimate


def plus_minus(estimate: Estimate, digits: int = 2) -> str:
    """``31.20±0.35``, or the value alone if it has no interval."""
    margin = "" if math.isnan(estimate.margin) else f"±{estimate.margin:.{digits}f}"
    return f"{estimate.value:.{digits}f}{margin}"


def bounds(estimate: Estimate, digits: int) -> str:
    """``-12.3 [-15.0,-9.1]``, or the value alone if it has no interval."""
    value = _signed(estimate.value, digits)
    if math.isnan(estimate.margin):
        return value
    # A wide interval needs no fine ends, and the table needs the room.
    places = digits - 1 if estimate.margin >= 3 * 10.0 ** (1 - digits) else digits
    return f"{value} [{_signed(estimate.low, places)},{_signed(estimate.high, places)}]"


def _signed(value: float, digits: int) -> str:
    return f"{value:+.{digits}f}" if abs(value) < 1e5 else f"{value:+.0e}"


def share(fraction: float) -> str:
    """A fraction in percent, without rounding a small one to nothing."""
    return f"{fraction:.0%}" if fraction >= 0.01 else f"{100 * fraction:.1g}%"


def kbps(rate: float) -> str:
    return f"{rate:.8g}"


def rates(targets: Iterable[float]) -> str:
    return f"{listing(map(kbps, sorted(targets)))} kbit/s"


def listing(names: Iterable[str]) -> str:
    """``a, b and c``."""
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def is_stand_in(trace: str, manifest: Manifest) -> bool:
    return bool(manifest.get("traces", {}).get(trace, {}).get("stand_in"))


def trace_name(trace: str, manifest: Manifest) -> str:
    """The trace's spec, marked if it is a stand-in."""
    return f"{trace} (stand-in)" if is_stand_in(trace, manifest) else trace
