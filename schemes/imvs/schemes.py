"""The three frame structures that Liu, Cheung and Ji compare."""

from collections.abc import Sequence

from harness import (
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
from harness.plugins.pacing import backlog
from schemes.imvs.coding import MAX_QP, Tools
from schemes.imvs.model import Model, Structure
from schemes.imvs.planning import Planner
from schemes.imvs.protection import Channel, Opening
from schemes.imvs.receiver import watch
from schemes.imvs.search import Freedom, all_structures
from schemes.imvs.sender import Encoded
from schemes.imvs.sizes import KS, Probe

LIU = Citation(
    "Unified Distributed Source Coding Frames for Interactive Multiview Video Streaming",
    ("Zhi Liu", "Gene Cheung", "Yusheng Ji"),
)

_OUTAGE, _UNIT_PACKETS = 0.01, 37
_LATE = (
    "The largest frames cannot pass the bottleneck within the deadline, so some of their packets are late."
)
_POOLED_PARITY = (
    "Eq. 5 counts the parity of all blocks as one, so with model=paper the search may leave a block bare."
)


class _Imvs(Scheme):
    """What the three structures share: rate, packets, parity and receiver."""

    track = "multiview"
    citation = LIU

    qp: float | None = param(
        None, "a fixed QP, as in the paper; parity gets the rest", at_least=0, at_most=MAX_QP
    )
    outage: Probability | None = param(
        None, "fixes the QP so that the source fits in what arrives, but so often"
    )
    model: Model = param("refined", "the probabilities that the search goes by")
    two_levels: bool = param(False, "motion and residuals never share a block of parity, as in the paper")
    unit_packets: int | None = param(
        None, "packets shrink until a unit has so many; else searched", at_least=1
    )
    protect_intra: bool = param(True, "send the intra macroblocks of P frames with the motion")
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")

    def tools(self) -> Tools:
        return Tools(self.protect_intra, 0.0)

    def ks(self, frames: int) -> Sequence[int]:
        """Of the DSC frames that a unit may have."""
        return ()

    def structure(self, frames: int) -> Structure:
        """The frames that a unit must have."""
        return Structure(frames, frames, 0)

    def choices(self, number: int, frames: int, ks: Sequence[int]) -> tuple[list[Structure], list[Opening]]:
        """What a unit may be and open with, the plainest first."""
        return [self.structure(frames)], [None]

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        clip, period = job.clip, job.clip.switch_period
        lengths = [min(period, clip.frames - start) for start in range(0, clip.frames, period)]
        ks = sorted({k for frames in lengths for k in self.ks(frames)})

        def freedom(number: int, channel: Channel, searched: bool) -> Freedom:
            structures, openings = self.choices(number, lengths[number], ks)
            return Freedom(
                channel, structures[: None if searched else 1], openings[: None if searched else 1]
            )

        literal = self.qp is not None or self.outage is not None or self.model == "paper"
        packets = self.unit_packets or (_UNIT_PACKETS if literal else None)
        probe = Probe(job, self.tools(), exact=self.qp is not None)
        planner = Planner(job, probe, ks, freedom, self.model, self.two_levels, packets, self.design_loss)
        outage = _OUTAGE if self.outage is None else self.outage
        return Encoded(
            job, self.tools(), planner.by_frames(self.qp, outage) if literal else planner.by_distortion()
        )

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        notes = [_POOLED_PARITY] if self.model == "paper" else []
        views = ([p for p in encoded.packets if p.view == n] for n in range(len(job.clip.components)))
        if any(backlog(packets, job) > 1 for packets in views):
            notes.append(_LATE)
        return Transmission(encoded.packets, structure_delay=0, details=encoded.details, notes=notes)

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

    def ks(self, frames: int) -> Sequence[int]:
        return [self.structure(frames).k]


class ImvsDsc(_WithDsc):
    """Unified DSC frames switch views and stop drift; structure and parity are optimised."""

    name = "imvs-dsc"

    gop: int = param(10, "Θ, the most coding units from one I frame to the next", at_least=1)
    refresh: bool = param(True, "let the search choose an I frame at any switch; the paper does not")

    def ks(self, frames: int) -> Sequence[int]:
        return [k for k in KS if k < frames]

    def choices(self, number: int, frames: int, ks: Sequence[int]) -> tuple[list[Structure], list[Opening]]:
        openings: list[Opening] = [None] if self.refresh else []
        return all_structures(frames, ks), [*openings, *ks] if number % self.gop else [None]
