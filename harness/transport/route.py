"""One path of a channel in one trial: what becomes of each packet, and when it arrives."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

LINK_HEADER_BYTES = 4  # what a link adds to a packet


@dataclass(frozen=True, kw_only=True)
class Timing:
    """What a channel does in time, on one path in one trial. The trial starts at 0 with the first frame.

    Attributes:
        delays: For each packet, the seconds that it takes beyond half the round trip.
        outages: (n, 2), with both columns rising: from which second to which all that is sent is lost.
        chances_ms: A bottleneck: the whole milliseconds, in order, at each of which it can pass 1504 bytes.
        queue_bytes: What its drop-tail queue holds.
    """

    CHANCE_BYTES: ClassVar[int] = 1504

    delays: NDArray[np.float64] | None = None
    outages: NDArray[np.float64] | None = None
    chances_ms: NDArray[np.int64] | None = None
    queue_bytes: float = math.inf

    def checked(self, count: int) -> "Timing":
        """With arrays in place of any lists. Raises a ValueError that says what a field should have been."""
        delays = outages = chances = None
        if self.delays is not None:
            delays = np.asarray(self.delays, np.float64)
            if delays.shape != (count,) or not (delays >= 0).all():
                raise ValueError(f"delays must be {count} times in seconds, none below 0")
        if self.outages is not None:
            outages = np.asarray(self.outages, np.float64) if len(self.outages) else np.empty((0, 2))
            if outages.shape[1:] != (2,) or not all((np.diff(outages, axis=n) >= 0).all() for n in (0, 1)):
                raise ValueError(
                    "outages must be pairs of a start and an end in seconds, in the order of time"
                )
        if self.chances_ms is not None:
            chances = np.asarray(self.chances_ms).astype(np.int64, copy=False)
            if chances.ndim != 1 or (chances != self.chances_ms).any() or (np.diff(chances) < 0).any():
                raise ValueError("chances_ms must be whole milliseconds that never decrease")
        if not self.queue_bytes >= 0:
            raise ValueError("queue_bytes must be 0 or more")
        return replace(self, delays=delays, outages=outages, chances_ms=chances)


@dataclass(frozen=True)
class Course:
    """All the luck of a path in a trial, as plain data: which packets it loses by number, and its timing."""

    lost: NDArray[np.bool_]
    timing: Timing = field(default_factory=Timing)

    @classmethod
    def together(cls, courses: Sequence["Course"]) -> "Course":
        """The first course, with the losses and the outages of all of them."""
        lost, timing = np.logical_or.reduce([course.lost for course in courses]), courses[0].timing
        if outages := [course.timing.outages for course in courses if course.timing.outages is not None]:
            starts, ends = np.sort(np.concatenate(outages), axis=0).T
            timing = replace(timing, outages=np.column_stack([starts, ends]))
        return cls(lost, timing)


class Route:
    """Carries packets over a course, one by one in the order of time."""

    def __init__(self, course: Course, delay: float) -> None:
        timing = course.timing
        self._lost, self._delay, self._delays = course.lost, delay, timing.delays
        outages = np.empty((0, 2)) if timing.outages is None else timing.outages
        self._starts, self._ends = outages.T.tolist()
        self._chances = None if timing.chances_ms is None else timing.chances_ms.tolist()
        self._queue_bytes = timing.queue_bytes
        self._spent = 0  # how many bytes of all the chances are used or gone
        self.count = 0

    def carry(self, time: float, size: int) -> float | None:
        """When a packet of ``size`` bytes arrives: None if it is lost, infinity if the trial ends first."""
        number, self.count = self.count, self.count + 1
        leaves = self._through_bottleneck(time, size + LINK_HEADER_BYTES)
        in_outage = bisect.bisect_right(self._starts, time) > bisect.bisect_right(self._ends, time)
        if leaves is None or in_outage or self._lost[number]:
            return None
        return leaves + self._delay + (0.0 if self._delays is None else float(self._delays[number]))

    def _through_bottleneck(self, time: float, size: int) -> float | None:
        """Chances are spent by the byte, and none by a packet that is queued in its very millisecond."""
        if self._chances is None:
            return time
        gone = Timing.CHANCE_BYTES * bisect.bisect_right(self._chances, math.floor(1000 * time + 1e-6))
        queued = max(0, self._spent - gone)
        if queued + size > self._queue_bytes:
            return None
        self._spent = gone + queued + size
        last = (self._spent - 1) // Timing.CHANCE_BYTES
        return self._chances[last] / 1000 if last < len(self._chances) else math.inf
