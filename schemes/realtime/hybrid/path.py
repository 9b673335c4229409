"""What the sender knows of its path, and what it believes of a block whose packets are on their way."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness import Job
from harness.plugins.pacing import longest_wait

Belief = NDArray[np.float64]
"""[state, d]: the chance that the channel is good or bad, and that a block lacks d symbols."""

INSTANT = 2e-6
_SHORTEST_ROUND = 0.01


@dataclass(frozen=True)
class Path:
    """Times are in seconds.

    Attributes:
        chain: The p, r, good and bad of a `GilbertElliott`, for packets that leave together.
        bad_share: The share of the bad state.
        fading: The time in which the memory of the state falls by a factor of e, if bursts last a time.
        interval: From one frame to the next.
        wait: From a frame's capture until its *last call*, the last moment to send what it needs.
        journey: The longest that a packet should take.
        round_trip: From sending until the sender can act on the report.
        byte_time: What a byte takes at the bottleneck, or 0.
        header_bytes: What a packet costs beyond its payload.
        frame_bytes: What the rate allows for a frame.
    """

    chain: tuple[float, float, float, float]
    bad_share: float
    fading: float | None
    interval: float
    wait: float
    journey: float
    round_trip: float
    byte_time: float
    header_bytes: int
    frame_bytes: float

    @classmethod
    def of(cls, job: Job) -> "Path":
        model, interval, wait = job.channel, 1 / job.clip.fps, longest_wait(job)
        fading = job.burst * (1 - model.bad_share) if job.burst and 0 < model.bad_share < 1 else None
        moves = (0.0, 0.0) if fading else (float(model.p), float(model.r))
        journey = max(job.rtt / 2, (job.deadline or 0) - wait)
        probing = interval / 2 if job.capacity_kbps else 0  # until a later packet shows a loss
        return cls(
            chain=(*moves, float(model.good), float(model.bad)),
            bad_share=float(model.bad_share),
            fading=fading,
            interval=interval,
            wait=wait,
            journey=journey,
            round_trip=max(_SHORTEST_ROUND, journey + job.rtt / 2 + probing),
            byte_time=1 / (125 * job.capacity_kbps) if job.capacity_kbps else 0.0,
            header_bytes=job.header_bytes,
            frame_bytes=job.budget / job.clip.frames,
        )

    @property
    def loss_rate(self) -> float:
        *_, good, bad = self.chain
        return good + self.bad_share * (bad - good)

    def memory(self, seconds: float) -> float:
        """The chance that the channel has not forgotten its state after such a pause."""
        return math.exp(-max(0.0, seconds) / self.fading) if self.fading else 1.0

    def loss_of(self, count: int) -> float:
        """The chance that so many packets, which leave together, are all lost."""
        belief = self.certain(1)
        for _ in range(count):
            belief = self.after_packet(belief)
        return float(belief[:, 1].sum())

    def certain(self, lacking: int) -> Belief:
        """So many symbols are lacking, and nothing is known of the channel."""
        belief = np.zeros((2, lacking + 1))
        belief[:, lacking] = 1 - self.bad_share, self.bad_share
        return belief

    def after_pause(self, belief: Belief, seconds: float) -> Belief:
        if (memory := self.memory(seconds)) == 1:
            return belief
        faded: Belief = memory * belief + (1 - memory) * self.certain(0) * belief.sum(axis=0)
        return faded

    def after_packet(self, belief: Belief) -> Belief:
        p, r, good, bad = self.chain
        moved: Belief = np.array([[1 - p, r], [p, 1 - r]]) @ belief
        arrived = moved[:, 1:] * [[1 - good], [1 - bad]]
        moved[:, 1:] -= arrived
        moved[:, :-1] += arrived
        return moved

    def after_report(self, belief: Belief, lacking: int) -> Belief:
        """Bayes's rule. What the model holds impossible, such as a full queue, tells nothing of the state."""
        known = self.certain(lacking)
        if lacking < belief.shape[1] and (chance := belief[:, lacking].sum()) > 0:
            known[:, lacking] = belief[:, lacking] / chance
        return known
