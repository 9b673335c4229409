"""Payloads of any length in numbered packets, and back.

A packet is three varints and data: its number, its place in its group, and the group's count of packets. A
group's data is whole payloads, each behind its length. A mark is only the number of the next packet.
"""

from collections import defaultdict
from collections.abc import Iterable

from harness.transport.framing import as_records, whole_records
from harness.transport.varint import pack_varint, split_varint

_HEADER_BYTES, _LENGTH_BYTES = 7, 2


class Packer:
    """The sender's side.

    Attributes:
        packets: All that it has made, by number, each of at most ``packet_bytes``.
        room: The longest payload that fits in one packet.
    """

    def __init__(self, packet_bytes: int = 1200) -> None:
        self.packets: list[bytes] = []
        self.room = packet_bytes - _HEADER_BYTES - _LENGTH_BYTES
        if self.room < 1:
            raise ValueError(f"a packet of {packet_bytes} bytes has no room behind its header")

    def pack(self, payloads: Iterable[bytes], *, apart: bool = False) -> list[bytes]:
        """The fewest packets, evenly filled, that hold the payloads. None comes out until all have arrived.

        With ``apart``, no payload that fits in a packet is cut, and a loss takes only what that packet held.
        """
        first, most = len(self.packets), self.room + _LENGTH_BYTES
        groups: list[bytes] = []
        for record in as_records(payloads):
            if groups and not (apart and len(groups[-1]) + len(record) > most):
                groups[-1] += record
            else:
                groups.append(record)
        for data in groups:
            count = -(-len(data) // most)
            for place in range(count):
                header = b"".join(map(pack_varint, (len(self.packets), place, count)))
                self.packets.append(
                    header + data[len(data) * place // count : len(data) * (place + 1) // count]
                )
        return self.packets[first:]

    def mark(self) -> bytes:
        """A packet without data or a number of its own, which reveals the loss of those before it."""
        return pack_varint(len(self.packets))


class Unpacker:
    """The receiver's side.

    Attributes:
        missing: The numbers of the packets that have not arrived, though a later one has.
        expected: The number after the highest that is known to have been sent.
    """

    def __init__(self) -> None:
        self.missing: set[int] = set()
        self.expected = 0
        self._groups: defaultdict[int, dict[int, bytes]] = defaultdict(dict)

    def unpack(self, packet: bytes) -> list[bytes]:
        """The payloads that this packet completes. Packets may come in any order, and more than once."""
        number, rest = split_varint(packet)
        new = number >= self.expected or number in self.missing
        self.missing.update(range(self.expected, number))
        self.expected = max(self.expected, number + bool(rest))
        if not (rest and new):
            return []
        self.missing.discard(number)
        place, rest = split_varint(rest)
        count, data = split_varint(rest)
        group = self._groups[number - place]
        group[place] = data
        if len(group) < count:
            return []
        del self._groups[number - place]
        return list(whole_records(b"".join(group[n] for n in range(count))))
