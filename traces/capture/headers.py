"""From an IP packet to its RTP headers. Dissecting with scapy's layers would be 50 times slower."""

from collections.abc import Collection, Iterable, Mapping

from traces.sequence import MAX_MISORDER

Found = tuple[bytes, bytes, bool]

UNSEEN = 0
"""Stands for the first byte of a header whose datagram may hold more packets than were captured."""

_UDP, _FRAGMENT, _IPV6_OPTIONS = 17, 44, (0, 43, 60)
_LONGEST = 1472  # bytes of UDP payload in an Ethernet frame
_INDICATIONS, _COOKIE, _DATA = (b"\0\x16", b"\0\x17"), b"\x21\x12\xa4\x42", 0x13  # of TURN (RFC 8656)


def find_rtp(frame: bytes, at: int, ssrcs: Mapping[bytes, Collection[bytes]]) -> Iterable[Found]:
    """The headers of what may be RTP in the IP packet at ``at``. Only a series of them can show that it is.

    Args:
        ssrcs: The SSRCs seen so far on each route, which is a key without its SSRC.

    Returns:
        For each, the stream's key (source and destination address, their ports, the SSRC); the header's first
        8 bytes; and whether the packet is the first of several IP fragments.

    Raises:
        IndexError: The frame ends before that can be told.
    """
    version = frame[at] >> 4
    if version == 4:
        if frame[at + 9] != _UDP or frame[at + 6] & 0x1F or frame[at + 7]:  # or a later fragment
            return ()
        addresses, fragmented = frame[at + 12 : at + 20], frame[at + 6] & 0x20 != 0
        at += 4 * (frame[at] & 15)
    elif version == 6:
        addresses, following, fragmented = frame[at + 8 : at + 40], frame[at + 6], False
        at += 40
        while following != _UDP:
            if following in _IPV6_OPTIONS:
                following, at = frame[at], at + 8 + 8 * frame[at + 1]
            elif following == _FRAGMENT and not frame[at + 2] and frame[at + 3] < 8:
                following, fragmented, at = frame[at], frame[at + 3] & 1 != 0, at + 8
            else:
                return ()
    else:
        return ()

    route, length = addresses + frame[at : at + 4], (frame[at + 4] << 8 | frame[at + 5]) - 8
    at += 8
    if length < 12:
        return ()
    end = at + length
    if frame[at] < 0x80:  # the first byte sets RTP apart from STUN, DTLS and TURN (RFC 7983)
        at = _relayed(frame, at, end)
    if end - at < 12 or frame[at] >> 6 != 2 or end - at < 12 + 4 * (frame[at] & 15):
        return ()
    if len(frame) < at + 12:
        raise IndexError
    header, ssrc = frame[at : at + 8], frame[at + 8 : at + 12]
    # One byte is far quicker to find than four, above all in the zeros that traffic generators send.
    again = frame.find(ssrc[3], at + 23, end) - 3
    if not fragmented and (length > _LONGEST or (again > 0 and frame.find(ssrc, again, end) > 0)):
        others = ssrcs.get(route, ()) if length > _LONGEST else ()
        return _joined(frame, at, end, route, {ssrc, *others})
    return ((route + ssrc, header, fragmented),)


def _relayed(frame: bytes, at: int, end: int) -> int:
    """Where the data of a TURN channel or of a Send or Data indication start; ``end`` for anything else."""
    if frame[at] >= 0x40:
        return at + 4 if 12 <= (frame[at + 2] << 8 | frame[at + 3]) <= end - at - 4 else end
    if frame[at : at + 2] in _INDICATIONS and frame.startswith(_COOKIE, at + 4):
        at += 20
        while at + 4 <= end:
            kind, size = frame[at] << 8 | frame[at + 1], frame[at + 2] << 8 | frame[at + 3]
            if kind == _DATA:
                return at + 4
            at += 4 + size + -size % 4
    return end


def _joined(frame: bytes, at: int, end: int, route: bytes, ssrcs: set[bytes]) -> list[Found]:
    """The packets of a datagram that offload (GRO, GSO) may have joined. All but the last have one size."""
    second = min(_next_header(frame, at, end, ssrc) for ssrc in ssrcs)
    starts = range(at, min(end, len(frame)) - 11, second - at)
    found = [(route + frame[n + 8 : n + 12], frame[n : n + 8], False) for n in starts if frame[n] >> 6 == 2]
    more = end - at > _LONGEST if second == end else starts[-1] + starts.step < end
    if more and len(frame) < end:
        key, header, _ = found[-1]
        found[-1] = key, bytes([UNSEEN]) + header[1:], False
    return found


def _next_header(frame: bytes, at: int, end: int, ssrc: bytes) -> int:
    """Where the first header with this SSRC starts after the one at ``at``, or ``end``.

    Payloads are full of small numbers, so another stream's SSRC counts only if it is not one.
    """
    start, own = at + 11, frame.startswith(ssrc, at + 8)
    while (start := frame.find(ssrc, start + 9, end) - 8) > at:
        step = int.from_bytes(frame[start + 2 : start + 4]) - int.from_bytes(frame[at + 2 : at + 4])
        ticks = int.from_bytes(frame[start + 4 : start + 8]) - int.from_bytes(frame[at + 4 : at + 8])
        near = (step + MAX_MISORDER) % 2**16 <= 2 * MAX_MISORDER and (ticks + 2**20) % 2**32 <= 2**21
        if frame[start] >> 6 == 2 and (near if own else ssrc.count(0) < 3):
            return start
    return end
