"""Planned risks against enumeration, the binomial tail and simulation."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom

from harness import GilbertElliott, parity_for
from harness.plugins.parity import failure_chances, plan_block
from harness.transport import reed_solomon
from harness.transport.blocks import block_packets
from harness.transport.packets import MAX_PAYLOAD_BYTES

BURSTY = GilbertElliott(p=0.1 / 0.9 / 4, r=1 / 4)


def chance_of(pattern, chain):
    state = np.array([1 - chain.bad_share, chain.bad_share])
    loses = np.array([chain.good, chain.bad])
    for lost in pattern:
        state = (state * (loses if lost else 1 - loses)) @ [[1 - chain.p, chain.p], [chain.r, 1 - chain.r]]
    return state.sum()


def simulate(chain, trials, count):
    rng = np.random.default_rng(0)
    lost = [rng.random(trials) < chain.bad_share]
    for _ in range(count - 1):
        lost.append(rng.random(trials) < np.where(lost[-1], 1 - chain.r, chain.p))
    return np.array(lost).T


@pytest.mark.parametrize("chain", [BURSTY, GilbertElliott(0.05, 0.3, good=0.02, bad=0.7)])
def test_the_chance_of_failure_is_that_of_all_patterns_with_too_many_losses(chain):
    for sources, parity in [(1, 0), (1, 3), (4, 0), (4, 2), (5, 4)]:
        patterns = itertools.product((0, 1), repeat=sources + parity)
        expected = sum(chance_of(pattern, chain) for pattern in patterns if sum(pattern) > parity)
        assert failure_chances(chain, sources)[parity] == pytest.approx(expected)


@pytest.mark.parametrize(("sources", "loss"), [(1, 0.5), (20, 0.03), (150, 0.2), (250, 0.1), (1001, 0.05)])
def test_independent_losses_get_the_least_parity_that_the_binomial_tail_allows(sources, loss):
    def risk(parity):
        n = sources + parity
        codes = [range(first, n, -(-n // 256)) for first in range(-(-n // 256))]
        spare = [sum(index >= sources for index in code) for code in codes]
        return 1 - binom.cdf(spare, [len(code) for code in codes], loss).prod()

    parity = parity_for(GilbertElliott.independent(loss), sources, 0.001)
    assert risk(parity) <= 0.001 < risk(parity - 1)


@pytest.mark.parametrize("sources", [30, 230, 700])
def test_real_blocks_on_bursts_fail_no_more_often_than_planned(sources):
    parity = parity_for(BURSTY, sources, 0.1)
    n, trials = sources + parity, 20_000
    lost, codes = simulate(BURSTY, trials, n), -(-n // 256)
    failed = np.any(
        [(~lost[:, j::codes]).sum(axis=1) < len(range(j, sources, codes)) for j in range(codes)], 0
    )
    assert (0.08 if codes == 1 else 0.04) < failed.mean() < 0.105  # interleaved codes fail together
    for trial in [*np.flatnonzero(failed)[:3], *np.flatnonzero(~failed)[:3]]:
        arrived = dict.fromkeys(np.flatnonzero(~lost[trial]).tolist(), b"\0")
        assert (None in reed_solomon.recover(arrived, sources, n)) == failed[trial]


def test_no_parity_is_sent_where_none_can_help():
    for loss in (0, 1):
        assert parity_for(GilbertElliott.independent(loss), 300, 0.001) == 0
        assert plan_block(GilbertElliott.independent(loss), 0, 14_000, 40, None) == (10, 0, loss)
    with pytest.raises(ValueError, match="a packet or more"):
        parity_for(BURSTY, 0, 0.1)


@pytest.mark.parametrize("length", [300, 9000])
def test_the_packet_size_is_the_cheapest_for_the_risk(length):
    def cost(sources, parity):
        return sum(len(packet.payload) + 40 for packet in block_packets(0, [bytes(length)], sources, parity))

    plan = plan_block(BURSTY, 0, length, 40, 0.01)
    rivals = [cost(sources, parity_for(BURSTY, sources, 0.01)) for sources in range(7, 120, 3)]
    assert plan.risk <= 0.01
    assert cost(plan.sources, plan.parity) <= min(rivals)


@pytest.mark.parametrize("length", [1, 1450, 1460, 372_000, 1_000_000])
def test_packets_fit_a_datagram(length):
    plan = plan_block(GilbertElliott.independent(0.01), 200, length, 40, None)
    packets = block_packets(200, [bytes(length)], plan.sources, plan.parity)
    assert max(len(packet.payload) for packet in packets) <= MAX_PAYLOAD_BYTES
