"""Section II-A of Lin et al.: the QP of each redundant B picture, in closed form."""

import math

from harness import Picture, mse

MAX_QP = 51


def propagation(later: int, alpha: float) -> float:
    """ψ of eq. 10: the sum of f[n] = exp(-αn) over the ``later`` P pictures that follow in the GOP."""
    return sum(math.exp(-alpha * n) for n in range(1, later + 1))


def step_ratio(qp_p: float, qp_b: float) -> float:
    """r of eq. 8: the ratio of the two quantiser steps, which double every 6 QP."""
    return float(2 ** ((qp_p - qp_b) / 6))


def mismatch(r: float, rho: float) -> float:
    """Eq. 8: the mismatch between the P and the B version, as a multiple of the B version's distortion."""
    return 1 + r * r - 2 * r * rho


def left_weight(r: float, rho: float, beta: float, later: int, alpha: float) -> float:
    """Eq. 13: w, for the reference view. ψ[i - 2] has one term more than ψ[i]."""
    return mismatch(r, rho) * (propagation(later, alpha) + beta * propagation(later + 1, alpha))


def right_weight(r: float, rho: float, beta: float, later: int, alpha: float) -> float:
    """Eq. 11: w', for the auxiliary view."""
    return mismatch(r, rho) * (1 - beta) * propagation(later, alpha)


def redundant_qp(qp_p: float, p: float, w: float) -> float:
    """Eq. 22: QP_B = QP_P - 3 log2(p (1 + w)), clipped to [QP_P, 51]."""
    return min(MAX_QP, max(qp_p, qp_p - 3 * math.log2(p * (1 + w)))) if p > 0 else MAX_QP


def allocate(qp_p: int, p: float, *, left: bool, rho: float, beta: float, later: int, alpha: float) -> int:
    """The whole QP_B that best satisfies eq. 22, whose weight depends on QP_B through r."""
    weight = left_weight if left else right_weight

    def error(qp_b: int) -> float:
        return abs(qp_b - redundant_qp(qp_p, p, weight(step_ratio(qp_p, qp_b), rho, beta, later, alpha)))

    return min(range(qp_p, MAX_QP + 1), key=error)


def error_correlation(original: Picture, first: Picture, second: Picture) -> float:
    """ρ of eq. 7: the correlation of two versions' luma errors, within [0, 1]."""
    p, b = mse(original, first), mse(original, second)
    product = (p + b - mse(first, second)) / 2  # since (e_p - e_b)² = e_p² + e_b² - 2 e_p e_b
    return min(1.0, max(0.0, product / math.sqrt(p * b))) if p * b else 1.0
