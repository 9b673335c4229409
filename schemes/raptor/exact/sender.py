"""From a design to blocks that meet the rate."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness import Job
from harness.transport.framing import contents, pieces
from schemes.raptor.blocks import Block, Protected
from schemes.raptor.exact.design import Design, Setting
from schemes.raptor.layers import LAYERS, encode_gops, joined, layer_rates, spans_of, steps_of, unused_step
from schemes.raptor.targeting import NO_ROOM, meet_rate

_CLOSE_ENOUGH = 0.015


@dataclass(frozen=True)
class Sender:
    """Sends one job by one design, in symbols of at most ``longest_symbol`` bytes."""

    job: Job
    gops: Sequence[range]
    setting: Setting
    design: Design
    longest_symbol: int

    def meet_rate(self, planned: list[float]) -> Protected:
        """Where packets are so few that the rate moves in steps, hold their counts and let them stretch."""
        qps, parity = meet_rate(self.job, planned, self._protect)
        encoded = self._protect(qps, parity)
        if not parity:
            lossy = 0 < self.setting.channel.loss_rate < 1
            return dataclasses.replace(encoded, notes=[NO_ROOM] if lossy else [])
        if self._miss(encoded) < _CLOSE_ENOUGH:
            return encoded
        held = functools.partial(self._protect, held=encoded)
        return min(encoded, held(*meet_rate(self.job, qps, held)), key=self._miss)

    def _miss(self, encoded: Protected) -> float:
        return abs(self.job.cost(encoded.transmission(self.job)) / self.job.budget - 1)

    def _protect(self, qps: list[float], parity: bool, held: Protected | None = None) -> Protected:
        """Encode the clip. Each block gets the parity that is best for its length, or the counts ``held``."""
        design = self.design
        videos = encode_gops(self.job.source, self.gops, qps, design.profile.slice_bytes)
        protected: list[list[Block]] = []
        totals = np.zeros((len(LAYERS), 2))
        for index, (gop, video) in enumerate(zip(self.gops, videos, strict=True)):
            blocks: list[Block] = []
            for rule in design.blocks:
                steps = steps_of(video, rule.layers, spans_of(gop, self.setting.spans)[rule.span])
                if not (payloads := [payload for n in steps for payload in video.payloads(n)]):
                    continue
                if held:
                    old = held.gops[index][len(blocks)]
                    symbols = pieces(payloads, self.longest_symbol, unused_step(gop), len(old.sources))
                    repairs = old.repairs * parity
                else:
                    symbols = pieces(payloads, design.symbol_bytes, unused_step(gop))
                    cost = max(map(len, symbols)) + 1 + self.setting.overhead
                    repairs = rule.repairs(self.setting, len(symbols), cost)[0] * parity
                count = len(symbols) + repairs
                order = [
                    rule.span + (n + 0.5) / count if design.interleaved else len(blocks) for n in range(count)
                ]
                frame_of = [video.structure[n].frame for n in steps for _ in video.slices[n]]
                frames = [
                    (frame_of[first], frame_of[last]) for first, last in contents(payloads, len(symbols))
                ]
                blocks.append(Block(symbols, repairs, order, frames))
                totals[list(rule.layers)] += len(symbols), repairs
            protected.append(blocks)
        ratios = {f"rho_{name}": r / k for name, (k, r) in zip(LAYERS, totals.tolist(), strict=True) if k}
        reconstruction = joined([video.reconstruction for video in videos])
        return Protected(protected, reconstruction, layer_rates(self.job, videos) | ratios)
