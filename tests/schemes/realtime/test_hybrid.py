"""hybrid's planner against brute force and simulation, and its two ends on chosen losses."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.storage import memo
from harness.transport.route import Course, Timing
from harness.trial.call import Call
from harness.trial.weather import Forecast, Weather
from schemes.realtime.hybrid import planning, sender
from schemes.realtime.hybrid.path import Path
from schemes.realtime.hybrid.rounds import round_costs
from schemes.realtime.hybrid.wire import COPIES, Label, Report

IID, BURSTS = "iid:loss=20%", "ge:loss=5%:burst=80ms"


@functools.cache
def prepared(trace, deadline="200ms", scheme="hybrid:period=1", rtt="60ms", size="48x32", rate=100):
    options = {"deadline": deadline, "rtt": rtt, "frames": 12, "size": size, "rates": rate, "traces": trace}
    plan = make_plan(Experiment.of(schemes=scheme, **options))
    (cell,), known = plan.cells, {}
    with memo.using(known, learn=True):
        Call(cell, 20, Weather.calm(cell))
    return cell, known, Forecast(cell, plan.links[cell.trace])


def play(setting, forward=(), back=(), outage=None, weather=None):
    """A call at 25 frames a second that loses the packets of these numbers."""
    cell, known, forecast = setting
    there, home = (Course(np.isin(np.arange(forecast.extent()[1]), lost)) for lost in (forward, back))
    there = replace(there, timing=Timing(outages=outage and np.array([outage], float)))
    with memo.using(known, learn=False):
        return Call(cell, 20, weather or Weather(there, home))


def wrong_frames(call):
    pairs = zip(call.shown["right"], call.reconstruction["right"], strict=True)
    return [frame for frame, (shown, meant) in enumerate(pairs) if shown != meant]


def sent(call, block):
    """In ms, when each packet of a block left."""
    labels = ((Label.split(packet.payload)[0], time) for packet, time, _ in call.forward.log)
    return [round(1000 * time) for label, time in labels if label.block == block]


def spent(call):
    return sum(len(packet.payload) + 40 for packet, *_ in call.forward.log)


@pytest.mark.parametrize("seed", range(4))
def test_the_rounds_cost_what_a_search_of_every_history_finds(seed):
    rng = np.random.default_rng(seed)
    (p, r, good, bad), share, most = rng.random(4), rng.random(), 3
    memories, stakes = rng.random(2) ** (seed % 2), rng.random(3) * [1, 10, 40]

    def moved(chance_of_bad):
        return [(0, 1 - chance_of_bad), (1, chance_of_bad)]

    @functools.cache
    def sending(j, n, state, d):
        total = n
        for states, losses in itertools.product(itertools.product((0, 1), repeat=n), repeat=2):
            chance = 1
            for before, now, lost in zip((state, *states), states, losses, strict=False):
                chance *= moved((p, 1 - r)[before])[now][1] * moved((good, bad)[now])[lost][1]
            total += chance * afterwards(j, (state, *states)[-1], max(0, d - losses.count(0)))
        return total

    def afterwards(j, state, d):
        if not d or j == 2:
            return stakes[j] * bool(d)
        options = []
        for later, n in itertools.product(range(j + 1, 3), range(d, most + 1)):
            bad_then = state
            for memory in memories[j:later]:
                bad_then = memory * bad_then + (1 - memory) * share
            options.append(
                stakes[j:later].sum() + sum(c * sending(later, n, s, d) for s, c in moved(bad_then))
            )
        return min(options)

    costs = round_costs((p, r, good, bad), share, memories, stakes, 2, most)
    for place in np.ndindex(costs.shape):
        assert costs[place] == pytest.approx(sending(*place))


def test_a_belief_is_the_distribution_of_simulated_losses():
    path = replace(Path.of(prepared(IID)[0].job()), chain=(0.1, 0.3, 0.05, 0.9), bad_share=0.25)
    rng, belief = np.random.default_rng(0), path.certain(4)
    bad, lacking = rng.random(50_000) < 0.25, 4
    for _ in range(5):
        belief, bad = path.after_packet(belief), rng.random(bad.size) < np.where(bad, 0.7, 0.1)
        lacking = np.maximum(0, lacking - (rng.random(bad.size) >= np.where(bad, 0.9, 0.05)))
    counts = np.bincount(5 * bad + lacking).reshape(2, 5)
    assert belief == pytest.approx(counts / bad.size, abs=0.005)
    assert path.after_report(belief, 3)[:, 3] == pytest.approx(counts[:, 3] / counts[:, 3].sum(), abs=0.03)


@pytest.mark.parametrize(("trace", "left"), [(IID, 0.01), (IID, 0.07), (BURSTS, 0.07), (BURSTS, 0.4)])
def test_the_expected_cost_of_a_stream_is_that_of_following_the_plan(trace, left):
    path, rng = replace(Path.of(prepared(trace)[0].job()), frame_bytes=2000), np.random.default_rng(1)
    expected, count, parity = planning.opening(path, 2000, 10, left, path.round_trip)
    size, (*_, good, bad) = planning.packet_bytes(path, 2000, count), path.chain
    stake = 10 * 2000 / size

    @functools.cache
    def answer(lacking, since, now):
        belief = path.after_pause(path.certain(lacking).sum(axis=0) * [[0], [1]], now - since)
        return planning.answer(path, belief, stake, left - now)

    def trial():
        now, lacking, packets, n, is_bad = 0, count, 0, count + parity, rng.random() < path.bad_share
        while True:
            losses = rng.binomial(n, path.loss_rate) if trace == IID else n * is_bad
            lacking, packets, since = lacking - n + losses, packets + n, now
            if lacking <= 0:
                return size * (packets + stake * max(0, math.ceil((now - left) / 0.04 - 1e-6)))
            wait = 0.06
            while wait:
                now += wait
                wait, n = answer(lacking, since, round(now, 9))
            is_bad = rng.random() < 0.05 + 0.95 * math.exp(-(now - since) / 0.076)

    costs = np.array([trial() for _ in range(20_000)])
    assert (good, bad) == (0, 1)
    assert costs.mean() == pytest.approx(
        expected, abs=4 * costs.std() / math.sqrt(costs.size) + 0.005 * expected
    )


def test_parity_goes_where_no_round_is_left_and_much_is_at_stake():
    path = Path.of(prepared(IID)[0].job())

    def extra(stake, left):
        return planning.answer(path, path.certain(6), stake, left)[1] - 6

    assert 0 == extra(100, 0.5) <= extra(100, 0.07) < extra(100, 0.01) < extra(10_000, 0.01)


def test_b_frames_take_the_time_that_resending_does_not_need():
    def period(trace, deadline):
        job = prepared(trace, deadline)[0].job()
        return planning.best_period(Path.of(job), job.max_delay + 1)

    assert period(IID, "100ms") < period("lossless", "100ms") == 2
    assert 1 < period(IID, "400ms") < period("lossless", "400ms") == 10


def test_without_loss_nothing_is_redundant():
    call = play(prepared("lossless", scheme="hybrid"))
    assert wrong_frames(call) == []
    assert not any(packet.redundant for packet, *_ in call.forward.log)


@pytest.mark.parametrize("frame", [0, 5, 11])
def test_a_frame_that_is_lost_whole_is_resent_after_one_round_trip(frame):
    call = play(prepared("lossless", "100ms"), outage=(0.04 * frame - 0.001, 0.04 * frame + 0.001))
    assert set(sent(call, frame)) == {40 * frame, 40 * frame + 60}
    assert wrong_frames(call) == []


def test_a_report_of_loss_survives_the_loss_of_its_other_copies():
    call = play(prepared("lossless", "100ms"), outage=(-1, 0.001), back=range(COPIES - 1))
    assert wrong_frames(call) == []


def test_in_a_burst_tries_come_at_the_last_calls_and_late_ones_mend_what_follows():
    call = play(prepared(BURSTS, "100ms"), outage=(0.19, 0.3))
    assert sent(call, 5)[0] == 200
    assert {270} < set(sent(call, 5)) - {200} <= {270, 310, 350}
    assert wrong_frames(call) in ([5], [5, 6])


def test_a_stream_of_several_blocks_is_restored(monkeypatch):
    monkeypatch.setattr(sender, "MOST_SOURCES", 2)
    call = play(prepared("lossless", "1s", "hybrid:period=8", size="128x96"), forward=range(0, 60, 3))
    assert max(Label.split(packet.payload)[0].part for packet, *_ in call.forward.log) >= 2
    assert wrong_frames(call) == []


def test_without_feedback_it_turns_to_parity():
    setting = prepared(IID, "400ms")
    weathers = [setting[2].trial(n) for n in range(10)]
    deaf = [replace(each, back=Course(np.ones_like(each.back.lost))) for each in weathers]
    calls = [play(setting, weather=weather) for weather in deaf]
    assert sum(not wrong_frames(call) for call in calls) >= 8  # unprotected, 0.8 ** 12 of them at most


def test_on_a_dead_path_repairs_stay_within_their_allowance():
    setting = prepared(IID, "5s")
    call = play(setting, outage=(-1, 99))
    assert spent(call) - spent(play(setting)) < 2.1 * 100 * 125 * (setting[0].seconds + 1)
    assert Report.unpack(call.back.log[-1][0].payload).expected == 0


def test_behind_a_queue_a_slow_packet_is_probed_for_and_not_resent():
    setting = prepared("link:kbps=1000", "1s")
    lost = Weather.calm(setting[0]).forward.lost
    stalled = Course(lost, Timing(chances_ms=np.arange(700, 2000)))
    call = play(setting, weather=Weather(stalled, Course(lost)))
    repairs = [packet.payload for packet, *_ in call.forward.log if packet.redundant]
    assert repairs
    assert max(map(len, repairs)) == 1
    assert wrong_frames(call) == []
    last = len(play(setting).forward.log) - 1
    assert wrong_frames(play(setting, forward=[last])) == []


def test_before_a_bottleneck_it_begins_coarsely_enough_to_be_in_time():
    narrow, free = (prepared(trace, "100ms", size="128x96") for trace in ("link:kbps=500", "lossless"))
    call = play(narrow, weather=narrow[2].trial(0))
    first = [packet for packet, *_ in play(free).forward.log if packet.needed == 0]
    assert sum(len(packet.payload) for packet in first) > 500 * 125 * 0.07
    assert 0 not in wrong_frames(call)
