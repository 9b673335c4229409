"""Reed-Solomon over each frame, and prediction from an older frame after a loss: Sunshine's and Moonlight's.

A packet is four varints and a symbol: the frame, its counts of source and of all symbols, and the symbol's
place. A loss report is two: the first frame that the receiver lacks, and the latest that it knows it lacks.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Mapping

from harness import (
    MAX_PAYLOAD_BYTES,
    LiveDecoder,
    LiveEncoder,
    Packet,
    Picture,
    Port,
    Probability,
    Scheme,
    hookimpl,
    pack_varint,
    param,
    split_varint,
)
from harness.transport.framing import payloads_in, pieces
from harness.transport.reed_solomon import encode, recover

_HEADER_BYTES = 9


class FrameFec(Scheme):
    """Parity for each frame and an older reference after a loss, as in Sunshine and Moonlight."""

    name = "frame-fec"

    parity: Probability = param(0.2, "parity packets, as a share of a frame's source packets")
    least_parity: int = param(2, "the fewest parity packets of a frame", at_least=0, at_most=100)
    packet_bytes: int = param(1200, "the longest packet", at_least=100, at_most=MAX_PAYLOAD_BYTES)
    references: int = param(16, "how many of its latest frames the encoder keeps", at_least=1, at_most=16)

    @hookimpl
    def sender(self, port: Port, qp: float) -> "Sender":
        return Sender(self, port, qp)

    @hookimpl
    def receiver(self, port: Port) -> "Receiver":
        return Receiver(port)


class Sender:
    """Never resends. After a loss report, its next frame needs nothing that the receiver lacks."""

    def __init__(self, rules: FrameFec, port: Port, qp: float) -> None:
        self._rules, self._port, self._encoder = rules, port, LiveEncoder(port.clip, qp)
        self._next = self._remedy = 0  # the frame to come, and the one that answers the last report

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        return self._encoder.reconstruction

    def captured(self, frame: int, pictures: Mapping[str, Picture]) -> None:
        (coded,) = self._encoder.encode(frame, pictures)
        (data,) = pieces(coded.payloads, sys.maxsize)
        count = math.ceil(len(data) / (self._rules.packet_bytes - _HEADER_BYTES))
        length = math.ceil(len(data) / count)
        parity = max(self._rules.least_parity, math.ceil(round(self._rules.parity * count, 6)))
        symbols = [data[n * length : (n + 1) * length].ljust(length, b"\0") for n in range(count)]
        header = b"".join(map(pack_varint, (frame, count, count + parity)))
        for place, symbol in enumerate(symbols + encode(symbols, parity)):
            self._port.send(
                Packet(header + pack_varint(place) + symbol, redundant=place >= count, needed=frame)
            )
        self._next = frame + 1

    def arrived(self, payload: bytes) -> None:
        first, rest = split_varint(payload)
        if split_varint(rest)[0] >= self._remedy:
            kept = first > max(0, self._next - self._rules.references)
            self._remedy, self._encoder.reference = self._next, first - 1 if kept else None


class Receiver:
    """Reports a loss as soon as it is certain, and again for each frame that it cannot decode."""

    def __init__(self, port: Port) -> None:
        self._port, self._decoder = port, LiveDecoder(port.clip)
        self._symbols: defaultdict[int, dict[int, bytes]] = defaultdict(dict)
        self._latest = self._whole = self._reported = -1  # of all frames, and of each kind

    def arrived(self, payload: bytes) -> None:
        frame, rest = split_varint(payload)
        count, rest = split_varint(rest)
        total, rest = split_varint(rest)
        place, symbol = split_varint(rest)
        symbols = self._symbols[frame]
        symbols[place], self._latest = symbol, max(self._latest, frame)
        if len(symbols) >= count and frame not in self._decoder.whole:
            self._restore(frame, recover(symbols, count, total))
        # What is still to come may complete it, unless it is complete already and lacks a reference.
        hope = len(symbols) < count <= len(symbols) + total - 1 - max(symbols)
        lacking = frame - 1 if hope else frame
        if lacking > max(self._whole, self._reported):
            self._reported = lacking
            self._port.send(pack_varint(self._whole + 1) + pack_varint(lacking))

    def due(self, frame: int) -> Mapping[str, Picture] | None:
        return self._decoder.show(frame)

    def _restore(self, frame: int, source: list[bytes | None]) -> None:
        if None not in source:  # a frame of over 256 packets is several codes, each of which may fail
            self._decoder.add(*filter(None, payloads_in([b"".join(filter(None, source))])))
            mended = self._decoder.whole.intersection(range(frame, self._latest + 1))
            self._whole = max([self._whole, *mended])
