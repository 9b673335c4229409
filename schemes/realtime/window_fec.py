"""Random linear combinations of a sliding window of packets, after RFC 8681. Nothing is fed back.

A source packet is a varint, twice its number, and its symbol: a record of its place among the packets that
were coded together and a piece of their stream. A repair packet is three varints and its symbol: twice its
key plus one, and the first number and the length of its window.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from harness import (
    MAX_PAYLOAD_BYTES,
    Duration,
    Job,
    LiveDecoder,
    LiveEncoder,
    Packet,
    Picture,
    Port,
    Scheme,
    hookimpl,
    pack_varint,
    param,
    split_varint,
)
from harness.transport.framing import payloads_in, pieces
from schemes.realtime.window_plan import HEADER_BYTES, plan

_INSTANT = 1e-6


class WindowFec(Scheme):
    """Repair packets over a sliding window, as in RFC 8681. Late ones mend later frames.

    What is not set is planned from the channel, the rate and the deadline.
    """

    name = "window-fec"

    repair: float | None = param(None, "repair packets for each source packet", at_least=0, at_most=10)
    window: Duration | None = param(
        None, "how far back a repair packet reaches, if not as the deadline allows"
    )
    packet_bytes: int | None = param(None, "the longest packet", at_least=100, at_most=MAX_PAYLOAD_BYTES)
    period: int | None = param(None, "frames from one P frame to the next", at_least=1, at_most=16)
    refresh: Duration | None = param(None, "the time from one I frame to the next")

    @hookimpl
    def sender(self, job: Job, port: Port, qp: float) -> "Sender":
        return Sender(self, job, port, qp)

    @hookimpl
    def receiver(self, port: Port) -> "Receiver":
        return Receiver(port)


class Sender:
    """Paces a frame's packets over up to half of the spare time, and their repairs over the rest."""

    def __init__(self, rules: WindowFec, job: Job, port: Port, qp: float) -> None:
        self._plan = chosen = plan(
            job,
            period=rules.period,
            window=rules.window,
            refresh=rules.refresh,
            size=rules.packet_bytes,
            rate=rules.repair,
        )
        self._port, self._encoder = port, LiveEncoder(port.clip, qp, period=chosen.period)
        self._spare, self._window = chosen.spare / port.clip.fps, chosen.reach / port.clip.fps
        self._spacing = chosen.size * (1 + chosen.rate) / (125 * job.target_kbps)
        self._symbols: list[bytes] = []
        self._coded_at: list[float] = []  # of each symbol
        self._sent = self._repairs = self._key_symbol = self._key_frame = 0
        self._free = 0.0
        self.details = {
            "period": chosen.period,
            "packet_bytes": chosen.size,
            "repair": chosen.rate,
            "refresh_frames": chosen.refresh,
            "window_ms": round(1000 * self._window),
        }

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        return self._encoder.reconstruction

    def captured(self, frame: int, pictures: Mapping[str, Picture]) -> None:
        if not (coded := self._encoder.encode(frame, pictures)):
            return
        if coded[0].past is None:
            self._key_frame, self._key_symbol = frame, len(self._symbols)
        if frame + 1 >= self._key_frame + self._plan.refresh:
            self._encoder.reference = None
        stream = pieces((p for each in coded for p in each.payloads), self._plan.size - HEADER_BYTES)
        for place, piece in enumerate(stream):
            record = pack_varint(place) + piece
            self._symbols.append(pack_varint(len(record)) + record)
            self._coded_at.append(self._port.now)
        self._schedule(len(stream), min(each.needed for each in coded))

    def _schedule(self, count: int, needed: int) -> None:
        port, spare = self._port, self._spare
        start = max(0.0, self._free - port.now)
        step = max(0.0, min(self._spacing, (spare / 2 - start) / count))
        for n in range(count):
            port.after(start + n * step, partial(self._send_source, needed))
        end = start + count * step
        self._free = port.now + end
        keys = range(self._repairs, math.ceil(round(len(self._symbols) * self._plan.rate, 6)))
        for n, key in enumerate(keys, 1):
            port.after(end + (spare - end) * n / len(keys), partial(self._send_repair, key))
        self._repairs += len(keys)

    def _send_source(self, needed: int) -> None:
        self._port.send(Packet(pack_varint(2 * self._sent) + self._symbols[self._sent], needed=needed))
        self._sent += 1

    def _send_repair(self, key: int) -> None:
        from harness.transport.sliding_window import repair

        # What lies before an I frame is worth repairing only until it is shown.
        first = max(self._since(self._window), min(self._key_symbol, self._since(self._spare)))
        first = min(first, self._sent - 1)
        header = b"".join(map(pack_varint, (2 * key + 1, first, self._sent - first)))
        self._port.send(Packet(header + repair(key, self._symbols[first : self._sent]), redundant=True))

    def _since(self, seconds: float) -> int:
        return bisect.bisect_left(self._coded_at, self._port.now - seconds - _INSTANT)


class Receiver:
    """Shows every frame, concealing what is missing. A symbol that is restored too late mends those after."""

    def __init__(self, port: Port) -> None:
        from harness.transport.sliding_window import Solver

        self._solver, self._decoder = Solver(MAX_PAYLOAD_BYTES), LiveDecoder(port.clip, conceal=True)
        self._streams: defaultdict[int, dict[int, bytes]] = defaultdict(dict)  # by their first symbol
        self._grown: set[int] = set()

    def arrived(self, payload: bytes) -> None:
        label, rest = split_varint(payload)
        if label % 2:
            first, rest = split_varint(rest)
            count, rest = split_varint(rest)
            found = self._solver.add_repair(label // 2, range(first, first + count), rest)
        else:
            found = self._solver.add_source(label // 2, rest)
        for number, symbol in found.items():
            length, record = split_varint(symbol)
            place, piece = split_varint(record.ljust(length, b"\0"))
            self._streams[number - place][place] = piece
            self._grown.add(number - place)

    def due(self, frame: int) -> Mapping[str, Picture] | None:
        while self._grown:
            stream = self._streams[self._grown.pop()]
            self._decoder.add(*payloads_in([stream.get(place) for place in range(max(stream) + 1)]))
        return self._decoder.show(frame)
