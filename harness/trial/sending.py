"""The sender's side of a cell: encode, packetise, meet the rate, and hold the scheme to the rules."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.errors import InputError, Skip, described
from harness.plugins.job import Job
from harness.storage import cache
from harness.transport.packets import MAX_PAYLOAD_BYTES, Packet, Transmission
from harness.trial.cell import Cell
from harness.video.clip import Clip

MAX_PATHS = 64


@dataclass(frozen=True)
class Sent:
    """A `Transmission` as plain data, a list for each field of its packets. ``cost`` is the bytes counted."""

    payloads: list[bytes]
    paths: list[int]
    premium: list[bool]
    redundant: list[bool]
    views: list[int]  # -1 for a packet that every receiver gets
    frames: list[int]
    times: list[float] | None  # of sending, in frames; None unless every packet says
    needed: list[int] | None
    header: bytes
    cost: int
    structure_delay: int | None
    fec_delay: int | None
    details: dict[str, float | str | None]
    notes: list[str]
    premium_draws: list[bytes]  # a bit for each packet

    @property
    def digest(self) -> str:
        """A hash of all that a receiver can get."""
        return cache.key_of(self.payloads, self.header, self.views, self.frames)

    @property
    def derived_delay(self) -> float | None:
        """The most frames by which a packet is sent after the capture of the first frame that needs it."""
        if self.times is None or self.needed is None:
            return None
        return max([0, *(time - frame for time, frame in zip(self.times, self.needed, strict=True))])

    @property
    def declared_delay(self) -> int | None:
        if self.structure_delay is None and self.fec_delay is None:
            return None
        return (self.structure_delay or 0) + (self.fec_delay or 0)

    @property
    def delay(self) -> float | None:
        """The delay in frames: what the packets show, unless the scheme declares more."""
        if self.derived_delay is None:
            return None if None in (self.structure_delay, self.fec_delay) else self.declared_delay
        return max(self.derived_delay, self.declared_delay or 0)

    @property
    def due(self) -> list[int]:
        """``needed``, brought forward by any delay that the scheme declares beyond what its packets show.

        Such a scheme takes its packets from the toolbox, and has a receiver that looks further ahead.
        """
        ahead = math.floor((self.delay or 0) - (self.derived_delay or 0) + 1e-9)
        return [max(0, frame - ahead) for frame in self.needed or ()]


def send(cell: Cell) -> Sent:
    """Run a scheme's ``encode`` and ``packetise``, searching for the QP if the scheme leaves that to us."""
    return send_and_keep(cell)[0]


