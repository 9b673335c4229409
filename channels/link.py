"""A bottleneck with a drop-tail queue, whose capacity is constant or follows a recording."""

import hashlib
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channels.replay import USUAL, expand, offset
from harness import (
    Channel,
    ChannelInfo,
    Duration,
    GilbertElliott,
    InputError,
    Probability,
    Timing,
    hookimpl,
    param,
)
from traces import TraceError
from traces.link import Chances, read_link

_CHANCE_KBIT = Timing.CHANCE_BYTES / 125
_MOST_KBPS = 1_000_000


class Bottleneck(Channel):
    """A bottleneck with a drop-tail queue: give its rate as kbps, or a Mahimahi link as file."""

    name = "link"

    kbps: float | None = param(None, "A constant capacity", at_least=0)
    file: str | None = param(None, "A file with the millisecond of each chance to deliver 1504 bytes")
    queue: Duration = param(0.3, "How long the full queue takes to drain at the mean rate", at_least=0)
    loss: Probability = param(0.0, "Independent losses beyond the queue's")
    scale: float = param(1.0, "A factor on the capacity", at_least=0, at_most=1000)

    def __post_init__(self) -> None:
        if (self.kbps is None) == (self.file is None):
            raise InputError("link needs either a rate (link:kbps=1000) or a file (link:file=PATH).")
        if self.capacity_kbps > _MOST_KBPS:
            raise InputError(
                f"link: {self.capacity_kbps:,.0f} kbit/s is beyond the limit of {_MOST_KBPS:,}. "
                "Lower kbps or scale."
            )

    @cached_property
    def chances(self) -> Chances:
        """The file as read, or one chance a millisecond. `gain` turns either into the link's."""
        try:
            return Chances(np.ones(1, np.int64)) if self.file is None else read_link(expand(self.file))
        except TraceError as error:
            raise InputError(str(error)) from None

    @property
    def gain(self) -> float:
        """How many chances the link has for each of `chances`."""
        return self.scale * (1.0 if self.kbps is None else self.kbps / _CHANCE_KBIT / 1000)

    @property
    def capacity_kbps(self) -> float:
        if self.kbps is not None:
            return self.kbps * self.scale
        return self.scale * len(self.chances.times) * _CHANCE_KBIT * 1000 / self.chances.period

    @property
    def queue_bytes(self) -> int:
        """Room for one full packet at least, unless the link is dead and would hold it for ever."""
        return max(Timing.CHANCE_BYTES, round(self.queue * self.capacity_kbps * 125)) if self.gain else 0

    @hookimpl
    def losses(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        return rng.random(count) < self._loss

    @hookimpl
    def timing(self, trial: int, path: int, seconds: float, seed: int) -> Timing:
        """Scaling leaves out or repeats chances evenly, so that a recording's outages keep their length."""
        start, phase = offset(self.chances.period, seed, trial, path), offset(256, seed, trial, path) / 256
        ms = np.arange(math.ceil(1000 * seconds) + 1)
        passed = np.floor(self.chances.until(start + ms) * self.gain + phase).astype(np.int64)
        return Timing(chances_ms=np.repeat(ms[1:], np.diff(passed)), queue_bytes=self.queue_bytes)

    @hookimpl
    def describe(self) -> ChannelInfo:
        summary, digest = f"a link of {self.capacity_kbps:,.10g} kbit/s", None
        if self.file is not None:
            scaled = f", scaled by {self.scale:.10g}" if self.scale != 1 else ""
            summary = f"a recorded link of {self.chances.period / 1000:,.5g} s{scaled}"
            summary += f", {self.capacity_kbps:,.0f} kbit/s on average"
            setting = self.chances.digest, float(self.scale), self.queue_bytes, float(self.loss)
            digest = hashlib.sha256(repr(setting).encode()).hexdigest()
        summary += f", queue {1000 * self.queue:,.10g} ms"
        summary += f", independent losses {100 * self.loss:.10g}%" if self.loss else ""
        return ChannelInfo(
            model=GilbertElliott.independent(self._loss),
            summary=summary if self.gain else "a dead link",
            digest=digest,
            capacity_kbps=self.capacity_kbps,
            jitter=self._usual_wait() if self.gain else 0.0,
        )

    @hookimpl
    def caveats(self, paths: int) -> list[str]:
        if paths < 2 or not self.gain:
            return []
        return [
            "Each path has a link of its own, so a scheme that sends on several has that many times the "
            "capacity. --paths shared gives every scheme one."
        ]

    @property
    def _loss(self) -> float:
        return self.loss if self.gain else 1.0

    def _usual_wait(self) -> float:
        """The seconds until the next chance: in the recording, or between even chances if that is longer."""
        return max(self.chances.wait(USUAL) / 1000, USUAL * _CHANCE_KBIT / self.capacity_kbps)
