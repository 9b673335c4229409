"""The ways to protect a span, each with its bytes and its chances."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness import GilbertElliott, parity_for
from harness.transport.reed_solomon import MAX_SYMBOLS
from schemes.imvs.model import Floats, Protection, Span, as_printed, given_motion

_MOST_F, _MOST_f = 64, 16  # values tried
_RISKS = np.geomspace(0.5, 1e-6, 20)
_TIE_BREAK = 1e-3


class Load(NamedTuple):
    """The bytes of a span: those for motion packets, and the residual of each frame."""

    motion: float
    residuals: tuple[float, ...]

    @property
    def total(self) -> float:
        return self.motion + sum(self.residuals)

    def blocks(self, span: Span, rho: int) -> list[float]:
        """The bytes of the motion packets and of each residual group."""
        groups = [span.group(frame, rho) for frame in range(span.start, span.stop)]
        return list(map(float, np.bincount([0, *groups], [self.motion, *self.residuals])))


class Packing(NamedTuple):
    """Packets that hold from ``padded`` to ``room`` bytes of data, and cost ``overhead`` more."""

    losses: GilbertElliott
    room: int
    padded: int
    overhead: int

    def count(self, size: float) -> int:
        return math.ceil(size / self.room)

    def each(self, size: float, count: int) -> int:
        """What a packet costs, if ``count`` of them share ``size`` bytes."""
        return max(self.padded, math.ceil(size / count)) + self.overhead


class Ways(NamedTuple):
    """Arrays with an entry for each way to protect a span.

    Attributes:
        counts: (6, ways), the fields of `Protection`.
        broken: The chance that the motion is not recovered.
        wrong: If it is, the expected wrong frames within `Span.reach`.
        unmended: If it is, the chance that the next DSC frame fails.
        hit: (2, ways), the share of the slices that a failure takes from the motion, and from a group.
    """

    counts: Floats
    size: Floats
    broken: Floats
    wrong: Floats
    unmended: Floats
    hit: Floats

    def protection(self, way: int) -> Protection:
        return Protection(*self.counts[:, way].astype(int).tolist())


@functools.lru_cache(maxsize=1024)
def ways(span: Span, load: Load, packings: tuple[Packing, ...], rhos: Sequence[int], fill: float = 0) -> Ways:
    """By the true failure rate of each block; or, for the ways that ``fill`` so many bytes, by eqs. 4-10."""
    tables = {}
    for rho in rhos:
        motion, *groups = load.blocks(span, rho)
        for packing in packings:
            M, r = packing.count(motion), packing.count(max(groups, default=0))
            if (M, r, rho) not in tables:
                sizes = packing.each(motion, M), sum(packing.each(size, r) for size in groups)
                tables[M, r, rho] = _table(span, packing.losses, (M, len(groups), r, rho), sizes, fill)
    table = np.concatenate(list(tables.values()), axis=1)
    return Ways(table[:6], table[6], table[7], table[8], table[9], table[10:])


def _table(
    span: Span, losses: GilbertElliott, source: tuple[int, ...], sizes: tuple[int, int], fill: float
) -> Floats:
    """The rows of `Ways`. ``sizes`` are those of a motion packet, and of one packet of every group."""
    M, G, r, rho = source
    if not G and not fill:
        F = _up_to((motion := _failures(losses, M, 0)).shape[1] - 1, _MOST_F)
        table = np.zeros((12, F.size))
        table[0], table[1], table[6], table[[7, 10]] = M, F, (M + F) * sizes[0], motion[:, F]
        return table
    group = _failures(losses, r, int(_rung(G + M / r))) if G else np.zeros((2, 1))
    left = max(0, fill - M * sizes[0] - r * sizes[1])
    f = _up_to(min(left // sizes[1], MAX_SYMBOLS - 1) if fill and G else group.shape[1] - 1, _MOST_f)[:, None]
    if fill:
        F = np.minimum((left - f * sizes[1]) // sizes[0], MAX_SYMBOLS - 1).astype(int)
    else:
        F = _up_to(_failures(losses, M, 0).shape[1] - 1, _MOST_F)[None]
    rungs = _rung(1 + G * (r + f) / (M + F))
    motion = np.empty((2, *rungs.shape))
    for rung in set(rungs.ravel().tolist()):
        np.copyto(motion, _failures(losses, M, rung).take(F, axis=1, mode="clip"), where=rungs == rung)
    group = group.take(f, axis=1, mode="clip")
    frames, mended = given_motion(span, rho, 1 - group[0]) if G else (span.reach, 1)
    size = (M + F) * sizes[0] + (r + f) * sizes[1]
    rows: tuple[Any, ...] = (
        M,
        F,
        G,
        r,
        f,
        rho,
        size,
        motion[0],
        span.reach - frames,
        1 - mended,
        motion[1],
        group[1],
    )
    table = np.empty((len(rows), *rungs.shape))
    for out, row in zip(table, rows, strict=True):
        out[:] = row
    table = table.reshape(len(rows), -1)
    if fill:  # eq. 10 is the same for many splits of the parity, and the true chances decide among those
        printed = [as_printed(losses, span, Protection(*way)) for way in table[:6].T.astype(int).tolist()]
        table[7:10] *= _TIE_BREAK
        table[8:10] += (1 - _TIE_BREAK) * np.subtract([span.reach, 1], printed).T
    return table


@functools.lru_cache(maxsize=1024)
def _up_to(last: float, count: int) -> NDArray[np.int64]:
    """The numbers from 0 to ``last``, or ``count`` of them that are denser near 0."""
    steps = np.arange(min(count, int(last) + 1))
    return np.asarray(steps + (int(last) - steps[-1]) * steps**2 // max(1, steps[-1] ** 2))


def _rung(stride: float | Floats) -> NDArray[np.int64]:
    """Strides are rounded to thirds of an octave, so that ways share their tables of failures."""
    return np.asarray(np.minimum(12, np.rint(3 * np.log2(stride))), np.int64)


@functools.lru_cache(maxsize=8192)
def _failures(losses: GilbertElliott, sources: int, rung: int) -> Floats:
    """For 0, 1, 2 ... parity packets, the chance that an interleaved block fails, and `Ways.hit`."""
    chain = losses.seen_every(2 ** (rung / 3))
    if sources <= MAX_SYMBOLS // 2:
        chances, shares = chain.block_failures(sources, min(MAX_SYMBOLS - sources, 8 * sources + 24))
    else:  # it may be several codes
        counts, firsts = np.unique([parity_for(chain, sources, risk) for risk in _RISKS], return_index=True)
        chances = np.exp(np.interp(np.arange(counts[-1] + 1), counts, np.log(_RISKS[firsts]), left=0))
        shares = chances * losses.loss_rate
    # A slice lies in two packets or more, and is lost with either.
    return np.stack([chances.clip(0, 1), np.minimum(1, 2 * shares / np.maximum(chances, 1e-12))])
