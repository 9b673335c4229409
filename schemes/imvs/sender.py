"""Coding every view unit by unit, each within its share of the rate."""

import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from harness import Job, Packet, Picture
from schemes.imvs.coding import MAX_QP, Block, Tools, Unit, code_unit
from schemes.imvs.model import Protection, Structure
from schemes.imvs.packets import Kind, packetise
from schemes.imvs.search import Channel, protect
from schemes.imvs.sizes import neighbourhood

_SLOPE = 0.13  # by how much the logarithm of the rate usually falls for each step of QP
_AIM, _TOLERANCE, _MOST_ATTEMPTS = 0.99, 0.015, 4


@dataclass(frozen=True)
class Order:
    """What to make of one unit, in every view.

    Attributes:
        start: Its first frame.
        opening: The k of the unified frame that opens it, or None for an I frame.
        source_bytes: What it may cost without parity, or None if the QP is fixed.
        later: See `Choice`.
    """

    start: int
    structure: Structure
    opening: int | None
    channel: Channel
    source_bytes: float | None
    later: float = 0.0


class Encoded:
    """The packets and pictures of all views."""

    def __init__(self, job: Job, tools: Tools, orders: Sequence[Order], qp: float) -> None:
        self._job, self._tools = job, tools
        self.packets: list[Packet] = []
        self.reconstruction: dict[str, list[Picture]] = {name: [] for name in job.clip.components}
        self._measured: defaultdict[str, list[float]] = defaultdict(list)
        views = range(len(job.clip.components))
        self._unspent, self._qps = [0.0 for _ in views], [qp for _ in views]
        self._shift = 0.0  # of the QP from one unit to the next, in the view coded last
        blocks: list[Block] = []
        for order in orders:
            self._shift = 0.0
            blocks = [self._send(order, view, blocks, last=order is orders[-1]) for view in views]
        self.details: dict[str, float | str] = {
            name: fmean(values) for name, values in self._measured.items()
        }
        self.details["block_by_unit"] = " ".join(str(order.structure.block) for order in orders)
        self.details["k_by_unit"] = " ".join(str(order.structure.k) for order in orders)

    def _send(self, order: Order, view: int, before: Sequence[Block], *, last: bool) -> Block:
        name, structure = self._job.clip.components[view], order.structure
        targets = list(self._job.source[name][order.start : order.start + structure.frames])
        sources = {other: before[other] for other in neighbourhood(view, len(before))}
        opening = None if order.opening is None else (sources, order.opening)
        code = functools.partial(code_unit, self._tools, targets, view, structure, opening)
        if order.source_bytes is None:
            unit = code(self._qps[view])
        else:
            allowed = order.source_bytes + min(0.0, self._unspent[view])
            unit = _fit(code, order.channel, allowed, self._qps[view] + self._shift)
            self._shift, self._qps[view] = unit.qp - self._qps[view], unit.qp
        unit.seal()
        # What a unit leaves goes to the next. The last rounds its parity to the nearest packet.
        budget = order.channel.budget + self._unspent[view]
        channel = dataclasses.replace(order.channel, budget=budget + last * order.channel.room / 2)
        protection = protect(channel, structure, unit.load, order.later).protection
        packets = packetise(
            unit.pieces, structure, protection, view=view, start=order.start, padded=channel.padded
        )
        self._unspent[view] = budget - sum(len(packet.payload) + self._job.header_bytes for packet in packets)
        self.packets += packets
        self.reconstruction[name] += [picture for block in unit.blocks for picture in block.pictures]
        self._measure(unit, protection)
        return unit.blocks[-1]

    def _measure(self, unit: Unit, protection: Protection) -> None:
        names = {Kind.INTRA: "i", Kind.MOTION: "p_motion", Kind.RESIDUAL: "p_residual"}
        sizes: defaultdict[tuple[str, int], int] = defaultdict(int)
        for key, data in unit.pieces.items():
            sizes[names.get(key.kind, "de" if key.frame else "unified"), key.frame] += len(data)
        for (name, _), size in sizes.items():
            self._measured[f"{name}_bytes"].append(size)
        for name, value in ({"qp": unit.qp} | dataclasses.asdict(protection)).items():
            self._measured[name].append(value)


def _fit(code: Callable[[float], Unit], channel: Channel, allowed: float, qp: float) -> Unit:
    """The unit at a QP that brings it to just under ``allowed`` bytes, by the secant method."""
    best: tuple[float, Unit] | None = None
    errors: dict[float, float] = {}
    slope = _SLOPE
    while len(errors) < _MOST_ATTEMPTS and (qp := round(min(MAX_QP, max(0, qp)), 2)) not in errors:
        unit = code(qp)
        error = math.log(channel.cost(unit.load) / max(1.0, _AIM * allowed))
        if best is None or abs(error) < best[0]:
            best = abs(error), unit
        if abs(error) <= _TOLERANCE:
            break
        if errors:
            before = next(reversed(errors))
            slope = min(2 * _SLOPE, max(_SLOPE / 3, (errors[before] - error) / (qp - before)))
        errors[qp] = error
        qp += error / slope
    assert best is not None
    return best[1]
