"""The packets that arrived in a trial, as an RTP capture. They go to a file, and never to a network.

Sequence numbers cannot show a loss before the first arrival or after the last. A stream with such a loss,
or with no two arrivals in a row to know it by, is therefore fenced: two empty packets of a payload type of
their own stand before it, and two after it.
"""

import math
from collections.abc import Iterator
from typing import IO

import numpy as np
from scapy.layers.inet import IP, UDP
from scapy.layers.rtp import RTP
from scapy.utils import RawPcapWriter

from harness.replay.replaying import Replay

PORT = 5004
_FIRST_SSRC = 0x53425000  # "SBP", then the path
_PAYLOAD_TYPE, _FENCE_TYPE, _FENCE = 96, 127, 2
_CLOCK = 90_000
_RAW_IP = 101
_EXPEDITED = 46 << 2  # the DSCP of premium packets
_SENDER, _RECEIVER = "192.0.2.1", "192.0.2.2"  # reserved for documentation by RFC 5737
_START = 1.0  # seconds


def ssrc_of(path: int) -> int:
    """The SSRC of a path's stream."""
    return _FIRST_SSRC + path


def write_capture(file: IO[bytes], replay: Replay) -> None:
    """Write a pcap file with a stream for each path. A lost packet is a gap in the sequence numbers."""
    writer = RawPcapWriter(file, linktype=_RAW_IP)
    writer.write_header(None)
    arrivals = [arrival for path in replay.queues for arrival in _stream(replay, path)]
    for time, datagram in sorted(arrivals, key=lambda arrival: round(arrival[0], 6)):
        seconds, microseconds = divmod(round(1e6 * (_START + time)), 1_000_000)
        writer.write_packet(datagram, sec=seconds, usec=microseconds)
    writer.flush()


def _stream(replay: Replay, path: int) -> Iterator[tuple[float, bytes]]:
    """The time and the bytes of each arrival on a path. The RTP timestamp is the time of sending."""
    queue, sent = replay.queues[path], replay.sent
    if not queue.size:
        return
    departures, arrivals = replay.departures[queue], replay.arrivals[queue]
    lost = np.isnan(arrivals)
    places: list[tuple[int | None, float, float]] = list(
        zip(queue.tolist(), departures.tolist(), arrivals.tolist(), strict=True)
    )
    if lost[0] or lost[-1] or not (~lost[:-1] & ~lost[1:]).any():
        way = 0.0 if lost.all() else np.nanmin(arrivals - departures)
        end = np.nanmax([departures[-1], *(arrivals - way)])
        gap = min(np.ptp(departures) / queue.size, _START / (_FENCE + 1))  # readers judge a leap by the pace
        before = [departures[0] - gap * n for n in range(_FENCE, 0, -1)]
        after = [end + gap * n for n in range(1, _FENCE + 1)]
        places = [*((None, t, t + way) for t in before), *places, *((None, t, t + way) for t in after)]
    for number, (index, departure, arrival) in enumerate(places):
        if math.isnan(arrival):
            continue
        ip = IP(
            src=_SENDER, dst=_RECEIVER, tos=_EXPEDITED if index is not None and sent.premium[index] else 0
        )
        rtp = RTP(
            payload_type=_FENCE_TYPE if index is None else _PAYLOAD_TYPE,
            sequence=number % 2**16,
            timestamp=round(departure * _CLOCK) % 2**32,
            sourcesync=ssrc_of(path),
        )
        payload = b"" if index is None else sent.payloads[index]
        yield arrival, bytes(ip / UDP(sport=PORT, dport=PORT) / rtp / payload)
