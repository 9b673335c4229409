"""The checks of a channel's hook ``timing``."""

import math

import numpy as np
from numpy.typing import NDArray

from harness.conformance._subject import Check
from harness.errors import InputError
from harness.plugins.configured import Link
from harness.transport.route import Timing

_COUNT, _SECONDS, _TRIALS = 2000, 20.0, 50
_SHORTER = ((1, 0.04), (100, 1.0), (1001, 7.3))
_STANDARD_ERRORS, _RELATIVE_ERROR = 5, 0.05


def timing_checks(link: Link) -> list[Check]:
    return [
        ("timing is repeatable, and a longer trial only extends it", lambda: _extends(link)),
        ("describe gives the capacity and the burst time that are drawn", lambda: _is_described(link)),
    ]


def _extends(link: Link) -> None:
    parts = _until(link.course(0, 0, 0, 1, 1.0).timing, 1, 1.0).keys()
    for draw in ((0, 0, 0), (0, 1, 0), (0, 9, 1), (5, 2, 1)):
        long = link.course(*draw, _COUNT, _SECONDS).timing
        for count, seconds in ((_COUNT, _SECONDS), *_SHORTER):
            ours, theirs = (
                _until(t, count, seconds) for t in (link.course(*draw, count, seconds).timing, long)
            )
            if not ours.keys() == theirs.keys() == parts:
                raise InputError("timing must set the same fields in every trial, if only to empty arrays")
            if changed := [name for name in ours if not np.array_equal(ours[name], theirs[name])]:
                raise InputError(
                    f"the {changed[0]} of a trial of {seconds:g} s are not those with which one of "
                    f"{_SECONDS:g} s begins, so schemes and deadlines would meet different luck. Draw from "
                    "the argument rng in the order of time, and go on to the end of the trial"
                )


def _until(timing: Timing, count: int, seconds: float) -> dict[str, NDArray[np.float64] | NDArray[np.int64]]:
    parts: dict[str, NDArray[np.float64] | NDArray[np.int64]] = {}
    if timing.delays is not None:
        parts["delays"] = timing.delays[:count]
    if timing.outages is not None:
        parts["outages"] = timing.outages[timing.outages < seconds]
    if timing.chances_ms is not None:
        parts["chances_ms"] = timing.chances_ms[timing.chances_ms < 1000 * seconds]
    return parts


def _is_described(link: Link) -> None:
    capacities, bursts = [], []
    for trial in range(_TRIALS):
        timing = link.course(0, trial, 0, _COUNT, _SECONDS).timing
        if timing.chances_ms is not None:
            chances = int(np.count_nonzero(timing.chances_ms < 1000 * _SECONDS))
            capacities.append(chances * Timing.CHANCE_BYTES / 125 / _SECONDS)
        if timing.outages is not None:  # those that the trial may have cut count as they are
            bursts += np.diff(timing.outages).ravel().tolist()
    one_chance = Timing.CHANCE_BYTES / 125 / _SECONDS
    _compare("capacity_kbps", link.info.capacity_kbps, capacities, one_chance)
    _compare("burst", link.info.burst, bursts, 0)


def _compare(name: str, claimed: float | None, drawn: list[float], resolution: float) -> None:
    if len(drawn) < _TRIALS:
        return
    mean, error = float(np.mean(drawn)), float(np.std(drawn)) / math.sqrt(len(drawn))
    if (
        claimed is None
        or abs(mean - claimed) > _STANDARD_ERRORS * error + _RELATIVE_ERROR * mean + resolution
    ):
        raise InputError(
            f"ChannelInfo.{name} is {claimed}, but timing gives about {mean:.3g}, so schemes that adapt "
            "would plan for the wrong channel"
        )
