"""Numbers and names as text."""

import math
from collections.abc import Iterable

from reports.intervals import Estimate

ABSENT = "-"


def fixed(value: float, digits: int) -> str:
    """A number, or a dash if it was not measured."""
    return ABSENT if math.isnan(value) else f"{value:.{digits}f}"


def plus_minus(estimate: Estimate, digits: int = 2) -> str:
    """``31.20 -0.45/+0.21``, ``31.20±0.35`` if the sides are alike, or the value if it has no interval."""
    return fixed(estimate.value, digits) + _sides(estimate, digits)


def signed_difference(estimate: Estimate, digits: int = 2) -> str:
    """As ``plus_minus``, with the sign of the value."""
    return _signed(estimate.value, digits) + _sides(estimate, digits)


def _sides(estimate: Estimate, digits: int) -> str:
    if math.isnan(estimate.margin):
        return ""
    below, above = (fixed(abs(end - estimate.value), digits) for end in (estimate.low, estimate.high))
    return f"±{below}" if below == above else f" -{below}/+{above}"


def signed_percent(estimate: Estimate) -> str:
    """``-12.3 [-15,-9]``. The ends are rounded outwards to whole numbers, unless they are close."""
    value = _signed(estimate.value, 1 if abs(estimate.value) < 100 else 0)
    if math.isnan(estimate.margin):
        return value
    if estimate.margin < 0.5:
        return f"{value} [{_signed(estimate.low, 1)},{_signed(estimate.high, 1)}]"
    return f"{value} [{_signed(math.floor(estimate.low), 0)},{_signed(math.ceil(estimate.high), 0)}]"


def _signed(value: float, digits: int) -> str:
    return f"{value:+z.{digits}f}" if abs(value) < 1e5 else f"{value:+.0e}"


def share(fraction: float) -> str:
    """A fraction in percent, without rounding a small one to nothing."""
    if math.isnan(fraction):
        return ABSENT
    return f"{fraction:.0%}" if fraction >= 0.01 else f"{100 * fraction:.1g}%"


def kbps(rate: float) -> str:
    return f"{rate:.8g}"


def milliseconds(time: float | None) -> str:
    return "no deadline" if time is None else f"{time:.8g} ms"


def rates(targets: Iterable[float]) -> str:
    return f"{listing(map(kbps, sorted(targets)))} kbit/s"


def listing(names: Iterable[str]) -> str:
    """``a, b and c``."""
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last


def span(numbers: Iterable[int], noun: str) -> str:
    """``20 to 640 trials``, or ``20 trials`` if all are alike."""
    least, *others = sorted(set(numbers))
    return f"{least} to {count(others[-1], noun)}" if others else count(least, noun)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
