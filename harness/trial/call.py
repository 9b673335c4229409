"""One trial of a scheme with feedback: its sender and its receiver, driven by events in simulated time."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from harness.errors import InputError
from harness.plugins.watchdog import watched
from harness.trial.cell import Cell
from harness.trial.ports import ARRIVAL, CAPTURE, DUE, Clock, End, method_of
from harness.trial.weather import Weather
from harness.video.picture import Picture

_TIMERS_A_SECOND = 5000


class Viewer:
    """The receiving half of a call. ``shown`` has the pictures, and ``back.log`` the feedback."""

    def __init__(self, cell: Cell, weather: Weather) -> None:
        self._clip, self._clock = cell.clip, Clock()
        self.back = End("receiver", cell, self._clock, weather.back)
        self.shown: dict[str, list[Picture]] = {name: [] for name in self._clip.components}
        self._receiver = _made("receiver", cell.scheme.hooks("receiver").receiver(port=self.back))
        self._most_packets = weather.forward.lost.size

    def replay(self, arrivals: Iterable[tuple[bytes, float]]) -> None:
        """Play without a sender: these payloads arrive at these times."""
        for payload, time in arrivals:
            self._clock.at(time, ARRIVAL, partial(method_of(self._receiver, "arrived"), payload))
        self._play()

    def _play(self) -> None:
        times = [frame / self._clip.fps + self.back.deadline for frame in range(self._clip.frames)]
        for frame, time in enumerate(times):
            self._clock.at(time, DUE, partial(self._show, frame))
        with watched("a trial"):
            self._clock.run(times[-1], 20 * self._most_packets + int(_TIMERS_A_SECOND * times[-1]))

    def _show(self, frame: int) -> None:
        pictures = method_of(self._receiver, "due")(frame)
        for name, shown in self.shown.items():
            if pictures is None:
                shown.append(shown[-1] if shown else Picture.grey(*self._clip.size))
            elif isinstance(pictures, Mapping) and self._fits(pictures.get(name)):
                shown.append(pictures[name])
            else:
                raise InputError(
                    f"due must return None, or map each of {', '.join(self.shown)} to a Picture of the size "
                    f"{self._clip.size}"
                )

    def _fits(self, picture: object) -> bool:
        return isinstance(picture, Picture) and picture.size == self._clip.size


class Call(Viewer):
    """Plays the trial when it is made. ``forward.log`` has the sender's packets."""

    def __init__(self, cell: Cell, qp: float, weather: Weather) -> None:
        super().__init__(cell, weather)
        self.forward, job = End("sender", cell, self._clock, weather.forward), cell.job()
        blind = dataclasses.replace(job, source={})
        self.sender = _made("sender", cell.scheme.hooks("sender").sender(job=blind, port=self.forward, qp=qp))
        self.forward.connect(self._receiver)
        self.back.connect(self.sender)
        captured = method_of(self.sender, "captured")

        def capture(frame: int) -> None:
            captured(frame, {name: pictures[frame] for name, pictures in job.source.items()})

        for frame in range(self._clip.frames):
            self._clock.at(frame / self._clip.fps, CAPTURE, partial(capture, frame))
        self._play()

    @property
    def reconstruction(self) -> Mapping[str, list[Picture]]:
        """The frames as the sender coded them."""
        coded = getattr(self.sender, "reconstruction", None)
        if not isinstance(coded, Mapping) or not all(
            len(coded.get(name, ())) == self._clip.frames and all(map(self._fits, coded[name]))
            for name in self.shown
        ):
            raise InputError(
                f"the sender needs an attribute reconstruction, which maps each of {', '.join(self.shown)} "
                f"to its {self._clip.frames} Pictures as they were coded"
            )
        return coded


def _made(hook: str, end: Any) -> Any:
    if end is None:
        raise InputError(f"the hook {hook} returned nothing")
    return end
