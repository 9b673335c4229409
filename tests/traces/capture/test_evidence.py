"""Captures whose gaps are not the network's losses, or whose packets lie deeper than usual."""

import re
import struct

import numpy as np
import pytest

from traces import TraceError

LOST = [17, 18, 40, 77, 78, 79, 120, 150, 151, 190]
ARRIVED = [n for n in range(200) if n not in LOST]
SNAP = b"\xaa\xaa\3\0\0\0\x08\0"


def lost(capture):
    assert capture.trace.packets == 200
    return np.flatnonzero(capture.trace.losses).tolist()


def block(code, body):
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", code) + size + body + size


def option(code, value):
    return struct.pack("<HHq", code, 8, value)


def enhanced(ticks, frame, interface=0, options=b""):
    head = struct.pack("<5I", interface, *divmod(ticks, 2**32), len(frame), len(frame))
    return block(6, head + frame + bytes(-len(frame) % 4) + options)


def radiotap(flags):
    return struct.pack("<BxHII4xQB", 0, 25, 0x80000003, 0, 0, flags)


def indication(kind, data):
    body = b"\0\x12\0\x08" + bytes(8) + b"\x80\x22\0\1x\0\0\0" + struct.pack(">HH", 0x13, len(data)) + data
    return struct.pack(">HHI12x", kind, len(body), 0x2112A442) + body


WRAPS = {
    "plain": lambda data: data,
    "channel": lambda data: struct.pack(">HH", 0x4001, len(data)) + data,
    "send": lambda data: indication(0x16, data),
    "data": lambda data: indication(0x17, data),
}


@pytest.mark.parametrize(
    ("link", "head"),
    [
        (105, b"\x08\2" + bytes(22)),
        (105, b"\x88\x83" + bytes(34)),  # four addresses, QoS and HT control
        (105, b"\x88\x42" + bytes(24) + b"cipherIV"),
        (119, b"\x44" + bytes(143) + b"\x88\2" + bytes(24)),
        (163, struct.pack(">II56x", 0x80211001, 64) + b"\x08\2" + bytes(22)),
        (127, radiotap(0x20) + b"\x88\2" + bytes(26)),  # padded
    ],
    ids=range(6),
)
def test_wifi_frames_are_read_and_retries_are_duplicates(build, read, link, head):
    frames = [(time, head + SNAP + ip) for time, ip in build.stream(sorted(ARRIVED + ARRIVED[::9]))]
    capture = read(build.pcap(frames, link))
    assert lost(capture) == LOST
    assert "radio" in capture.trace.warnings[0]


def test_wifi_aggregates_are_opened_and_bad_checksums_did_not_arrive(build, read):
    def frame(numbers, flags):
        packets = [SNAP + build.ip(build.rtp(n)) for n in numbers]
        parts = [struct.pack(">12xH", len(packet)) + packet for packet in packets]
        body = b"".join(part + bytes(-len(part) % 4) for part in parts)
        return 0, radiotap(flags) + b"\x88\2" + bytes(22) + b"\x80\0" + body

    frames = [frame(ARRIVED[at : at + 5], 0) for at in range(0, 190, 5)]
    acknowledgement = (0, radiotap(0) + b"\xd4" + bytes(9))
    assert lost(read(build.pcap([*frames, acknowledgement, frame(LOST, 0x40)], 127))) == LOST


@pytest.mark.parametrize("wrap", WRAPS)
@pytest.mark.parametrize(("together", "size"), [(1, 100), (4, 100), (5, 1148)])
def test_relayed_and_joined_packets_are_all_found(build, read, wrap, together, size):
    packets = [WRAPS[wrap](build.rtp(n + 65500, n * 90) + bytes(size)) for n in ARRIVED]
    joined = [(at / 1000, build.ip(b"".join(packets[at : at + together]))) for at in range(0, 190, together)]
    for write in (build.pcap, build.pcapng):
        capture = read(write(joined))
        assert (lost(capture), capture.trace.warnings) == (LOST, ())


