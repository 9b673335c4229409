"""Section VI: the structure and the parity of each coding unit that maximise eq. 10 within eq. 1."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harness import GilbertElliott
from harness.transport.reed_solomon import MAX_SYMBOLS
from schemes.imvs.model import Model, Protection, Structure, at_most, outcome

_NOTICEABLE = 1e-6  # frames; among choices that differ by less, the simplest wins
_TIE_BREAK = 1e-3
_MOST_TRIES = 24  # values of f
_LEAST_SOURCE_SHARE = 0.2


@dataclass(frozen=True)
class Load:
    """The bytes of a unit: those for motion packets, and the residuals at each place in a coding block."""

    motion: float
    residuals: tuple[float, ...]


@dataclass(frozen=True)
class Sizes:
    """The bytes of each kind of frame. Those of DSC frames are by k."""

    intra: float
    motion: float
    residual: float
    drift_eliminating: Mapping[int, float]
    unified: Mapping[int, float]

    def load(self, structure: Structure, opening: int | None, scale: float = 1.0) -> Load:
        """A unit that opens with a unified frame of that k, or with an I frame for None."""
        motion = self.intra if opening is None else self.unified[opening]
        motion += (structure.blocks - 1) * self.drift_eliminating[structure.k]
        motion += (structure.frames - structure.blocks) * self.motion
        counts = (len(range(place, structure.frames, structure.block)) for place in range(1, structure.block))
        return Load(scale * motion, tuple(scale * count * self.residual for count in counts))


@dataclass(frozen=True)
class Channel:
    """One view's channel during one unit. Eq. 1 is counted in bytes, so that packets need no padding.

    Attributes:
        budget: The bytes that may be sent.
        room: The most data in a packet.
        overhead: What a packet costs beyond its data.
    """

    losses: GilbertElliott
    model: Model
    budget: float
    room: int
    overhead: int

    @property
    def padded(self) -> int:
        """The least data in a packet. Eq. 5 adds up the packets of all blocks, so it needs them alike."""
        return self.room if self.model == "paper" else 0

    def source_share(self, outage: float) -> float:
        """The share of the unit's packets that arrives in all but ``outage`` of the cases."""
        packets = max(1, round(self.budget / (self.room + self.overhead)))
        lost = next(
            (n for n in range(packets) if at_most(self.losses, n, packets) >= 1 - outage - 1e-9), packets
        )
        return max(_LEAST_SOURCE_SHARE, 1 - lost / packets)

    def cost(self, load: Load) -> float:
        """The bytes of a unit without parity, in one residual group."""
        counts = [(size, math.ceil(size / self.room)) for size in (load.motion, sum(load.residuals))]
        return sum(max(size, count * self.padded) + count * self.overhead for size, count in counts)

    def protections(self, load: Load, rho: int) -> Iterator[Protection]:
        """Ways to fill the budget with parity."""
        groups = [sum(load.residuals[n : n + rho]) for n in range(0, len(load.residuals), rho)]
        M, r = (math.ceil(size / self.room) for size in (load.motion, max(groups, default=0)))
        motion = max(self.padded, math.ceil(load.motion / M)) + self.overhead
        residual = sum(
            max(self.padded, math.ceil(size / r)) + self.overhead for size in groups
        )  # one of each
        left = self.budget - M * motion - r * residual
        if left < 0:
            return
        most = min(left // residual, (MAX_SYMBOLS - 1) * r) if groups else 0
        for f in np.unique(np.linspace(0, most, _MOST_TRIES).round()).astype(int).tolist():
            F = min(int((left - f * residual) // motion), (MAX_SYMBOLS - 1) * M)
            yield Protection(M, F, len(groups), r, f, rho)

    def unprotected(self, load: Load) -> Protection:
        """For a unit that is over its budget as it is."""
        M, r = (math.ceil(size / self.room) for size in (load.motion, sum(load.residuals)))
        return Protection(M, 0, int(r > 0), r, 0, max(1, len(load.residuals)))


@dataclass(frozen=True)
class Choice:
    """How to send a unit.

    Attributes:
        later: The correct frames expected of the rest of the GOP, if the next unit can start.
        frames: Z of eq. 10, from this unit on; -inf if the unit does not fit.
    """

    structure: Structure
    protection: Protection
    later: float
    frames: float


def protect(channel: Channel, structure: Structure, load: Load, later: float) -> Choice:
    """The best ρ, F and f for a structure."""
    best = Choice(structure, channel.unprotected(load), later, -math.inf)
    places = max(1, structure.block - 1)
    for rho in sorted({places, -(-places // 2), min(places, structure.k or 1), 1}, reverse=True):
        for protection in _protections(channel, load, rho):
            frames, survival = outcome(channel.model, channel.losses, structure, protection)
            value = frames + survival * later
            if channel.model == "paper":  # its eq. 10 is the same for many splits of the parity
                value += _TIE_BREAK * outcome("refined", channel.losses, structure, protection)[0]
            if value > best.frames + _NOTICEABLE:
                best = Choice(structure, protection, later, value)
    return best


@functools.lru_cache(maxsize=1024)
def _protections(channel: Channel, load: Load, rho: int) -> list[Protection]:
    return list(channel.protections(load, rho))


def plan(units: Sequence[tuple[int, Channel, float]], sizes: Sizes) -> list[Choice]:
    """The best choice for each unit of a GOP, given its frames, its channel and a factor on ``sizes``.

    The units are taken from the last to the first. A unified frame is paid for by the unit that it opens and
    mends the one before, so each unit is solved for every k that it might open with.
    """
    tables: list[dict[int | None, Choice]] = []
    later = dict.fromkeys(sizes.drift_eliminating, 0.0)
    for index, (frames, channel, scale) in reversed(list(enumerate(units))):
        openings: list[int | None] = [*sizes.unified] if index else [None]
        table = {opening: _insert(channel, frames, sizes, opening, scale, later) for opening in openings}
        later = {k: choice.frames for k, choice in table.items() if k == 0 or (k and choice.frames >= 0)}
        tables.append(table)
    choices: list[Choice] = []
    for table in reversed(tables):
        choices.append(table[choices[-1].structure.k if choices else None])
    return choices


def _insert(
    channel: Channel, frames: int, sizes: Sizes, opening: int | None, scale: float, later: Mapping[int, float]
) -> Choice:
    """Insert ever more DE-DSC frames, each time with the best k, until eq. 10 stops rising."""

    def choice(block: int, k: int) -> Choice:
        structure = Structure(frames, block, k)
        return protect(channel, structure, sizes.load(structure, opening, scale), max(0.0, later[k]))

    best = choice(frames, 0)
    for block in sorted({-(-frames // count) for count in range(1, frames + 1)}, reverse=True):
        before = best
        for candidate in (choice(block, k) for k in later if 0 < k < block):
            if candidate.frames > best.frames + _NOTICEABLE:
                best = candidate
        if best is before and block < frames:
            break
    return best
