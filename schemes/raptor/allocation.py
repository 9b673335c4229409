"""Choosing source rates and parity ratios (section 7). Rates are per GOP."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schemes.raptor.encoder_model import LayerModel
from schemes.raptor.layers import WEIGHTS, Floats
from schemes.raptor.loss_model import loss_distortion

_REACH = 1.25  # how far beyond its samples the encoder's model is trusted, as a factor on rates


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Eq. 21 for one clip and channel. Arrays have a value for each layer.

    Attributes:
        losses: N_MB·D_MBprop, the distortion of losing a whole layer.
        symbol: The mean length of a source symbol, N_bits in the paper.
        source_cost, repair_cost: What a source and a repair packet take of ``budget``. In the paper both
            equal ``symbol``.
        sampled: (n, layers): the rates to which the models were fitted.
        spans: The blocks that each of the layers L and R has in a GOP. In the paper, one.
    """

    models: Sequence[LayerModel]
    losses: Floats
    p: float
    budget: float
    symbol: Floats
    source_cost: Floats
    repair_cost: Floats
    sampled: Floats
    spans: int = 1

    def sources(self, rates: Floats) -> Floats:
        """N_i, the source symbols in a block of each layer."""
        return np.asarray(rates / self.symbol / [1, self.spans, self.spans])

    def distortion(self, rates: Floats, rho: Floats) -> float:
        """Eq. 22: D_tot."""
        encoder = [model.distortion(rates) for model in self.models]
        loss = list(map(loss_distortion, self.sources(rates), rho, itertools.repeat(self.p), self.losses))
        return float(WEIGHTS @ np.add(encoder, loss))

    def cost(self, rates: Floats, rho: Floats) -> float:
        """The left side of the constraint in eq. 21, Σ (1 + ρ)·R, with the packets' headers."""
        return float(rates / self.symbol @ (self.source_cost + rho * self.repair_cost))


def allocate(problem: Problem) -> tuple[Floats, Floats]:
    """Eq. 21 by sequential quadratic programming: each layer's rate R and parity ratio ρ.

    Eq. 5 is flat in ρ until N_r reaches N_i, so a layer gets either no parity or at least that much, and no
    gradient leads from one case to the other. Each combination is solved. If the budget is beyond the reach
    of the samples, the nearest of them is returned.
    """
    choices = [(False, True) if 0 < problem.p < 1 and rate else (False,) for rate in problem.sampled[0]]
    solutions = [_solve(problem, np.array(protected)) for protected in itertools.product(*choices)]
    if feasible := [pair for pair in solutions if abs(problem.cost(*pair) / problem.budget - 1) < 0.01]:
        return min(feasible, key=lambda pair: problem.distortion(*pair))
    none = np.zeros(3)
    return min(problem.sampled, key=lambda rates: abs(problem.cost(rates, none) - problem.budget)), none


def _solve(problem: Problem, protected: Floats) -> tuple[Floats, Floats]:
    """The variables, for their like scale, are the rates' logarithms and tenths of N_r - N_i."""
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

    present = problem.sampled[0] > 0
    logs, reach = np.log(np.maximum(problem.sampled, 1)), np.log(_REACH)

    def unpack(x: Floats) -> tuple[Floats, Floats]:
        n_i = problem.sources(np.exp(x[:3]))
        rho = (1 + 10 * x[3:] / n_i) / max(1e-9, 1 - problem.p) - 1  # eq. 6
        return np.exp(x[:3]) * present, np.where(protected, rho, 0.0)

    # The layers' rates also keep to the proportions that were sampled.
    pairs = np.array([[1, 0, -1], [0, 1, -1], [1, -1, 0]]) * present
    pairs = pairs[pairs.sum(axis=1) == 0]
    ratios = logs @ pairs.T
    start = np.concatenate([logs.mean(axis=0), [0.8] * 3])
    unit = max(1.0, float(WEIGHTS @ [model.distortion(unpack(start)[0]) for model in problem.models]))

    def objective(x: Floats) -> float:
        return float(np.log(max(1e-9, 1 + problem.distortion(*unpack(x)) / unit)))

    limits: list[NonlinearConstraint | LinearConstraint] = [
        NonlinearConstraint(lambda x: np.log(problem.cost(*unpack(x)) / problem.budget), 0, 0),
        LinearConstraint(np.pad(pairs, [(0, 0), (0, 3)]), ratios.min(0) - reach, ratios.max(0) + reach),
    ]
    result = minimize(
        objective,
        start,
        method="SLSQP",
        bounds=Bounds([*logs.min(axis=0) - reach, 0, 0, 0], [*logs.max(axis=0) + reach, 10, 10, 10]),
        constraints=limits,
        options={"ftol": 1e-9, "maxiter": 100},
    )
    return unpack(result.x)


def spread_equally(rates: Floats, rho: Floats, layers: Sequence[int]) -> Floats:
    """The baselines of section 7.1: the same parity, Σ ρ·R, at one ratio over some layers alone."""
    chosen = np.isin(np.arange(len(rates)), layers)
    return np.asarray(chosen * (rho @ rates) / (chosen @ rates))
