"""nack and frame-fec against closed forms, and their rules one by one on chosen losses."""

import functools
import math
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.stats import binom

from harness import Picture, Unpacker, split_varint
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.storage import memo
from harness.transport.route import Course, Timing
from harness.trial.call import Call
from harness.trial.weather import Weather
from schemes.realtime import Nack


@functools.cache
def prepared(scheme, deadline, frames):
    experiment = Experiment.of(
        schemes=scheme, deadline=deadline, frames=frames, size="48x32", rates=100, traces="lossless"
    )
    (cell,), known = make_plan(experiment).cells, {}
    with memo.using(known, learn=True):
        Call(cell, 20, Weather.calm(cell))
    return cell, known


def play(scheme, deadline="200ms", frames=8, forward=(), back=(), outage=None, delay=0.0):
    """A call at 25 frames a second with a round trip of 60 ms, which loses the packets of these numbers."""
    cell, known = prepared(scheme, deadline, frames)
    courses = [Course(np.isin(np.arange(2000), lost)) for lost in (forward, back)]
    timing = Timing(outages=outage and np.array([outage], float), delays=np.full(2000, delay))
    with memo.using(known, learn=False):
        return Call(cell, 20, Weather(replace(courses[0], timing=timing), courses[1]))


def correct(call):
    return [
        shown == meant for shown, meant in zip(call.shown["right"], call.reconstruction["right"], strict=True)
    ]


def times_of(call, number):
    """In ms, when a packet of nack was sent."""
    sent = ((*split_varint(packet.payload), time) for packet, time, _ in call.forward.log)
    return [round(1000 * time) for n, data, time in sent if n == number and data]


def key_requests(call):
    return [round(1000 * time) for packet, time, _ in call.back.log if packet.payload == b"K"]


@pytest.mark.parametrize("tries", [1, 2, 3])
def test_the_residual_loss_of_n_tries_is_p_to_the_n(tries):
    rng, sent, lacking = np.random.default_rng(tries), 0, 0
    scheme = f"nack:requests={tries - 1}:packet_bytes=100:first_key_wait=9s"
    for _ in range(60):
        log = play(scheme, "1s", forward=np.flatnonzero(rng.random(2000) < 0.4)).forward.log
        fates = [(*split_varint(packet.payload), arrival) for packet, _, arrival in log]
        sent += len({number for number, data, _ in fates if data})
        lacking += len({n for n, data, _ in fates if data} - {n for n, data, at in fates if data and at})
    low, high = binom.interval(0.999, sent, 0.4**tries)
    assert low <= lacking <= high < 1.35 * sent * 0.4**tries


@pytest.mark.parametrize("frame", [0, 3, 7])
def test_a_frame_lost_whole_is_found_out_one_frame_later_wherever_it_lies(frame):
    outage = (frame * 0.04 - 0.001, frame * 0.04 + 0.001)
    assert all(correct(play("nack", "130ms", outage=outage)))  # 40 + 30 + 30 + 30
    late = correct(play("nack", "129ms", outage=outage))
    assert late == [n != frame for n in range(8)]  # and the late packet mends the frames after it


def test_a_gap_is_reported_each_round_trip_ten_times():
    call = play("nack", "2s", outage=(0.079, 0.081), back=range(2000))
    asked = [round(1000 * time) for packet, time, _ in call.back.log if packet.payload.startswith(b"N")]
    assert asked == list(range(150, 750, 60))
    assert correct(call) == [True] * 2 + [False] * 6


def test_a_packet_is_not_resent_twice_in_a_round_trip():
    call = play("nack", forward=[0])
    call.sender.arrived(b"N\1\1")
    call.sender.arrived(b"N\1")
    assert len(times_of(call, 0)) == len(times_of(call, 1)) == 2


def test_a_packet_is_not_asked_for_again_while_it_waits_in_a_queue():
    call = play("nack", "1s", frames=24, outage=(0.799, 0.801), delay=0.1)
    resent = [packet.payload for packet, *_ in call.forward.log if packet.redundant and packet.needed]
    assert 0 < len(resent) <= 2 * len(set(resent))  # by the bare round trip it would be three times


def test_a_key_frame_is_asked_for_after_three_seconds_without_a_frame():
    call = play("nack:requests=0", frames=100, outage=(0.079, 0.081))
    assert key_requests(call) == [3070]  # frame 1 came at 70 ms
    assert correct(call) == [True] * 2 + [False] * 76 + [True] * 22


def test_a_lost_first_frame_does_not_wait_so_long():
    call = play("nack:requests=0", frames=12, outage=(-1, 0.001))
    assert key_requests(call) == [270]
    assert correct(call) == [False] * 8 + [True] * 4


