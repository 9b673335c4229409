"""Logs as tools write them. Each stream has 200 packets."""

import json

import numpy as np
import pytest

from channels.pattern import Pattern
from traces import Trace, TraceError, read_pattern, write_pattern

LOST = [17, 18, 40, 77, 78, 79, 120, 150, 151, 190]
OTHERS = [3, 50, 51, 52, 60, 99, 100, 101, 102, 160, 170]
ALL = range(200)
ARRIVED = [n for n in ALL if n not in LOST]


@pytest.fixture
def read(tmp_path):
    def read(*parts, name="log.csv", **options):
        lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return read_pattern(tmp_path / name, **options)

    return read


def lost(trace):
    assert trace.packets == 200
    return np.flatnonzero(trace.losses).tolist()


def each(arrived, missing=None, losses=LOST, first=0):
    """A line for each packet that arrived, and one for each that did not if there is a form for it."""
    forms = ((n, missing if n in losses else arrived) for n in ALL)
    return [form.format(n=n + first, t=n / 50) for n, form in forms if form is not None]


@pytest.mark.parametrize("first", [0, 90, 230, 40_000, 65_500])
@pytest.mark.parametrize(
    ("heading", "a", "b"), [("view", "left", "right"), ("udp.dstport", 5004, 5006), ("Seite", "A", "B")]
)
def test_streams_that_take_turns_are_read_apart(read, heading, a, b, first):
    rows = [
        f"{n / 50},{name},{(n + start) % 65536}"
        for n in ALL
        for name, losses, start in ((a, LOST, 0), (b, OTHERS, first))
        if n not in losses
    ]
    for options in ({}, {"column": "seq"}):
        trace = read(f"time,{heading},seq", rows, **options)
        assert lost(trace) == LOST
        assert f":stream={a} " in trace.warnings[0]
    other = read(f"time,{heading},seq", rows, stream=str(b))
    assert (lost(other), other.warnings) == (OTHERS, ())


def test_streams_may_follow_each_other_and_differ_in_two_columns(read):
    rows = [each(f"{key},{{n}}", losses=OTHERS) for key in ("0x0a,1", "0x0a,2", "0x0b,1")]
    table = ("rtp.ssrc,port,rtp.seq", *rows, each("0x0b,2,{n}"))
    assert lost(read(*table)) == LOST
    assert lost(read(*table, stream="0x0A/2")) == OTHERS
    with pytest.raises(TraceError, match="Choose one of 0x0a/1, 0x0a/2"):
        read(*table, stream="left")


def test_views_that_share_one_numbering_are_one_stream(read):
    rows = [f"{n // 3 % 2},{'IPB'[n % 3]},{n}" for n in sorted(ARRIVED + ARRIVED[::20])]
    trace = read("view,type,seq", rows)
    assert (lost(trace), trace.warnings) == (LOST, ())


def test_streams_that_no_column_tells_apart_get_a_warning(read):
    assert "several streams" in read("seq", each("{n}\n{n}", "{n}")).warnings[0]


def test_flags_of_several_views_are_taken_together_unless_one_is_chosen(read):
    table = ("view,lost", each("l,0", "l,1"), each("r,0", "r,1", OTHERS))
    assert (read(*table).lost, "stream=" in read(*table).warnings[0]) == (21, True)
    assert lost(read(*table, stream="r")) == OTHERS


LOGS = {
    "timeouts": ("seq,rtt_ms", each("{n},20.5", "{n},timeout")),
    "timeouts among units": ("seq,delay", each("{n},{t} ms", "{n},timeout")),
    "status": ("seq;Status", each("{n};OK", "{n};Request timed out.")),
    "status and gaps": ("seq,state", [row for row in each("{n},ok", "{n},lost") if row != "40,lost"]),
    "status alone": ("time,result", each("{t},received", "{t},DROPPED")),
    "remarks": ("seq,note", each("{n},", "{n},lost")),
    "sent and received": ("event,seq", each("tx,{n}\nrx,{n}", "tx,{n}")),
    "sent and dropped": ("event,seq", each("send,{n}", "send,{n}\ndrop,{n}")),
    "other protocols": ("time,rtp.ssrc,rtp.seq", "0.0,,", each("{t},0x0a,{n}", "{t},,"), "4.5,,"),
    "markers": ("rtp.seq\trtp.marker\trtp.padding", [f"{n}\t{n % 4 == 3}\t0" for n in ARRIVED]),
    "evalvid": (each("{t:<10.4f} id {n:<6} udp 1024", first=1),),
}


@pytest.mark.parametrize("form", LOGS)
def test_every_log_gives_the_same_losses(read, form):
    trace = read(*LOGS[form])
    assert (lost(trace), trace.warnings) == (LOST, ())


def test_naming_the_numbers_does_not_silence_the_outcomes(read):
    for column in ("seq", "rtt_ms"):
        assert lost(read(*LOGS["timeouts"], column=column)) == LOST


def test_a_marker_is_no_loss_and_an_unknown_flag_is_not_guessed_at(read):
    rows = [f"{n},{int(n % 4 == 3)}" for n in ALL]
    assert lost(read("rtp.seq,rtp.marker", rows)) == []
    with pytest.raises(TraceError, match="column="):
        read("seq,golden", rows)


