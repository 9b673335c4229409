"""The trials of a scheme with feedback. What it sends depends on the losses, so it gets whole paths."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.plugins.configured import Link
from harness.storage import cache
from harness.storage.fingerprint import fingerprint
from harness.transport.route import Course
from harness.trial.cell import Cell
from harness.trial.network import ORDEAL_TRIALS

FORWARD, BACK = 0, 1
_REHEARSALS = 40


@dataclass(frozen=True)
class Weather:
    """The luck of one trial, on the way to the receiver and on the way back."""

    forward: Course
    back: Course

    @classmethod
    def calm(cls, cell: Cell) -> "Weather":
        """No loss, and no delay but half the round trip. It has room for a rate search that overshoots."""
        course = Course(np.zeros(4 * _most_packets(cell), np.bool_))
        return cls(course, course)

    @property
    def identity(self) -> str:
        return cache.key_of(fingerprint(self))


class Forecast:
    """Draws the trials of one cell."""

    def __init__(self, cell: Cell, link: Link) -> None:
        self._cell, self._link, self._count = cell, link, _most_packets(cell)

    def trial(self, number: int) -> Weather:
        cell = self._cell
        return Weather(
            *(self._link.course(cell.seed, number, n, self._count, cell.seconds) for n in (FORWARD, BACK))
        )

    def rehearsals(self) -> list[Weather]:
        """The trials on which the sender's rate is planned."""
        return [self.trial(number) for number in range(_REHEARSALS)]

    def sides(self) -> list[Weather]:
        return []

    def ordeals(self) -> list[Weather]:
        """As `Network.ordeals`."""
        draws = [self.trial(number) for number in range(max(ORDEAL_TRIALS))]
        if self._cell.certain and len({draw.identity for draw in draws}) == 1:
            return []
        forward, back = [draw.forward for draw in draws], [draw.back for draw in draws]
        harsh = [Weather(Course.together(forward[:n]), Course.together(back[:n])) for n in ORDEAL_TRIALS]
        halved = Course.together([harsh[-1].forward, Course(np.arange(self._count) % 2 == 1)])
        return [*harsh, replace(harsh[-1], forward=halved)]

    def extent(self) -> tuple[int, int]:
        return BACK + 1, self._count

    def columns(self, weather: Weather) -> dict[str, Any]:
        return {}


def _most_packets(cell: Cell) -> int:
    """Far more than a sender needs that keeps to the rate. One that goes beyond is stopped."""
    return 100 * cell.footage.frames + int(cell.target_kbps * 125 * cell.clip.seconds / 40)
