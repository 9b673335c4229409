import functools
import itertools
import math

import numpy as np
import pytest

from harness import GilbertElliott
from schemes.imvs import model
from schemes.imvs.model import Protection, Span, Structure
from schemes.imvs.simulation import draw_losses, simulate_unit
from schemes.imvs.ways import Load, Packing, ways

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
    span = Span(structure, 0, structure.frames)
    load = Load(14 * 900, tuple(500 * (frame % 10 > 0) for frame in range(span.stop)))
    table = ways(span, load, (Packing(channel, 900, 0, 0),), (3,))
    way = [table.protection(n) for n in range(table.size.size)].index(UNIT)
    simulated, goes_on = simulate_unit(
        span, UNIT, draw_losses(channel, 20000, UNIT.B, np.random.default_rng(0))
    )
    frames = (1 - table.broken[way]) * (span.stop - table.wrong[way])
    assert frames < simulated.mean() + 0.01 * span.stop  # bursts only make it pessimistic
    assert frames == pytest.approx(simulated.mean(), abs=error * span.stop)
    assert (1 - table.broken[way]) * (1 - table.unmended[way]) == pytest.approx(goes_on.mean(), abs=error)


@pytest.mark.parametrize("sources", [20, 300])
def test_the_failure_rate_of_one_block_against_simulation(sources):
    table = ways(Span(Structure(1, 1, 0), 0, 1), Load(sources, (0,)), (Packing(WWAN, 1, 0, 0),), (0,))
    way = np.argmax(table.broken < 0.05)
    packets = table.protection(way).B
    lost, codes = draw_losses(WWAN, 5000, packets, np.random.default_rng(0)), -(-packets // 256)
    failed = [(~lost[:, n::codes]).sum(axis=1) < len(range(n, sources, codes)) for n in range(codes)]
    assert table.broken[way] == pytest.approx(np.any(failed, axis=0).mean(), abs=0.015)


def test_a_span_that_straddles_a_dsc_frame_against_enumeration():
    span = Span(Structure(9, 3, 2), 2, 5)  # the residuals of frames 2 and 4; frame 3 mends the first
    frames, mended = model.given_motion(span, 1, 0.8)
    assert (span.reach, frames, mended) == pytest.approx((4, 0.8 + 1 + 0.8 + 0.8, 1))
