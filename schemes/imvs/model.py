"""Section V: how many frames of a coding unit are decoded correctly.

The paper's p, from the good state to the bad one, is the channel's ``p``, and its q is ``r``.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from harness import GilbertElliott

Model = Literal["refined", "paper"]


@dataclass(frozen=True)
class Structure:
    """A unit of T ``frames`` in coding blocks of T' = ``block``. The DSC frame after each survives ``k``."""

    frames: int
    block: int
    k: int

    @property
    def blocks(self) -> int:
        return -(-self.frames // self.block)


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
def losses(channel: GilbertElliott, n: int) -> NDArray[np.float64]:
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


def eta(recovered: float, groups: int, spare: int) -> float:
    """Eq. 9: of the groups, each ``recovered`` with that probability, 1 to ``spare`` are lost."""
    counts = range(max(0, groups - spare), groups)
    return sum(math.comb(groups, j) * recovered**j * (1 - recovered) ** (groups - j) for j in counts)


def spaced(channel: GilbertElliott, source: int, parity: int, among: int) -> float:
    """In place of eqs. 7 and 8: a block is recovered whose packets are spread evenly ``among`` more."""
    spacing = round(4 * among / (source + parity)) / 4
    memory = 1 - channel.p - channel.r
    forgetting = 1 - memory * abs(memory) ** (spacing - 1)
    bad = channel.bad_share
    thinned = dataclasses.replace(channel, p=bad * forgetting, r=(1 - bad) * forgetting)
    return at_most(thinned, parity, source + parity)


def spare_groups(structure: Structure, unit: Protection) -> int:
    """How many residual groups a DSC frame can do without."""
    return unit.G if structure.k >= structure.block - 1 else structure.k // unit.rho


@functools.lru_cache(maxsize=16384)
def outcome(
    model: Model, channel: GilbertElliott, structure: Structure, unit: Protection
) -> tuple[float, float]:
    """Eq. 10 for one unit: its expected correct frames, and the chance that the next can start (in Y).

    The refined model asks each block to be recovered by its own parity, which eq. 5 does not, and also counts
    the P frames that precede a lost residual.
    """
    spare = spare_groups(structure, unit)
    if model == "paper":
        whole = alpha(channel, unit)
        mended = (1 - whole) * delta(channel, unit) * eta(phi(channel, unit), unit.G, spare)
        return whole * structure.frames + mended * structure.blocks, whole + mended
    motion = spaced(channel, unit.M, unit.F, unit.B)
    group = spaced(channel, unit.r, unit.f, unit.B) if unit.G else 1.0
    # The first n groups are recovered, and so many of the rest that the DSC frames decode.
    mended_after = [group**unit.G + group**n * eta(group, unit.G - n, spare) for n in range(unit.G + 1)]
    frames = 0.0
    for frame in range(structure.frames):
        needed = -(-(frame % structure.block) // unit.rho)
        frames += group**needed if frame < structure.block else mended_after[needed]
    return motion * frames, motion * mended_after[0]
