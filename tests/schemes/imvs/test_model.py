import dataclasses
import functools
import itertools
import math

import numpy as np
import pytest

from harness import GilbertElliott
from schemes.imvs import model, search
from schemes.imvs.model import Protection, Structure
from schemes.imvs.search import Channel, Sizes
from schemes.imvs.simulation import draw_losses, simulate_unit

WWAN = GilbertElliott(p=0.01, r=0.15, good=0.05, bad=0.8)
UNIT = Protection(M=14, F=5, G=3, r=5, f=1, rho=3)


def exactly(n, p, q):
    """Eqs. 2 and 3 as printed: R(m, n) for every m."""

    @functools.cache
    def R(m, n):
        if m == 0:
            return q * (1 - p) ** (n - 1) if n else 1.0
        gaps = (q * (1 - p) ** (i - 1) * p if i else 1 - q for i in range(n - m + 1))
        return sum(gap * R(m - 1, n - i - 1) for i, gap in enumerate(gaps))

    return np.array([R(m, n) for m in range(n + 1)])


@pytest.mark.parametrize("n", [0, 1, 12, 13])
def test_the_closed_form_equals_the_recursion_of_the_paper(n):
    p, q = 0.1, 0.3
    expected = (p * exactly(n, p, q) + q * exactly(n, q, p)[::-1]) / (p + q)
    np.testing.assert_allclose(model.losses(GilbertElliott(p, q), n), expected, atol=1e-12)


def test_equations_5_7_and_8_against_simulation():
    assert WWAN.loss_rate == pytest.approx(0.0969, abs=1e-4)
    lost = draw_losses(WWAN, 20000, UNIT.B, np.random.default_rng(0))
    assert model.alpha(WWAN, UNIT) == pytest.approx(np.mean(lost.sum(axis=1) <= 8), abs=0.01)
    assert model.delta(WWAN, UNIT) == pytest.approx(np.mean(lost[:, ::2].sum(axis=1) <= 5), abs=0.02)
    assert model.phi(WWAN, UNIT) == pytest.approx(np.mean(lost[:, ::6][:, :6].sum(axis=1) <= 1), abs=0.03)


def test_equation_9_against_enumeration():
    cases = [case for case in itertools.product((0.8, 0.2), repeat=5) if 1 <= case.count(0.2) <= 2]
    assert model.eta(0.8, 5, 2) == pytest.approx(sum(map(math.prod, cases)))


@pytest.mark.parametrize(("channel", "error"), [(GilbertElliott.independent(0.1), 0.01), (WWAN, 0.13)])
@pytest.mark.parametrize("structure", [Structure(30, 10, 3), Structure(30, 10, 0), Structure(28, 10, 9)])
def test_the_refined_model_against_simulation(channel, error, structure):
    lost = draw_losses(channel, 20000, UNIT.B, np.random.default_rng(0))
    simulated, goes_on = simulate_unit(structure, UNIT, lost)
    frames, survival = model.outcome("refined", channel, structure, UNIT)
    assert frames < simulated.mean() + 0.01 * structure.frames  # bursts only make it pessimistic
    assert frames == pytest.approx(simulated.mean(), abs=error * structure.frames)
    assert survival == pytest.approx(goes_on.mean(), abs=error)


SIZES = Sizes(5000, 100, 900, {0: 1100, 1: 1200, 2: 1300}, {0: 2000, 1: 2100, 2: 2200})


def plan(losses, budget, units=3):
    channel = Channel(losses, "refined", budget, room=500, overhead=47)
    return channel, search.plan([(6, channel, 1.0)] * units, SIZES)


def test_nothing_is_spent_on_drift_without_loss():
    _, choices = plan(GilbertElliott.independent(0), 14000)
    assert [choice.structure for choice in choices] == [Structure(6, 6, 0)] * 3
    assert choices[0].frames == pytest.approx(18)


@pytest.mark.parametrize("budget", [13000, 14000])
def test_the_search_equals_brute_force(budget):
    channel, choices = plan(GilbertElliott.independent(0.2), budget, units=2)
    assert choices[0].structure.k > 0

    def options(opening):
        for block, k in itertools.product((6, 3, 2), SIZES.unified):
            structure = Structure(6, block, k)
            for rho in range(1, block) if k < block else ():
                for protection in channel.protections(SIZES.load(structure, opening), rho):
                    yield k, *model.outcome("refined", channel.losses, structure, protection)

    last = {k: max(frames for _, frames, _ in options(k)) for k in SIZES.unified}
    best = max(frames + survival * last[k] for k, frames, survival in options(None))
    assert choices[0].frames == pytest.approx(best, rel=1e-3)


def test_parity_fills_the_budget_of_equation_1():
    channel = Channel(WWAN, "refined", 20000, room=500, overhead=47)
    protections = list(channel.protections(search.Load(5000, (1500, 1500)), 1))
    assert [(p.M, p.G, p.r, p.B) for p in protections] == [(10, 2, 3, 20000 // 547)] * 11
    assert not list(dataclasses.replace(channel, budget=8000).protections(search.Load(5000, (3000,)), 1))


def test_the_source_gets_what_nearly_always_arrives():
    channel = Channel(WWAN, "refined", 37 * 547, room=500, overhead=47)
    arrived = 1 - draw_losses(WWAN, 20000, 37, np.random.default_rng(0)).mean(axis=1)
    assert channel.source_share(0.1) == pytest.approx(np.quantile(arrived, 0.1), abs=0.03)
    assert dataclasses.replace(channel, losses=GilbertElliott.independent(0)).source_share(0) == 1
