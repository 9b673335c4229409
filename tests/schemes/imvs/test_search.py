import dataclasses
import itertools
import math

import numpy as np
import pytest

from harness import GilbertElliott
from schemes.imvs.model import Span, Structure
from schemes.imvs.protection import Channel, protect
from schemes.imvs.search import Freedom, all_structures, plan
from schemes.imvs.simulation import draw_losses, simulate_gop
from schemes.imvs.sizes import Damage, Sizes
from schemes.imvs.ways import Packing, ways

SIZES = Sizes(5000, 100, 900, {0: 1100, 1: 1200, 2: 1300}, {0: 2000, 1: 2100, 2: 2200})
DAMAGE = Damage(opening=300, motion=50, residual=5, whole=40000)


def channel_of(loss, budget=math.inf, span=6, **options):
    return Channel((Packing(GilbertElliott.independent(loss), 500, 0, 47),), span, budget, **options)


def search(channel, units=3, sizes=SIZES, openings=(0, 1, 2)):
    structures = all_structures(6, (0, 1, 2))
    later = [Freedom(channel, structures, openings)] * (units - 1)
    return plan([Freedom(channel, structures, [None]), *later], sizes)


def test_nothing_is_spent_on_drift_without_loss():
    choices = search(channel_of(0, 14000))
    assert [choice.structure for choice in choices] == [Structure(6, 6, 0)] * 3
    assert choices[0].frames == pytest.approx(18)


@pytest.mark.parametrize("budget", [12000, 14000])
def test_the_search_equals_brute_force_and_its_forecast_comes_true(budget):
    channel = channel_of(0.2, budget)
    choices = search(channel, units=2)

    def options(opening):
        for block, k in itertools.product((6, 3, 2), SIZES.unified):
            span = Span(Structure(6, block, k), 0, 6)
            table = ways(span, SIZES.load(span, opening), channel.packings, range(block))
            whole = (1 - table.broken) * (table.size <= budget)
            if k < block:
                yield k, whole * (6 - table.wrong), whole * (1 - table.unmended)

    last = {k: max(frames.max() for _, frames, _ in options(k)) for k in SIZES.unified}
    best = max((frames + survival * last[k]).max() for k, frames, survival in options(None))
    assert choices[0].frames == pytest.approx(best, rel=1e-3)
    assert all(choice.size <= budget for choice in choices)
    lost = draw_losses(channel.packings[0].losses, 20000, 80, np.random.default_rng(0))
    assert 12 * simulate_gop(choices, lost).mean() == pytest.approx(best, abs=0.1)


def test_an_i_frame_is_chosen_where_a_unified_frame_saves_too_little():
    channel, free = channel_of(0.05, damage=DAMAGE, price=0.01), (None, 0, 1, 2)
    assert None not in [choice.opening for choice in search(channel, openings=free)[1:]]
    dear = dataclasses.replace(SIZES, unified={0: 4950, 1: 4960, 2: 4970})
    assert [choice.opening for choice in search(channel, sizes=dear, openings=free)] == [None] * 3


def test_more_at_stake_buys_more_parity():
    channel, structure = channel_of(0.1, damage=DAMAGE, price=0.01), Structure(6, 6, 0)
    loads = [SIZES.load(Span(structure, 0, 6), None)]
    alone, first = (protect(channel, structure, None, loads, later) for later in (0, 100))
    assert first.size > alone.size > loads[0].total


def test_spans_share_a_budget_nearly_as_brute_force_does():
    channel, structure = channel_of(0.1, 14500, span=3), Structure(6, 6, 0)
    spans = structure.spans(3)
    loads = [SIZES.load(span, None) for span in spans]
    choice = protect(channel, structure, None, loads, 0)
    a, b = (ways(span, load, channel.packings, (0,)) for span, load in zip(spans, loads, strict=True))
    wrong = np.add.outer(6 * a.broken, 3 * b.broken)[np.add.outer(a.size, b.size) <= channel.budget]
    assert choice.size <= channel.budget
    assert choice.cost < 1.1 * wrong.min()