def test_a_key_frame_is_granted_once_in_300_ms():
    port = Mock(clip=prepared("nack", "200ms", 8)[0].clip)
    sender, looks_back = Nack().sender(port, 40), []
    for frame in range(7):
        port.now = frame / 10
        sender.arrived(b"K")
        sender.captured(frame, dict.fromkeys(port.clip.components, Picture.grey(*port.clip.size)))
        looks_back.append(Unpacker().unpack(port.send.call_args.args[0].payload)[0][2])
    assert looks_back == [0, 1, 1, 0, 1, 1, 0]


def test_concealment_shows_what_arrived_and_a_late_packet_ends_the_error():
    scheme = "nack:conceal=true:packet_bytes=100"
    first = next(n for n, (packet, *_) in enumerate(play(scheme, "60ms").forward.log) if packet.needed == 3)
    call = play(scheme, "60ms", forward=[first])
    assert correct(call) == [n != 3 for n in range(8)]
    assert call.shown["right"][3] != call.shown["right"][2]


def blocks(call):
    """Each frame's counts of source and of parity packets."""
    marks = [(packet.needed, packet.redundant) for packet, *_ in call.forward.log]
    return [(marks.count((n, False)), marks.count((n, True))) for n in range(len(call.shown["left"]))]


def test_a_frame_fails_as_often_as_the_binomial_tail_says():
    scheme, rng = "frame-fec:packet_bytes=100", np.random.default_rng(0)
    ((source, parity),) = blocks(play(scheme, frames=1))
    assert parity == math.ceil(source / 5) > 2
    draws = rng.random((200, source + parity)) < 0.15
    failed = [not correct(play(scheme, frames=1, forward=np.flatnonzero(lost)))[0] for lost in draws]
    assert failed == list(draws.sum(axis=1) > parity)
    assert np.mean(failed) == pytest.approx(binom.sf(parity, source + parity, 0.15), abs=0.08)
    assert {parity for _, parity in blocks(play("frame-fec"))} == {2}


def references(call):
    """How far back each frame of frame-fec looks, read from its first packet."""
    firsts = [packet.payload for packet, *_ in call.forward.log if packet.payload[3] == 0]
    return [split_varint(payload[5:])[1][2] for payload in firsts]


@pytest.mark.parametrize(
    ("scheme", "outage", "back", "frozen", "looks_back"),
    [
        ("frame-fec", (0.079, 0.081), [], [2, 3, 4], [0, 1, 1, 1, 1, 4, 1, 1]),
        ("frame-fec", (0.079, 0.081), [0], [2, 3, 4, 5], [0, 1, 1, 1, 1, 1, 5, 1]),
        ("frame-fec", (0.079, 0.081), range(99), [2, 3, 4, 5, 6, 7], [0, 1, 1, 1, 1, 1, 1, 1]),
        ("frame-fec:references=3", (0.079, 0.081), [], [2, 3, 4], [0, 1, 1, 1, 1, 0, 1, 1]),
        ("frame-fec:references=4", (0.079, 0.081), [], [2, 3, 4], [0, 1, 1, 1, 1, 4, 1, 1]),
        ("frame-fec", (-1, 0.001), [], [0, 1, 2], [0, 1, 1, 0, 1, 1, 1, 1]),
    ],
)
def test_after_a_report_the_sender_predicts_from_what_the_receiver_has(
    scheme, outage, back, frozen, looks_back
):
    call = play(scheme, outage=outage, back=back)
    assert [frame for frame, right in enumerate(correct(call)) if not right] == frozen
    assert references(call) == looks_back


def test_a_frame_past_hope_is_reported_before_the_next_arrives():
    scheme = "frame-fec:packet_bytes=100"
    call = play(scheme, forward=range(blocks(play(scheme))[0][1] + 1))
    assert call.back.log[0][1] == pytest.approx(0.03)
    assert correct(call) == [False] * 2 + [True] * 6


@pytest.mark.parametrize(
    ("trace", "trials", "least", "most"),
    [
        ("onoff:keep=0", 1, 1, 1),
        ("iid:loss=100%", 1, 0, 0),
        ("link:kbps=0", 1, 0, 0),
        ("iid:loss=10%", 40, 0.9, 1),
    ],
)
def test_the_mean_rate_is_met_whatever_either_path_loses(run, trace, trials, least, most):
    options = {"deadline": "200ms", "size": "48x32", "frames": 6, "rates": 120}
    table = run(schemes="nack,frame-fec", traces=trace, trials=trials, **options).table
    assert list(table.rate_met) == [True] * 2 * trials
    assert table.groupby("scheme").correct_frames.mean().between(least, most).all()
