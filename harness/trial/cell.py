"""A cell: one scheme on one sequence and channel, at one deadline and rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.codec.ladder import Ladder
from harness.plugins.channel import ChannelInfo
from harness.plugins.configured import ConfiguredScheme
from harness.plugins.job import Job
from harness.plugins.loss_model import GilbertElliott, spaced
from harness.plugins.measuring import ConfiguredMetric
from harness.storage import cache
from harness.storage.code import harness_digest
from harness.storage.fingerprint import fingerprint
from harness.storage.memo import shortcuts_allowed
from harness.tracks import clip_of, source_of
from harness.video.clip import Clip
from harness.video.footage import Footage

_FULL_PACKET_BYTES = 1200


@dataclass(frozen=True, kw_only=True)
class Cell:
    """All that a worker needs. Of the trace it holds only a description: losses are drawn by the runner.

    ``timed`` says that the trace's losses depend on when packets are sent. ``metric`` is measured beside
    PSNR and SSIM.
    """

    footage: Footage
    scheme: ConfiguredScheme
    trace: str
    info: ChannelInfo
    timed: bool
    deadline_ms: float | None
    rtt_ms: float
    target_kbps: float
    header_bytes: int
    seed: int
    switch_period: int
    ladder: Ladder
    metric: ConfiguredMetric | None = None

    @property
    def labels(self) -> dict[str, str | float | None]:
        """The columns that name this cell in the results."""
        return {
            "sequence": self.footage.name,
            "scheme": self.scheme.spec,
            "trace": self.trace,
            "deadline_ms": self.deadline_ms,
            "target_kbps": self.target_kbps,
        }

    @property
    def curve(self) -> tuple[str | float | None, ...]:
        """What the cells of one rate-distortion curve have in common."""
        return tuple(value for name, value in self.labels.items() if name != "target_kbps")

    @property
    def clip(self) -> Clip:
        return clip_of(self.scheme.track, self.footage, self.switch_period)

    @property
    def deadline(self) -> float | None:
        return None if self.deadline_ms is None else self.deadline_ms / 1000

    @property
    def rtt(self) -> float:
        return self.rtt_ms / 1000

    @property
    def slack(self) -> float:
        """The seconds of the deadline that the packets' journey leaves."""
        return math.inf if self.deadline is None else self.deadline - self.rtt / 2

    @property
    def seconds(self) -> float:
        """How long a trial lasts."""
        return self.clip.seconds + (self.deadline or 0)

    @property
    def needs_times(self) -> bool:
        return self.timed or self.deadline is not None

    @property
    def certain(self) -> bool:
        """Whether the channel's description leaves nothing to luck."""
        recorded_delays = self.needs_times and self.info.digest and self.info.jitter
        return self.info.model.loss_rate in (0, 1) and not recorded_delays

    def is_late(self, arrivals: NDArray[np.float64], needed: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which packets arrive after the frame that needs them is shown."""
        limit = math.inf if self.deadline is None else self.deadline + 1e-9
        return arrivals > needed / self.clip.fps + limit

    @property
    def channel(self) -> GilbertElliott:
        """The channel's model, for full packets at the target rate and at least one to a picture."""
        spacing = min(_FULL_PACKET_BYTES / (125 * self.target_kbps), 0.5 / self.footage.fps)
        return spaced(self.info.model, self.info.burst, spacing)

    @property
    def max_wait(self) -> float:
        """The frames of the deadline that the packets' journey and its jitter leave."""
        return max(0.0, self.slack - self.info.jitter) * self.footage.fps

    @property
    def max_delay(self) -> int | None:
        """The frames that a packet may wait and still be in time, allowing for jitter and a bottleneck."""
        if self.deadline is None:
            return None
        # Frames that wait for each other leave together, and then take their time through the bottleneck.
        capacity = self.info.capacity_kbps
        load = 0 if capacity is None else self.target_kbps / max(capacity, 1e-9)
        return max(0, math.floor((self.max_wait - load) / (1 + load) + 1e-9))

    def job(self) -> Job:
        return Job(
            clip=self.clip,
            source=source_of(self.scheme.track, self.footage),
            channel=self.channel,
            target_kbps=self.target_kbps,
            header_bytes=self.header_bytes,
            seed=self.seed,
            deadline=self.deadline,
            rtt=self.rtt,
            max_delay=self.max_delay,
            burst=self.info.burst,
            capacity_kbps=self.info.capacity_kbps,
            _ladder=self.ladder,
            _max_wait=self.max_wait,
        )

    @property
    def receiver_key(self) -> str:
        """A hash of all that decoding and scoring depend on, beside the packets."""
        setting = self.footage.digest, self.footage.disparity, self.switch_period, shortcuts_allowed()
        return cache.key_of(harness_digest(), self.scheme.identity, setting)

    @property
    def sender_key(self) -> str:
        """A hash of all that the packets depend on."""
        job = fingerprint(self.channel), float(self.target_kbps), self.header_bytes, self.seed
        clock = self.deadline_ms, self.rtt_ms, self.max_wait, self.info.burst, self.timed
        return cache.key_of(self.receiver_key, job, clock, self.info.capacity_kbps)
