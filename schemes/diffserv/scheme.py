"""A paper on rate-distortion optimised H.264/MVC stereo video over networks with quality of service.

The three schemes send the same packets, and differ in which of them are premium.
"""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np

from harness import (
    Citation,
    Clip,
    Job,
    Packet,
    Probability,
    Received,
    Recovered,
    Scheme,
    Step,
    Transmission,
    decode_video,
    hookimpl,
    param,
    prediction_structure,
)
from schemes.diffserv.analysis import gops, loss_distortions
from schemes.diffserv.fragments import reassemble
from schemes.diffserv.policy import Counts, Policy, admit, optimised_policy, picture_loss
from schemes.diffserv.stream import Encoded, encode_stream

MVC_QOS = Citation(
    "A paper on rate-distortion optimised H.264/MVC over QoS networks (title and authors unknown)"
)
_ONE_DRAW = (
    "The premium pictures are drawn once for all trials, so the intervals leave out the luck of that draw. "
    "Another --seed draws again."
)


@dataclass(frozen=True)
class Segment:
    """One GOP: its steps in decoding order, their bytes on the wire, and its premium budget."""

    steps: list[int]
    sizes: Counts
    budget: float


@dataclass(frozen=True)
class Choice:
    """A policy for each GOP, and what to report of it."""

    policies: list[Policy]
    details: dict[str, float] = dataclasses.field(default_factory=dict)
    notes: tuple[str, ...] = ()


class _Diffserv(Scheme):
    citation = MVC_QOS

    gop: int = param(32, "frames from one I picture to the next", at_least=1)
    period: int = param(16, "frames from one I or P picture to the next", at_least=1)
    premium: Probability = param(0.33, "the most of each GOP's bytes that may be premium")
    fill: bool = param(True, "go on past a picture that does not fit the premium budget")
    fragment_bytes: int = param(1400, "the most of a picture in one packet", at_least=40, at_most=1450)
    b_offset: int = param(2, "added to the QP at each level of B pictures", at_least=0, at_most=20)
    view_offset: int = param(0, "added to the right view's QP", at_least=-20, at_most=20)

    def structure(self, clip: Clip) -> tuple[Step, ...]:
        return prediction_structure(
            clip.components,
            clip.frames,
            gop=self.gop,
            period=self.period,
            view_offset=self.view_offset,
            b_offset=self.b_offset,
        )

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job) -> Choice:
        raise NotImplementedError

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        return encode_stream(job, self.structure(job.clip), self.fragment_bytes)

    def segments(self, encoded: Encoded, job: Job) -> list[Segment]:
        sizes = np.array([sum(len(one) + job.header_bytes for one in step) for step in encoded.fragments])
        groups = gops(encoded.video.structure, self.gop)
        return [Segment(steps, sizes[steps], self.premium * sizes[steps].sum()) for steps in groups]

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        segments = self.segments(encoded, job)
        choice = self.choose(segments, encoded, job)
        pairs = zip(segments, choice.policies, strict=True)
        premium = {step for segment, policy in pairs for step in itertools.compress(segment.steps, policy)}
        packets = [
            Packet(payload, premium=step in premium)
            for step, payloads in enumerate(encoded.fragments)
            for payload in payloads
        ]
        notes = list(choice.notes)
        if self.premium and (too_big := sum(segment.sizes[0] > segment.budget for segment in segments)):
            notes.append(
                f"In {too_big} of {len(segments)} GOPs the I picture alone exceeds the premium share of "
                f"{self.premium:.0%}, and travels as best effort."
            )
        details = {"qp": encoded.qp, "premium_pictures": len(premium)} | choice.details
        return Transmission(
            packets, structure_delay=encoded.video.delay, fec_delay=0, details=details, notes=notes
        )

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        return decode_video(self.structure(received.clip), received.clip.size, reassemble(received.packets))


class RdoDiffserv(_Diffserv):
    """The pictures whose loss costs most for their size travel in a lossless class."""

    name = "rdo-diffserv"

    left_weight: Probability = param(2 / 3, "the left view's weight in the distortion")
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job) -> Choice:
        p_l = job.channel.assuming(self.design_loss).loss_rate
        p = picture_loss(p_l, np.array([len(step) for step in encoded.fragments]))
        risks = p[:, None] * (loss_distortions(encoded.video, self.gop) if p_l else np.zeros(2))
        weighted = self.left_weight * risks[:, 0] + (1 - self.left_weight) * risks[:, 1]
        policies = [optimised_policy(weighted[s.steps], s.sizes, s.budget, fill=self.fill) for s in segments]
        exposed = [risks[s.steps][~policy] for s, policy in zip(segments, policies, strict=True)]
        left, right = np.concatenate(exposed).sum(axis=0) / job.clip.frames
        return Choice(policies, {"design_loss": p_l, "expected_mse_left": left, "expected_mse_right": right})


class AprioriDiffserv(_Diffserv):
    """The first pictures of each GOP, in decoding order, travel in a lossless class."""

    name = "apriori-diffserv"

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job) -> Choice:
        return Choice([admit(range(s.sizes.size), s.sizes, s.budget, fill=self.fill) for s in segments])


class RandomDiffserv(_Diffserv):
    """Pictures drawn at random travel in a lossless class."""

    name = "random-diffserv"

    def choose(self, segments: list[Segment], encoded: Encoded, job: Job) -> Choice:
        rng = np.random.default_rng(job.seed)
        policies = [admit(rng.permutation(s.sizes.size), s.sizes, s.budget, fill=self.fill) for s in segments]
        return Choice(policies, notes=(_ONE_DRAW,))