def test_offload_may_join_packets_of_two_streams(build, read):
    pairs = [[build.rtp(n, ssrc=ssrc) + bytes(900) for ssrc in (0x11223344, 0x55667788)] for n in ARRIVED]
    datagrams = [*pairs[0], *pairs[1], *map(b"".join, pairs[2:])]
    assert lost(read([(0, build.ip(data)) for data in datagrams], ssrc=0x55667788)) == LOST


@pytest.mark.parametrize("snap", [96, 1500])
def test_joined_packets_beyond_the_snap_length_are_refused_but_jumbo_packets_are_read(build, read, snap):
    joined = [b"".join(build.rtp(n + k) + bytes(1148) for k in range(4)) for n in range(0, 200, 4)]
    with pytest.raises(TraceError, match=r"GRO.*-s 0"):
        read(build.pcap([(0, build.ip(data)) for data in joined], snap=snap))
    jumbo = [(0, build.ip(build.rtp(n) + bytes(4748))) for n in ARRIVED]
    assert lost(read(build.pcap(jumbo, snap=snap))) == LOST


@pytest.mark.parametrize("every", [1, 4])
@pytest.mark.parametrize("kind", [64, 72, 77, 95])
def test_a_marked_payload_type_is_not_rtcp(build, read, kind, every):
    packets = [build.rtp(n, kind=kind + 128 * (n % every == every - 1)) for n in ARRIVED]
    reports = [struct.pack(">BBHII20x", 0x81, 201, 7 + 10 * (n % 2), 5, 0xABCD1234) for n in range(50)]
    capture = read([(0, build.ip(data)) for data in packets + reports])
    assert (lost(capture), len(capture.streams)) == (LOST, 1)


def test_resent_packets_get_a_warning_whose_deadline_finds_them(build, read):
    packets = sorted(build.stream(range(200), late=dict.fromkeys(LOST, 0.12)))
    (warning,) = read(packets).trace.warnings
    assert (lost(read(packets)), "(10 of them" in warning) == ([], True)
    capture = read(packets, deadline=int(re.search(r"deadline=(\d+)ms", warning)[1]) / 1000)
    assert (lost(capture), capture.trace.warnings) == (LOST, ())
    needless = build.stream(range(200)) + build.stream(range(200), start=0.12)[::9]
    assert not read(sorted(needless)).trace.warnings


def test_a_stream_of_retransmissions_hides_no_loss(build, read):
    resent = [(n / 50 + 0.1, build.ip(build.rtp(at, n * 1800, ssrc=9, kind=97))) for at, n in enumerate(LOST)]
    capture = read(sorted(build.stream(ARRIVED) + resent))
    assert (lost(capture), capture.trace.form) == (LOST, "pcap, RTP stream 0xABCD1234 (1 of 2)")


@pytest.mark.parametrize(("resolution", "unit", "offset"), [(9, 10**9, 5), (0x80 | 20, 2**20, -5)])
def test_each_interface_has_its_own_offset_and_resolution(build, read, resolution, unit, offset):
    options = struct.pack("<HHB3x", 9, 1, resolution) + option(14, offset)
    content = build.pcapng([]) + block(1, struct.pack("<HxxI", 101, 0) + options)
    for at, (time, frame) in enumerate(build.stream(range(200), start=100)):
        second = at >= 100
        content += enhanced(round((time - offset) * unit if second else time * 1e6), frame, second)
    assert lost(read(content, deadline=0.001)) == []


@pytest.mark.parametrize(("in_packets", "code"), [(False, 5), (False, 7), (True, 4), (True, 5)])
def test_what_the_capturing_tool_dropped_is_told_once(build, read, in_packets, code):
    content = build.pcapng([])
    for n, before, (_, frame) in zip(ARRIVED, [-1, *ARRIVED], build.stream(ARRIVED), strict=False):
        content += enhanced(n * 20_000, frame, options=option(4, n - before - 1) * in_packets)
    capture = read(content + b"".join(block(5, bytes(12) + option(code, count)) for count in (4, 10)))
    assert lost(capture) == LOST
    assert "dropped 10 packets" in capture.trace.warnings[0]
