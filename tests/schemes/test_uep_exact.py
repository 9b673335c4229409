import itertools

import numpy as np
import pytest
from scipy.stats import binom

from harness import GilbertElliott
from harness.transport.raptor import repair_symbols, restore_symbols
from schemes.raptor.exact.residual import failure_curve, residuals

HIDDEN = GilbertElliott(p=0.05, r=0.3, good=0.02, bad=0.7)
IDEAL = np.zeros((1, 2))
SMALL = {"size": "128x96", "frames": 12, "rates": 400}


def transitions(chain):
    return np.array([[1 - chain.p, chain.p], [chain.r, 1 - chain.r]])


def probability(chain, losses):
    state = np.array([1 - chain.bad_share, chain.bad_share])
    for lost in losses:
        drops = np.array([chain.good, chain.bad])
        state = state @ transitions(chain) * (drops if lost else 1 - drops)
    return state.sum()


def test_residuals_agree_with_every_pattern_of_a_small_block():
    chance, share = residuals(HIDDEN, 6, 4, IDEAL)
    for repairs in range(5):
        failing = [x for x in itertools.product([0, 1], repeat=6 + repairs) if sum(x) > repairs]
        assert chance[repairs] == pytest.approx(sum(probability(HIDDEN, x) for x in failing))
        assert share[repairs] == pytest.approx(sum(probability(HIDDEN, x) * np.mean(x[:6]) for x in failing))


def test_independent_losses_give_the_binomial():
    chance, _ = residuals(GilbertElliott.independent(0.1), 1000, 160, IDEAL)
    repairs = np.arange(len(chance))
    assert chance == pytest.approx(binom.sf(repairs, 1000 + repairs, 0.1), abs=1e-9)


def test_residuals_agree_with_the_real_decoder_on_a_simulated_channel():
    rng, sources = np.random.default_rng(0), [b"x"] * 60
    symbols = sources + repair_symbols(sources, 14)
    bad, losses = rng.random(3000) < HIDDEN.bad_share, []
    for _ in symbols:
        bad = rng.random(3000) < np.where(bad, 1 - HIDDEN.r, HIDDEN.p)
        losses.append(rng.random(3000) < np.where(bad, HIDDEN.bad, HIDDEN.good))
    left = []
    for trial in np.transpose(losses):
        arrived = [None if lost else symbol for lost, symbol in zip(trial, symbols, strict=True)]
        left.append(restore_symbols(arrived[:60], arrived[60:]).count(None) / 60)
    chance, share = residuals(HIDDEN, 60, 14)
    assert chance[14] == pytest.approx(np.mean(np.array(left) > 0), rel=0.15)
    assert 1 < share[14] / np.mean(left) < 1.25  # even below K symbols the real decoder restores a few


@pytest.mark.parametrize("stride", [1, 2, 5])
def test_interleaving_is_a_power_of_the_chain(stride):
    expected = np.linalg.matrix_power(transitions(HIDDEN), stride)
    assert transitions(HIDDEN.seen_every(stride)) == pytest.approx(expected)


def test_repetition_never_fails_and_larger_blocks_need_a_surplus():
    assert not failure_curve(1).any()
    assert 0.6 < failure_curve(32)[0, 0] < 0.9
    assert 0 < failure_curve(32)[10, 0] < 0.01


def test_it_beats_the_paper_on_bursts_with_the_same_delay(run):
    table = run(schemes=["uep-exact", "uep-raptor"], traces="ge:loss=10%:burst=4", trials=60, **SMALL).table
    ours, theirs = (
        table[table.scheme == name].mean(numeric_only=True) for name in ("uep-exact", "uep-raptor")
    )
    assert ours.psnr > theirs.psnr + 0.5
    assert ours.kbps == pytest.approx(theirs.kbps, rel=0.03)
    assert ours.fec_delay_ms == theirs.fec_delay_ms


def test_bursts_and_caution_buy_more_parity(run):
    traces = ["iid:loss=10%", "ge:loss=10%:burst=4"]
    table = run(schemes=["uep-exact", "uep-exact:cautious=true"], traces=traces, trials=1, **SMALL).table
    parity = table.pivot_table("redundancy_kbps", "scheme", "trace")
    assert (parity[traces[1]] > parity[traces[0]]).all()
    assert (parity.loc["uep-exact:cautious=true"] >= parity.loc["uep-exact"]).all()


def test_the_rate_is_met_where_one_packet_is_a_fifth_of_it(run):
    table = run(
        schemes="uep-exact", traces="iid:loss=50%", size="128x96", frames=13, rates=[50, 60, 70]
    ).table
    assert table.packets_sent.max() < 12
    assert table.rate_met.all()


def test_choices_can_be_fixed_and_interleaving_helps_separate_blocks(run):
    fixed = "uep-exact:blocks=i+l+r:slice_bytes=500:symbol_bytes=100"
    results = run(schemes=[fixed, f"{fixed}:interleave=false"], traces="ge:loss=10%:burst=4", **SMALL)
    free, plain = (cell["details"] for cell in sorted(results.manifest["cells"], key=lambda c: c["scheme"]))
    assert [free[key] for key in ("blocks", "slice_bytes", "symbol_bytes")] == ["i+l+r", 500, 100]
    assert (free["interleaved"], plain["interleaved"]) == ("yes", "no")
    assert free["planned_psnr"] > plain["planned_psnr"]
    assert results.table.rate_met.all()
