"""FEC blocks on the wire.

A packet is a symbol behind its number, counted through the clip: each block's source symbols, then its
repair symbols. The header lists how many of both each block of each GOP has.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from harness import Job, Packet, Picture, Transmission, memoised, pack_varint, split_varint
from harness.plugins.pacing import paced, spread
from harness.transport.raptor import repair_symbols, restore_symbols

Symbols = tuple[bytes | None, ...]


@dataclass(frozen=True)
class Block:
    """Source symbols and a count of repair symbols.

    Attributes:
        order: For each of both, the key that orders a GOP's packets.
        frames: For each source symbol, the first and the last frame whose slices it holds.
    """

    sources: Sequence[bytes]
    repairs: int
    order: Sequence[float]
    frames: Sequence[tuple[int, int]]

    def packets(self, first: int, width: int) -> list[Packet]:
        """Numbered from ``first``. With parity, any of them may help to repair the block's first frame."""
        start, end = self.frames[0][0], self.frames[-1][1]
        symbols = [*self.sources, *repair_symbols(self.sources, self.repairs)]
        frames = [*self.frames, *[(start, end)] * self.repairs]
        return [
            Packet(
                (first + n).to_bytes(width) + symbol,
                redundant=n >= len(self.sources),
                ready=latest,
                needed=start if self.repairs else earliest,
            )
            for n, (symbol, (earliest, latest)) in enumerate(zip(symbols, frames, strict=True))
        ]


@dataclass(frozen=True)
class Protected:
    """What the schemes' ``encode`` returns: the blocks of each GOP."""

    gops: Sequence[Sequence[Block]]
    reconstruction: Mapping[str, Sequence[Picture]]
    details: Mapping[str, float | str] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def transmission(self, job: Job) -> Transmission:
        total = sum(len(block.sources) + block.repairs for blocks in self.gops for block in blocks)
        width = number_bytes(total)
        counts: list[int] = []
        packets: list[Packet] = []
        for blocks in self.gops:
            counts.append(len(blocks))
            keyed: list[tuple[float, Packet]] = []
            for block in blocks:
                counts += len(block.sources), block.repairs
                own = block.packets(len(packets) + len(keyed), width)
                keyed += zip(block.order, spread(own, job), strict=True)
            packets += (packet for _, packet in sorted(keyed, key=lambda pair: pair[0]))
        header = b"".join(map(pack_varint, counts))
        return Transmission(
            paced(packets, job), header, structure_delay=0, details=self.details, notes=self.notes
        )


def number_bytes(packets: int) -> int:
    """The length of a packet's number."""
    return max(1, -(-(packets - 1).bit_length() // 8))


def restored_blocks(header: bytes, packets: Sequence[bytes]) -> Iterator[tuple[Symbols, ...]]:
    """For each GOP, the source symbols of its blocks after Raptor decoding. Those still lost are None."""
    gops, total = _read_header(header)
    width, number = number_bytes(total), int.from_bytes
    symbols: list[bytes | None] = [None] * total
    for packet in packets:
        symbols[number(packet[:width])] = packet[width:]
    for blocks in gops:
        yield tuple(tuple(restore_symbols(symbols[source], symbols[repair])) for source, repair in blocks)


@memoised
def _read_header(header: bytes) -> tuple[list[list[tuple[slice, slice]]], int]:
    """The numbers of each block's source and repair symbols, by GOP, and the count of all."""
    gops: list[list[tuple[slice, slice]]] = []
    end = 0
    while header:
        blocks, header = split_varint(header)
        gops.append([])
        for _ in range(blocks):
            sources, header = split_varint(header)
            repairs, header = split_varint(header)
            start, middle, end = end, end + sources, end + sources + repairs
            gops[-1].append((slice(start, middle), slice(middle, end)))
    return gops, end
