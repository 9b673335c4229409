import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import GilbertElliott
from traces import PUBLISHED, Fit, Trace, fit_gilbert_elliott, read_pattern, stand_in
from traces.fit import _log_likelihood


def simulate(chain, packets):
    losses, bad = [], False
    for move, emit in np.random.default_rng(1).random((packets, 2)).tolist():
        bad = move >= chain.r if bad else move < chain.p
        losses.append(emit < (chain.bad if bad else chain.good))
    return Trace(np.array(losses))


@pytest.mark.parametrize(
    "chain", [Fit(0.01, 0.25), Fit(0.1, 0.9), Fit(0.02, 0.2, 0.01, 0.7), Fit(0.005, 0.02, 0.02, 0.3)]
)
def test_the_fit_recovers_known_parameters(chain):
    assert fit_gilbert_elliott(simulate(chain, 300_000)) == pytest.approx(chain, rel=0.15)


def test_the_likelihood_is_that_of_the_forward_algorithm():
    p, r, good, bad = chain = Fit(0.1, 0.3, 0.05, 0.8)
    losses = simulate(chain, 8 * 37).losses
    forward = np.array([r, p]) / (p + r)
    for lost in losses:
        forward = (forward * ([good, bad] if lost else [1 - good, 1 - bad])) @ [[1 - p, p], [r, 1 - r]]
    found = _log_likelihood(np.array(chain)[:, None], np.packbits(losses))
    assert found == pytest.approx([math.log(forward.sum())])


def test_no_loss_and_total_loss():
    assert fit_gilbert_elliott(Trace(np.zeros(100))) == (0, 1, 0, 1)
    assert fit_gilbert_elliott(Trace(np.ones(100))) == (1, 0, 0, 1)


@given(st.lists(st.tuples(st.integers(1, 90), st.integers(1, 30)), min_size=1, max_size=12))
def test_the_fit_keeps_the_loss_rate_and_the_mean_burst(runs):
    trace = Trace(np.repeat([False, True] * len(runs), np.ravel(runs)))
    fit = fit_gilbert_elliott(trace)
    model = GilbertElliott(*fit)
    assert all(0 <= value <= 1 for value in fit)
    assert (model.loss_rate, model.mean_burst) == pytest.approx((trace.loss_rate, trace.mean_burst))


@pytest.mark.parametrize("name", PUBLISHED)
def test_an_original_and_its_stand_in_fit_alike(shared, name):
    original = read_pattern(shared / "q15" / f"{name[4:-3]}.dat")
    one, other = (GilbertElliott(*fit_gilbert_elliott(trace)) for trace in (original, stand_in(name)))
    assert (one.loss_rate, one.mean_burst) == pytest.approx((other.loss_rate, other.mean_burst), rel=2e-3)
