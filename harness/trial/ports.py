"""The simulated clock of a call, and each end's way to it and to the network."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any

from harness.errors import InputError
from harness.transport.packets import Packet
from harness.transport.route import Course, Route
from harness.trial.cell import Cell
from harness.trial.sending import check_packet

# Of events at one time, what has arrived comes first and showing last.
ARRIVAL, TIMER, CAPTURE, DUE = range(4)
_TICKS, _TICKS_APART = 10**9, 2  # in a second; and between kinds, so that rounding cannot swap them
_TIMERS_A_SECOND = 5000


class Clock:
    """The events to come."""

    def __init__(self) -> None:
        self.now = 0.0
        self._events: list[tuple[int, int, float, Callable[[], object]]] = []
        self._numbers = itertools.count()

    def at(self, time: float, kind: int, action: Callable[[], object]) -> None:
        heapq.heappush(
            self._events, (round(time * _TICKS) + _TICKS_APART * kind, next(self._numbers), time, action)
        )

    def run(self, until: float, most_events: int) -> None:
        for _ in range(most_events):
            if not self._events or self._events[0][0] > round(until * _TICKS) + _TICKS_APART * DUE:
                return
            *_, time, action = heapq.heappop(self._events)
            self.now = max(self.now, time)
            action()
        raise InputError(
            f"it sets timers without end: {most_events:,} events by {1000 * self.now:.0f} ms. Let a timer "
            "that sets itself again wait some time, and set it only once"
        )


class End:
    """The `Port` of one end. It keeps each packet, with the times at which it left and arrived."""

    def __init__(self, name: str, cell: Cell, clock: Clock, course: Course) -> None:
        assert cell.deadline is not None
        self.clip, self.deadline, self.rtt = cell.clip, cell.deadline, cell.rtt
        self._name, self._clock, self._header_bytes = name, clock, cell.header_bytes
        self._route, self._most = Route(course, cell.rtt / 2), course.lost.size
        self._deliver: Callable[[bytes], object] = lambda payload: None
        self.log: list[tuple[Packet, float, float | None]] = []

    @property
    def now(self) -> float:
        return self._clock.now

    def send(self, packet: Packet | bytes) -> None:
        packet = Packet(packet) if isinstance(packet, bytes | bytearray) else packet
        check_packet(packet, self.clip)
        if packet.path or packet.premium:
            raise InputError("a scheme with feedback has one path and no premium class")
        if len(self.log) >= self._most:
            raise InputError(
                f"its {self._name} sends without end: {self._most:,} packets by {1000 * self.now:.0f} ms, "
                "far more than the rate allows"
            )
        payload = bytes(packet.payload)
        arrival = self._route.carry(self.now, len(payload) + self._header_bytes)
        self.log.append((packet, self.now, arrival))
        if arrival is not None and math.isfinite(arrival):
            self._clock.at(arrival, ARRIVAL, lambda: self._deliver(payload))

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        if not 0 <= seconds < math.inf:
            raise InputError(f"a timer waits 0 seconds or more, not {seconds}")
        self._clock.at(self.now + seconds, TIMER, action)

    def connect(self, other: Any) -> None:
        """Hand what arrives to the other end's ``arrived``."""
        self._deliver = lambda payload: method_of(other, "arrived")(payload)


def method_of(end: object, name: str) -> Callable[..., object]:
    method: Callable[..., object] | None = getattr(end, name, None)
    if not callable(method):
        raise InputError(f"{type(end).__name__} needs a method {name}")
    return method
