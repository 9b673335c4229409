"""Reed-Solomon blocks on the wire.

A packet is four varints and a symbol: its block's number, the block's counts of source and of parity symbols,
and its own place among them. So a receiver needs nothing out of band.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from harness.storage.memo import for_each, memoised
from harness.transport import reed_solomon
from harness.transport.framing import OFFSET_BYTES, equal_pieces, payloads_in
from harness.transport.packets import Packet
from harness.transport.varint import pack_varint, split_varint


def block_packets(number: int, records: Sequence[bytes], sources: int, parity: int) -> list[Packet]:
    """The records as one stream in ``sources`` equal packets, then ``parity`` more."""
    symbols = equal_pieces(records, sources)
    symbols += reed_solomon.encode(symbols, parity)
    block = b"".join(map(pack_varint, (number, sources, parity)))
    return [Packet(block + pack_varint(n) + data, redundant=n >= sources) for n, data in enumerate(symbols)]


def framing_bytes(number: int, sources: int, parity: int) -> int:
    """The most bytes of a block's packet that are not its stream."""
    return OFFSET_BYTES + sum(len(pack_varint(n)) for n in (number, sources, parity, sources + parity - 1))


def restore_payloads(packets: Iterable[bytes]) -> tuple[bytes, ...]:
    """The payloads in whichever packets of `protect_video` arrived, after Reed-Solomon decoding.

    A block that cannot be repaired still gives every payload that arrived whole.
    """
    blocks: defaultdict[tuple[int, int, int], dict[int, bytes]] = defaultdict(dict)
    for block, place, symbol in for_each(_read, packets):
        blocks[block][place] = symbol
    payloads: list[bytes] = []
    for (_, sources, parity), arrived in sorted(blocks.items()):
        payloads += _unframed(tuple(reed_solomon.recover(arrived, sources, sources + parity)))
    return tuple(payloads)


def _read(packet: bytes) -> tuple[tuple[int, int, int], int, bytes]:
    number, rest = split_varint(packet)
    sources, rest = split_varint(rest)
    parity, rest = split_varint(rest)
    return (number, sources, parity), *split_varint(rest)


@memoised
def _unframed(symbols: tuple[bytes | None, ...]) -> list[bytes]:
    return [payload for payload in payloads_in(symbols) if payload]
