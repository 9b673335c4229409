"""The parameters of ``uep-exact``, and the designs that it tries."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from harness import GilbertElliott, Job, hookimpl, param, psnr
from harness.plugins.pacing import spread_until
from schemes.raptor.blocks import Protected, number_bytes
from schemes.raptor.exact.damage import Profile
from schemes.raptor.exact.design import Design, Setting, evaluate
from schemes.raptor.exact.sender import Sender
from schemes.raptor.layers import (
    LAYERS,
    WEIGHTS,
    Floats,
    split_into_gops,
)
from schemes.raptor.samples import SHAPES, Sampler, Samples, sampled_gops
from schemes.raptor.scheme import SLICE_BYTES, RaptorScheme

_SLICE_SIZES = (4800, 1200, 300)
_SYMBOL_SIZES = (50, 70, 100, 140, 200, 280, 400, 560, 780, 1060, 1450)
_GROUPINGS = ("ilr", "il+r", "i+lr", "i+l+r")
_LEAST_SLOPE = 0.05
_MOST_PACKETS = 2000  # in a GOP; more gain nothing, and take long to plan and to decode


class UepExact(RaptorScheme):
    """Raptor protection planned for the true distribution of losses (ours, from no paper)."""

    name = "uep-exact"

    slice_bytes: int | None = param(
        None, "the longest slice; chosen if not given", at_least=40, at_most=10**6
    )
    symbol_bytes: int | None = param(
        None, "the longest symbol; chosen if not given", at_least=40, at_most=1450
    )
    blocks: Literal["ilr", "il+r", "i+lr", "i+l+r"] | None = param(
        None, "which layers share a block; chosen if not given"
    )
    interleave: bool | None = param(None, "spread each block over its whole GOP; chosen if not given")
    cautious: bool = param(False, "plan for the least mean squared error, not the best mean PSNR")

    @hookimpl
    def encode(self, job: Job) -> Protected:
        gops = split_into_gops(job.clip.frames, self.gop)
        channel, budget = job.channel.assuming(self.design_loss), job.budget / len(gops)
        qps, gamma, slope = _operating_point(job, gops, channel)
        overhead = job.header_bytes + number_bytes(int(job.budget / (400 + job.header_bytes)) + 1)
        frames, spans = max(map(len, gops)), self.spans(job, gops)
        setting = Setting(
            channel=channel,
            budget=budget,
            overhead=overhead,
            gamma=gamma,
            gops=len(gops),
            cautious=self.cautious,
            frames=frames,
            spans=spans,
            spread=_spread(job, channel, math.ceil(frames / spans)),
        )
        design = self._best_design(job, gops, qps, setting)
        planned = qps - math.log(design.scale) / slope
        sender = Sender(job, gops, setting, design, self.symbol_bytes or _SYMBOL_SIZES[-1])
        encoded = sender.meet_rate(planned.clip(0, 51).tolist())
        pixels = job.clip.size[0] * job.clip.size[1] * job.clip.frames / len(gops)
        groups = sorted({block.layers for block in design.blocks})
        details: dict[str, float | str] = {
            "design_loss": channel.loss_rate,
            "slice_bytes": design.profile.slice_bytes,
            "symbol_bytes": design.symbol_bytes,
            "blocks": "+".join("".join(LAYERS[x] for x in layers) for layers in groups),
            "interleaved": "yes" if design.interleaved else "no",
            "planned_psnr": psnr(design.distortion / pixels),
        }
        return dataclasses.replace(encoded, details={**encoded.details, **details})

    def _best_design(self, job: Job, gops: Sequence[range], qps: Floats, setting: Setting) -> Design:
        """Try ever shorter slices while they help; each size costs an encode."""
        best = None
        for size in [self.slice_bytes] if self.slice_bytes else _SLICE_SIZES:
            design = self._best_for(Profile.measure(job.source, sampled_gops(gops), qps, size), setting)
            if best and design.distortion > best.distortion:
                break
            best = design
        return best or design

    def _best_for(self, profile: Profile, setting: Setting) -> Design:
        least = min(_SYMBOL_SIZES[-1], setting.budget / _MOST_PACKETS)
        symbols = [self.symbol_bytes] if self.symbol_bytes else [n for n in _SYMBOL_SIZES if n >= least]
        orders = (False, True) if self.interleave is None else (self.interleave,)
        groupings = _GROUPINGS if setting.spans == 1 else _GROUPINGS[:1]  # short blocks are small enough
        layouts = [
            (grouping, interleaved)
            for grouping in ([self.blocks] if self.blocks else groupings)
            for interleaved in (orders if "+" in grouping else [False])
        ]
        candidates = itertools.product(symbols, layouts)
        designs = (evaluate(setting, profile, size, *layout) for size, layout in candidates)
        return min(designs, key=lambda design: design.distortion)


def _spread(job: Job, channel: GilbertElliott, frames: int) -> Callable[[int], GilbertElliott] | None:
    """Where bursts last a time, the chain that so many packets of a block of ``frames`` meet."""
    if not job.burst:
        return None
    blocks = job.clip.frames / max(1e-3, spread_until(job, frames - 1, 0))  # that would fill the clip
    believed = dataclasses.replace(job, channel=channel)
    return lambda packets: believed.channel_for(max(1, packets - 1) * blocks)


def _operating_point(job: Job, gops: Sequence[range], channel: GilbertElliott) -> tuple[Floats, float, float]:
    """Of the sampled QPs near the rate, those whose shape gives the least distortion there.

    With them come γ, and the fall of the rate's logarithm for each step of QP.
    """
    usual_cost = 1.15 / (1 - channel.loss_rate) if 0 < channel.loss_rate < 0.9 else 0.95  # where to sample
    sampler = Sampler(job, gops, SLICE_BYTES, lambda rates, _: usual_cost * rates.sum())

    def logs(samples: Samples) -> tuple[Floats, Floats]:
        return np.log(samples.rates.sum(axis=2)).ravel(), np.log1p(samples.distortions @ WEIGHTS).ravel()

    rates, distortions = logs(around := sampler.samples([-1, 1], SHAPES[:1]))
    slope = max(_LEAST_SLOPE, float((rates[0] - rates[1]) / np.ptp(around.qps[:, 0, 1])))
    gamma = float(np.clip((distortions[1] - distortions[0]) / max(1e-3, rates[0] - rates[1]), 0.2, 3))
    rates, distortions = logs(shapes := sampler.samples([0]))
    return shapes.qps[0, np.argmin(distortions + gamma * rates)], gamma, slope
