"""The checks of a scheme with feedback."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from harness.conformance._subject import Check, elsewhere
from harness.errors import InputError, Skip
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.pool import Pool
from harness.transport.route import Course
from harness.trial.accounting import meets
from harness.trial.call import Call, Viewer
from harness.trial.calling import Caller, plan_call, qp_of
from harness.trial.cell import Cell
from harness.trial.weather import Forecast, Weather

_SMALL = {"size": "128x96", "frames": 12, "traces": "ge:loss=15%:burst=2", "deadline": "200ms"}
_REPLAYS = 4
_ONLY_ARRIVALS = (
    "The receiver may use only its port and what arrives: share no object with the sender, keep nothing in a "
    "class or a global, and seed any randomness"
)

Arrivals = list[tuple[bytes, float]]


class CallSubject:
    """One cell of the scheme under test."""

    def __init__(self, spec: str, options: dict[str, Any], pool: Pool) -> None:
        plan = make_plan(Experiment.of(**_SMALL | options, schemes=spec))
        self._cell, self._pool = plan.cells[len(plan.cells) // 2], pool
        self._weathers = Forecast(self._cell, plan.links[self._cell.trace]).rehearsals()
        self._calm = Weather.calm(self._cell)

    def checks(self) -> list[Check]:
        # The receiver is replayed before the other process has run a sender.
        return [
            ("sender and receiver work", lambda: self._kbps),
            ("the mean trial meets the rate", self._meets_the_rate),
            ("no loss gives the sender's reconstruction", self._matches_its_sender),
            ("a call ends though every packet is lost", functools.partial(self._survives, "forward")),
            ("a call ends though all feedback is lost", functools.partial(self._survives, "back")),
            ("the receiver needs only the bytes and times of its arrivals", self._needs_only_the_arrivals),
            ("the same losses give the same packets", self._is_repeatable),
        ]

    @functools.cached_property
    def _planned(self) -> tuple[float, Caller]:
        try:
            sent = plan_call(self._cell, self._weathers)
        except Skip as skip:
            raise InputError(
                f"it skips this clip ({skip}). Choose another --sequence, --size, --frames or --rate"
            ) from None
        return qp_of(self._cell, sent), Caller(self._cell, sent)

    @functools.cached_property
    def _kbps(self) -> list[float]:
        return [self._planned[1].play(weather)["kbps"] for weather in self._weathers]

    def _call(self, weather: Weather) -> Call:
        return Call(self._cell, self._planned[0], weather)

    def _meets_the_rate(self) -> None:
        kbps, target = fmean(self._kbps), self._cell.target_kbps
        if not meets(kbps, target):
            raise InputError(
                f"it sent {kbps / target:.0%} of the {target:g} kbit/s asked for. Let sender take qp and use "
                "it, or keep to job.target_kbps, counting job.header_bytes and all that is resent"
            )

    def _matches_its_sender(self) -> None:
        call = self._call(self._calm)
        for name, shown in call.shown.items():
            for frame, (picture, meant) in enumerate(zip(shown, call.reconstruction[name], strict=True)):
                if picture != meant:
                    raise InputError(
                        f"frame {frame} of {name} differs from the sender's though every packet arrived. The "
                        "receiver must undo what the sender did, and each packet must leave in time"
                    )

    def _survives(self, path: str) -> None:
        weather = self._weathers[0]
        dead = Course(np.ones_like(weather.forward.lost))
        self._planned[1].play(replace(weather, **{path: dead}))

    def _needs_only_the_arrivals(self) -> None:
        calls = [self._call(weather) for weather in [*self._weathers[:_REPLAYS], self._calm]]
        try:
            replayed = elsewhere(self._pool, _replayed, self._cell, list(map(_arrivals, calls)))
        except InputError as error:
            raise InputError(f"{error}. {_ONLY_ARRIVALS}") from None
        if replayed != list(map(_doings, calls)):
            raise InputError(
                f"in a new process the same arrivals gave other pictures or feedback. {_ONLY_ARRIVALS}"
            )

    def _is_repeatable(self) -> None:
        arguments = self._cell, self._planned[0], self._weathers[:_REPLAYS]
        if elsewhere(self._pool, _packets, *arguments) != _packets(*arguments):
            raise InputError(
                "a second call gave other packets. Seed any randomness with job.seed, and keep nothing in a "
                "class or a global from one trial to the next"
            )


def _arrivals(call: Call) -> Arrivals:
    log = call.forward.log
    return [(bytes(packet.payload), at) for packet, _, at in log if at is not None and math.isfinite(at)]


def _doings(viewer: Viewer) -> tuple[list[bytes], list[bytes]]:
    """The hash of each picture that a receiver showed, and each message that it sent."""
    keys = [picture.key for pictures in viewer.shown.values() for picture in pictures]
    return keys, [bytes(packet.payload) for packet, *_ in viewer.back.log]


def _replayed(cell: Cell, calls: Sequence[Arrivals]) -> list[tuple[list[bytes], list[bytes]]]:
    doings = []
    for arrivals in calls:
        viewer = Viewer(cell, Weather.calm(cell))
        viewer.replay(arrivals)
        doings.append(_doings(viewer))
    return doings


def _packets(cell: Cell, qp: float, weathers: Sequence[Weather]) -> list[list[tuple[bytes, float]]]:
    logs = (Call(cell, qp, weather).forward.log for weather in weathers)
    return [[(bytes(packet.payload), time) for packet, time, _ in log] for log in logs]
