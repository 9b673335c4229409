"""A block at the sender, until the receiver has restored it."""

from collections import deque
from typing import NamedTuple

from harness.transport.reed_solomon import MAX_SYMBOLS, encode
from schemes.realtime.hybrid.path import Belief, Path


class Flight(NamedTuple):
    """A packet whose fate the sender does not know, and when it left."""

    number: int
    time: float


class Block:
    """Its symbols, and what the sender believes the receiver lacks of them.

    Attributes:
        part: Its place in its stream.
        needed: The first frame that cannot be shown without it.
        stake: The cost, in its own packets, of each frame that is shown without it.
        flying: Its packets that no report has accounted for, oldest first.
    """

    def __init__(self, path: Path, sources: list[bytes], part: int, needed: int, stake: float) -> None:
        self.sources, self.part, self.needed, self.stake = len(sources), part, needed, stake
        self.flying: deque[Flight] = deque()
        self._path, self._symbols, self._sent = path, sources, 0
        self._belief, self._time = path.certain(self.sources), 0.0  # before the packets that are flying

    def take(self, count: int) -> list[tuple[int, bytes]]:
        """The next symbols with their places: the sources, then fresh parity, until the code starts over."""
        places = [n % MAX_SYMBOLS for n in range(self._sent, self._sent + count)]
        self._sent += count
        if max(places, default=0) >= len(self._symbols):
            self._symbols[self.sources :] = encode(
                self._symbols[: self.sources], max(places) + 1 - self.sources
            )
        return [(place, self._symbols[place]) for place in places]

    def learn(self, lacking: int, settled: int) -> bool:
        """Take a report on the packets before number ``settled``. Returns whether any was its own."""
        landed = []
        while self.flying and self.flying[0].number < settled:
            landed.append(self.flying.popleft())
        if landed:
            self._belief = self._path.after_report(self._after(landed), min(lacking, self.sources))
            self._time = landed[-1].time
        return bool(landed)

    def belief(self, now: float) -> Belief:
        """What will be lacking once the flying packets have met their fates, and the channel's state now."""
        latest = self.flying[-1].time if self.flying else self._time
        return self._path.after_pause(self._after(list(self.flying)), now - latest)

    def _after(self, flights: list[Flight]) -> Belief:
        belief, time = self._belief, self._time
        for flight in flights:
            belief = self._path.after_packet(self._path.after_pause(belief, flight.time - time))
            time = flight.time
        return belief
