"""Sharing the rate between pictures and parity, and among the units."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from harness import MAX_PAYLOAD_BYTES, Job, Transmission
from harness.plugins.pacing import spread_until
from schemes.imvs.coding import MAX_QP
from schemes.imvs.model import Model, Span, at_most
from schemes.imvs.packets import MOST_OVERHEAD, USUAL_OVERHEAD
from schemes.imvs.protection import Channel, Choice
from schemes.imvs.search import Freedom, plan
from schemes.imvs.sizes import Probe, Sizes
from schemes.imvs.ways import Packing

_MOST_ROOM = MAX_PAYLOAD_BYTES - MOST_OVERHEAD
_ROOMS = [int(_MOST_ROOM / 1.4**n) for n in range(10)]
_LEAST_ROOM, _LEAST_SOURCE_SHARE = 100, 0.2
# At a fixed QP a unit's share of the rate is that of its frames and so many more, for its first is large.
_OPENING_WEIGHT = 3


@dataclass(frozen=True)
class Order:
    """What to make of one unit, in every view.

    Attributes:
        source: The bytes of its pictures, which are expected at the QP of the `Plan`.
        budget: Those with parity and headers.
    """

    channel: Channel
    choice: Choice
    source: float
    budget: float


@dataclass(frozen=True)
class Plan:
    """``slope`` is the fall of the bytes' logarithm for each step of QP, or None if the QP is fixed."""

    orders: list[Order]
    qp: float
    slope: float | None


