"""The Q15-I-16r1 Internet error patterns (S. Wenger, ITU-T VCEG, 1999): their figures, and stand-ins."""

import hashlib
from functools import cache
from typing import NamedTuple

import numpy as np

from traces.trace import Trace


class Published(NamedTuple):
    """What is known of a pattern that we may not ship. The fields are those of `Trace`."""

    packets: int
    bursts: dict[int, int]
    digest: str


PUBLISHED = {
    "q15-3pct": Published(
        10_000,
        {1: 301, 2: 12},
        "cd6a9edf4cf3363008876c5f592f63d566f69b49e4f14916dc01de4140742104",
    ),
    "q15-5pct": Published(
        10_000,
        {1: 459, 2: 25, 3: 6, 4: 2, 7: 1, 12: 1},
        "bc673f8e83ae3a9319a9ec33004712d3f2f56549e8eac3f7d92353a6e0003c64",
    ),
    "q15-10pct": Published(
        10_000,
        {1: 846, 2: 109, 3: 11, 4: 1, 17: 1, 20: 1},
        "bd27494ce2e3024aa724100358d315fbec4124ff1ed9e477321d9a5a2babbec8",
    ),
    "q15-20pct": Published(
        10_000,
        {1: 1351, 2: 269, 3: 37, 4: 13, 5: 2, 6: 1},
        "19c6b9d51bf268e927af3a6d85f2277bcf12035ae998fce459b73095a913ce8b",
    ),
}


@cache
def stand_in(name: str) -> Trace:
    """A trace with the length and the bursts of a published pattern, placed uniformly at random.

    Each burst follows a received packet of its own, so no two merge, even across the wrap. The randomness
    is SHAKE-256 of the name, which no platform or NumPy version can change.
    """
    pattern = PUBLISHED[name]
    lengths = np.repeat(list(pattern.bursts), list(pattern.bursts.values()))
    received = pattern.packets - int(lengths.sum())
    keys = np.frombuffer(hashlib.shake_256(name.encode()).digest(8 * received), dtype="<u8")
    burst_after = np.zeros(received, dtype=np.int64)
    burst_after[np.argsort(keys, kind="stable")[: len(lengths)]] = lengths
    losses = np.ones(pattern.packets, dtype=bool)
    losses[np.arange(received) + np.cumsum(burst_after) - burst_after] = False
    return Trace(losses, "generated with the original's loss count and burst lengths")


def original_name(trace: Trace) -> str | None:
    """The name of the published pattern that has exactly these losses, if any."""
    return next((name for name, pattern in PUBLISHED.items() if pattern.digest == trace.digest), None)


def is_stand_in(trace: Trace) -> bool:
    """Whether these are the losses of a stand-in, under whatever name or in whatever file."""
    return any(
        trace.bursts == pattern.bursts and trace.digest == stand_in(name).digest
        for name, pattern in PUBLISHED.items()
    )
