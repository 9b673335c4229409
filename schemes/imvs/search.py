"""Section VI: the structure and the parity of each coding unit, from the last unit to the first."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from schemes.imvs.model import Structure
from schemes.imvs.protection import NOTICEABLE, Channel, Choice, Opening, protect
from schemes.imvs.sizes import Sizes


@dataclass(frozen=True)
class Freedom:
    """What the search may make of a unit."""

    channel: Channel
    structures: Sequence[Structure]
    openings: Sequence[Opening]


def all_structures(frames: int, ks: Iterable[int]) -> list[Structure]:
    """From no DE-DSC frame to ever more of them, each time with every k."""
    blocks = sorted({-(-frames // count) for count in range(1, frames + 1)}, reverse=True)
    return [Structure(frames, b, k) for b in blocks for k in ks if k < b and (k or b == frames)]


def plan(units: Sequence[Freedom], sizes: Sizes) -> list[Choice]:
    """The best choice for each unit.

    A unified frame is paid for by the unit that it opens and mends the one before, so each unit is solved for
    every frame that it might open with.
    """
    rest: dict[Opening, tuple[float, list[Choice]]] = {None: (0.0, [])}
    for unit in reversed(units):
        rest = {opening: _insert(unit, sizes, opening, rest) for opening in unit.openings}
    return rest[None][1]


def _insert(
    unit: Freedom, sizes: Sizes, opening: Opening, rest: Mapping[Opening, tuple[float, list[Choice]]]
) -> tuple[float, list[Choice]]:
    """Insert ever more DE-DSC frames until that stops paying. Gives the cost and the choices from here on."""
    best: tuple[float, list[Choice]] = math.inf, []
    own, improved = sizes.dsc_error * (opening is not None and unit.channel.damage is not None), 0
    plainest, *others = unit.structures  # of which those count whose DSC frames can do without a group
    structures = [plainest, *(s for s in others if s.spans(unit.channel.span)[-1].spare_groups(1))]
    blocks = sorted({structure.block for structure in structures}, reverse=True)
    for structure in structures:
        if (turn := blocks.index(structure.block)) > improved + 1:
            break
        loads = [sizes.load(span, opening) for span in structure.spans(unit.channel.span)]
        for following in (n for n in (None, structure.k) if n in rest):
            if following is None and structure.k and structure.blocks == 1 and len(unit.structures) > 1:
                continue  # no frame would use this k
            cost, choices = rest[following]
            later = 0.0 if following is None else choices[0].frames
            choice = protect(unit.channel, structure, opening, loads, later)
            if (cost := cost + own + choice.cost) < best[0] - NOTICEABLE:
                best, improved = (cost, [choice, *choices]), turn
    return best
