"""The sender's choices: the B hierarchy, the packets of a stream, and how many symbols to send now.

Each has the least expected cost in bytes. Squared error is taken as inversely proportional to the rate, so a
frame that is shown with *severity* times its own error added costs that many frames' bytes.
"""

import functools
import itertools
import math

import numpy as np

from harness import MAX_PAYLOAD_BYTES, memoised
from schemes.realtime.hybrid.path import INSTANT, Belief, Path
from schemes.realtime.hybrid.wire import MOST_SOURCES

_LABEL_BYTES, _LONGEST_LABEL = 9, 18  # with the offset that a symbol starts with
_ROUNDS = 8
_AFTERMATH = 1.0  # the seconds of damage, if the last planned round fails
_IMPATIENCE = 0.01  # the share of the cost that a round of waiting must save

_LONGEST_PERIOD, _LONGEST_SPAN = 16, 0.64  # frames and seconds
_B_SAVING = 0.15  # of the stream's bytes at equal quality, if all frames could be B frames
_ROUNDING = 0.005  # costs this close differ only by how a typical stream falls into packets
_SEVERITY_A_SECOND = 500.0  # of the time between frames, before any has been seen


def calls_within(path: Path, left: float, seconds: float) -> int:
    """How many last calls come before so many seconds have passed, if the first is ``left`` from now."""
    return max(0, math.ceil((seconds - left - INSTANT) / path.interval))


def best_time(path: Path, left: float, seconds: float) -> float:
    """When to send, if not before ``seconds``: a final try against a burst waits for the last call."""
    call = left + calls_within(path, left, seconds) * path.interval
    return max(seconds, call) if path.fading and call + INSTANT < seconds + path.round_trip else seconds


def round_times(path: Path, left: float, news: float) -> list[float]:
    """Now, and the later rounds. The first of them is when ``news`` of what is sent has come."""
    step = max(path.round_trip, left / (_ROUNDS - 2))
    times = [0.0, best_time(path, left, max(news, step) if step > path.round_trip else news)]
    while len(times) < _ROUNDS:
        times.append(best_time(path, left, times[-1] + step))
    return times


def costs_of(
    path: Path, belief: Belief, stake: float, left: float, times: list[float], reach: float = math.inf
) -> Belief:
    """[j, n]: the expected cost, in packets, of sending nothing before round j and n packets then.

    ``stake`` is the cost of each last call that the block misses, of the first ``reach``.
    """
    from schemes.realtime.hybrid.rounds import round_costs

    calls = [calls_within(path, left, time) for time in times]
    stakes = stake * np.diff(np.minimum([*calls, calls[-1] + max(1, _AFTERMATH / path.interval)], reach))
    memories = np.array([path.memory(b - a) for a, b in itertools.pairwise(times)])
    lacking = belief.shape[1] - 1
    most = math.ceil((lacking + 3 * math.sqrt(lacking) + 4) / max(0.3, 1 - path.loss_rate))
    costs = round_costs(path.chain, path.bad_share, memories, stakes, lacking, most)
    beliefs = np.array([path.after_pause(belief, time) for time in times])
    waited = np.append(0, stakes[:-1].cumsum()) * belief[:, 1:].sum()
    return np.asarray(np.einsum("jnsd,jsd->jn", costs, beliefs) + waited[:, None])


def cheapest(costs: Belief) -> int:
    """The first of the least, so that no processor's rounding decides."""
    return int(np.argmax(costs <= costs.min() * (1 + 1e-9)))


def answer(path: Path, belief: Belief, stake: float, left: float) -> tuple[float, int]:
    """For a block with nothing on its way: how long to wait or, if not at all, how many symbols to send."""
    if (wait := best_time(path, left, 0)) > INSTANT:
        return wait, 0
    lacking, times = belief.shape[1] - 1, round_times(path, left, path.round_trip)
    costs = costs_of(path, belief, stake, left, times)[:, lacking:]
    if cheapest(costs.min(axis=1) * (1 + _IMPATIENCE * np.arange(len(times)))):
        return times[1], 0
    return 0, lacking + cheapest(costs[0])


def precaution(path: Path, belief: Belief, stake: float, left: float, news: float) -> int:
    """How many symbols to add at a last call, when the fate of the others is not yet known."""
    return cheapest(costs_of(path, belief, stake, left, round_times(path, left, news))[0])


def packet_bytes(path: Path, length: float, count: int) -> float:
    """What each of ``count`` packets costs that share a stream of this length."""
    return length / count + _LABEL_BYTES + path.header_bytes


@memoised
def opening(
    path: Path, length: int, severity: float, left: float, news: float, reach: float = math.inf
) -> tuple[float, int, int]:
    """For a new stream: its expected cost in bytes, its symbols, and the parity to send with each block.

    Short packets need a smaller share of parity, and long ones fewer headers.
    """
    count, left = math.ceil(length / (MAX_PAYLOAD_BYTES - _LONGEST_LABEL)), left - length * path.byte_time
    times, blocks = round_times(path, left, news), math.ceil(count / MOST_SOURCES)
    plans: list[tuple[float, int, int]] = []
    while count <= min(length, blocks * MOST_SOURCES) and (not plans or min(plans) in plans[-2:]):
        size, sources = packet_bytes(path, length, count), math.ceil(count / blocks)
        stake = severity * path.frame_bytes / size
        costs = costs_of(path, path.certain(sources), stake, left, times, reach)[0, sources:]
        plans.append((round(costs.min() * size * count / sources, 6), count, cheapest(costs)))
        count += 1 + count // 4
    return min(plans)


@functools.lru_cache(maxsize=64)
def best_period(path: Path, longest: int) -> int:
    """B pictures save bytes and share packets, but their wait leaves fewer rounds."""

    def cost(period: int) -> float:
        length, left = math.ceil(period * path.frame_bytes), path.wait - (period - 1) * path.interval
        # A burst that lasts into the next stream's frames holds up that stream too, and counts only once.
        reach = max(period, path.round_trip // path.interval) if path.fading else math.inf
        expected, *_ = opening(path, length, _SEVERITY_A_SECOND * path.interval, left, path.round_trip, reach)
        return float(expected / length * (1 - _B_SAVING * (period - 1) / period))

    longest = min(longest, _LONGEST_PERIOD, max(1, round(_LONGEST_SPAN / path.interval)))
    costs = {period: cost(period) for period in range(1, longest + 1)}
    return max(period for period in costs if costs[period] <= min(costs.values()) * (1 + _ROUNDING))
