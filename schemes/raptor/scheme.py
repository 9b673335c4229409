"""Tan, Aksay, Akar and Arikan, "Rate-Distortion Optimization for Stereoscopic Video Streaming with Unequal
Error Protection"."""

import dataclasses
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


class RaptorScheme(Scheme):
    """What the four schemes share: all that follows the choice of blocks."""

    gop: int = param(30, "the most frames in a GOP, and so in a FEC block", at_least=1)
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")

    @hookimpl
    def packetise(self, encoded: Protected) -> Transmission:
        return encoded.transmission()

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
        plan = make_plan(job, gops, self.slice_bytes, job.channel.assuming(self.design_loss).loss_rate)
        encoded = protect(job, gops, self.slice_bytes, plan["qps"], np.array(plan["rho"]), self.equally_over)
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
