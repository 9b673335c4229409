"""The receiver: it restores blocks, says what they lack, and conceals what is late."""

from collections import defaultdict
from collections.abc import Mapping

from harness import LiveDecoder, Picture, Port, split_varint
from harness.transport.framing import payloads_in
from harness.transport.reed_solomon import MAX_SYMBOLS, recover
from schemes.realtime.hybrid.wire import COPIES, UNHEARD, Label, Report

_GOOD_REPORTS = 4  # of the same good news
_REPORTS_A_FRAME = 10  # at most, on average
_LISTED_BLOCKS = 1000
_SHORTEST_WAIT = 0.01


class Receiver:
    """Knows when each frame's packets should come, so it reports a loss without waiting for a gap."""

    def __init__(self, port: Port) -> None:
        self._port, self._decoder = port, LiveDecoder(port.clip, conceal=True)
        self._labels: dict[int, Label] = {}
        self._symbols: defaultdict[int, dict[int, bytes]] = defaultdict(dict)
        self._grown: set[int] = set()  # the streams with symbols that the decoder lacks, by first block
        self._expected = self._first = self._heard = 0  # a packet's number, and two blocks'
        self._period, self._awaited = 1, 0  # the latest frame whose packets should have come
        self._told = self._reports = 0
        self._reporting = self._reminding = False
        port.after(port.rtt / 2, lambda: self._tick(0))

    def arrived(self, payload: bytes) -> None:
        number, rest = split_varint(payload)
        news = number > self._expected or not rest
        self._expected, self._told = max(self._expected, number + 1), 0
        if rest:
            label, symbol = Label.split(payload)
            self._period, self._heard = label.period, max(self._heard, label.block + 1)
            if self._lacks(label.block):
                self._labels[label.block], self._symbols[label.block][label.place] = label, symbol
                self._grown.add(label.block - label.part)
                news |= label.place >= label.sources or not self._lacks(label.block)
                if not self._lacks(label.block):
                    self._hand_over(label.block - label.part)
        if news:
            self._report_soon()

    def due(self, frame: int) -> Mapping[str, Picture] | None:
        for stream in sorted(self._grown):
            self._hand_over(stream)
        return self._decoder.show(frame)

    def _lacks(self, block: int) -> int:
        label = self._labels.get(block)
        return label.sources - len(self._symbols[block]) if label else UNHEARD

    def _hand_over(self, stream: int) -> None:
        """Give the decoder every picture that is whole in the stream that starts with this block."""
        self._grown.discard(stream)
        symbols: list[bytes | None] = []
        for block in range(stream, self._heard):
            if (label := self._labels.get(block)) is None:
                symbols.append(None)
            elif label.part == block - stream:
                symbols += recover(self._symbols[block], label.sources, MAX_SYMBOLS)
            else:
                break
        self._decoder.add(*filter(None, payloads_in(symbols)))

    def _tick(self, frame: int) -> None:
        """What was sent at this frame's capture should have come by now."""
        self._awaited = frame
        self._report_soon()
        self._port.after(1 / self._port.clip.fps, lambda: self._tick(frame + 1))

    def _remind(self) -> None:
        """The answer to a report should have come by now."""
        self._reminding = False
        if self._wanting():
            self._report_soon()

    def _wanting(self) -> bool:
        last = self._port.clip.frames - 1
        sent = last if self._awaited >= last else self._awaited - self._awaited % self._period
        return len(self._decoder.whole) <= sent

    def _report_soon(self) -> None:
        """After all else that arrives at this instant."""
        if not self._reporting:
            self._reporting = True
            self._port.after(0, self._report)

    def _report(self) -> None:
        self._reporting, wanting = False, self._wanting()
        allowed = _REPORTS_A_FRAME * min(self._awaited + 3, 3 * self._port.clip.frames)
        if self._reports >= allowed or (self._told >= _GOOD_REPORTS and not wanting):
            return
        self._reports, self._told = self._reports + 1, self._told + 1
        while not self._lacks(self._first):
            self._first += 1
        lacking = list(map(self._lacks, range(self._first, self._heard)[:_LISTED_BLOCKS]))
        report = Report(self._port.now, self._expected, self._first, lacking).pack()
        for _ in range(COPIES if wanting else 1):
            self._port.send(report)
        if wanting and not self._reminding:
            self._reminding = True
            self._port.after(max(_SHORTEST_WAIT, self._port.rtt), self._remind)
