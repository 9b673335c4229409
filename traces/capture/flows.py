"""Sorting packets by addresses, ports and SSRC, and telling which of those flows are RTP."""

import ipaddress
import struct
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from traces.capture.headers import find_rtp
from traces.capture.links import LINKS
from traces.sequence import MAX_MISORDER
from traces.trace import MAX_PACKETS, TraceError

ARRIVAL = np.dtype([("flags", "u1"), ("type", "u1"), ("number", ">u2"), ("stamp", ">u4"), ("time", ">f8")])
"""All that is kept of a packet: the start of its RTP header, and when it arrived, in seconds."""
Arrivals = NDArray[np.void]

_MAX_SINGLES = 50_000
_MAX_COPIES = 16
_MAX_BUNDLED = 16


@dataclass
class Flows:
    """The packets that look like RTP, by `find_rtp`'s key; their link types; counts of those not read."""

    packets: dict[bytes, bytearray] = field(default_factory=dict)
    fragmented: Counter[bytes] = field(default_factory=Counter)
    links: set[int] = field(default_factory=set)
    unknown_links: Counter[int] = field(default_factory=Counter)
    too_short: int = 0


def sort_into_flows(records: Iterable[tuple[int, float, bytes]]) -> Flows:
    """Keep 16 bytes of each packet that looks like RTP.

    A quarter of any encrypted traffic does, with a new SSRC each time. So a flow's first packet waits among
    the singles, of which the oldest are forgotten.
    """
    flows, kept, pack = Flows(), 0, struct.Struct(">8sd").pack
    singles: dict[bytes, bytes] = {}
    older: dict[bytes, bytes] = {}
    ssrcs: dict[bytes, deque[bytes]] = {}
    for link, time, frame in records:
        if (starts := LINKS.get(link)) is None:
            flows.unknown_links[link] += 1
            continue
        try:
            for at in starts(frame):
                for key, header, fragmented in find_rtp(frame, at, ssrcs):
                    if (flow := flows.packets.get(key)) is None:
                        if (first := singles.pop(key, None) or older.pop(key, None)) is None:
                            singles[key] = pack(header, time)
                            if len(singles) >= _MAX_SINGLES:
                                singles, older = {}, singles
                            continue
                        flow = flows.packets[key] = bytearray(first)
                        ssrcs.setdefault(key[:-4], deque(maxlen=_MAX_BUNDLED)).append(key[-4:])
                        flows.links.add(link)
                        kept += 1
                    flow += pack(header, time)
                    if fragmented:
                        flows.fragmented[key] += 1
                    kept += 1
        except IndexError:
            flows.too_short += 1
        if kept > MAX_PACKETS:
            raise TraceError(
                f"It holds more than the limit of {MAX_PACKETS:,} RTP packets. Use a part of it."
            )
    return flows


def without_rtcp(arrivals: Arrivals) -> Arrivals:
    """RTCP's types equal the payload types 64 to 95 with the marker set (RFC 5761).

    Such packets are RTP if the flow has their type without the marker too, or if their numbers keep changing,
    which in RTCP are lengths.
    """
    types = arrivals["type"]
    for kind in np.unique(types[(types >= 192) & (types <= 223)]):
        numbers = arrivals["number"][arrivals["type"] == kind][:256]
        if not np.any(types == kind - 128) and len(np.unique(numbers)) < max(32, len(numbers) / 2):
            arrivals = arrivals[arrivals["type"] != kind]
    return arrivals


def is_rtp(ssrc: int, arrivals: Arrivals) -> bool:
    """Whether the sequence numbers of a flow count along, as those of other protocols would not."""
    if not ssrc & 0xFF00FF00 and np.all(arrivals["stamp"] >> 8 == 0x100):
        return False  # DNS: its flags pass for sequence numbers, and these fields count one question
    numbers = arrivals["number"][:256]
    distinct = np.unique(numbers).astype(np.int64)
    if len(distinct) < max(2, len(numbers) / _MAX_COPIES):
        return False
    return bool(np.mean(np.diff(distinct, append=distinct[0] + 2**16) <= MAX_MISORDER) >= 0.5)


def ssrc_of(key: bytes) -> int:
    """The SSRC in a flow's key."""
    return int.from_bytes(key[-4:])


def ends_of(key: bytes) -> tuple[str, str]:
    """The source and the destination in a flow's key, each as address:port."""
    size = (len(key) - 8) // 2
    addresses = ipaddress.ip_address(key[:size]), ipaddress.ip_address(key[size : 2 * size])
    source, destination = (
        f"{address}:{port}" if size == 4 else f"[{address}]:{port}"
        for address, port in zip(addresses, struct.unpack(">HH", key[-8:-4]), strict=True)
    )
    return source, destination
