"""Section V: how many frames of a coding unit are decoded correctly.

The paper's p, from the good state to the bad one, is the channel's ``p``, and its q is ``r``.
"""

import dataclasses
import functools
import itertools
import math
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from harness import GilbertElliott

Model = Literal["refined", "paper"]
Floats = NDArray[np.float64]
Chance = TypeVar("Chance", float, Floats)


@dataclass(frozen=True)
class Structure:
    """A unit of T ``frames`` in coding blocks of T' = ``block``. The DSC frame after each survives ``k``."""

    frames: int
    block: int
    k: int

    @property
    def blocks(self) -> int:
        return -(-self.frames // self.block)

    def spans(self, longest: int) -> list["Span"]:
        """The unit in the fewest near-equal spans of at most so many frames."""
        count = -(-self.frames // longest)
        ends = (-(-n * self.frames // count) for n in range(count + 1))
        return [Span(self, *pair) for pair in itertools.pairwise(ends)]


@dataclass(frozen=True)
class Span:
    """The frames of a unit that share parity: all of them, as in the paper, unless a deadline forbids it."""

    structure: Structure
    start: int
    stop: int

    @functools.cached_property
    def places(self) -> list[int]:
        """Where in their coding blocks its P frames are."""
        return sorted({frame % self.structure.block for frame in range(self.start, self.stop)} - {0})

    @property
    def reach(self) -> int:
        """The frames from its start to the end of its last coding block."""
        block = self.structure.block
        return min(self.structure.frames, -(-self.stop // block) * block) - self.start

    def group(self, frame: int, rho: int) -> int:
        """The residual group of one of its frames, from 1. With ρ = 0 there are none: 0 is the motion."""
        place = frame % self.structure.block
        return self.places.index(place) // rho + 1 if place and rho else 0

    def needs(self, rho: int) -> list[int]:
        """For each frame in `reach`, how many groups hold the residuals of its block up to it."""
        counts, groups = [], set[int]()
        for frame in range(self.start, self.start + self.reach):
            if frame % self.structure.block == 0:
                groups = set()
            elif frame < self.stop:
                groups.add(self.group(frame, rho))
            counts.append(len(groups - {0}))
        return counts

    def spare_groups(self, rho: int) -> int:
        """How many groups a DSC frame can do without. The spans of one coding block share its k."""
        block, k = self.structure.block, self.structure.k
        if k >= block - 1:
            return len(self.places)
        return k // -(-block // (self.stop - self.start)) // max(1, rho)


@dataclass(frozen=True)
class Protection:
    """M motion packets and F of parity; G groups, each of r residual packets and f, for ρ frames a block."""

    M: int
    F: int
    G: int
    r: int
    f: int
    rho: int

    @property
    def B(self) -> int:
        """The left side of eq. 1."""
        return self.M + self.F + self.G * (self.r + self.f)


@functools.lru_cache(maxsize=4096)
def losses(channel: GilbertElliott, n: int) -> Floats:
    """The probability of each number of losses, 0 to n, in n packets in a row.

    The sums of eqs. 2-6 are the coefficients of π (D(z) P)^n 1, with P the transition matrix, π its
    stationary state, and D(z) = diag(1 - g + gz, 1 - b + bz). They are read off at the roots of unity.
    """
    z = np.exp(-2j * np.pi * np.arange(n // 2 + 1 + n % 2) / (n + 1))[:, None, None]
    lose = np.array([[channel.good], [channel.bad]])
    step = (1 - lose + lose * z) * [[1 - channel.p, channel.p], [channel.r, 1 - channel.r]]
    values = np.linalg.matrix_power(step, n).sum(axis=2) @ [1 - channel.bad_share, channel.bad_share]
    return np.maximum(0.0, np.fft.irfft(values, n + 1))


def at_most(channel: GilbertElliott, lost: int, n: int) -> float:
    """The probability of losing no more than ``lost`` of n packets in a row."""
    return min(1.0, float(losses(channel, n)[: lost + 1].sum()))


def alpha(channel: GilbertElliott, unit: Protection) -> float:
    """Eqs. 4 and 5: a unit counts as whole if it loses no more packets than both levels have parity."""
    return at_most(channel, unit.F + unit.G * unit.f, unit.B)


def delta(channel: GilbertElliott, unit: Protection) -> float:
    """Eq. 7: the motion is recovered, if its packets take their share γ of the time in each state."""
    n = unit.M + unit.F
    in_bad_state = losses(dataclasses.replace(channel, good=0.0, bad=1.0), unit.B)
    shares = np.bincount(np.rint(np.arange(unit.B + 1) * n / unit.B).astype(int), in_bad_state)
    good, bad = GilbertElliott.independent(channel.good), GilbertElliott.independent(channel.bad)
    recovered = [np.convolve(losses(bad, m), losses(good, n - m))[: unit.F + 1].sum() for m in range(n + 1)]
    return min(1.0, float(shares @ recovered))


def phi(channel: GilbertElliott, unit: Protection) -> float:
    """Eq. 8: a residual group is recovered, if its packets are lost independently."""
    return at_most(GilbertElliott.independent(channel.loss_rate), unit.f, unit.r + unit.f)


def eta(recovered: Chance, groups: int, spare: int) -> Chance:
    """Eq. 9: of the groups, each ``recovered`` with that probability, 1 to ``spare`` are lost."""
    counts = range(max(0, groups - spare), groups)
    terms = (math.comb(groups, j) * recovered**j * (1 - recovered) ** (groups - j) for j in counts)
    return sum(terms, 0 * recovered)


def as_printed(channel: GilbertElliott, span: Span, unit: Protection) -> tuple[float, float]:
    """Eq. 10 for one unit: its expected correct frames, and the chance that the next can start (in Y)."""
    whole, spare = alpha(channel, unit), span.spare_groups(unit.rho)
    mended = (1 - whole) * delta(channel, unit) * eta(phi(channel, unit), unit.G, spare)
    return whole * span.reach + mended * -(-span.reach // span.structure.block), whole + mended


def given_motion(span: Span, rho: int, recovered: Floats) -> tuple[Floats, Floats]:
    """In place of eq. 10, the same two if the motion is recovered, and each group with the chance given.

    Every group has only its own parity, unlike in eq. 5, and the P frames before a lost residual are correct.
    """
    groups, spare = -(-len(span.places) // rho), span.spare_groups(rho)
    # The first n groups are recovered, and so many of the rest that the DSC frames decode.
    mended = [recovered**groups + recovered**n * eta(recovered, groups - n, spare) for n in range(groups + 1)]
    needs = span.needs(rho)
    first = span.structure.block - span.start % span.structure.block
    frames = [*(recovered**n for n in needs[:first]), *(mended[n] for n in needs[first:])]
    return sum(frames, 0 * recovered), mended[0]
