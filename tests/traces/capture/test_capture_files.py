import gzip
import json
import shutil
import struct
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from traces import TraceError, read_capture

NUMBERS, DIGITS = [10, 11, 13, 14, 17, 18], b"001001100"
LINKS = {
    "ethernet": (1, lambda kind: bytes(12) + kind),
    "with checksums": (1 | 0x24000000, lambda kind: bytes(12) + kind),
    "vlan": (1, lambda kind: bytes(12) + b"\x81\0\0\5" + kind),
    "two vlans": (1, lambda kind: bytes(12) + b"\x88\xa8\0\7\x81\0\0\5" + kind),
    "pppoe": (1, lambda kind: bytes(12) + b"\x88\x64\x11" + bytes(6) + (b"!" if kind[0] == 8 else b"W")),
    "cooked": (113, lambda kind: bytes(14) + kind),
    "cooked vlan": (113, lambda kind: bytes(14) + b"\x81\0\0\5" + kind),
    "cooked v2": (276, lambda kind: kind + bytes(18)),
    "loopback": (0, lambda kind: b"\2\0\0\0" if kind[0] == 8 else b"\x1e\0\0\0"),
    "ppp": (9, lambda kind: b"\0!" if kind[0] == 8 else b"\0W"),
    "ppp compressed": (9, lambda kind: b"!" if kind[0] == 8 else b"W"),
    "ppp in hdlc": (50, lambda kind: b"\xff\3\0" + (b"!" if kind[0] == 8 else b"W")),
    "ppp with direction": (204, lambda kind: b"\1\xff\3\0" + (b"!" if kind[0] == 8 else b"W")),
    "bare pppoe": (51, lambda kind: b"\x11" + bytes(6) + (b"!" if kind[0] == 8 else b"W")),
    "cisco": (104, lambda kind: b"\x0f\0" + kind),
    "raw": (101, lambda kind: b""),
}


def framed(build, name, version=4, numbers=NUMBERS, **options):
    head = LINKS[name][1](b"\x08\0" if version == 4 else b"\x86\xdd")
    return [(n / 50, head + build.ip(build.rtp(n, n * 1800), version, **options)) for n in numbers]


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("name", LINKS)
def test_every_link_type_gives_the_same_trace(build, read, name, version):
    options = b"\1\1\1\0" if version == 4 else b"\x11\0\1\4\0\0\0\0"
    for packets in (framed(build, name, version), framed(build, name, version, options=options)):
        trace = read(build.pcap(packets, LINKS[name][0])).trace
        assert (trace.digits(), trace.warnings) == (DIGITS, ())


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_file_form_gives_the_same_losses_and_times(build, read, order, pack):
    packets = build.stream(NUMBERS, late={18: 0.2}, clock=8000, kind=0)
    for content in (
        build.pcap(packets, order=order),
        build.pcap(packets, order=order, nano=True, snap=40),
        build.pcapng(packets, order=order),
        build.pcapng(packets, order=order, digits=9),
        build.pcapng(packets, (101, 228), order=order, kind=2),
    ):
        trace = read(pack(content), deadline=0.15).trace
        assert (trace.digits(), trace.warnings) == (b"001001101", ())


def test_interfaces_and_sections_have_their_own_link_types(build, read):
    ethernet, cooked = framed(build, "ethernet"), framed(build, "cooked v2")
    mixed = [(cooked if at % 2 else ethernet)[at] for at in range(6)]
    assert read(build.pcapng(mixed, (1, 276))).trace.digits() == DIGITS
    sections = build.pcapng(ethernet[:3], (1,)) + build.pcapng(cooked[3:], (276,), order=">")
    assert read(sections).trace.digits() == DIGITS


def test_packets_without_times_serve_for_all_but_a_deadline(build, read):
    content = build.pcapng(build.stream(NUMBERS), kind=3)
    assert read(content).trace.digits() == DIGITS
    with pytest.raises(TraceError, match="Leave out deadline"):
        read(content, deadline=0.1)


def test_only_rtp_counts_on_shared_ports(build, read):
    rng, packets = np.random.default_rng(0), []
    for at, packet in enumerate(build.stream(NUMBERS)):
        others = [
            struct.pack(">BBHII", 0x81, 201, 12 + at, 0, 0xABCD1234) + bytes(20),  # RTCP about this stream
            struct.pack(">HHI", 1, 0, 0x2112A442) + rng.bytes(12),  # STUN
            b"\x17\xfe\xfd" + rng.bytes(30),  # DTLS
            struct.pack(">6H", 0x8000 + at, 0x8180 + at % 4, 1, 1, 0, 1) + rng.bytes(30),  # DNS
            *(b"\x80\x60" + rng.bytes(30) for _ in range(20)),
            b"",
        ]
        packets += [packet, *((packet[0], build.ip(other)) for other in others)]
    packets.append((1, build.ip(build.rtp(12), protocol=6)))
    packets.append((1, build.ip(build.rtp(15), fragment=185)))
    capture = read(packets)
    assert (len(capture.streams), capture.trace.digits(), capture.trace.warnings) == (1, DIGITS, ())


def test_turn_channels_and_first_fragments_are_read(build, read):
    relayed = [(0, build.ip(b"\x40\0\0\x34" + build.rtp(n))) for n in NUMBERS]
    assert read(relayed).trace.digits() == DIGITS
    trace = read(framed(build, "raw", fragment=0x2000)).trace
    assert trace.digits() == DIGITS
    assert "fragments" in trace.warnings[0]


