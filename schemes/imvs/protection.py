"""Choosing the parity of a unit whose structure is given."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.transport.reed_solomon import MAX_SYMBOLS
from schemes.imvs.model import Floats, Model, Protection, Span, Structure
from schemes.imvs.sizes import Damage
from schemes.imvs.ways import Load, Packing, Ways, ways

NOTICEABLE = 1e-6  # among choices whose costs differ by less, the simplest wins
_OVERDRAWN = 1e12  # the cost of each byte over the budget
_MOST_PARITY = MAX_SYMBOLS - 1  # for each source packet

Opening = int | None
"""The k of the unified frame that opens a unit, or None for an I frame."""


@dataclass(frozen=True)
class Channel:
    """One view's channel during one unit, and what the search minimises there.

    That is the expected squared error, summed over the frames, plus ``price`` for each byte. Without
    ``damage`` it is the expected wrong frames, which is to maximise eq. 10.

    Attributes:
        packings: The sizes of packet to choose from.
        span: The most frames that may share parity.
        budget: Eq. 1, counted in bytes so that packets need no padding.
        two_levels: Whether motion and residuals must have parity of their own, or may share one block.
    """

    packings: tuple[Packing, ...]
    span: int
    budget: float
    model: Model = "refined"
    two_levels: bool = False
    damage: Damage | None = None
    price: float = 0.0


@dataclass(frozen=True)
class Choice:
    """How to send a unit.

    Attributes:
        protections: One for each span.
        later: The correct frames expected from the next unit until an I frame, if that unit can start.
        frames: The same from this unit on: Z of eq. 10.
        size: Its bytes on the wire.
    """

    structure: Structure
    opening: Opening
    protections: tuple[Protection, ...]
    later: float
    frames: float
    size: float
    cost: float


def protect(
    channel: Channel,
    structure: Structure,
    opening: Opening,
    loads: Sequence[Load],
    later: float,
    rhos: Sequence[int] | None = None,
) -> Choice:
    """The best packet size, ρ, F and f for each span of a unit. ``rhos`` are those planned, if any."""
    spans, stake, tables, costs, wrong = structure.spans(channel.span), structure.frames + later, [], [], []
    for n, (span, load) in enumerate(zip(spans, loads, strict=True)):
        fill = (
            channel.budget * load.total / sum(own.total for own in loads) if channel.model == "paper" else 0
        )
        table = ways(span, load, channel.packings, _rhos(span, channel, rhos[n] if rhos else None), fill)
        broken = stake - span.start
        drifting = (1 - table.broken) * (table.wrong + table.unmended * (broken - span.reach))
        tables.append(table)
        wrong.append(table.broken * broken + drifting)
        costs.append(_errors(channel.damage, span, table, broken, drifting) if channel.damage else wrong[-1])
        costs[-1] = costs[-1] + (channel.price + NOTICEABLE / 1e6) * table.size
    sizes = [table.size for table in tables]
    picks = _picks(channel.budget, costs, sizes)
    size, cost = (sum(float(row[n]) for row, n in zip(rows, picks, strict=True)) for rows in (sizes, costs))
    frames = stake * math.prod(1 - float(row[n]) / stake for row, n in zip(wrong, picks, strict=True))
    cost += _OVERDRAWN * max(0, size - channel.budget)
    return Choice(structure, opening, tuple(map(Ways.protection, tables, picks)), later, frames, size, cost)


def within(channel: Channel, planned: Choice, loads: Sequence[Load], budget: float) -> Choice:
    """The parity that is worth its price, for a planned unit once it is coded."""
    limited, rhos = dataclasses.replace(channel, budget=budget), [own.rho for own in planned.protections]
    return protect(limited, planned.structure, planned.opening, loads, planned.later, rhos)


def fill(channel: Channel, planned: Choice, loads: Sequence[Load], budget: float, overdraft: float) -> Choice:
    """All the parity that a budget holds.

    Only whole packets that are worth their price, or that come nearer to the budget, use the ``overdraft``.
    """
    if channel.price and (found := within(channel, planned, loads, budget + overdraft)).size >= budget:
        return found
    found = within(dataclasses.replace(channel, price=0.0), planned, loads, budget)
    if found.size >= budget:
        return found
    first, *others = found.protections  # the risk is negligible, or no other way lowers it
    motion = loads[0].blocks(planned.structure.spans(channel.span)[0], first.rho)[0]
    packet = channel.packings[0].each(motion, first.M)
    more = min(
        int((budget - found.size + min(overdraft, packet / 2)) / packet), _MOST_PARITY * first.M - first.F
    )
    protections = dataclasses.replace(first, F=first.F + more), *others
    return dataclasses.replace(found, protections=protections, size=found.size + more * packet)


def _rhos(span: Span, channel: Channel, planned: int | None) -> tuple[int, ...]:
    """From one block for everything, which eq. 5 cannot tell from any split, to a group for every place."""
    places = len(span.places)
    split = sorted({places, -(-places // 2), min(places, span.structure.k or 1), 1}, reverse=True)
    if planned is not None:
        split = [planned] if planned else []
    if places and (channel.two_levels or channel.model == "paper"):
        return tuple(split)
    # Several groups serve only a DSC frame that can do without some.
    return (0, *(rho for rho in split if places and (rho in (places, planned) or span.spare_groups(rho))))


def _errors(damage: Damage, span: Span, table: Ways, broken: float, drifting: Floats) -> Floats:
    """The expected squared error, if lost motion spoils ``broken`` frames and lost residuals ``drifting``."""
    lost_motion = (span.stop - span.start) * damage.motion + (span.start == 0) * damage.opening
    lost_group = table.counts[-1] * damage.residual
    errors = table.broken * damage.felt(broken * table.hit[0] * lost_motion)
    return np.asarray(errors + drifting * table.hit[1] * lost_group)


def _picks(budget: float, costs: Sequence[Floats], sizes: Sequence[Floats]) -> list[int]:
    """A way for each span, of least cost within the budget. If none fit, the smallest."""

    def at(price: float) -> tuple[list[int], float]:
        picks = [int(np.argmin(cost + price * size)) for cost, size in zip(costs, sizes, strict=True)]
        return picks, budget - sum(size[n] for size, n in zip(sizes, picks, strict=True))

    picks, left = at(0)
    if left >= 0:
        return picks
    low, high = NOTICEABLE**2, _OVERDRAWN
    for _ in range(14 * (len(costs) > 1)):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if at(middle)[1] < 0 else (low, middle)
    picks, left = at(high)
    for n, (cost, size) in enumerate(zip(costs, sizes, strict=True)):
        allowed = size[picks[n]] + max(0, left)
        better = int(np.argmin(np.where(size <= allowed, cost, np.inf)))
        picks[n], left = better, left + size[picks[n]] - size[better]
    return picks
