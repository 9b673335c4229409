"""Exact integrals of interpolated curves, for a whole batch of curves at once.

SciPy's interpolators take one set of abscissae a call, and a bootstrap has a thousand.
Throughout, ``x`` and ``y`` have the shape (curves, points), with two points or more and ``x`` rising.
"""

import numpy as np
from numpy.typing import NDArray

from reports.errors import ReportError

Floats = NDArray[np.float64]

METHODS = ("pchip", "cubic", "akima")


def check_method(method: str) -> None:
    """Refuse a method that is not one of ``METHODS``."""
    if method not in METHODS:
        raise ReportError(f"'{method}' is no BD method. Choose from: {', '.join(METHODS)}.")


def integrate(x: Floats, y: Floats, low: Floats, high: Floats, method: str) -> Floats:
    """Each curve's integral from ``low`` to ``high``, which have the shape (curves,) and lie in range."""
    if method == "cubic":
        return _polynomial_integral(x, y, low, high)
    width = np.diff(x)
    secant = np.diff(y) / width
    if x.shape[1] == 2:
        slope = np.hstack([secant, secant])
    else:
        slope = _pchip_slopes(width, secant) if method == "pchip" else _akima_slopes(secant)
    # Each piece is y + left s + square s² + cube s³ over the distance s from its first point.
    left, right = slope[:, :-1], slope[:, 1:]
    square = (3 * secant - 2 * left - right) / width
    cube = (left + right - 2 * secant) / width**2

    def area_up_to(limit: Floats) -> Floats:
        s = np.clip(limit[:, None] - x[:, :-1], 0, width)
        return np.asarray((s * (y[:, :-1] + s * (left / 2 + s * (square / 3 + s * cube / 4)))).sum(axis=1))

    return area_up_to(high) - area_up_to(low)


def _pchip_slopes(width: Floats, secant: Floats) -> Floats:
    """Shape-preserving slopes: a weighted harmonic mean of the secants, and zero where the curve turns."""
    before, after = secant[:, :-1], secant[:, 1:]
    w1, w2 = 2 * width[:, 1:] + width[:, :-1], width[:, 1:] + 2 * width[:, :-1]
    product = before * after
    inner = np.divide(
        (w1 + w2) * product, w1 * after + w2 * before, out=np.zeros_like(product), where=product > 0
    )
    return np.column_stack([_pchip_end(width, secant), inner, _pchip_end(width[:, ::-1], secant[:, ::-1])])


def _pchip_end(width: Floats, secant: Floats) -> Floats:
    """The slope of the parabola through the first three points, limited so that it cannot overshoot."""
    first, second = secant[:, 0], secant[:, 1]
    slope = first + (first - second) * width[:, 0] / (width[:, 0] + width[:, 1])
    return np.asarray(np.clip(slope, np.minimum(0, 3 * first), np.maximum(0, 3 * first)))


def _akima_slopes(secant: Floats) -> Floats:
    """Akima's slopes: the secants on both sides, each weighted by how much the other side bends."""
    m = secant
    for _ in range(2):
        m = np.column_stack([2 * m[:, 0] - m[:, 1], m, 2 * m[:, -1] - m[:, -2]])
    bend = np.abs(np.diff(m))
    behind, ahead = bend[:, :-2], bend[:, 2:]
    total = behind + ahead
    bent = total > 1e-9 * np.abs(m).max(axis=1, keepdims=True)
    before, after = m[:, 1:-2], m[:, 2:-1]
    return np.asarray(np.divide(ahead * before + behind * after, total, out=(before + after) / 2, where=bent))


def _polynomial_integral(x: Floats, y: Floats, low: Floats, high: Floats) -> Floats:
    """The integral of the least-squares cubic, or of the polynomial through fewer than four points."""
    centre, scale = x.mean(axis=1, keepdims=True), np.ptp(x, axis=1, keepdims=True)
    powers = np.arange(min(4, x.shape[1]))
    basis = ((x - centre) / scale)[:, :, None] ** powers
    coefficients = (np.linalg.pinv(basis) @ y[:, :, None])[:, :, 0]
    start, end = (((limit[:, None] - centre) / scale) ** (powers + 1) for limit in (low, high))
    return np.asarray((scale * coefficients * (end - start) / (powers + 1)).sum(axis=1))
