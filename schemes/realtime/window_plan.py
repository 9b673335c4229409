"""The settings of ``window-fec``: its B frames, window, refresh, packet size and repair rate."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

from harness import GilbertElliott, Job

HEADER_BYTES = 12
"""The most that a repair packet holds beside a combination of video bytes."""

_SIZES = (1200, 900, 700, 500, 400, 300, 200, 150, 100)
_RATES = tuple(n / 25 for n in range(51))
_REFRESHES = (0.32, 0.64, 1.28, 2.56, 5.12)  # seconds
_LONGEST_PERIOD = 8
_SEVERITY = 5.0  # the multiple of its squared error that damage adds to a frame
_INTRA_FRAMES = 6.0  # what an I frame costs beyond another, in frames


@dataclass(frozen=True)
class Plan:
    """Times are in frames.

    Attributes:
        period: From one I or P frame to the next. The frames between are coded and sent with it.
        spare: How long their packets may then wait and still be in time.
        reach: How far back a repair packet reaches.
        refresh: From one I frame to the next.
        size: The longest packet, in bytes.
        rate: Repair packets for each source packet.
    """

    period: int
    spare: int
    reach: int
    refresh: int
    size: int
    rate: float

    def span(self, wait: int) -> int:
        """The frames whose packets are sent within such a wait."""
        return min(self.refresh, self.period * (wait // self.period + 1))


def plan(
    job: Job,
    *,
    period: int | None,
    window: float | None,
    refresh: float | None,
    size: int | None,
    rate: float | None,
) -> Plan:
    """Fill in what the user left open. B frames take up to half of the time that the deadline leaves."""
    clip, frames = job.clip, (job.max_delay or 0) + 1
    period = period or min(_LONGEST_PERIOD, 2 ** (max(1, frames // 2).bit_length() - 1))
    spare = max(0, frames - period)
    reach = spare if window is None else round(window * clip.fps)
    times = _REFRESHES if refresh is None else [refresh]
    refreshes = sorted({min(clip.frames, max(1, round(time * clip.fps))) for time in times})
    choices = []
    for each, interval in itertools.product([size] if size else _SIZES, refreshes):
        packets = job.budget / (each + job.header_bytes)
        draft = Plan(period, spare, reach, interval, each, 0.0)
        error, best = _best(draft, rate, job.channel_for(packets), packets / clip.frames, job.header_bytes)
        choices.append((error * (1 + _INTRA_FRAMES * math.ceil(clip.frames / interval) / clip.frames), best))
    return min(choices, key=lambda choice: choice[0])[1]


@functools.lru_cache(maxsize=1024)
def _best(
    draft: Plan, rate: float | None, channel: GilbertElliott, packets: float, header: int
) -> tuple[float, Plan]:
    plans = [replace(draft, rate=each) for each in (_RATES if rate is None else [rate])]
    return min(((_error(each, channel, packets, header), each) for each in plans), key=lambda pair: pair[0])


def _error(plan: Plan, channel: GilbertElliott, packets: float, header: int) -> float:
    """The expected squared error, up to a factor, with so many ``packets`` a frame.

    It is taken as inversely proportional to the bytes left for video, and a window as a block that fails when
    it loses more than its repairs. A loss that is not repaired in time damages the frames of that time, and
    one that is never repaired all those up to the next I frame.
    """
    sources = packets / (1 + plan.rate)
    filled = plan.size * max(0.25, 1 - 0.5 / (sources * plan.period))  # frames end within a packet
    cost = (filled + header + (plan.size + header) * plan.rate) / (filled - HEADER_BYTES)
    in_time, ever = plan.span(min(plan.spare, plan.reach)), plan.span(plan.reach)
    damaged = _failure(channel, sources * in_time, plan.rate)
    damaged += _failure(channel, sources * ever, plan.rate) * plan.refresh / 2 / ever
    return cost * (1 + _SEVERITY * damaged)


def _failure(channel: GilbertElliott, sources: float, rate: float) -> float:
    """The chance that a block fails. A fraction of a repair packet is one that some blocks have."""
    count = max(1, round(sources))
    fraction, repairs = math.modf(count * rate)
    chances, _ = channel.block_failures(count, int(repairs) + 1)
    fewer, more = chances.take([int(repairs), int(repairs) + 1], mode="clip")
    return float(fewer + fraction * (more - fewer))
