"""Where in a link-layer frame its IP packets start. Each reader raises IndexError if the frame is cut."""

from collections.abc import Callable, Iterable, Iterator

Starts = Iterable[int]

_IP, _VLAN, _PPPOE = (b"\x08\x00", b"\x86\xdd"), (b"\x81\x00", b"\x88\xa8", b"\x91\x00"), b"\x88\x64"
_SNAP = b"\xaa\xaa\x03\0\0\0"
_BAD_CHECKSUM = 0x40


def _typed(frame: bytes, kind_at: int = 12, at: int = 14) -> Starts:
    """After an EtherType, which by default is Ethernet's."""
    kind = frame[kind_at : kind_at + 2]
    while kind in _VLAN:
        kind, at = frame[at + 2 : at + 4], at + 4
    return (at,) if kind in _IP else _ppp(frame, at + 6) if kind == _PPPOE else ()


def _ppp(frame: bytes, at: int = 0) -> Starts:
    """The address and control bytes may be left out, and so may the protocol's leading zero (RFC 1661)."""
    if frame[at] in (0x0F, 0x8F):  # Cisco's framing
        return _typed(frame, at + 2, at + 4)
    at += 2 * (frame[at + 1] == 3 and frame[at] in (0xFF, 0, 1))
    at += frame[at] == 0
    return (at + 1,) if frame[at] in (0x21, 0x57) else ()


def _wifi(frame: bytes, at: int = 0) -> Iterator[int]:
    """The packet of an 802.11 data frame, or the several of an aggregate (A-MSDU)."""
    kind, flags, start = frame[at], frame[at + 1], at
    if kind & 0x4F != 0x08:  # no data frame, or one without a body
        return
    at += 30 if flags & 3 == 3 else 24
    aggregate = kind & 0x80 and frame[at] & 0x80
    if kind & 0x80:
        at += 6 if flags & 0x80 else 2
    if not aggregate:
        padded = at + (start - at) % 4
        for body in (at, padded, at + 8, padded + 8):  # a driver that decrypts may leave the cipher's header
            if frame.startswith(_SNAP, body):
                yield from _typed(frame, body + 6, body + 8)
                return
        return
    at = next((body for body in (at, at + 2, at + 8, at + 10) if frame.startswith(_SNAP, body + 14)), at)
    while frame.startswith(_SNAP, at + 14):
        yield from _typed(frame, at + 20, at + 22)
        at += (14 + (frame[at + 12] << 8 | frame[at + 13]) + 3) // 4 * 4


def _radiotap(frame: bytes) -> Starts:
    """A frame that failed its checksum did not arrive."""
    at = 8
    while frame[at - 1] & 0x80:  # another word that says which fields are present
        at += 4
    if frame[4] & 1:  # a timer, aligned to its 8 bytes
        at += -at % 8 + 8
    return () if frame[4] & 2 and frame[at] & _BAD_CHECKSUM else _wifi(frame, frame[2] | frame[3] << 8)


def _avs(frame: bytes) -> Starts:
    return _wifi(frame, int.from_bytes(frame[4:8]))


WIFI: dict[int, Callable[[bytes], Starts]] = {
    105: _wifi,
    119: lambda frame: _avs(frame) if frame[0] == 0x80 else _wifi(frame, 144),  # Prism
    127: _radiotap,
    163: _avs,
}
LINKS: dict[int, Callable[[bytes], Starts]] = {
    1: _typed,
    113: lambda frame: _typed(frame, 14, 16),  # Linux cooked
    276: lambda frame: _typed(frame, 0, 20),  # its second version
    51: lambda frame: _ppp(frame, 6),  # PPPoE without Ethernet
    204: lambda frame: _ppp(frame, 1),  # PPP after a byte for the direction
    **dict.fromkeys((9, 50, 104, 166), _ppp),
    **dict.fromkeys((0, 108), lambda frame: (4,)),  # BSD loopback
    **dict.fromkeys((12, 14, 101, 228, 229), lambda frame: (0,)),  # raw IP
    **WIFI,
}
"""The readers by the link types of pcap."""
