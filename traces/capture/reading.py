"""Reading a capture: choosing a stream, and saying what was assumed."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from traces.binary import PCAPNG, starts_a_capture
from traces.capture.doubts import check_offload, late_arrivals, unread
from traces.capture.flows import sort_into_flows
from traces.capture.streams import Received, Stream, find_streams
from traces.capture.timing import clock_rate, delays
from traces.files import opened
from traces.trace import Trace, TraceError

_LISTED = 8


@dataclass(frozen=True)
class Capture:
    """The trace of the ``chosen`` stream, and all the capture's ``streams``, longest first.

    ``untimed`` says why the trace has no delays, if it has none.
    """

    trace: Trace
    chosen: Stream
    streams: tuple[Stream, ...]
    untimed: str = ""


def is_capture(path: str | os.PathLike[str]) -> bool:
    """Whether this is a regular file that starts like pcap or pcapng, gzipped or not."""
    if not os.path.isfile(path):  # noqa: PTH113
        return False
    try:
        with opened(Path(path)) as file:
            return starts_a_capture(file.read(4))
    except TraceError:
        return False


def read_capture(
    path: str | os.PathLike[str],
    *,
    ssrc: int | None = None,
    stream: int | None = None,
    deadline: float | None = None,
    clock: int | None = None,
) -> Capture:
    """Read the losses and delays of an RTP stream, by default the longest, from a pcap or pcapng file.

    Args:
        path: The file, which may be gzipped.
        ssrc: The stream's SSRC.
        stream: The stream's place among `Capture.streams`, from 1.
        deadline: Packets that take this many seconds longer than the quickest count as lost.
        clock: The rate of the RTP timestamps in Hz, where it cannot be told from the stream.
    """
    path = Path(path)
    try:
        found, warnings, form = _read_streams(path)
        chosen = _choose(found, ssrc, stream, warnings)
        warnings += check_offload(chosen, found)
        trace, untimed = _trace(path.name, chosen, deadline, clock, warnings)
    except TraceError as error:
        raise TraceError(f"Cannot read {path} as an RTP capture. {error}") from None
    form += f", RTP stream {chosen.stream.label}" + (
        f" ({found.index(chosen) + 1} of {len(found)})" if len(found) > 1 else ""
    )
    form += "" if deadline is None else f", lost if {1000 * deadline:g} ms late"
    return Capture(replace(trace, form=form), chosen.stream, tuple(each.stream for each in found), untimed)


def _read_streams(path: Path) -> tuple[list[Received], list[str], str]:
    from traces.capture.records import Records

    with opened(path) as file:
        if not starts_a_capture(magic := file.read(4)):
            raise TraceError("It is neither pcap nor pcapng. Save it as one of them.")
        file.seek(0)
        records = Records(file, pcapng=magic == PCAPNG)
        flows = sort_into_flows(records)
    found, warnings = find_streams(flows)
    warnings += unread(flows)
    if records.dropped and any(each.stream.lost for each in found):
        warnings.append(
            f"The file says that the capturing tool dropped {records.dropped:,} packets. Those of this "
            "stream count as lost, though they arrived. Capture with a larger buffer (-B) or with a filter."
        )
    if records.flaw:
        warnings.append(f"The file {records.flaw} after {records.count:,} whole packets, which were read.")
    if not found:
        remedy = (
            "Capture the UDP packets of a call or a stream: RTP in TCP, in a tunnel or in encrypted Wi-Fi "
            "frames is not read."
        )
        problem = f"There is no RTP stream in it (packets: {records.count:,})."
        raise TraceError(" ".join([problem, *(warnings[:_LISTED] or [remedy])]))
    return found, warnings, "pcapng" if magic == PCAPNG else "pcap"


def _choose(found: list[Received], ssrc: int | None, place: int | None, warnings: list[str]) -> Received:
    matches = [
        each for at, each in enumerate(found, 1) if ssrc in (None, each.stream.ssrc) and place in (None, at)
    ]
    if not matches:
        wanted = [f"ssrc=0x{ssrc:08X}"] if ssrc is not None else []
        wanted += [f"stream={place}"] if place is not None else []
        listed = ", ".join(f"{at}: {each.stream.label}" for at, each in enumerate(found[:_LISTED], 1))
        more = ", ..." if len(found) > _LISTED else ""
        raise TraceError(f"No stream has {' and '.join(wanted)}. Choose one of its streams ({listed}{more}).")
    if len(matches) > 1:
        longest = matches[0].stream
        shared = any(each.stream.ssrc == longest.ssrc for each in matches[1:])
        option = f"stream={found.index(matches[0]) + 1}" if shared else f"ssrc={longest.label}"
        warnings.append(
            f"Of {len(matches)} RTP streams the longest was taken, "
            f"{longest.label} from {longest.source} to {longest.destination}. Add :{option} to the name to "
            "confirm that; bench trace info lists the others."
        )
    return matches[0]


def _trace(
    name: str, chosen: Received, deadline: float | None, clock: int | None, warnings: list[str]
) -> tuple[Trace, str]:
    stream, numbering, arrivals = chosen.stream, chosen.numbering, chosen.arrivals
    origin = f"{name}: RTP stream {stream.label} from {stream.source} to {stream.destination}"
    warnings += numbering.warnings(arrivals["number"])
    if chosen.fragmented:
        warnings.append("IP split some packets into fragments. Each counts as received if its first one was.")
    if deadline is None:
        warnings += late_arrivals(chosen)
    if len(arrivals) < 2:  # a packet is late only beside another
        return Trace(numbering.losses(), origin, tuple(warnings)), "It has only one packet."
    try:
        if np.isnan(arrivals["time"]).any():
            raise TraceError("It does not record when its packets arrived.")
        clock = clock or clock_rate(arrivals, stream.payload_type)
        delay = np.full(numbering.packets, np.inf)
        np.minimum.at(delay, numbering.places, delays(arrivals, numbering, clock))  # the first copy counts
    except TraceError as error:
        if deadline is not None:
            raise TraceError(f"{error} Leave out deadline= to read its losses as they are.") from None
        return Trace(numbering.losses(), origin, tuple(warnings)), str(error)

    losses = np.isinf(delay) if deadline is None else delay > deadline + 1e-6  # the times' resolution
    late = int(np.count_nonzero(losses)) - stream.lost
    if 2 * late > stream.packets - stream.lost:
        warnings.append(
            f"Most packets that arrived ({late:,}) missed the deadline. Check that the RTP clock runs at "
            f"{clock} Hz (clock=), and that the stream was sent in real time."
        )
    if deadline is not None:
        origin += f", with {late:,} packets lost by being over {1000 * deadline:g} ms late (clock {clock} Hz)"
    return Trace(losses, origin, tuple(warnings), np.where(losses, 0, delay.round(6))), ""