@pytest.mark.parametrize("form", ["pcap", "pcapng"])
def test_a_cut_anywhere_in_the_last_packet_is_a_warning(build, read, form, capfd):
    write, packets = getattr(build, form), build.stream(NUMBERS)
    whole = write(packets)
    for length in range(len(write(packets[:-1])) + 1, len(whole)):
        trace = read(whole[:length]).trace
        assert trace.digits() == DIGITS[:-1]
        assert "cut off after 5 whole packets" in trace.warnings[0]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("form", ["pcap", "pcapng"])
def test_a_cut_gzip_stream_or_damage_keeps_what_came_before(build, read, form):
    write, packets = getattr(build, form), build.stream(range(3000))
    trace = read(gzip.compress(write(packets))[:-500]).trace
    assert (2500 < trace.packets < 3000, trace.lost, "cut off" in trace.warnings[0]) == (True, 0, True)
    trace = read(write(packets[:50]) + b"\xff" * 16 + write(packets[50:])).trace
    assert (trace.packets, trace.lost, "damaged" in trace.warnings[0]) == (50, 0, True)


def test_refusals_name_the_cause(build, read):
    packets = build.stream(NUMBERS)
    for content, reason in (
        (build.pcap([]), "no RTP stream"),
        (build.pcap(packets, snap=38), "snap length"),
        (build.pcap(packets, link=147), "link type 147"),
        (build.pcap(packets)[:10], "header is damaged"),
        (build.pcapng(packets)[:20], "header is damaged"),
        (b"0101", "neither pcap nor pcapng"),
    ):
        with pytest.raises(TraceError, match=reason):
            read(content)


def test_the_length_is_limited(build, read, monkeypatch):
    monkeypatch.setattr("traces.capture.flows.MAX_PACKETS", 5)
    with pytest.raises(TraceError, match="limit of 5"):
        read(build.stream(NUMBERS))


@given(
    st.sampled_from(["ethernet", "cooked v2", "two vlans", "raw"]),
    st.sampled_from([4, 6]),
    st.lists(st.tuples(st.integers(4, 700), st.binary(min_size=1, max_size=4)), min_size=4, max_size=12),
    st.binary(),
)
def test_any_bytes_give_a_trace_or_our_error(build, read, name, version, patches, noise):
    link, packets = LINKS[name][0], framed(build, name, version)
    contents = [build.pcap([(0, noise), *packets, (0, noise)], link)]
    for whole in (build.pcap(packets, link), build.pcapng(packets, (link,))):
        contents += [whole[:at] + patch + whole[at + len(patch) :] for at, patch in patches]
        contents += [whole[:4] + noise, whole[: patches[0][0]] + noise]
    for at, content in enumerate(contents):
        try:
            outcome = read(content, deadline=0.1 if at % 2 else None).trace.origin
        except TraceError as error:
            outcome = str(error)
        assert "call.DAT" in outcome


def test_memory_does_not_grow_with_the_payload(build, read, tmp_path):
    read(build.stream(NUMBERS))
    peaks = []
    for padding in (0, 9000):
        packets = [(time, frame + bytes(padding)) for time, frame in build.stream(range(2000))]
        (tmp_path / "call").write_bytes(build.pcap(packets))
        tracemalloc.start()
        read_capture(tmp_path / "call")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 100_000


def test_scapy_loads_late_and_quietly_and_leaves_the_network_alone(build, tmp_path):
    (tmp_path / "call").write_bytes(build.pcap(build.stream(NUMBERS)))
    script = """
import sys, channels, traces
assert "scapy" not in sys.modules and "urllib.request" not in sys.modules
sys.addaudithook(lambda event, _: event.startswith(("socket.", "subprocess.")) and print(event))
traces.read_capture(sys.argv[1])
assert not [name for name in sys.modules if name.startswith(("scapy.arch", "scapy.route", "scapy.layers"))]
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "call"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_real_captures_give_their_published_figures(shared):
    expected = json.loads((shared / "captures" / "expected.json").read_text())
    with pytest.raises(TraceError, match="no RTP stream"):
        read_capture(shared / "captures" / "no_rtp_ntp.pcap")
    del expected["no_rtp_ntp.pcap"]
    assert sum(map(len, expected.values())) == 14
    for name, streams in expected.items():
        for stream in streams:
            capture = read_capture(shared / "captures" / name, ssrc=int(stream["ssrc"], 16))
            found = capture.chosen.label, capture.trace.packets, capture.trace.lost, capture.chosen.duplicates
            assert found == tuple(stream[key] for key in ("ssrc", "packets", "lost", "duplicates"))
            assert (len(capture.streams), capture.trace.warnings) == (len(streams), ())


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_sees_the_same_packets_and_the_same_delays(shared):
    path = shared / "captures" / "amr_sll_duplicates.pcap"
    command = ["tshark", "-n", "-r", path, "--enable-heuristic", "rtp_udp", "-Y", "rtp.ssrc==0x0025B105"]
    command += ["-Tfields", "-ertp.seq", "-ertp.timestamp", "-eframe.time_relative"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    numbers, stamps, times = np.loadtxt(lines).T
    transit, span = times - stamps / 8000, np.arange(numbers.min(), numbers.max() + 1)
    assert np.array_equal(read_capture(path).trace.losses, ~np.isin(span, numbers))
    losses = read_capture(path, deadline=0.15).trace.losses
    surely_in_time, maybe_in_time = (numbers[transit - transit.min() <= limit] for limit in (0.146, 0.154))
    assert not losses[np.isin(span, surely_in_time)].any()  # the margin is the drift allowed in 17 s
    assert losses[~np.isin(span, maybe_in_time)].all()
