"""What the sender's RTP clock and the times of arrival tell: restarts, and packets that came too late."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from traces.capture.flows import Arrivals
from traces.capture.sending import transits
from traces.sequence import MAX_DROPOUT, MAX_MISORDER, Numbering, signed_steps
from traces.trace import TraceError

Floats = NDArray[np.float64]

# Hz by static payload type (RFC 3551), and the rates that dynamic types use.
_STATIC = {6: 16_000, 10: 44_100, 11: 44_100, 16: 11_025, 17: 22_050}
_STATIC |= dict.fromkeys((0, 3, 4, 5, 7, 8, 9, 12, 13, 15, 18), 8_000)
_STATIC |= dict.fromkeys((14, 25, 26, 28, 31, 32, 33, 34), 90_000)
_USUAL = (8_000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 90_000, 96_000, 1_000_000)
_MAX_DRIFT = 200e-6
_CLOCK_JUMP = 10.0  # seconds
_LONGEST_BURST = 1000  # packets that a queue may drop in no time


class Pace:
    """A stream's usual pace, against which a leap ahead in its numbers is an outage or a restart."""

    def __init__(self, arrivals: Arrivals) -> None:
        self._arrivals = arrivals

    @cached_property
    def _per_number(self) -> tuple[float, float]:
        """The mean RTP ticks and seconds from one sequence number to the next; zeros if unknown."""
        steps = signed_steps(self._arrivals["number"].astype(np.int64), 2**16)
        ticks, seconds = _tick_steps(self._arrivals), np.diff(self._arrivals["time"])
        usual = (steps > 0) & (steps <= MAX_MISORDER) & (abs(ticks) < 2**20) & (abs(seconds) < _CLOCK_JUMP)
        numbers = max(1, int(steps[usual].sum()))
        return float(ticks[usual].sum() / numbers), float(seconds[usual].sum() / numbers)

    def is_restart(self, at: int, leap: int) -> bool:
        """Whether packet ``at``, whose number is ``leap`` ahead, follows a restart and not an outage.

        It is an outage if the RTP clock advances as so many packets would need, within a factor of 4; beyond
        `MAX_DROPOUT`, the time of arrival must do so too. A leap of up to `_LONGEST_BURST` is also an outage
        if the RTP clock keeps in step with the time of arrival.
        """
        usual_ticks, usual_seconds = self._per_number
        if usual_ticks <= 0 or usual_seconds <= 0:
            return leap > MAX_DROPOUT
        pair = self._arrivals[at - 1 : at + 1]
        by_clock = float(_tick_steps(pair)[0]) / usual_ticks * usual_seconds
        by_arrival, expected = float(np.diff(pair["time"])[0]), leap * usual_seconds
        if expected / 4 <= by_clock <= expected * 4:
            return leap > MAX_DROPOUT and not expected / 4 <= by_arrival <= expected * 4
        return leap > _LONGEST_BURST or abs(by_clock - by_arrival) > 2 + by_arrival / 2


def clock_rate(arrivals: Arrivals, payload_type: int) -> int:
    """The RTP clock in Hz: the payload type's, or the usual rate that the arrivals keep to."""
    if payload_type in _STATIC:
        return _STATIC[payload_type]
    ticks, times = np.append(0, np.cumsum(_tick_steps(arrivals))), arrivals["time"]
    for lag in (len(times) // 2, len(times) // 16):  # the shorter lag spans fewer jumps of the clock
        seconds = times[lag:] - times[: len(times) - lag]
        if (apart := seconds > 0).any():
            measured = (ticks[lag:] - ticks[: len(times) - lag])[apart] / seconds[apart]
            for rate in _USUAL:  # a growing queue slows the arrivals unevenly, and may mimic a lower rate
                error = measured / rate - 1
                if abs(np.median(error)) <= 0.03 and np.median(abs(error)) <= 0.1:
                    return rate
    raise TraceError(
        "Its RTP timestamps keep to no usual clock rate against the times of arrival. Add :clock=HZ (90000 "
        "for video)."
    )


def delays(arrivals: Arrivals, numbering: Numbering, clock: int) -> Floats:
    """By how many seconds each packet took longer than the quickest ones.

    The transit time is known up to a constant. That constant is new after a restart or a jump of the RTP
    clock, and moves slowly as the two clocks drift apart. Of the ways in which the packets may have been
    sent, the one that leaves the least delay is taken.
    """
    times, restarts = arrivals["time"].astype(np.float64), numbering.restarts
    sent = _tick_steps(arrivals) / clock
    jumps = np.flatnonzero(abs(sent) > np.maximum(np.diff(times), 0) + _CLOCK_JUMP) + 1
    times -= times[0]
    sampled = np.append(0, np.cumsum(_tick_steps(arrivals))) / clock
    cuts = np.union1d(jumps, np.array(restarts, dtype=np.int64))
    if len(cuts) > len(restarts) + 2 + len(times) // 100:
        raise TraceError(
            f"At {clock} Hz its RTP timestamps jump {len(jumps):,} times. Give the right :clock=HZ."
        )
    parts = (np.split(values, cuts) for values in (times, sampled, numbering.places))
    return np.concatenate(list(map(_least_delays, *parts)))


def _least_delays(times: Floats, sampled: Floats, places: NDArray[np.int64]) -> Floats:
    return min((_above_floor(times, transit) for transit in transits(times, sampled, places)), key=np.sum)


def _above_floor(times: Floats, transit: Floats) -> Floats:
    """Heights above the line that lies under all the points and nearest to them, with a slope of drift."""
    middle = times.mean()
    low, high = -_MAX_DRIFT, _MAX_DRIFT
    for _ in range(16):  # the best line touches the points on both sides of the middle
        slope = (low + high) / 2
        low, high = (slope, high) if times[np.argmin(transit - slope * times)] < middle else (low, slope)
    level = transit - slope * times
    return np.asarray(level - level.min())


def _tick_steps(arrivals: Arrivals) -> NDArray[np.int64]:
    return signed_steps(arrivals["stamp"].astype(np.int64), 2**32)
