"""The packets that arrived in a trial, as an RTP capture. They go to a file, and never to a network.

Sequence numbers cannot show a loss before the first arrival or after the last. A stream with such a loss,
or with no two arrivals in a row to know it by, is therefore fenced: two empty packets of a payload type of
their own stand before it, and two after it.
"""

import heapq
from collections.abc import Iterator
from typing import IO

from scapy.layers.inet import IP, UDP
from scapy.layers.rtp import RTP
from scapy.utils import RawPcapWriter

from harness.replay.rebuilding import Replay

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
    for time, datagram in heapq.merge(*(_stream(replay, path) for path in replay.queues)):
        seconds, microseconds = divmod(round(1e6 * (_START + time)), 1_000_000)
        writer.write_packet(datagram, sec=seconds, usec=microseconds)
    writer.flush()


def _stream(replay: Replay, path: int) -> Iterator[tuple[float, bytes]]:
    """The time and the bytes of each arrival on a path, whose packets are spread evenly over the clip."""
    queue, sent = replay.queues[path].tolist(), replay.sent
    if not queue:
        return
    lost = replay.delivery.lost[queue]
    fence = [None] * _FENCE if lost[0] or lost[-1] or not (~lost[:-1] & ~lost[1:]).any() else []
    for number, index in enumerate([*fence, *queue, *fence]):
        if index is not None and replay.delivery.lost[index]:
            continue
        time = number * replay.cell.clip.seconds / len(queue)
        ip = IP(
            src=_SENDER, dst=_RECEIVER, tos=_EXPEDITED if index is not None and sent.premium[index] else 0
        )
        rtp = RTP(
            payload_type=_FENCE_TYPE if index is None else _PAYLOAD_TYPE,
            sequence=number % 2**16,
            timestamp=round(time * _CLOCK) % 2**32,
            sourcesync=ssrc_of(path),
        )
        payload = b"" if index is None else sent.payloads[index]
        yield time, bytes(ip / UDP(sport=PORT, dport=PORT) / rtp / payload)
