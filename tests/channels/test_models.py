import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.markov import bad_states
from harness import GilbertElliott, InputError
from harness.plugins.registry import Registry
from traces import Trace

link = Registry.discover().channel
RANDOM = ["iid:loss=10%", "ge:loss=10%:burst=4", "ge:p=5%:r=20%:good=2%:bad=60%", "ge:p=0.7:r=0.8"]


@pytest.mark.parametrize("spec", [*RANDOM, "q15-20pct", "lossless", "onoff:keep=0"])
def test_more_packets_only_extend_the_answer(spec):
    longest = link(spec).losses(3, 2, 1, 25_000)
    for count in (0, 1, 777):
        assert np.array_equal(link(spec).losses(3, 2, 1, count), longest[:count])


@pytest.mark.parametrize("spec", [*RANDOM, "q15-20pct"])
@pytest.mark.parametrize("other", [(1, 0, 0), (0, 1, 0), (0, 0, 1)])
def test_seeds_trials_and_paths_are_uncorrelated(spec, other):
    channel = link(spec)
    assert abs(np.corrcoef(channel.losses(0, 0, 0, 10_000), channel.losses(*other, 10_000))[0, 1]) < 0.07


@pytest.mark.parametrize("spec", RANDOM)
def test_the_losses_are_as_described(spec):
    channel = link(spec)
    trace, model = Trace(channel.losses(0, 0, 0, 500_000)), channel.info.model
    assert (trace.loss_rate, trace.mean_burst) == pytest.approx((model.loss_rate, model.mean_burst), rel=0.03)


@pytest.mark.parametrize(("spec", "r"), [("ge:loss=10%:burst=4", 0.25), ("iid:loss=40%", 0.6)])
def test_burst_lengths_are_geometric(spec, r):
    bursts = Trace(link(spec).losses(0, 0, 0, 500_000)).bursts
    for length in range(1, 8):
        expected = sum(bursts.values()) * r * (1 - r) ** (length - 1)
        assert abs(bursts[length] - expected) < 4 * expected**0.5


def test_the_chain_starts_in_its_stationary_state():
    channel = link("ge:loss=30%:burst=50")
    first = [channel.losses(0, trial, 0, 1)[0] for trial in range(1000)]
    assert np.mean(first) == pytest.approx(0.3, abs=0.05)


@given(st.floats(0, 1), st.floats(0, 1), st.integers(0, 99))
def test_the_states_are_those_of_a_plain_loop(p, r, seed):
    model, uniform = GilbertElliott(p, r), np.random.default_rng(seed).random(200)
    states = [uniform[0] < model.bad_share]
    for u in uniform[1:]:
        states.append(u < (1 - r if states[-1] else p))
    assert bad_states(model, uniform).tolist() == states


def test_both_forms_print_every_parameter():
    assert link("ge:loss=3%:burst=4").info.summary.endswith(
        "loss=3%, burst=4, p=0.7732%, r=25%, good=0%, bad=100%"
    )
    assert "loss=10.71%" in link("ge:p=3%:r=25%").info.summary


@pytest.mark.parametrize(
    ("spec", "lost"),
    [
        ("lossless", 0),
        ("iid:loss=0", 0),
        ("iid:loss=100%", 500),
        ("ge:loss=0:burst=3", 0),
        ("ge:p=1%:r=0", 500),
    ],
)
def test_the_extremes(spec, lost):
    assert link(spec).losses(0, 0, 0, 500).sum() == lost
    assert link(spec).info.model.loss_rate == lost / 500


def test_onoff_keeps_whole_paths():
    channel = link("onoff:keep=0+2")
    assert [channel.losses(0, 5, path, 9).sum() for path in range(4)] == [0, 9, 0, 9]
    assert channel.info.model.loss_rate == 0
    assert not channel.channel.caveats(paths=4)
    assert "Path 2" in channel.channel.caveats(paths=2)[0]


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("ge:loss=3:burst=4", "ambiguous"),
        ("iid:loss=150%", "impossible"),
        ("iid", "needs a value"),
        ("ge:loss=3%", "loss and burst"),
        ("ge:loss=3%:burst=4:bad=0.5", "mixture"),
        ("ge:loss=3%:p=1%:r=9%", "mixture"),
        ("ge:loss=3%:burst=0.5", "at least 1"),
        ("ge:loss=80%:burst=2", "above 4"),
        ("ge:loss=100%:burst=2", "iid:loss=100%"),
        ("ge:p=0:r=0", "stationary"),
        ("onoff:keep=-1", "keep=0"),
    ],
)
def test_bad_parameters_are_refused(spec, reason):
    with pytest.raises(InputError, match=reason):
        link(spec)
