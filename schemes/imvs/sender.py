"""Coding every view unit by unit, each near its planned size."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean

from harness import Job, Packet, Picture
from harness.plugins.pacing import paced, spread
from schemes.imvs.coding import MAX_QP, Block, Tools, Unit, UnitCoder
from schemes.imvs.model import Protection, Span
from schemes.imvs.packets import Kind, packetise, record
from schemes.imvs.planning import Plan, longest_span
from schemes.imvs.protection import fill, within
from schemes.imvs.sizes import efforts, neighbourhood
from schemes.imvs.ways import Load

_TOLERANCE = 0.015  # by how much a unit may miss its size
_LEEWAY = 1.1  # of a unit's bytes over its pictures', as a multiple of the plan's
_OVERDRAFT = 0.02  # of the last unit's budget
_MOST_ATTEMPTS = 4


class Encoded:
    """The packets and pictures of all views."""

    def __init__(self, job: Job, tools: Tools, plan: Plan) -> None:
        self._job, self._tools, self._plan = job, tools, plan
        self.reconstruction: dict[str, list[Picture]] = {name: [] for name in job.clip.components}
        self._measured: defaultdict[str, list[float]] = defaultdict(list)
        views = range(len(job.clip.components))
        self._sent: list[list[Packet]] = [[] for _ in views]
        self._unspent = [0.0 for _ in views]
        self._efforts = efforts(job, plan.qp)
        # At which each view's last unit would have had its planned size, had it been of the usual effort.
        self._qps = [plan.qp for _ in views]
        blocks: list[Block] = []
        for number in range(len(plan.orders)):
            self._shifts: list[float] = []  # of that QP since the last unit, in the views coded so far
            blocks = [self._send(number, view, blocks) for view in views]
        self.packets = [packet for own in self._sent for packet in paced(own, job)]
        choices = [order.choice for order in plan.orders]
        self.details: dict[str, float | str] = {name: fmean(v) for name, v in self._measured.items()}
        self.details |= {
            "opening_by_unit": " ".join("I" if c.opening is None else "DSC" for c in choices),
            "block_by_unit": " ".join(str(c.structure.block) for c in choices),
            "k_by_unit": " ".join(str(c.structure.k) for c in choices),
            "fec_frames": longest_span(job),
        }

    def _send(self, number: int, view: int, before: Sequence[Block]) -> Block:
        order, rest = self._plan.orders[number], self._plan.orders[number:]
        channel, choice, last = order.channel, order.choice, len(rest) == 1
        # What a unit leaves goes to all the later ones, or under eq. 1 to the next.
        share = order.budget / sum(later.budget for later in rest) if channel.price else 1
        budget = max(1.0, order.budget + share * self._unspent[view])
        loose = bool(channel.price) and not last
        scale = budget / order.budget if channel.price else min(1, budget / order.budget)
        spans = choice.structure.spans(channel.span)
        code = self._coder(number, view, before)
        for _ in range(2):  # again if whole packets of parity leave a gap that only the pictures can fill
            unit = self._code(code, number, view, scale)
            loads = [_load(unit, span) for span in spans]
            if loose and 0 < unit.qp < MAX_QP:
                found = within(channel, choice, loads, _LEEWAY * order.budget * unit.size / order.source)
            else:
                found = fill(channel, choice, loads, budget, last * _OVERDRAFT * budget)
            if loose or not channel.price or found.size > (1 - _TOLERANCE) * budget:
                break
            scale = unit.size / order.source * budget / found.size
        protections = found.protections
        padded, spent = channel.packings[0].padded, 0
        for span, protection in zip(spans, protections, strict=True):
            packets = packetise(unit.pieces, unit.start, span, protection, view=view, padded=padded)
            spent += sum(len(packet.payload) + self._job.header_bytes for packet in packets)
            self._sent[view] += spread(packets, self._job)
        self._unspent[view] += order.budget - spent
        self.reconstruction[self._job.clip.components[view]] += [p for b in unit.blocks for p in b.pictures]
        self._measure(unit, protections)
        return unit.blocks[-1]

    def _coder(self, number: int, view: int, before: Sequence[Block]) -> UnitCoder:
        clip, choice = self._job.clip, self._plan.orders[number].choice
        start, k = number * clip.switch_period, choice.opening
        targets = list(self._job.source[clip.components[view]][start : start + choice.structure.frames])
        opening = None if k is None else ({n: before[n] for n in neighbourhood(view, len(before))}, k)
        return UnitCoder(self._tools, targets, start, view, choice.structure, opening)

    def _code(self, code: UnitCoder, number: int, view: int, scale: float) -> Unit:
        """A unit of ``scale`` times its planned size. The first QP tried is learnt from the others."""
        order, slope = self._plan.orders[number], self._plan.slope
        if slope is None:
            return code(self._plan.qp)
        size, effort = scale * order.source, self._efforts[number][view]
        usual = self._qps[view] + fmean(self._shifts[:view] or [0])
        first = code(_valid(usual + (effort - math.log(scale)) / slope))
        # Where the size moves in steps with the I and DSC frames, the last P frames mend what is left.
        tail = first.tail_size / first.size
        whole = _fit(code, first, size, slope)
        exact = whole.qp + (math.log(whole.size / order.source) - effort) / slope
        self._shifts.append(exact - self._qps[view])
        self._qps[view] = exact
        if not tail:
            return whole
        return _fit(lambda qp: whole.with_tail(self._tools, code.targets, qp), whole, size, slope * tail)

    def _measure(self, unit: Unit, protections: Sequence[Protection]) -> None:
        names = {Kind.INTRA: "i", Kind.MOTION: "p_motion", Kind.RESIDUAL: "p_residual"}
        sizes: defaultdict[tuple[str, int], int] = defaultdict(int)
        for key, data in unit.pieces.items():
            sizes[names.get(key.kind, "de" if key.frame > unit.start else "unified"), key.frame] += len(data)
        for (name, _), size in sizes.items():
            self._measured[f"{name}_bytes"].append(size)
        self._measured["qp"].append(unit.mean_qp)
        for protection in protections:
            for name, value in dataclasses.asdict(protection).items():
                self._measured[name].append(value)


def _load(unit: Unit, span: Span) -> Load:
    motion, residuals = 0, [0.0] * (span.stop - span.start)
    for key, data in unit.pieces.items():
        if 0 <= (place := key.frame - unit.start - span.start) < len(residuals):
            if key.kind is Kind.RESIDUAL:
                residuals[place] += len(record(key, data))
            else:
                motion += len(record(key, data))
    return Load(motion, tuple(residuals))


def _valid(qp: float) -> float:
    return round(min(MAX_QP, max(0, qp)), 2)


def _fit(code: Callable[[float], Unit], unit: Unit, size: float, slope: float) -> Unit:
    """The unit at a QP that brings it near ``size`` bytes, by the secant method from a first attempt."""
    best, tried, usual = unit, {unit.qp}, slope
    while abs(error := math.log(unit.size / size)) > _TOLERANCE and len(tried) < _MOST_ATTEMPTS:
        if (qp := _valid(unit.qp + max(-8, min(8, error / slope)))) in tried:
            break
        before, unit = unit, code(qp)
        slope = min(2 * usual, max(usual / 3, math.log(before.size / unit.size) / (qp - before.qp)))
        best = min(best, unit, key=lambda candidate: abs(math.log(candidate.size / size)))
        tried.add(qp)
    return best