def longest_span(job: Job) -> int:
    """The most frames that may share parity. Where bursts last a time, half the wait goes to spreading it."""
    period = min(job.clip.switch_period, job.clip.frames)
    if job.max_delay is None:
        return period
    return min(period, job.max_delay + 1 if job.burst is None else max(1, (job.max_delay + 1) // 2))


@dataclass(frozen=True)
class Planner:
    """Plans a clip.

    Attributes:
        probe: Of the clip.
        ks: Of the DSC frames that may occur.
        freedom: For a unit's number and channel, and whether to search its structure or take the plainest.
    """

    job: Job
    probe: Probe
    ks: Sequence[int]
    freedom: Callable[[int, Channel, bool], Freedom]
    model: Model
    two_levels: bool
    unit_packets: int | None
    design_loss: float | None

    def by_distortion(self) -> Plan:
        """One QP for the clip, and the structure and parity that are worth what a byte buys at that QP."""
        plainest = [self.freedom(n, self._channel(math.inf), False) for n in range(len(self._lengths))]
        units, qp, choices = self._settle(plainest, 1.2 / max(0.2, 1 - self.job.channel.loss_rate), None)
        free = [self.freedom(n, _like(unit.channel, choices[n]), True) for n, unit in enumerate(units)]
        if any(len(unit.structures) * len(unit.openings) > 1 for unit in free):
            found = plan(free, self.probe.sizes(qp, self.ks))
            if [(c.structure, c.opening) for c in found] != [(c.structure, c.opening) for c in choices]:
                units = [
                    Freedom(u.channel, [c.structure], [c.opening]) for u, c in zip(units, found, strict=True)
                ]
                units, qp, choices = self._settle(units, self._growth(found, qp), qp)
        scale, sources = self._budget / sum(c.size for c in choices), self._sources(choices, qp)
        orders = [
            Order(unit.channel, choice, source, scale * choice.size)
            for unit, choice, source in zip(units, choices, sources, strict=True)
        ]
        slope = self.probe.slopes(qp)[0]
        orders = [dataclasses.replace(order, source=scale * order.source) for order in orders]
        return Plan(orders, qp - math.log(scale) / slope, slope)

    def by_frames(self, qp: float | None, outage: float) -> Plan:
        """As in the paper, the QP comes first. If none is given, the source gets what mostly arrives."""
        weights: list[float] = [frames + _OPENING_WEIGHT for frames in self._lengths]
        slope = None
        if qp is None:
            mean = self._channel(self._budget / len(weights))
            units, packing = [self.freedom(n, mean, False) for n in range(len(weights))], mean.packings[0]
            packets = max(1, round(mean.budget / (packing.room + packing.overhead)))
            arrive = (n for n in range(packets) if at_most(packing.losses, n, packets) >= 1 - outage - 1e-9)
            share = max(_LEAST_SOURCE_SHARE, 1 - next(arrive, packets) / packets)
            qp = self._qp_for(units, share * self._budget / (1 + packing.overhead / packing.room), None)
            weights, slope = self._bytes(units, qp), self.probe.slopes(qp)[0]
        channels = [self._channel(self._budget * weight / sum(weights)) for weight in weights]
        choices = plan(
            [self.freedom(n, c, True) for n, c in enumerate(channels)], self.probe.sizes(qp, self.ks)
        )
        orders = zip(channels, choices, self._sources(choices, qp), strict=True)
        return Plan([Order(*order, order[0].budget) for order in orders], qp, slope)

    def _settle(
        self, units: list[Freedom], growth: float, qp: float | None
    ) -> tuple[list[Freedom], float, list[Choice]]:
        """For fixed structures, the QP and the parity in turn. ``growth`` is all bytes over the source's."""
        for _ in range(2):
            qp = self._qp_for(units, self._budget / growth, qp)
            damage, (fall, rise) = self.probe.damage(qp), self.probe.slopes(qp)
            price = rise / fall * damage.whole / self._budget
            priced = [dataclasses.replace(unit.channel, damage=damage, price=price) for unit in units]
            units = [dataclasses.replace(u, channel=c) for u, c in zip(units, priced, strict=True)]
            choices = plan(units, self._sizes(units, qp))
            growth = self._growth(choices, qp)
        assert qp is not None
        return units, qp, choices

    def _qp_for(self, units: Sequence[Freedom], size: float, guess: float | None) -> float:
        return min(MAX_QP, self.job.search_qp(lambda qp: sum(self._bytes(units, qp)), size, guess=guess))

    def _bytes(self, units: Sequence[Freedom], qp: float) -> list[float]:
        """Of each unit, in the first form that it may take."""
        sizes = self._sizes(units, qp)
        return [
            sizes.load(Span(u.structures[0], 0, u.structures[0].frames), u.openings[0]).total for u in units
        ]

    def _sizes(self, units: Sequence[Freedom], qp: float) -> Sizes:
        dsc = any(unit.structures[0].blocks > 1 or unit.openings[0] is not None for unit in units)
        return self.probe.sizes(qp, self.ks if dsc else ())

    def _sources(self, choices: Sequence[Choice], qp: float) -> list[float]:
        channel = self._channel(math.inf)
        return self._bytes([Freedom(channel, [c.structure], [c.opening]) for c in choices], qp)

    def _growth(self, choices: Sequence[Choice], qp: float) -> float:
        return sum(choice.size for choice in choices) / sum(self._sources(choices, qp))

    @property
    def _budget(self) -> float:
        return max(1.0, self.job.budget - self.job.cost(Transmission([])))

    @property
    def _lengths(self) -> list[int]:
        clip = self.job.clip
        return [min(clip.switch_period, clip.frames - n) for n in range(0, clip.frames, clip.switch_period)]

    def _channel(self, budget: float) -> Channel:
        job, span = self.job, longest_span(self.job)
        spread = spread_until(job, span - 1, 0) - (span - 1)
        overhead, rooms, packings = job.header_bytes + USUAL_OVERHEAD, _ROOMS, []
        if self.unit_packets:
            unit = self._budget / len(self._lengths) if math.isinf(budget) else budget
            rooms = [min(_MOST_ROOM, max(_LEAST_ROOM, int(unit / self.unit_packets) - overhead))]
        for room in rooms:
            losses = job.channel_for(self._budget / (room + overhead) * span / max(spread, 1e-3))
            # Eq. 5 adds up the packets of all blocks, so it needs them alike.
            packings.append(
                Packing(losses.assuming(self.design_loss), room, room * (self.model == "paper"), overhead)
            )
        return Channel(tuple(packings), span, budget, self.model, self.two_levels)


def _like(channel: Channel, choice: Choice) -> Channel:
    """The channel with only the sizes of packet that come nearest to those of a choice."""
    mean = choice.size / sum(protection.B for protection in choice.protections)
    nearest = sorted(channel.packings, key=lambda packing: abs(packing.room + packing.overhead - mean))
    return dataclasses.replace(channel, packings=tuple(nearest[:2]))
