"""Numbers and names as text."""

import math
from collections.abc import Iterable

from reports.intervals import Estimate

ABSENT = "-"


def fixed(value: float, digits: int) -> str:
    """A number, or a dash if it was not measured."""
    return ABSENT if math.isnan(value) else f"{value:.{digits}f}"


def plus_minus(estimate: Estimate, digits: int = 2) -> str:
    """``31.20±0.35``, or the value alone if it has no interval."""
    margin = "" if math.isnan(estimate.margin) else f"±{estimate.margin:.{digits}f}"
    return fixed(estimate.value, digits) + margin


def signed_decibels(estimate: Estimate) -> str:
    """``+1.20±0.35``. Such an interval is nearly symmetric, and its wider side stands for both."""
    margin = max(estimate.value - estimate.low, estimate.high - estimate.value)
    return _signed(estimate.value, 2) + ("" if math.isnan(margin) else f"±{margin:.2f}")


def signed_percent(estimate: Estimate) -> str:
    """``-12.3 [-15.0,-9.1]``. The ends of a wide interval are rounded outwards to whole numbers."""
    value = _signed(estimate.value, 1)
    if math.isnan(estimate.margin):
        return value
    if estimate.margin < 3:
        return f"{value} [{_signed(estimate.low, 1)},{_signed(estimate.high, 1)}]"
    return f"{value} [{_signed(math.floor(estimate.low), 0)},{_signed(math.ceil(estimate.high), 0)}]"


def _signed(value: float, digits: int) -> str:
    return f"{value:+z.{digits}f}" if abs(value) < 1e5 else f"{value:+.0e}"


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
