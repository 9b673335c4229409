"""Holding packets back on a channel in time, where those that leave together are lost together."""

import dataclasses
import math
from collections.abc import Sequence

from harness.plugins.job import Job
from harness.transport.packets import Packet
from harness.transport.route import LINK_HEADER_BYTES

__all__ = ["backlog", "longest_wait", "paced", "spread", "spread_until"]

_ENOUGH_BURSTS = 12  # a block that lasts so many gains little from lasting longer


def longest_wait(job: Job) -> float:
    """The seconds of the deadline that a packet's journey and its jitter leave."""
    return job._max_wait / job.clip.fps


def spread_until(job: Job, ready: float, needed: int) -> float:
    """The frame by which the last packet of a block leaves: ``ready``, unless bursts last a time."""
    return max(ready, min(ready + _ENOUGH_BURSTS * (job.burst or 0) * job.clip.fps, needed + job._max_wait))


def spread(block: Sequence[Packet], job: Job) -> list[Packet]:
    """The packets of a FEC block, held back to leave evenly until `spread_until`.

    A block without parity is left alone, since it would only meet more bursts.
    """
    if not job.burst or not any(packet.redundant for packet in block):
        return list(block)
    times = list(map(_ready, block))
    start, end = min(times), spread_until(job, max(times), min(packet.needed or 0 for packet in block))
    step = (end - start) / max(1, len(block) - 1)
    return [dataclasses.replace(p, ready=max(times[n], start + n * step)) for n, p in enumerate(block)]


def paced(packets: Sequence[Packet], job: Job) -> list[Packet]:
    """All the packets of one path, in the order and at the times that suit the channel.

    Blocks that were `spread` are interleaved. Before a bottleneck, packets wait at the sender and not in its
    queue: they leave at its mean rate under a deadline, and otherwise at the target rate, never slower.
    """
    packets = sorted(packets, key=_ready) if job.burst else packets
    if job.capacity_kbps is None:
        return list(packets)
    kbps = max(job.target_kbps, 0 if job.deadline is None else job.capacity_kbps)
    held, latest = [], math.inf
    for packet, (start, _) in reversed(list(zip(packets, _turns(packets, job, kbps), strict=True))):
        latest = min(latest, (packet.needed or 0) + job._max_wait)  # a packet holds up those behind it
        held.append(dataclasses.replace(packet, ready=max(_ready(packet), min(start, latest))))
    return held[::-1]


def backlog(packets: Sequence[Packet], job: Job) -> float:
    """The longest time that a packet takes to pass the bottleneck, over what it may take. Above 1 is late."""
    if not job.capacity_kbps or job.deadline is None:
        return 0.0
    ends = (end for _, end in _turns(packets, job, job.capacity_kbps))
    waits = (end - (packet.needed or 0) for packet, end in zip(packets, ends, strict=True))
    return max(waits, default=0.0) / max(1e-9, job._max_wait)


def _turns(packets: Sequence[Packet], job: Job, kbps: float) -> list[tuple[float, float]]:
    """From which frame to which each packet occupies a line of this rate."""
    turns, end = [], 0.0
    for packet in packets:
        start = max(end, _ready(packet))
        end = start + (len(packet.payload) + job.header_bytes + LINK_HEADER_BYTES) * job.clip.fps / (
            125 * kbps
        )
        turns.append((start, end))
    return turns


def _ready(packet: Packet) -> float:
    if packet.ready is None:
        raise ValueError("only a packet that says when it is ready can be held back")
    return packet.ready
