"""Resending on request, by the rules of libwebrtc's default for H.264.

A message from the receiver is one byte for its kind and, in a request, the numbers of packets as varints.
"""

import math
from collections.abc import Iterable, Mapping
from functools import partial

from harness import (
    MAX_PAYLOAD_BYTES,
    Duration,
    LiveDecoder,
    LiveEncoder,
    Packer,
    Packet,
    Picture,
    Port,
    Scheme,
    Unpacker,
    hookimpl,
    pack_varint,
    param,
    split_varint,
)

RESEND, KEY_FRAME, MARK_SEEN = b"N", b"K", b"M"

_MOST_MARKS = 3
_NUMBERS_A_REQUEST = 300
_SMOOTHING = 1 / 8
_INSTANT = 1e-9


class Nack(Scheme):
    """Lost packets are resent on request, as in libwebrtc."""

    name = "nack"

    conceal: bool = param(False, "show damaged frames with concealment, instead of freezing")
    packet_bytes: int = param(1200, "the longest packet", at_least=100, at_most=MAX_PAYLOAD_BYTES)
    requests: int = param(10, "how often a packet is asked for at most", at_least=0)
    key_wait: Duration = param(3.0, "the time without a whole frame after which a key frame is asked for")
    first_key_wait: Duration = param(0.2, "the same before the first frame, unless gaps are being filled")
    key_interval: Duration = param(0.3, "the least time between two granted requests for a key frame")

    @hookimpl
    def sender(self, port: Port, qp: float) -> "Sender":
        return Sender(self, port, qp)

    @hookimpl
    def receiver(self, port: Port) -> "Receiver":
        return Receiver(self, port)


class Sender:
    """Keeps every packet, and resends it at most once in a round trip."""

    def __init__(self, rules: Nack, port: Port, qp: float) -> None:
        self._rules, self._port, self._packer = rules, port, Packer(rules.packet_bytes)
        self._encoder = LiveEncoder(port.clip, qp, slice_bytes=self._packer.room if rules.conceal else None)
        self._frame_of: list[int] = []
        self._resent: dict[int, float] = {}
        self._granted, self._mark_seen = -math.inf, False

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        return self._encoder.reconstruction

    def captured(self, frame: int, pictures: Mapping[str, Picture]) -> None:
        (coded,) = self._encoder.encode(frame, pictures)
        packets = self._packer.pack(coded.payloads, apart=self._rules.conceal)
        self._frame_of += [frame] * len(packets)
        for packet in packets:
            self._port.send(Packet(packet, needed=frame))
        if frame == self._port.clip.frames - 1:
            self._port.after(1 / self._port.clip.fps, partial(self._go_on, min(len(packets), _MOST_MARKS)))

    def arrived(self, payload: bytes) -> None:
        kind, numbers, now = payload[:1], payload[1:], self._port.now
        self._mark_seen |= kind == MARK_SEEN
        if kind == KEY_FRAME and now + _INSTANT >= self._granted + self._rules.key_interval:
            self._granted, self._encoder.reference = now, None
        while numbers:
            number, numbers = split_varint(numbers)
            if now + _INSTANT >= self._resent.get(number, -math.inf) + self._port.rtt:
                self._resent[number] = now
                self._port.send(
                    Packet(self._packer.packets[number], redundant=True, needed=self._frame_of[number])
                )

    def _go_on(self, count: int) -> None:
        """Marks stand in for the frames that would follow the clip, and reveal a loss in its last one."""
        if not self._mark_seen:
            for _ in range(count):
                self._port.send(Packet(self._packer.mark(), redundant=True))
            self._port.after(1 / self._port.clip.fps, partial(self._go_on, count))


class Receiver:
    """Asks for each gap at once and then every round trip, and for a key frame when that has not helped."""

    def __init__(self, rules: Nack, port: Port) -> None:
        self._rules, self._port = rules, port
        self._unpacker, self._decoder = Unpacker(), LiveDecoder(port.clip, conceal=rules.conceal)
        self._rtt = port.rtt
        self._needless = 0  # packets with a lower number lie before a whole frame
        self._waiting_since = math.inf

    def arrived(self, payload: bytes) -> None:
        unpacker, decoder, now = self._unpacker, self._decoder, self._port.now
        (number, data), expected, whole = split_varint(payload), unpacker.expected, len(decoder.whole)
        fills_gap = number in unpacker.missing
        if slices := unpacker.unpack(payload):
            decoder.add(*slices)
            frame, _ = split_varint(slices[0])
            if frame in decoder.whole:
                self._needless = max(self._needless, number)
            if not fills_gap:
                self._measure(now - frame / self._port.clip.fps)
        self._ask(range(expected, number), self._rules.requests)
        if not data:
            self._port.send(MARK_SEEN)
        if len(decoder.whole) > whole or not expected or (fills_gap and not whole):
            self._waiting_since = now
        elif now + _INSTANT >= self._waiting_since + (
            self._rules.key_wait if whole else self._rules.first_key_wait
        ):
            self._waiting_since = now
            self._port.send(KEY_FRAME)

    def due(self, frame: int) -> Mapping[str, Picture] | None:
        return self._decoder.show(frame)

    def _measure(self, delay: float) -> None:
        """The round trip includes the queue, or a packet would be asked for again while it waits there."""
        self._rtt += _SMOOTHING * (self._port.rtt / 2 + delay - self._rtt)

    def _ask(self, numbers: Iterable[int], times: int) -> None:
        missing = [n for n in numbers if n in self._unpacker.missing and n >= self._needless]
        if missing and times:
            for first in range(0, len(missing), _NUMBERS_A_REQUEST):
                self._port.send(RESEND + b"".join(map(pack_varint, missing[first:][:_NUMBERS_A_REQUEST])))
            self._port.after(self._rtt, partial(self._ask, missing, times - 1))
