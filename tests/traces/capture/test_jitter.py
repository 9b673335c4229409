import numpy as np
import pytest

from harness.plugins.registry import Registry

PYRAMID = [0, *(start + n for start in range(0, 240, 4) for n in (4, 2, 1, 3))]


def video(build, evenly, *, lost=(), late=None, pieces=1):
    """B pictures at 25 Hz, sent one a frame time or as soon as they can be."""
    sent = range(len(PYRAMID)) if evenly else np.maximum.accumulate(PYRAMID)
    packets = [
        (slot / 25 + (late or {}).get(n, 0), build.ip(build.rtp(n * pieces + piece, 3600 * frame - 9000)))
        for n, (frame, slot) in enumerate(zip(PYRAMID, sent, strict=True))
        for piece in range(pieces)
        if n not in lost
    ]
    return sorted(packets, key=lambda packet: packet[0])


@pytest.mark.parametrize("evenly", [True, False])
@pytest.mark.parametrize("pieces", [1, 3])
def test_b_pictures_are_no_jitter_and_hide_none(build, read, evenly, pieces):
    late = {50: 0.03, 101: 0.2, 203: 0.007}
    trace = read(video(build, evenly, late=late, pieces=pieces)).trace
    assert trace.delays == pytest.approx([late.get(n // pieces, 0) for n in range(241 * pieces)], abs=1e-4)


@pytest.mark.parametrize("lost", [{41}, {42}, {43}, {44}, {0, 1}, {238, 239, 240}, set(range(62, 99))])
def test_lost_frames_do_not_shift_the_others(build, read, lost):
    assert read(video(build, True, lost=lost, pieces=2)).trace.delay_within(1) < 1e-4


def test_a_flawless_capture_with_b_pictures(shared, read):
    trace = read((shared / "cases" / "b_pictures.pcap").read_bytes(), deadline=0.1).trace
    assert (trace.packets, trace.lost, trace.delay_within(1)) == (241, 0, pytest.approx(0, abs=1e-5))


def channel(build, tmp_path, packets, options=""):
    (tmp_path / "call.pcap").write_bytes(build.pcap(sorted(packets)))
    return Registry.discover().channel(f"{tmp_path / 'call.pcap'}{options}")


def test_a_replayed_packet_keeps_its_delay_beside_its_fate(build, tmp_path):
    link = channel(build, tmp_path, build.stream([n for n in range(100) if n != 40], late={41: 0.08}))
    for trial in range(3):
        course = link.course(0, trial, 0, 250, 1.0)
        assert course.timing.delays[1:] == pytest.approx(0.08 * course.lost[:-1], abs=1e-4)
    assert not link.timed
    assert not link.caveats(0, 1, 1, 100, 0.1)


def test_an_unknown_clock_is_a_warning_only_under_a_deadline(build, tmp_path):
    packets = build.stream([n for n in range(100) if n != 40], clock=60_000, late={99: 0.2})
    link = channel(build, tmp_path, packets)
    assert link.losses(0, 0, 0, 100).sum() == 1
    assert not link.has_timing
    assert not link.info.warnings
    assert not link.caveats(0, 1, 1, 100)
    assert "clock=HZ" in link.caveats(0, 1, 1, 100, 0.1)[0]
    assert channel(build, tmp_path, packets, ":clock=60000").channel.trace.delay_within(1) == pytest.approx(
        0.2, abs=1e-3
    )
    assert "real time" in channel(build, tmp_path, packets, ":clock=90000").caveats(0, 1, 1, 100, 0.1)[0]
