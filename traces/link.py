"""The capacity of a link over time, and Mahimahi's files of it."""

import hashlib
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from traces.files import content
from traces.trace import TraceError

Integers = NDArray[np.int64]

_STRAY = re.compile(r"^(?![ \t]*[0-9]{0,15}[ \t]*$).*", re.MULTILINE)
_FORM = "A link file has a whole number of milliseconds a line, one for each chance to deliver a packet."
_LONGEST_MS, _LONGEST_WAIT_MS = 7 * 86_400_000, 3_600_000


@dataclass(frozen=True, eq=False)
class Chances:
    """The milliseconds, never decreasing, at which a link can deliver. They loop at the last one."""

    times: Integers

    @property
    def period(self) -> int:
        """The milliseconds of one loop."""
        return int(self.times[-1])

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the times, whatever file they came in."""
        return hashlib.sha256(self.times.astype("<i8").tobytes()).hexdigest()

    @cached_property
    def gaps(self) -> Integers:
        """The milliseconds before each chance, since the one before it."""
        return np.diff(self.times, prepend=0)

    def until(self, ms: Integers) -> Integers:
        """How many chances there have been by the end of each of these milliseconds."""
        loops, within = np.divmod(ms, self.period)
        return np.asarray(loops * len(self.times) + np.searchsorted(self.times, within, side="right"))

    def wait(self, share: float) -> int:
        """The milliseconds within which the next chance comes, for this share of all moments."""
        low, high = 0, int(self.gaps.max())
        while low < high:
            middle = (low + high) // 2
            enough = np.minimum(self.gaps, middle).sum() >= share * self.period
            low, high = (low, middle) if enough else (middle + 1, high)
        return low


def read_link(path: str | os.PathLike[str]) -> Chances:
    """Read a link file in Mahimahi's form, which may be gzipped."""
    try:
        return Chances(_times(content(Path(path))))
    except TraceError as error:
        raise TraceError(f"Cannot read {path} as a link. {error}") from None


def _times(data: bytes) -> Integers:
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = re.sub(r"\r\n?", "\n", data.decode(encoding, errors="replace"))
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    if stray := _STRAY.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise TraceError(f"Line {line:,} is {stray[0][:30]!a}. {_FORM}")
    times = np.fromiter((int(found[0]) for found in re.finditer(r"[0-9]+", text)), np.int64)
    if not times.any():
        raise TraceError(f"It lasts no time. {_FORM} For a dead link, write link:kbps=0.")
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        before, after = times[back[0] : back[0] + 2]
        raise TraceError(f"Its times go back from {before} to {after}. Give one recording, in order.")
    if times[-1] > _LONGEST_MS or np.diff(times, prepend=0).max() > _LONGEST_WAIT_MS:
        raise TraceError(
            f"Its times, from {times[0]} to {times[-1]}, span over a week or leave an hour without a chance. "
            "Count them in milliseconds from the start of the recording."
        )
    return times