def send_and_keep(cell: Cell) -> tuple[Sent, Any]:
    """As `send`, together with what ``encode`` returned."""
    job = cell.job()
    best: tuple[float, Sent, Any] | None = None

    def attempt(qp: float) -> float:
        nonlocal best
        hooks = cell.scheme.hooks()
        encoded = hooks.encode(job=job, qp=qp)
        if encoded is None:
            raise InputError("encode returned nothing")
        transmission = hooks.packetise(encoded=encoded, job=job)
        sent = as_sent(transmission, job, {} if math.isnan(qp) else {"qp": qp})
        _require_fit(sent, cell)
        error = abs(math.log(sent.cost / job.budget))
        if best is None or error < best[0]:
            best = error, sent, encoded
        return sent.cost

    if cell.scheme.takes_qp:
        job.search_qp(attempt)
    else:
        attempt(math.nan)
    assert best is not None
    _, sent, encoded = best
    if len(sent.header) > (most := max(256, sent.cost // 20)):
        raise InputError(
            f"the out-of-band header has {len(sent.header)} bytes and may have {most}: it is never lost, "
            "so video and side information belong in packets"
        )
    return sent, encoded


def _require_fit(sent: Sent, cell: Cell) -> None:
    """Skip a scheme that cannot run against a clock, or whose packets leave too late for the deadline."""
    if cell.needs_times and sent.derived_delay is None:
        why = "this channel" if cell.deadline is None else "a deadline"
        raise Skip(f"its packets do not say when they are ready and needed, which {why} calls for")
    if cell.deadline is not None and (wait := (sent.delay or 0) / cell.clip.fps) > cell.slack + 1e-9:
        raise Skip(
            f"it needs a deadline of {1000 * (wait + cell.rtt / 2):.0f} ms: {1000 * wait:.0f} ms of its own, "
            "and half the round trip"
        )


def as_sent(transmission: object, job: Job, details: dict[str, float] | None = None) -> Sent:
    """Check what a scheme sends, and make it plain data. ``details`` are added to its own."""
    if not isinstance(transmission, Transmission):
        raise InputError(f"packetise must return a Transmission, not {described(transmission)}")
    if not isinstance(transmission.packets, Iterable):
        raise InputError(f"a Transmission takes a list of Packets, not {described(transmission.packets)}")
    packets = list(transmission.packets)
    for packet in packets:
        check_packet(packet, job.clip)
    if not isinstance(transmission.header, bytes | bytearray):
        raise InputError(f"the header must be bytes, not {type(transmission.header).__name__}")
    if any(len(draw) != len(packets) for draw in transmission.premium_draws):
        raise InputError("each of premium_draws must have a flag for every packet")
    needed = [int(packet.needed) for packet in packets if packet.needed is not None]
    details = details or {}
    return Sent(
        payloads=[bytes(packet.payload) for packet in packets],
        paths=[int(packet.path) for packet in packets],
        premium=[bool(packet.premium) for packet in packets],
        redundant=[bool(packet.redundant) for packet in packets],
        views=[-1 if packet.view is None else int(packet.view) for packet in packets],
        frames=[int(packet.frame) for packet in packets],
        times=_times(packets),
        needed=needed if len(needed) == len(packets) else None,
        header=bytes(transmission.header),
        cost=job.cost(Transmission(packets, transmission.header)),
        structure_delay=transmission.structure_delay,
        fec_delay=transmission.fec_delay,
        details={str(name): _detail(value) for name, value in (details | dict(transmission.details)).items()},
        notes=[transmission.notes] if isinstance(transmission.notes, str) else list(transmission.notes),
        premium_draws=[
            np.packbits(np.asarray(draw, np.bool_)).tobytes() for draw in transmission.premium_draws
        ],
    )


def _times(packets: Sequence[Packet]) -> list[float] | None:
    """When each packet leaves: once it is ready, and those before it on its path have left."""
    latest: defaultdict[tuple[int, int | None], float] = defaultdict(float)
    times = []
    for packet in packets:
        if packet.ready is None:
            return None
        queue = packet.path, packet.view
        latest[queue] = max(latest[queue], float(packet.ready))
        times.append(latest[queue])
    return times


def check_packet(packet: object, clip: Clip) -> None:
    """Refuse a packet that no network would take."""
    if not isinstance(packet, Packet) or not isinstance(packet.payload, bytes | bytearray):
        found = f"one with {described(packet.payload)}" if isinstance(packet, Packet) else described(packet)
        raise InputError(f"each packet must be a Packet whose payload is bytes, not {found}")
    if len(packet.payload) > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"a packet carries {len(packet.payload)} bytes and at most {MAX_PAYLOAD_BYTES} fit: "
            "use smaller slices, or fragment them"
        )
    if not 0 <= packet.path < MAX_PATHS:
        raise InputError(f"a packet's path is a number from 0 to {MAX_PATHS - 1}, not {packet.path}")
    if packet.view is not None and (
        f"view{packet.view}" not in clip.components or not 0 <= packet.frame < clip.frames
    ):
        raise InputError(f"this track or clip has no view {packet.view} at frame {packet.frame}")
    if packet.ready is not None and not 0 <= packet.ready < math.inf:
        raise InputError(f"a packet is ready at frame 0 or later, not at {packet.ready}")
    if packet.needed is not None and packet.needed not in range(clip.frames):
        raise InputError(f"a packet is needed by a frame from 0 to {clip.frames - 1}, not {packet.needed}")


def _detail(value: Any) -> float | str | None:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int) else str(value)
