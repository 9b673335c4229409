"""The sender of Tan et al.: measure, fit, allocate, encode, and protect each layer of each GOP."""

import dataclasses
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from harness import CodedVideo, Job, cached
from schemes.raptor.allocation import Problem, allocate, spread_equally
from schemes.raptor.blocks import Block, Protected, number_bytes
from schemes.raptor.encoder_model import fit_error, fit_layer
from schemes.raptor.layers import (
    LAYERS,
    Floats,
    encode_gops,
    joined,
    layer_rates,
    one_slice_each,
    spans_of,
    steps_of,
    unused_step,
)
from schemes.raptor.loss_model import whole_layer_losses
from schemes.raptor.samples import Sampler, sampled_gops
from schemes.raptor.targeting import NO_ROOM, meet_rate

_USUAL_SPARE = 6  # repair symbols beyond the mean loss, for each further span of a GOP


class Plan(TypedDict):
    """Each layer's QP and parity ratio, and what the report is told of how they were found."""

    qps: list[float]
    rho: list[float]
    details: dict[str, float]
    notes: list[str]


@cached
def make_plan(job: Job, gops: Sequence[range], slice_bytes: int, p: float, spans: int = 1) -> Plan:
    """Solve eq. 21 for loss rate ``p``, and find the QPs that meet the rate with its parity ratios."""
    overhead = job.header_bytes + number_bytes(int(job.budget / (slice_bytes + job.header_bytes)) + 1)
    usual_parity = 1.05 / (1 - p) if 0 < p < 0.9 else 1.0  # only to choose where to sample
    spare = min(0.4 * job.budget / len(gops), _USUAL_SPARE * (spans - 1) * (slice_bytes + overhead)) * (p > 0)
    sampler = Sampler(
        job, gops, slice_bytes, lambda size, n: usual_parity * (size + overhead * n).sum() + spare
    )
    samples = sampler.samples()
    rates, distortions = samples.rates.reshape(-1, 3), samples.distortions.reshape(-1, 3)
    models = [fit_layer(x, rates, distortions[:, x]) for x in range(len(LAYERS))]
    symbol = np.maximum(1, samples.rates[1, 0] / np.maximum(1e-9, samples.symbols[1, 0]))
    problem = Problem(
        models=models,
        losses=np.array(whole_layer_losses(job.source, sampled_gops(gops))),
        p=p,
        budget=job.budget / len(gops),
        symbol=symbol,
        source_cost=symbol + overhead,
        repair_cost=samples.longest[1, 0] + 1 + overhead,
        sampled=rates,
        spans=spans,
    )
    optimal, rho = allocate(problem)

    def encode(qps: list[float], parity: bool) -> Protected:
        return protect(job, gops, slice_bytes, qps, rho * parity, spans=spans)

    qps, parity = meet_rate(job, samples.qps_for(optimal).tolist(), encode)
    details = {"design_loss": p}
    for x, name in enumerate(LAYERS):
        if optimal[x]:
            details[f"planned_kbps_{name}"] = float(optimal[x] * len(gops) / 125 / job.clip.seconds)
            details[f"fit_error_{name}"] = fit_error(models[x], rates, distortions[:, x])
    notes = [NO_ROOM] if rho.any() and not parity else []
    return Plan(qps=qps, rho=(rho * parity).tolist(), details=details, notes=notes)


def protect(
    job: Job,
    gops: Sequence[range],
    slice_bytes: int,
    qps: Sequence[float],
    rho: Floats,
    equally_over: Sequence[int] | None = None,
    spans: int = 1,
) -> Protected:
    """Encode the clip and add parity at the ratios ``rho``, or as much at one ratio over some layers."""
    videos = encode_gops(job.source, gops, qps, slice_bytes)
    protected, totals = [], np.zeros((2, len(LAYERS)))
    for gop, video in zip(gops, videos, strict=True):
        blocks = []
        for span in spans_of(gop, spans):
            layers = [_unprotected(video, x, span, slice_bytes, unused_step(gop)) for x in range(len(LAYERS))]
            sources = np.array([len(layer.sources) for layer in layers])
            repairs = np.rint(rho * sources)
            if equally_over is not None:
                cost = np.array([max(map(len, layer.sources), default=0) for layer in layers]) + 1
                repairs = _respread(sources, repairs, cost + job.header_bytes, equally_over)
            totals += sources, repairs
            blocks += [  # parity follows its last source
                dataclasses.replace(layer, repairs=count, order=[*layer.order, *[layer.order[-1]] * count])
                for layer, count in zip(layers, map(int, repairs), strict=True)
                if layer.sources
            ]
        protected.append(blocks)
    ratios = {f"rho_{name}": r / k for name, (k, r) in zip(LAYERS, totals.T.tolist(), strict=True) if k}
    reconstruction = joined([video.reconstruction for video in videos])
    return Protected(protected, reconstruction, layer_rates(job, videos) | ratios)


def _unprotected(video: CodedVideo, layer: int, span: range, slice_bytes: int, mark: bytes) -> Block:
    """A layer's source symbols in a span, each at the place in coding order of its picture."""
    symbols: list[bytes] = []
    places: list[int] = []
    for index in steps_of(video, [layer], span):
        symbols += one_slice_each(video.payloads(index), slice_bytes, mark)
        places += [index] * (len(symbols) - len(places))
    frames = [video.structure[index].frame for index in places]
    return Block(symbols, 0, places, list(zip(frames, frames, strict=True)))


def _respread(sources: Floats, repairs: Floats, cost: Floats, layers: Sequence[int]) -> Floats:
    """`spread_equally` in whole packets of these costs. What one layer's rounding leaves goes to the next."""
    wanted = spread_equally(sources * cost, repairs / np.maximum(1, sources), layers) * sources
    counts, owed = np.zeros(len(wanted)), 0.0
    for x in np.flatnonzero(wanted):
        counts[x] = max(0, round(wanted[x] + owed / cost[x]))
        owed += (wanted[x] - counts[x]) * cost[x]
    return counts