@pytest.mark.parametrize("hole", ["", "NaN", "-1", "*"])
def test_a_missing_measurement_is_a_loss_once_its_column_is_chosen(read, hole):
    table = ("seq,rtt", each("{n},20.5", "{n}," + hole))
    with pytest.raises(TraceError, match="'rtt' may be losses"):
        read(*table)
    assert (lost(read(*table, column="rtt")), lost(read(*table, column="seq"))) == (LOST, [])


ENDS = [0, *LOST, 199]
LINUX = "[1.5] 64 bytes from a.example (192.0.2.1): icmp_seq={n} ttl=64 time=10.0 ms"
PINGS = {
    "linux": (
        "PING a.example (192.0.2.1) 56(84) bytes of data.",
        each(LINUX, "From 192.0.2.9 icmp_seq={n} Destination Host Unreachable", ENDS, 1),
        LINUX.format(n=7) + " (DUP!)",
        "200 packets transmitted, 188 received, +1 duplicates, +12 errors, 6% packet loss",
    ),
    "bsd": (
        "PING 192.0.2.1 (192.0.2.1): 56 data bytes",
        each(LINUX, "Request timeout for icmp_seq {n}", ENDS),
    ),
    "bsd, version 6": (
        "PING6(56=40+8+8 bytes) ::1 --> ::2",
        each("16 bytes from ::2, icmp_seq={n} hlim=64 time=0.1 ms", None, ENDS),
        "200 packets transmitted, 188 packets received, 6.0% packet loss",
    ),
    "windows": (
        "\r\nPinging 192.0.2.1 with 32 bytes of data:\r",
        each("Reply from 192.0.2.1: bytes=32 time<1ms TTL=64\r", "Request timed out.\r", ENDS)[:-1],
        "Reply from 192.0.2.9: Destination host unreachable.\r",
    ),
    "windows in german": (
        "Ping wird ausgefuehrt fuer 192.0.2.1 mit 32 Bytes Daten:",
        each("Antwort von 192.0.2.1: Bytes=32 Zeit=9ms TTL=64", "Zeitueberschreitung.", ENDS),
        "\nPing-Statistik fuer 192.0.2.1:\n  Pakete: Gesendet = 200, Empfangen = 188, Verloren = 12",
        "Ca. Zeitangaben in Millisek.:\n  Minimum = 9ms, Maximum = 9ms, Mittelwert = 9ms",
    ),
}


@pytest.mark.parametrize("form", PINGS)
def test_ping_shows_the_losses_at_both_ends_too(read, form):
    assert lost(read(*PINGS[form])) == ENDS
    with pytest.raises(TraceError, match="several runs"):
        read(*PINGS[form], *PINGS[form])


TIMES = [str(n * 2 // 3 + n // 9) for n in ALL]
REFUSED = {
    "counter": (("timestamp,packetsReceived", [f"{n},{50 * n}" for n in ALL]), "iid:loss="),
    "highest number": (("time,seq", [f"{n},{50 * n}" for n in ALL]), "follow each other"),
    "stalling total": (("time,received", [f"{n},{n - n // 20}" for n in ALL]), "running total"),
    "intervals": (("second,packets,lost_packets", each("{n},100,0", "{n},100,1")), "many packets a row"),
    "iperf2": (([f"5001,{n}.0-{n + 1}.0,{int(n in LOST)},89" for n in ALL],), "intervals"),
    "iperf3": (("[  5]   0.00-1.00   sec   129 KBytes  1.05 Mbits/sec  0.01 ms  0/91 (0%)",), "intervals"),
    "getStats": ((json.dumps([{"packetsLost": 0}, {"packetsLost": 1}], indent=1),), "intervals"),
    "link": ((TIMES,), "link:file="),
    "sparse link": (([str(12 * n) for n in ALL],), "link:file="),
    "times": (("time_ms", each("{n}")), "holds times"),
    "unknown word": (("seq,status", each("{n},ok", "{n},garbled")), "'garbled'"),
    "two directions": (("dir,seq", each("tx,{n}"), each("rx,{n}", first=50)), "not those that arrived"),
    "part of a ping": ((PINGS["linux"][0], each(LINUX)[:50], PINGS["linux"][-1]), "totals of 188"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_what_does_not_tell_of_each_packet_is_refused(read, form):
    parts, reason = REFUSED[form]
    with pytest.raises(TraceError, match=reason):
        read(*parts)


def test_a_link_without_repeats_is_told_by_its_name_and_a_heading_overrules_both(read):
    with pytest.raises(TraceError, match="link:file="):
        read(each("{n}"), name="lte.down")
    assert read("seq", TIMES, name="lte.down").packets == 155


def test_the_summary_says_what_was_read(read, tmp_path):
    read("view,seq", each("left,{n}"), each("right,{n}", losses=OTHERS))
    summary = Pattern(source=str(tmp_path / "log.csv"), stream="right").describe().summary
    assert summary == "sequence numbers in column 'seq' where view is right, 5.50% of 200 packets lost"


def test_a_remark_cannot_unsettle_a_written_polarity(tmp_path):
    write_pattern(tmp_path / "out", Trace(np.array([1, 1, 1, 0])), "flags in column '0 = lost'")
    assert read_pattern(tmp_path / "out").lost == 3
