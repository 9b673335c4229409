import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from traces import TraceError


def by_time(*streams):
    return sorted((packet for stream in streams for packet in stream), key=lambda packet: packet[0])


def lost(capture):
    return np.flatnonzero(capture.trace.losses).tolist()


@pytest.mark.parametrize(
    ("numbers", "packets"),
    [
        ([65533, 65535, 65536, 65534, 65537], 5),
        ([1, 2, 2, 3], 3),
        ([*range(100), *range(110, 400), *range(100, 110), *range(400, 500)], 500),
        ([*range(100), *range(300, 500), *range(100, 300), *range(500, 600)], 600),
    ],
)
def test_wrapping_repeats_and_disorder_lose_nothing(build, read, numbers, packets):
    trace = read(build.stream(numbers)).trace
    assert (trace.packets, trace.lost, trace.warnings) == (packets, 0, ())


@given(st.integers(0, 2**16), st.floats(0, 0.9), st.sampled_from([0, 0.1, 1.5, 5]), st.integers(0, 99))
def test_the_losses_are_those_of_a_simulated_network(build, read, first, loss, jitter, seed):
    rng = np.random.default_rng(seed)
    losses = np.concatenate([[False], rng.random(600) < loss, [False]])
    numbers = (first + np.flatnonzero(~losses)).tolist()
    late = {n: jitter * rng.random() for n in numbers if n < first + 300}
    copies = build.stream(numbers, start=0.05)[::7]
    capture = read(by_time(build.stream(numbers, late=late, stamp=-9000)))
    assert capture.trace.losses.tolist() == losses.tolist()
    assert read(by_time(build.stream(numbers), copies)).trace.digest == capture.trace.digest


@pytest.mark.parametrize("again", [30_000, 3200, 1500, 1150, 1020, 500, 0])
def test_a_restart_is_a_new_segment(build, read, again):
    before = build.stream([n for n in range(1000, 1040) if n != 1020])
    after = build.stream([n for n in range(again, again + 50) if n != again + 7], start=1, stamp=123_456_789)
    capture = read(before + after, deadline=0.05)
    assert (capture.trace.packets, lost(capture), capture.chosen.restarts) == (90, [20, 47], 1)
    assert "restart" in capture.trace.warnings[0]


def test_a_leap_in_no_time_is_a_restart_even_if_the_clock_runs_on(build, read):
    trace = read(build.stream(range(50)) + build.stream(range(2500, 2550), start=1, stamp=90_000)).trace
    assert (trace.packets, trace.lost) == (100, 0)


@pytest.mark.parametrize("outage", [150, 2000, 9000])
def test_an_outage_that_both_clocks_confirm_is_lost(build, read, outage):
    trace = read(build.stream([*range(50), *range(50 + outage, 100 + outage)])).trace
    assert (trace.bursts, trace.warnings) == ({outage: 1}, ())


def test_the_longest_stream_is_named_and_another_can_be_chosen(build, read):
    packets = by_time(build.stream([1, 2, 4], ssrc=7), build.stream(range(9), ssrc=0xBEEF))
    capture = read(packets)
    assert [(stream.ssrc, stream.packets) for stream in capture.streams] == [(0xBEEF, 9), (7, 4)]
    assert "ssrc=0x0000BEEF" in capture.trace.warnings[0]
    for choice in ({"ssrc": 7}, {"stream": 2}):
        trace = read(packets, **choice).trace
        assert (trace.digits(), trace.warnings) == (b"0010", ())
    with pytest.raises(TraceError, match="1: 0x0000BEEF, 2: 0x00000007"):
        read(packets, ssrc=8)


def test_one_leg_of_a_relay_does_not_hide_the_losses_of_the_other(build, read):
    packets = by_time(build.stream(range(40)), build.stream([n for n in range(40) if n != 9], port=6000))
    assert "stream=1" in read(packets, ssrc=0xABCD1234).trace.warnings[0]
    assert (lost(read(packets, stream=1)), lost(read(packets, stream=2))) == ([], [9])


def test_a_stream_that_changes_its_route_and_returns_is_one(build, read):
    direct = build.stream([*range(20), *range(50, 70)])
    capture = read(by_time(direct, build.stream(range(21, 50), start=0.42, stamp=21 * 1800, port=6000)))
    assert (len(capture.streams), capture.trace.packets, lost(capture)) == (1, 70, [20])


@pytest.mark.parametrize(("clock", "kind"), [(90_000, 96), (48_000, 111), (44_100, 97), (8000, 0)])
def test_packets_beyond_the_deadline_are_lost(build, read, clock, kind):
    late = {0: 0.3, 30: 0.149, 40: 0.151, 50: 2.0, 60: 0.5}
    packets = build.stream([n for n in range(200) if n != 7], late=late, clock=clock, kind=kind, stamp=-5000)
    in_time = build.stream([60], start=1.2, stamp=60 * clock // 50 - 5000, kind=kind)
    assert lost(read(by_time(packets, in_time))) == [7]
    capture = read(by_time(packets, in_time), deadline=0.15)
    assert lost(capture) == [0, 7, 40, 50]
    assert f"3 packets lost by being over 150 ms late (clock {clock} Hz)" in capture.trace.origin


@pytest.mark.parametrize("drift", [-100e-6, 100e-6])
def test_an_hour_of_clock_drift_is_not_lateness(build, read, drift):
    times = np.arange(3600) * (1 + drift) + 0.2 * np.isin(np.arange(3600), [5, 3500])
    packets = [(time, build.ip(build.rtp(n, n * 90_000))) for n, time in enumerate(times)]
    assert lost(read(packets, deadline=0.15)) == [5, 3500]


def test_a_jump_of_the_rtp_clock_is_not_lateness(build, read):
    packets = build.stream(range(100)) + build.stream(range(100, 200), start=2, stamp=2**30, late={150: 0.2})
    assert lost(read(by_time(packets), deadline=0.15)) == [150]


def test_an_unusual_clock_must_be_given(build, read):
    packets = by_time(build.stream(range(100), clock=60_000, late={9: 0.2}))
    with pytest.raises(TraceError, match="clock=HZ"):
        read(packets, deadline=0.15)
    assert lost(read(packets, deadline=0.15, clock=60_000)) == [9]
    assert "Most packets" in read(packets, deadline=0.15, clock=90_000).trace.warnings[0]


def test_a_growing_queue_does_not_pass_for_a_slower_clock(shared, read):
    content = (shared / "captures" / "av_sll_heavy_loss.pcapng").read_bytes()
    with pytest.raises(TraceError, match="clock=HZ"):
        read(content, ssrc=0x1BC08C28, deadline=0.15)
