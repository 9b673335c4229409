"""Sections IV-C and IV-D: motion packets, residual groups, two levels of Reed-Solomon, and their order."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

from harness import Packet, block_packets, memoised, pack_varint, restore_payloads, split_varint
from harness.transport.framing import as_records
from schemes.imvs.model import Protection, Span

T = TypeVar("T")

USUAL_OVERHEAD, MOST_OVERHEAD = 6, 16
"""The bytes of a payload that are not data."""


class Kind(IntEnum):
    INTRA = 0
    MOTION = 1
    RESIDUAL = 2
    SIDE = 3  # the P slice that makes a DSC frame's side information from one view
    SYNDROMES = 4


class Key(NamedTuple):
    """Names a piece of a view's stream. ``number`` is the slice's, or for `Kind.SIDE` the view's."""

    frame: int
    kind: Kind
    number: int = 0


def record(key: Key, data: bytes) -> bytes:
    """A piece behind its length and name."""
    return as_records([pack_varint(key.frame) + pack_varint(key.number * len(Kind) + key.kind) + data])[0]


def streams(pieces: Mapping[Key, bytes], start: int, span: Span, rho: int) -> dict[int, list[Key]]:
    """A span's pieces by their group, 0 being the motion packets. The unit begins at frame ``start``."""
    groups: dict[int, list[Key]] = {}
    for key in sorted(pieces):
        if span.start <= (frame := key.frame - start) < span.stop:
            groups.setdefault(span.group(frame, rho) if key.kind is Kind.RESIDUAL else 0, []).append(key)
    return dict(sorted(groups.items()))


def packetise(
    pieces: Mapping[Key, bytes],
    start: int,
    span: Span,
    protection: Protection,
    *,
    view: int,
    padded: int = 0,
) -> list[Packet]:
    """A span's packets, in the order of sending. Each has room for at least ``padded`` bytes of data."""
    blocks = []
    for group, keys in streams(pieces, start, span, protection.rho).items():
        sources, parity = (protection.r, protection.f) if group else (protection.M, protection.F)
        records, first = [record(key, pieces[key]) for key in keys], keys[0].frame
        records += [b"\0"] * (padded * sources - sum(map(len, records)))
        blocks.append([(first, p) for p in block_packets(2 * first + bool(group), records, sources, parity)])
    queue, last = interleave(blocks[0], blocks[1:]), start + span.stop - 1
    return [
        dataclasses.replace(packet, view=view, frame=start, ready=last, needed=first)
        for first, packet in queue
    ]


def interleave(motion: Sequence[T], groups: Sequence[Sequence[T]]) -> list[T]:
    """Section IV-D: the groups take turns, and the motion packets are spread evenly among them."""
    residual = list(itertools.chain.from_iterable(zip(*groups, strict=True)))
    timed = [
        ((n + 0.5) / len(queue), packet) for queue in (motion, residual) for n, packet in enumerate(queue)
    ]
    return [packet for _, packet in sorted(timed, key=lambda pair: pair[0])]


def unpack(payloads: Iterable[bytes]) -> dict[Key, bytes]:
    """Every piece that arrived whole or can be rebuilt."""
    return dict(map(_piece, restore_payloads(payloads)))


@memoised
def _piece(payload: bytes) -> tuple[Key, bytes]:
    frame, rest = split_varint(payload)
    name, data = split_varint(rest)
    return Key(frame, Kind(name % len(Kind)), name // len(Kind)), data
