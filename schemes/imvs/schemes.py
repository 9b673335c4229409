"""The three frame structures that Liu, Cheung and Ji compare."""

import bisect

from harness import (
    MAX_PAYLOAD_BYTES,
    Citation,
    Job,
    Probability,
    Received,
    Recovered,
    Scheme,
    Transmission,
    hookimpl,
    param,
)
from schemes.imvs.coding import MAX_QP, Tools, code_unit
from schemes.imvs.model import Model, Structure
from schemes.imvs.packets import MOST_OVERHEAD, USUAL_OVERHEAD
from schemes.imvs.receiver import watch
from schemes.imvs.search import Channel, plan
from schemes.imvs.sender import Encoded, Order
from schemes.imvs.sizes import measure_sizes

LIU = Citation(
    "Unified Distributed Source Coding Frames for Interactive Multiview Video Streaming",
    ("Zhi Liu", "Gene Cheung", "Yusheng Ji"),
)

# A unit's share of the rate is that of its frames and so many more, for its first is large.
_OPENING_WEIGHT = 3
_LEAST_ROOM = 100
_POOLED_PARITY = (
    "Eq. 5 counts the parity of all blocks as one, so with model=paper the search may leave a block bare."
)


class _Imvs(Scheme):
    """What the three structures share: rate, packets, parity and receiver."""

    track = "multiview"
    citation = LIU

    outage: Probability = param(0.01, "how often fewer packets may arrive than the source is given")
    qp: float | None = param(None, "a fixed QP, in place of outage", at_least=0, at_most=MAX_QP)
    model: Model = param("refined", "the probabilities that the search goes by")
    unit_packets: int = param(37, "packets shrink until a unit has so many", at_least=1)
    protect_intra: bool = param(True, "send the intra macroblocks of P frames with the motion")
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")

    def tools(self) -> Tools:
        return Tools(self.protect_intra, 0.0)

    def structure(self, frames: int) -> Structure:
        """The frames that a unit must have."""
        return Structure(frames, frames, 0)

    def refine(self, job: Job, orders: list[Order], qp: float) -> list[Order]:
        """What becomes of units that each open with an I frame."""
        return orders

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        clip = job.clip
        lengths = {
            n: min(clip.switch_period, clip.frames - n) for n in range(0, clip.frames, clip.switch_period)
        }
        budget = max(1.0, job.budget - job.cost(Transmission([]))) / (
            clip.frames + _OPENING_WEIGHT * len(lengths)
        )
        orders = [
            self._order(job, n, frames, budget * (frames + _OPENING_WEIGHT)) for n, frames in lengths.items()
        ]
        qp = self._first_qp(job, orders[0]) if self.qp is None else self.qp
        return Encoded(job, self.tools(), self.refine(job, orders, qp), qp)

    def _order(self, job: Job, start: int, frames: int, budget: float) -> Order:
        overhead = job.header_bytes + USUAL_OVERHEAD
        room = min(
            MAX_PAYLOAD_BYTES - MOST_OVERHEAD, max(_LEAST_ROOM, int(budget / self.unit_packets) - overhead)
        )
        channel = Channel(job.channel.assuming(self.design_loss), self.model, budget, room, overhead)
        source_bytes = budget * channel.source_share(self.outage) if self.qp is None else None
        return Order(start, self.structure(frames), None, channel, source_bytes)

    def _first_qp(self, job: Job, order: Order) -> int:
        """About the QP at which the middle view's first unit fits as I P P P."""
        frames, view = order.structure.frames, len(job.clip.components) // 2
        targets = list(job.source[job.clip.components[view]][:frames])

        def cost(qp: int) -> float:
            unit = code_unit(self.tools(), targets, view, Structure(frames, frames, 0), None, qp)
            return order.channel.cost(unit.load)

        assert order.source_bytes is not None
        allowed = order.source_bytes
        return bisect.bisect(range(MAX_QP), False, key=lambda qp: cost(qp) <= allowed)

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        wait = min(job.clip.switch_period, job.clip.frames) - 1
        notes = [_POOLED_PARITY] if self.model == "paper" else []
        return Transmission(
            encoded.packets, structure_delay=0, fec_delay=wait, details=encoded.details, notes=notes
        )

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        return watch(received)


class ImvsIp(_Imvs):
    """An I frame at every switch and P frames between, under Reed-Solomon (the anchor)."""

    name = "imvs-ip"


class _WithDsc(_Imvs):
    margin: float = param(0.1, "spare length of syndromes, for unforeseen drift", at_least=0, at_most=10)

    def tools(self) -> Tools:
        return Tools(self.protect_intra, self.margin)


class ImvsIpDe(_WithDsc):
    """As imvs-ip, with drift-eliminating DSC frames at a fixed period."""

    name = "imvs-ip-de"

    block: int | None = param(None, "T', frames from one to the next; else half a unit", at_least=1)
    k: int = param(1, "lost residuals that each is made to survive", at_least=0)

    def structure(self, frames: int) -> Structure:
        block = min(frames, self.block or max(2, -(-frames // 2)))
        return Structure(frames, block, min(self.k, block - 1))


class ImvsDsc(_WithDsc):
    """Unified DSC frames switch views and stop drift; structure and parity are optimised."""

    name = "imvs-dsc"

    gop: int = param(10, "Θ, coding units from one I frame to the next", at_least=1)

    def refine(self, job: Job, orders: list[Order], qp: float) -> list[Order]:
        if job.clip.frames < 2:
            return orders
        sizes = measure_sizes(job, self.tools(), round(qp))
        refined = []
        for first in range(0, len(orders), self.gop):
            gop, units = orders[first : first + self.gop], []
            for index, order in enumerate(gop):
                # The plainest structure takes the source's share; the search pays for more out of the parity.
                plain = order.channel.cost(sizes.load(order.structure, 0 if index else None))
                scale = 1.0 if order.source_bytes is None else order.source_bytes / plain
                units.append((order.structure.frames, order.channel, scale))
            opening = None
            for order, (_, channel, scale), choice in zip(gop, units, plan(units, sizes), strict=True):
                cost = order.source_bytes and scale * channel.cost(sizes.load(choice.structure, opening))
                refined.append(Order(order.start, choice.structure, opening, channel, cost, choice.later))
                opening = choice.structure.k
        return refined
