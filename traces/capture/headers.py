"""From a link-layer frame to its RTP header. Dissecting with scapy's layers would be 50 times slower."""

_IP_AT = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0}  # BSD loopback, and raw IP
_ETHERTYPE_AND_PAYLOAD_AT = {1: (12, 14), 113: (14, 16), 276: (0, 20)}  # Ethernet, Linux cooked v1 and v2
LINK_TYPES = frozenset(_IP_AT | _ETHERTYPE_AND_PAYLOAD_AT)

_IP, _VLAN, _PPPOE = (b"\x08\x00", b"\x86\xdd"), (b"\x81\x00", b"\x88\xa8", b"\x91\x00"), b"\x88\x64"
_UDP, _FRAGMENT, _IPV6_OPTIONS = 17, 44, (0, 43, 60)


def find_rtp(link: int, frame: bytes) -> tuple[bytes, bytes, bool] | None:
    """The header of what may be RTP over UDP, or None. Only a series of them can show that they are RTP.

    Returns:
        The stream's key (source and destination address, their ports, the SSRC); the header's first 8 bytes;
        and whether the packet is the first of several IP fragments.

    Raises:
        IndexError: The frame ends before that can be told.
    """
    if link in _IP_AT:
        at = _IP_AT[link]
    else:
        kind_at, at = _ETHERTYPE_AND_PAYLOAD_AT[link]
        kind = frame[kind_at : kind_at + 2]
        while kind in _VLAN:
            kind, at = frame[at + 2 : at + 4], at + 4
        if kind == _PPPOE and frame[at + 6 : at + 8] in (b"\x00\x21", b"\x00\x57"):
            at += 8
        elif kind not in _IP:
            return None

    version = frame[at] >> 4
    if version == 4:
        if frame[at + 9] != _UDP or frame[at + 6] & 0x1F or frame[at + 7]:  # or a later fragment
            return None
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
                return None
    else:
        return None

    ports, length = frame[at : at + 4], (frame[at + 4] << 8 | frame[at + 5]) - 8
    at += 8
    if length < 12:
        return None
    if frame[at] >> 6 == 1 and length >= 16 and 0 <= length - 4 - (frame[at + 2] << 8 | frame[at + 3]) < 4:
        at, length = at + 4, length - 4  # relayed in a TURN channel
    # The first byte sets RTP apart from STUN and DTLS (RFC 7983), and the second from RTCP (RFC 5761).
    if frame[at] >> 6 != 2 or 192 <= frame[at + 1] <= 223 or length < 12 + 4 * (frame[at] & 15):
        return None
    if len(frame) < at + 12:
        raise IndexError
    return addresses + ports + frame[at + 8 : at + 12], frame[at : at + 8], fragmented
