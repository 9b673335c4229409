"""The FEC anchors' choice of GOP, B hierarchy and block, for a channel and a deadline."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from harness import Job, Step, encode_video

_GOPS, _LONGEST_PERIOD = (32, 16, 8, 4), 16
_BLOCK_SHARES = (1, 0.75, 0.5, 0.25, 0)  # of the wait, where the rest can spread a block's packets
_WITHOUT_B_PICTURES = 0.2  # the share of bytes that IPPP needs beyond a long hierarchy
_DOUBT = 0.15  # where failures are rare, halving the GOP was measured to save a tenth less than planned


class Timing(NamedTuple):
    """Frames in a GOP, from one I or P picture to the next, and in a FEC block."""

    gop: int
    period: int
    block: int


def timings(job: Job, loss: float, gop: int | None, period: int | None, block: int | None) -> list[Timing]:
    """The settings worth weighing beside the user's values. The first has the longest GOP and block."""
    frames = job.clip.frames
    gops = [gop] if gop else [math.ceil(frames / math.ceil(frames / most)) for most in _GOPS]
    wait = gops[0] if job.max_delay is None else min(gops[0], job.max_delay)
    if not loss or not (job.burst or wait + 1 < gops[0]):
        gops = gops[:1]
    shares = _BLOCK_SHARES if loss and job.burst and job.deadline is not None else (1,)

    def timing(gop: int, share: float) -> Timing:
        longest = block or min(gop, 1 + math.floor(share * wait))
        own = period or min(_LONGEST_PERIOD, longest)
        return Timing(gop, own, block or max(longest if loss else 1, min(gop, own)))

    return list(dict.fromkeys(timing(gop, share) for gop in gops for share in shares))


def cheapest(
    job: Job, choices: Sequence[Timing], start: Sequence[Step], protection: Callable[[int, int], float]
) -> Timing:
    """The choice that needs the fewest bytes for the same expected quality.

    ``start`` is the beginning of the first choice's structure, whose encode shows what an I picture costs.
    ``protection`` is `protection_cost` by GOP and block.
    """
    probe = encode_video(job.source, start, job.search_qp(lambda qp: job.budget), max_slice_bytes=None)
    sizes = [(step.frame, sum(map(len, slices))) for step, slices in zip(start, probe.slices, strict=True)]
    first, others = (sum(size for frame, size in sizes if (frame > 0) == later) for later in (False, True))
    intra = first * max(frame for frame, _ in sizes) / max(1, others)  # in the other frames' mean size

    def cost(timing: Timing) -> float:
        coding = (1 + max(0, intra - 1) / timing.gop) * (1 + _WITHOUT_B_PICTURES / timing.period)
        doubt = 1 if job.burst else timing.gop**-_DOUBT
        return coding * doubt * protection(timing.gop, timing.block)

    return min(choices, key=cost)
