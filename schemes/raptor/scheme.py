"""Tan, Aksay, Akar and Arikan, "Rate-Distortion Optimization for Stereoscopic Video Streaming with Unequal
Error Protection"."""

import dataclasses
import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from harness import Citation, Job, Probability, Received, Recovered, Scheme, Transmission, hookimpl, param
from schemes.raptor.blocks import Protected
from schemes.raptor.layers import split_into_gops
from schemes.raptor.planning import make_plan, protect
from schemes.raptor.receiver import receive

TAN = Citation(
    "Rate-Distortion Optimization for Stereoscopic Video Streaming with Unequal Error Protection",
    ("A. Serdar Tan", "Anil Aksay", "Gozde Bozdagi Akar", "Erdal Arikan"),
    "EURASIP Journal on Advances in Signal Processing",
    2009,
)
SLICE_BYTES = 150
_BLOCK_SHARE = 0.7  # of the wait, where bursts last a time: the rest is for spreading its parity


class RaptorScheme(Scheme):
    """What the four schemes share: all that follows the choice of blocks."""

    gop: int = param(30, "the most frames in a GOP", at_least=1)
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")
    block: int | None = param(
        None, "the most frames in a FEC block; by default the GOP, or what fits the deadline", at_least=1
    )

    def spans(self, job: Job, gops: Sequence[range]) -> int:
        """Into how many spans a GOP is cut for FEC."""
        longest = max(map(len, gops))
        if self.block or job.max_delay is None:
            return math.ceil(longest / (self.block or longest))
        return math.ceil(longest / (1 + math.floor(job.max_delay * (_BLOCK_SHARE if job.burst else 1))))

    @hookimpl
    def packetise(self, encoded: Protected, job: Job) -> Transmission:
        return encoded.transmission(job)

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        return receive(received, self.gop)


class UepRaptor(RaptorScheme):
    """Three layers, each with the source rate and Raptor parity that minimise a model of distortion."""

    name = "uep-raptor"
    citation = TAN
    equally_over: ClassVar[tuple[int, ...] | None] = None

    slice_bytes: int = param(SLICE_BYTES, "the longest slice, which is a symbol", at_least=40, at_most=1450)

    @hookimpl
    def encode(self, job: Job) -> Protected:
        gops = split_into_gops(job.clip.frames, self.gop)
        spans, loss = self.spans(job, gops), job.channel.assuming(self.design_loss).loss_rate
        plan = make_plan(job, gops, self.slice_bytes, loss, spans)
        rho = np.array(plan["rho"])
        encoded = protect(job, gops, self.slice_bytes, plan["qps"], rho, self.equally_over, spans)
        return dataclasses.replace(
            encoded, details={**encoded.details, **plan["details"]}, notes=plan["notes"]
        )


class EepRaptor(UepRaptor):
    """The encode and the total parity of uep-raptor, at one ratio for all layers."""

    name = "eep-raptor"
    equally_over = (0, 1, 2)


class ProtectLeftRaptor(UepRaptor):
    """The encode and the total parity of uep-raptor, all of it on the left view."""

    name = "protect-left-raptor"
    equally_over = (0, 1)
