"""The FEC anchors' choice of GOP, B hierarchy and block, for a channel and a deadline."""

import math
from typing import NamedTuple

from harness import Job

LONGEST_GOP, LONGEST_PERIOD = 32, 16
_BLOCK_SHARE = 0.4  # of the wait, where bursts last a time: the rest is for spreading its packets


class Timing(NamedTuple):
    """Frames in a GOP, from one I or P picture to the next, and in a FEC block."""

    gop: int
    period: int
    block: int


def choose_timing(job: Job, loss: float, gop: int | None, period: int | None, block: int | None) -> Timing:
    """The user's values, and a choice for those left out."""
    frames = job.clip.frames
    gop = gop or math.ceil(frames / math.ceil(frames / LONGEST_GOP))
    longest = block or min(gop, _fitting_block(job, loss) or gop)
    period = period or min(LONGEST_PERIOD, longest)
    return Timing(gop, period, block or (max(longest, min(gop, period)) if loss else min(gop, period)))


def _fitting_block(job: Job, loss: float) -> int | None:
    if job.max_delay is None:
        return None
    return 1 + (math.floor(_BLOCK_SHARE * job.max_delay) if job.burst and loss else job.max_delay)
