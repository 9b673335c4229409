"""Section V by simulation: packets in their real order, lost by the channel's chain, without pictures."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harness import GilbertElliott
from schemes.imvs.model import Floats, Protection, Span
from schemes.imvs.packets import interleave
from schemes.imvs.protection import Choice

Flags = NDArray[np.bool_]


def draw_losses(channel: GilbertElliott, trials: int, packets: int, rng: np.random.Generator) -> Flags:
    """(trials, packets), True where lost."""
    bad = rng.random(trials) < channel.bad_share
    lost = np.empty((trials, packets), np.bool_)
    for packet in range(packets):
        bad = rng.random(trials) < np.where(bad, 1 - channel.r, channel.p)
        lost[:, packet] = rng.random(trials) < np.where(bad, channel.bad, channel.good)
    return lost


def simulate_unit(span: Span, unit: Protection, lost: Flags) -> tuple[NDArray[np.int64], Flags]:
    """For each row of losses, the correct frames of a whole unit and whether the next can start.

    As in the paper, a unit that loses its motion has none, and a DSC frame survives k lost residuals exactly.
    """
    owners = np.array(
        interleave([0] * (unit.M + unit.F), [[n + 1] * (unit.r + unit.f) for n in range(unit.G)])
    )
    missing = np.stack([lost[:, owners == n].sum(axis=1) for n in range(unit.G + 1)], axis=1)
    recovered = missing <= [unit.F] + [unit.f] * unit.G
    mended = recovered[:, 0] & ((~recovered[:, 1:]).sum(axis=1) <= span.spare_groups(unit.rho))
    correct = np.logical_and.accumulate(recovered, axis=1)[:, span.needs(unit.rho)]
    correct[:, span.structure.block :] &= mended[:, None]
    return correct.sum(axis=1), mended


def simulate_gop(choices: Sequence[Choice], lost: Flags) -> Floats:
    """For each row of losses, the share of correct frames in units of which only the first has an I frame."""
    total, alive = np.zeros(len(lost)), np.ones(len(lost), np.bool_)
    for choice in choices:
        (unit,), whole = choice.protections, Span(choice.structure, 0, choice.structure.frames)
        frames, goes_on = simulate_unit(whole, unit, lost[:, : unit.B])
        total += alive * frames
        alive &= goes_on
        lost = lost[:, unit.B :]
    return total / sum(choice.structure.frames for choice in choices)
