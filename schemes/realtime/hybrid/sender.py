"""The sender: it acts when frames are coded, when a report brings news, and at each frame's last call."""

import itertools
import math
from collections import deque
from collections.abc import Mapping
from functools import partial

from harness import Job, Packet, Picture, Port, pack_varint
from harness.transport.framing import equal_pieces
from schemes.realtime.hybrid import planning
from schemes.realtime.hybrid.block import Block, Flight
from schemes.realtime.hybrid.coding import Coder, Stream
from schemes.realtime.hybrid.path import INSTANT, Path
from schemes.realtime.hybrid.wire import COPIES, MOST_SOURCES, Label, Report

_OUTAGE = 1e-3  # the chance that the way back has failed altogether
_MOST_REPAIR = 2.0  # times the rate, on average, with a second's worth in hand
_LEAST_CHARGE = 120  # bytes of that allowance for a packet, which bounds their number too
_LINK_BYTES = 4


class Sender:
    """Keeps each block until a report says that it is restored."""

    def __init__(self, job: Job, port: Port, qp: float, period: int | None) -> None:
        self._port, self._path = port, Path.of(job)
        longest = min((job.max_delay or 0) + 1, job.clip.frames)
        self._period = period or planning.best_period(self._path, longest)
        self._coder = Coder(port.clip, self._path, qp, self._period)
        self._queued = job.capacity_kbps is not None
        self._blocks: dict[int, Block] = {}
        self._flying: deque[Flight] = deque()
        self._block_numbers, self._numbers = itertools.count(), itertools.count()
        self._free = self._heard = self._repaid = 0.0
        self.details = {"period": self._period}

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        return self._coder.encoder.reconstruction

    def captured(self, frame: int, pictures: Mapping[str, Picture]) -> None:
        if stream := self._coder.encode(frame, pictures):
            self._open(stream)
        self._port.after(self._path.wait, partial(self._last_call, frame))

    def arrived(self, payload: bytes) -> None:
        report, flying = Report.unpack(payload), self._flying
        self._heard, overdue = self._port.now, report.time - self._path.journey + INSTANT
        # Behind a queue, only a later packet shows that an overdue one is lost.
        settled = report.expected
        while flying and (flying[0].number < settled or (flying[0].time <= overdue and not self._queued)):
            settled = max(settled, flying.popleft().number + 1)
        for number, block in list(self._blocks.items()):
            if not (lacking := report.lacks(number)):
                del self._blocks[number]
            elif block.learn(lacking, settled):
                self._answer(number)
        if self._blocks and flying and flying[-1].time <= overdue and self._may_repair():
            number = next(self._numbers)
            self._send(number, Packet(pack_varint(number), redundant=True))

    def _open(self, stream: Stream) -> None:
        (records, needed, severity), path = stream, self._path
        length, news = sum(map(len, records)), path.round_trip + self._silence()
        left = self._left(needed) - max(0.0, self._free - self._port.now)
        _, count, parity = planning.opening(path, length, severity, left, news)
        symbols, parts = equal_pieces(records, count), math.ceil(count / MOST_SOURCES)
        stake = severity * path.frame_bytes / planning.packet_bytes(path, length, count)
        for part in range(parts):
            sources = symbols[count * part // parts : count * (part + 1) // parts]
            number = next(self._block_numbers)
            self._blocks[number] = Block(path, sources, part, needed, stake)
            self._send_symbols(number, len(sources), redundant=False)
            self._send_symbols(number, parity)

    def _answer(self, number: int) -> None:
        """Make up for what the block is known to lack, now or when a burst is likely to be over."""
        if (block := self._blocks.get(number)) and not block.flying and self._may_repair():
            belief, left = block.belief(self._port.now), self._left(block.needed)
            wait, count = planning.answer(self._path, belief, block.stake, left)
            if wait:
                self._port.after(wait, partial(self._answer, number))
            self._send_symbols(number, count)

    def _last_call(self, frame: int) -> None:
        now, path = self._port.now, self._path
        # The blocks that one burst holds up are all needed for the same frames, so they share the stake.
        sharing = sum(block.needed <= frame for block in self._blocks.values()) if path.fading else 1
        for number, block in self._blocks.items():
            if not block.flying:
                self._answer(number)
            elif block.needed <= frame and self._may_repair():
                # A block of which nothing has been heard for long is left alone.
                newest = block.flying[-1].time
                if newest + INSTANT < now and (frame == block.needed or now < newest + 2 * path.round_trip):
                    self._send_symbols(number, self._precaution(block, block.stake / sharing))

    def _precaution(self, block: Block, stake: float) -> int:
        now, path, silence = self._port.now, self._path, self._silence()
        belief, news = block.belief(now).copy(), block.flying[0].time + path.round_trip - now
        if silence and block.flying[-1].time + path.round_trip <= now:
            # Bad news is sent more often than good, so a short silence speaks for good news.
            missed = math.ceil(silence / path.interval)
            bad, good = path.loss_of(COPIES), path.loss_rate
            belief[:, 1:] *= (bad**missed + _OUTAGE) / (good**missed + _OUTAGE)
            belief /= belief.sum()
        news = news if news > INSTANT else max(path.interval, silence)
        return planning.precaution(path, belief, stake, self._left(block.needed), news)

    def _left(self, frame: int) -> float:
        """The seconds until this frame's last call."""
        return frame * self._path.interval + self._path.wait - self._port.now

    def _silence(self) -> float:
        """For how long a report has been overdue. The sender expects to wait as long again."""
        due = self._flying[0].time + self._path.round_trip if self._flying else math.inf
        silence = self._port.now - max(due, self._heard + self._path.interval * self._queued)
        return silence if silence > INSTANT else 0.0

    def _may_repair(self) -> bool:
        return self._repaid < self._port.now + 1

    def _send_symbols(self, number: int, count: int, *, redundant: bool = True) -> None:
        block = self._blocks[number]
        for place, symbol in block.take(count):
            label = Label(next(self._numbers), number, block.part, block.sources, place, self._period)
            packet = Packet(label.pack() + symbol, redundant=redundant, needed=block.needed)
            block.flying.append(self._send(label.number, packet))

    def _send(self, number: int, packet: Packet) -> Flight:
        """Before a bottleneck, packets wait here and not in its queue."""
        now, path = self._port.now, self._path
        size, start = len(packet.payload) + path.header_bytes, max(now, self._free)
        self._free = start + (size + _LINK_BYTES) * path.byte_time
        if path.byte_time:
            self._port.after(start - now, partial(self._port.send, packet))
        else:
            self._port.send(packet)
        if packet.redundant:
            frames = max(size, _LEAST_CHARGE) / (_MOST_REPAIR * path.frame_bytes)
            self._repaid = max(self._repaid, now) + frames * path.interval
        self._flying.append(Flight(number, self._free))
        return self._flying[-1]
