"""The sender's side of a cell: encode, packetise, meet the rate, and hold the scheme to the rules."""

import math
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError
from harness.plugins.job import Job
from harness.storage import cache
from harness.transport.packets import MAX_PAYLOAD_BYTES, Packet, Transmission
from harness.trial.cell import Cell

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
    header: bytes
    cost: int
    structure_delay: int | None
    fec_delay: int | None
    details: dict[str, float | str | None]
    notes: list[str]

    @property
    def digest(self) -> str:
        """A hash of all that a receiver can get."""
        return cache.key_of(self.payloads, self.header, self.views, self.frames)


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
        sent = _as_sent(transmission, job, {} if math.isnan(qp) else {"qp": qp})
        error = abs(math.log(sent.cost / job.budget))
        if best is None or error < best[0]:
            best = error, sent, encoded
        return sent.cost

    if "qp" in cell.scheme.hooks().encode.get_hookimpls()[0].argnames:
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


def _as_sent(transmission: object, job: Job, details: dict[str, float]) -> Sent:
    if not isinstance(transmission, Transmission):
        raise InputError(f"packetise must return a Transmission, not {type(transmission).__name__}")
    packets = list(transmission.packets)
    for packet in packets:
        _check(packet, job)
    if not isinstance(transmission.header, bytes | bytearray):
        raise InputError(f"the header must be bytes, not {type(transmission.header).__name__}")
    return Sent(
        payloads=[bytes(packet.payload) for packet in packets],
        paths=[int(packet.path) for packet in packets],
        premium=[bool(packet.premium) for packet in packets],
        redundant=[bool(packet.redundant) for packet in packets],
        views=[-1 if packet.view is None else int(packet.view) for packet in packets],
        frames=[int(packet.frame) for packet in packets],
        header=bytes(transmission.header),
        cost=job.cost(Transmission(packets, transmission.header)),
        structure_delay=transmission.structure_delay,
        fec_delay=transmission.fec_delay,
        details={str(name): _detail(value) for name, value in (details | dict(transmission.details)).items()},
        notes=[transmission.notes] if isinstance(transmission.notes, str) else list(transmission.notes),
    )


def _check(packet: object, job: Job) -> None:
    if not isinstance(packet, Packet) or not isinstance(packet.payload, bytes | bytearray):
        raise InputError("each packet must be a Packet whose payload is bytes")
    if len(packet.payload) > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"a packet carries {len(packet.payload)} bytes and at most {MAX_PAYLOAD_BYTES} fit: "
            "use smaller slices, or fragment them"
        )
    if not 0 <= packet.path < MAX_PATHS:
        raise InputError(f"a packet's path is a number from 0 to {MAX_PATHS - 1}, not {packet.path}")
    if packet.view is not None and (
        f"view{packet.view}" not in job.clip.components or not 0 <= packet.frame < job.clip.frames
    ):
        raise InputError(f"this track or clip has no view {packet.view} at frame {packet.frame}")


def _detail(value: Any) -> float | str | None:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int) else str(value)
