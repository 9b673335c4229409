"""Sections IV-C and IV-D: motion packets, residual groups, two levels of Reed-Solomon, and their order."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

from harness import Packet, memoised, pack_varint, split_varint
from harness.transport.reed_solomon import encode, recover
from schemes.imvs.model import Protection, Structure

T = TypeVar("T")

_POINTER, _NO_START = 2, 0xFFFF
USUAL_OVERHEAD, MOST_OVERHEAD = 5 + _POINTER, 15 + _POINTER
"""The bytes of a payload that are not data."""


class Kind(IntEnum):
    INTRA = 0
    MOTION = 1
    RESIDUAL = 2
    SIDE = 3  # the P slice that makes a DSC frame's side information from one view
    SYNDROMES = 4


class Key(NamedTuple):
    """Names a piece of a unit. ``number`` is the slice's, or for `Kind.SIDE` the view's."""

    frame: int
    kind: Kind
    number: int = 0


def record(key: Key, data: bytes) -> bytes:
    """A piece behind its name and length."""
    return b"".join(map(pack_varint, (key.frame, key.number * len(Kind) + key.kind, len(data)))) + data


def packetise(
    pieces: Mapping[Key, bytes],
    structure: Structure,
    unit: Protection,
    *,
    view: int,
    start: int,
    padded: int = 0,
) -> list[Packet]:
    """The packets of the unit that begins at frame ``start``, in the order of sending.

    Each has room for at least ``padded`` bytes of data.
    """
    records: list[list[bytes]] = [[] for _ in range(1 + unit.G)]
    for key in sorted(pieces):
        group = -(-(key.frame % structure.block) // unit.rho) if key.kind is Kind.RESIDUAL else 0
        records[group].append(record(key, pieces[key]))
    blocks = []
    for group, own in enumerate(records):
        k, parity = (unit.r, unit.f) if group else (unit.M, unit.F)
        source = to_symbols(own, k, padded)
        name = b"".join(map(pack_varint, (start, group, k, parity)))
        symbols = enumerate([*source, *encode(source, parity)])
        blocks.append(
            [Packet(name + pack_varint(n) + s, redundant=n >= k, view=view, frame=start) for n, s in symbols]
        )
    return interleave(blocks[0], blocks[1:])


def interleave(motion: Sequence[T], groups: Sequence[Sequence[T]]) -> list[T]:
    """Section IV-D: the groups take turns, and the motion packets are spread evenly among them."""
    residual = list(itertools.chain.from_iterable(zip(*groups, strict=True)))
    timed = [
        ((n + 0.5) / len(queue), packet) for queue in (motion, residual) for n, packet in enumerate(queue)
    ]
    return [packet for _, packet in sorted(timed, key=lambda pair: pair[0])]


def unpack(payloads: Iterable[bytes]) -> dict[Key, bytes]:
    """Every piece that arrived whole or can be rebuilt, with its frame counted from the start of the clip."""
    blocks: defaultdict[tuple[int, ...], list[tuple[int, bytes]]] = defaultdict(list)
    for payload in payloads:
        fields = []
        for _ in range(5):
            field, payload = split_varint(payload)
            fields.append(field)
        blocks[tuple(fields[:4])].append((fields[4], payload))
    pieces = {}
    for (start, _, k, parity), arrived in blocks.items():
        for key, data in from_symbols(tuple(recover(dict(arrived), k, k + parity))):
            pieces[key._replace(frame=start + key.frame)] = data
    return pieces


def to_symbols(records: Sequence[bytes], count: int, padded: int = 0) -> list[bytes]:
    """Cut records into equal symbols. Each first says where in it a record starts, for use after a gap."""
    data = b"".join(records)
    size = max(padded, -(-len(data) // count))
    starts: dict[int, int] = {}
    for start in itertools.accumulate(map(len, records[:-1]), initial=0):
        starts.setdefault(*divmod(start, size))
    data = data.ljust(size * count, b"\xff")  # an endless varint, so that it reads as no record
    return [
        starts.get(n, _NO_START).to_bytes(_POINTER) + data[n * size : (n + 1) * size] for n in range(count)
    ]


@memoised
def from_symbols(symbols: tuple[bytes | None, ...]) -> list[tuple[Key, bytes]]:
    """The records that no missing symbol touches."""
    found: list[tuple[Key, bytes]] = []
    for _, run in itertools.groupby(symbols, key=lambda symbol: symbol is None):
        usable = list(
            itertools.dropwhile(lambda s: int.from_bytes(s[:_POINTER]) == _NO_START, filter(None, run))
        )
        if usable:
            data = b"".join(symbol[_POINTER:] for symbol in usable)
            found += _records(data[int.from_bytes(usable[0][:_POINTER]) :])
    return found


def _records(data: bytes) -> Iterator[tuple[Key, bytes]]:
    while True:
        try:
            frame, data = split_varint(data)
            name, data = split_varint(data)
            length, data = split_varint(data)
        except ValueError:
            return
        if length > len(data):
            return
        yield Key(frame, Kind(name % len(Kind)), name // len(Kind)), data[:length]
        data = data[length:]
