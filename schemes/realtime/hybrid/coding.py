"""The sender's video. No loss changes it, so all trials share one encode."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from harness import Clip, LiveEncoder, Picture, memoised, mse
from harness.transport.framing import as_records
from schemes.realtime.hybrid.path import Path

_MOST_EASING, _QPS_TO_HALVE = 24, 6
_FILL = 0.75  # of the time until its last call, what a stream's video may take at a bottleneck


class Stream(NamedTuple):
    """The frames that are coded together.

    Attributes:
        needed: The first of them.
        severity: The multiple of its own squared error that it gains if the one before is shown in its place.
    """

    records: list[bytes]
    needed: int
    severity: float


class Coder:
    """Before a bottleneck it begins coarsely enough for the I frame to pass in time, and then refines."""

    def __init__(self, clip: Clip, path: Path, qp: float, period: int) -> None:
        self._clip, self._path, self._qp, self._period = clip, path, qp, period
        self.encoder = LiveEncoder(clip, qp, period=period)
        self._waiting: list[Picture] = []
        self._before = Picture.grey(*clip.size)
        self._easing, self._free = 0, 0.0

    def encode(self, frame: int, pictures: Mapping[str, Picture]) -> Stream | None:
        """None while B frames wait."""
        path = self._path
        if not frame and path.byte_time * path.frame_bytes < path.interval:
            self._easing = self._first_easing(pictures)
        self._waiting.append(pictures[self._clip.components[0]])
        self.encoder.qp = self._qp + self._easing
        if not (coded := self.encoder.encode(frame, pictures)):
            return None
        first = min(coded, key=lambda each: each.frame)
        severity = _severity(self._waiting[0], first.pictures[0], self._before)
        self._before, self._waiting = coded[0].pictures[0], []
        records = as_records(payload for each in coded for payload in each.payloads)
        self._free = max(self._free, frame * path.interval) + sum(map(len, records)) * path.byte_time
        if self._free <= (frame + self._period) * path.interval:
            self._easing = max(0, self._easing - 1 - self._period)
        return Stream(records, first.frame, severity)

    def _first_easing(self, pictures: Mapping[str, Picture]) -> int:
        easing, room = 0, _FILL * self._path.wait
        while self._path.byte_time and room and easing < _MOST_EASING:
            (coded,) = LiveEncoder(self._clip, self._qp + easing).encode(0, pictures)
            if (excess := sum(map(len, coded.payloads)) * self._path.byte_time / room) <= 1:
                break
            easing = min(_MOST_EASING, easing + math.ceil(_QPS_TO_HALVE * math.log2(excess)))
        return easing


@memoised
def _severity(source: Picture, coded: Picture, before: Picture) -> float:
    return max(1.0, mse(source, before) / max(1.0, mse(source, coded)) - 1)
