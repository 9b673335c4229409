"""RTP streams and their losses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from traces.capture.flows import ARRIVAL, Arrivals, Flows, ends_of, is_rtp, ssrc_of, without_rtcp
from traces.capture.timing import Pace
from traces.sequence import MAX_MISORDER, Numbering, number_packets
from traces.trace import TraceError

_ROUTES_TRIED = 4
_OWN_SSRCS, _FENCE = 0x534250, [127, 127]  # of bench show: the first three bytes, and a fence's payload types


@dataclass(frozen=True)
class Stream:
    """An RTP stream in a capture, whatever the deadline.

    Attributes:
        source, destination: Address and port; the first ones, if the stream moved.
        payload_type: The commonest one.
        packets: The span of its sequence numbers, summed over the segments between restarts.
        lost: How many of those never arrived.
        duplicates: The arrivals of a packet beyond its first.
    """

    ssrc: int
    source: str
    destination: str
    payload_type: int
    packets: int
    lost: int
    duplicates: int
    restarts: int

    @property
    def label(self) -> str:
        """The SSRC as Wireshark writes it."""
        return f"0x{self.ssrc:08X}"


@dataclass(frozen=True, eq=False)
class Received:
    """A stream with its packets, in order of arrival. ``fragmented`` counts those split by IP."""

    stream: Stream
    key: bytes
    arrivals: Arrivals
    numbering: Numbering
    fragmented: int


def find_streams(flows: Flows) -> tuple[list[Received], list[str]]:
    """The RTP streams, longest first, and a warning for each that had to be left out.

    Flows with one SSRC are one stream if they complete each other, as when a call changes its route. They
    stay apart if they repeat each other, as the two legs of a relay do: merging would hide a leg's losses.
    """
    by_ssrc: dict[int, list[Received]] = {}
    problems = []
    for key, packets in flows.packets.items():
        arrivals = without_rtcp(np.frombuffer(packets, dtype=ARRIVAL))
        if len(arrivals) < 2 or (ssrc_of(key) >> 8 != _OWN_SSRCS and not is_rtp(ssrc_of(key), arrivals)):
            continue
        try:
            flow = _receive(key, arrivals, flows.fragmented[key])
        except TraceError as error:
            problems.append(f"The stream 0x{ssrc_of(key):08X} was left out. {error}")
            continue
        others = by_ssrc.setdefault(flow.stream.ssrc, [])
        for at in range(len(others))[-_ROUTES_TRIED:]:
            if joined := _join(others[at], flow):
                others[at] = joined
                break
        else:
            others.append(flow)
    found = [each for group in by_ssrc.values() for each in group]
    return sorted(found, key=lambda each: -each.stream.packets), problems


def _receive(key: bytes, arrivals: Arrivals, fragmented: int) -> Received:
    numbers = arrivals["number"].astype(np.int64)
    numbering = number_packets(numbers, 2**16, is_restart=Pace(arrivals).is_restart)
    if reused := _reuses(numbering.places, arrivals):
        numbering = number_packets(numbers, 2**16, is_restart=Pace(arrivals).is_restart, known=reused)
    types = arrivals["type"] & 127
    if (
        ssrc_of(key) >> 8 == _OWN_SSRCS
        and len(types) >= 4
        and types[:2].tolist() == types[-2:].tolist() == _FENCE
    ):
        # The fences only show where the stream begins and ends, so that the losses there count too.
        places = numbering.places[2:-2] - 2
        if not numbering.restarts and np.all((places >= 0) & (places < numbering.packets - 4)):
            arrivals, numbering = arrivals[2:-2], Numbering(places, numbering.packets - 4, [])
    lost = int(np.count_nonzero(numbering.losses()))
    stream = Stream(
        ssrc_of(key),
        *ends_of(key),
        payload_type=int(np.bincount(arrivals["type"] & 127, minlength=1).argmax()),
        packets=numbering.packets,
        lost=lost,
        duplicates=len(arrivals) - (numbering.packets - lost),
        restarts=len(numbering.restarts),
    )
    return Received(stream, key, arrivals, numbering, fragmented)


def _reuses(places: NDArray[np.int64], arrivals: Arrivals) -> list[int]:
    """Restarts that step back only a little: unlike duplicates, their old numbers have new timestamps."""
    if not (back := np.diff(places) < 0).any():
        return []
    first_stamp = np.zeros(places.max() + 1, dtype=np.uint32)
    _, firsts = np.unique(places, return_index=True)
    first_stamp[places[firsts]] = arrivals["stamp"][firsts]
    reused = first_stamp[places] != arrivals["stamp"]
    soon = reused[1:] | np.append(reused[2:], False)  # the first may fill the place of a lost packet
    return list((np.flatnonzero(back & soon & ~reused[:-1]) + 1).tolist())


def _join(first: Received, second: Received) -> Received | None:
    """The two as one stream, unless that adds restarts, duplicates or a long gap."""
    arrivals = np.concatenate([first.arrivals, second.arrivals], dtype=ARRIVAL)
    try:
        in_order = arrivals[np.argsort(arrivals["time"], kind="stable")]
        joined = _receive(first.key, in_order, first.fragmented + second.fragmented)
    except TraceError:
        return None
    a, b, both = first.stream, second.stream, joined.stream
    fits = (
        both.restarts <= a.restarts + b.restarts
        and both.lost <= a.lost + b.lost + MAX_MISORDER
        and both.duplicates <= a.duplicates + b.duplicates + min(a.packets, b.packets) // 20
    )
    return joined if fits else None
