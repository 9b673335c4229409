"""A paper on rate-distortion optimised H.264/MVC stereo video over networks with quality of service.

The three schemes send the same packets, and differ in which of them are premium.
"""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from harness import Job, Probability, Transmission, hookimpl, param, step_times
from schemes.diffserv import policy
from schemes.diffserv.analysis import distortions_so_far, gops, loss_distortions
from schemes.diffserv.policy import Counts, Policy
from schemes.diffserv.stream import Encoded, Stream

_DRAWS = 1024
_LIVE = "The deadline leaves no time to see a whole GOP, so each picture gets its class as it is coded."


@dataclass(frozen=True)
class Segment:
    """One GOP: its steps in decoding order, their bytes on the wire, when each is ready, and its budget."""

    steps: list[int]
    sizes: Counts
    ready: Counts
    budget: float


@dataclass(frozen=True)
class Choice:
    """A policy for each GOP, or several along a first axis for trials to take in turn, and what to report."""

    policies: list[Policy]
    details: dict[str, float] = dataclasses.field(default_factory=dict)


class _Diffserv(Stream):
    looks_ahead: ClassVar[bool] = True  # whether a picture's class depends on the later ones of its GOP

    premium: Probability = param(0.33, "the most of each GOP's bytes that may be premium")
    fill: bool = param(True, "go on past a picture that does not fit the premium budget")

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job, *, live: bool = False) -> Choice:
        raise NotImplementedError

    def segments(self, encoded: Encoded, job: Job) -> list[Segment]:
        sizes = np.array([sum(len(one) + job.header_bytes for one in step) for step in encoded.fragments])
        ready = np.array(step_times(encoded.video.structure))[:, 0]
        groups = gops(encoded.video.structure, self.gop)
        return [
            Segment(steps, sizes[steps], ready[steps], self.premium * sizes[steps].sum()) for steps in groups
        ]

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        segments, order = self.segments(encoded, job), self.order(encoded)
        ready, needed = np.array(step_times(encoded.video.structure)).T
        held = ready.copy()
        for segment in segments if self.looks_ahead and self.premium else ():
            held[segment.steps] = segment.ready.max()
        live = job.max_delay is not None and (held - needed).max() > job.max_delay and (held > ready).any()
        choice = self.choose(segments, encoded, job, live=live)
        draws = np.atleast_2d(np.concatenate(choice.policies, axis=-1))
        premium = set(np.compress(draws[0], order).tolist())
        sent = self.transmit(encoded, job, premium, (ready if live else held).tolist())
        notes = [*sent.notes, *[_LIVE] * bool(live)]
        if self.premium and (too_big := sum(segment.sizes[0] > segment.budget for segment in segments)):
            notes.append(
                f"In {too_big} of {len(segments)} GOPs the I picture alone exceeds the premium share of "
                f"{self.premium:.0%}, and travels as best effort."
            )
        counts = [len(encoded.fragments[step]) for step in order]
        return dataclasses.replace(
            sent,
            details={**sent.details, "premium_pictures": len(premium), **choice.details},
            notes=notes,
            premium_draws=list(draws.repeat(counts, axis=1)) if len(draws) > 1 else (),
        )


class RdoDiffserv(_Diffserv):
    """The pictures whose loss costs most for their size travel in a lossless class."""

    name = "rdo-diffserv"

    left_weight: Probability = param(2 / 3, "the left view's weight in the distortion")
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job, *, live: bool = False) -> Choice:
        p_l = job.channel.assuming(self.design_loss).loss_rate
        # A slice has a packet to itself, so a picture in slices loses the share p_L of its area on average.
        packets = np.array([1 if self.slice_bytes else len(step) for step in encoded.fragments])
        p = policy.picture_loss(p_l, packets)[:, None]
        weights = np.array([self.left_weight, 1 - self.left_weight])
        if live and p_l:
            known, lasting = (
                (p * part * weights).sum(axis=1) for part in distortions_so_far(encoded.video, self.gop)
            )
            ends = (min(job.clip.frames, self.gop * (number + 1)) for number in range(len(segments)))
            policies = [
                policy.live_policy(
                    known[s.steps], lasting[s.steps], s.sizes, s.ready, end, s.budget, fill=self.fill
                )
                for s, end in zip(segments, ends, strict=True)
            ]
            return Choice(policies, {"design_loss": p_l})
        risks = p * (loss_distortions(encoded.video, self.gop) if p_l else np.zeros(2))
        weighted = (risks * weights).sum(axis=1)
        policies = [
            policy.optimised_policy(weighted[s.steps], s.sizes, s.budget, fill=self.fill) for s in segments
        ]
        exposed = [risks[s.steps][~chosen] for s, chosen in zip(segments, policies, strict=True)]
        left, right = np.concatenate(exposed).sum(axis=0) / job.clip.frames
        return Choice(policies, {"design_loss": p_l, "expected_mse_left": left, "expected_mse_right": right})


class AprioriDiffserv(_Diffserv):
    """The first pictures of each GOP, in decoding order, travel in a lossless class."""

    name = "apriori-diffserv"
    looks_ahead = False

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job, *, live: bool = False) -> Choice:
        return Choice(
            [policy.admit(range(s.sizes.size), s.sizes, s.budget, fill=self.fill) for s in segments]
        )


class RandomDiffserv(_Diffserv):
    """Pictures drawn at random, anew in each trial, travel in a lossless class."""

    name = "random-diffserv"

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job, *, live: bool = False) -> Choice:
        rng = np.random.default_rng(job.seed)
        return Choice(
            [
                policy.random_policies(s.sizes, s.budget, _DRAWS, rng, fill=self.fill, live=live)
                for s in segments
            ]
        )
