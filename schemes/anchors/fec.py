"""Forward error correction as an engineer would build it: a well-coded stream in Reed-Solomon blocks."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from harness import (
    Clip,
    CodedVideo,
    Job,
    Picture,
    Probability,
    Received,
    Recovered,
    Scheme,
    Step,
    Transmission,
    decode_video,
    encode_video,
    hookimpl,
    memoised,
    pack_varint,
    param,
    picture_qp,
    prediction_structure,
    protect_video,
    protection_cost,
    restore_payloads,
    split_varint,
)
from harness.plugins.pacing import backlog
from schemes.anchors.timing import Timing, cheapest, timings

NO_ROOM = "The rate leaves no room for the planned parity, so less is sent."

_MISSED = 0.05
_RETRIES = ((0.015, 2), (0.045, 10))  # a miss, and how far from the others the first QP may stay to mend it
_HIGHER_RISKS = (0.03, 0.3, 1.0)
_PROBED_FRAMES = 8
_MOST_EASING = 24  # steps of QP


@dataclass(frozen=True)
class Encoded:
    """One encode as it is sent. ``excess`` is the logarithm of its cost over the budget."""

    transmission: Transmission
    video: CodedVideo
    qp: float
    risk: float | None
    excess: float

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        return self.video.reconstruction


class FecScheme(Scheme):
    """What the two anchors share: all but how their second component is coded."""

    gop: int | None = param(None, "frames in a closed GOP; by default what pays, at most 32", at_least=1)
    period: int | None = param(
        None, "frames from one I or P picture to the next: 16, or the block if that is shorter", at_least=1
    )
    block: int | None = param(None, "the most frames in a FEC block; by default what fits", at_least=1)
    risk: Probability | None = param(None, "the chance that a block may fail; by default what pays")
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")
    slice_bytes: int = param(4000, "the longest slice", at_least=40, at_most=10**6)

    def second_component(self) -> tuple[bool, int]:
        """Whether it is predicted from the first, and what is added to its QP."""
        raise NotImplementedError

    def timing(self, job: Job) -> Timing:
        """The parameters that set the delay: the user's, and a choice for those left out."""
        loss = job.channel.assuming(self.design_loss).loss_rate
        longest, *others = timings(job, loss, self.gop, self.period, self.block)
        if not others:
            return longest
        frames = longest.period * math.ceil(_PROBED_FRAMES / longest.period)
        start = [
            step
            for step in self.structure(job.clip, *longest[:2])
            if step.frame <= min(frames, longest.gop - 1)
        ]
        protection = functools.partial(protection_cost, job, risk=self.risk, design_loss=self.design_loss)
        return cheapest(job, [longest, *others], start, protection)

    def structure(self, clip: Clip, gop: int, period: int) -> tuple[Step, ...]:
        return _structure(clip.components, clip.frames, gop, period, *self.second_component())

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        timing = self.timing(job)
        encoded = self._meet_rate(job, timing, self.risk)
        for risk in _HIGHER_RISKS:
            sends_parity = any(packet.redundant for packet in encoded.transmission.packets)
            if encoded.excess > math.log1p(_MISSED) and sends_parity and risk > (self.risk or 0):
                encoded = self._meet_rate(job, timing, risk, [NO_ROOM])
        return self._ease_in(job, timing, encoded)

    @hookimpl
    def packetise(self, encoded: Encoded) -> Transmission:
        return encoded.transmission

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        gop, rest = split_varint(received.header)
        structure = self.structure(received.clip, gop, split_varint(rest)[0])
        return _decode(structure, received.clip.size, restore_payloads(received.packets))

    def _ease_in(self, job: Job, timing: Timing, encoded: Encoded) -> Encoded:
        """Begin each GOP more coarsely, until its first pictures pass the bottleneck in time."""
        if (job.capacity_kbps or 0) <= job.target_kbps:
            return encoded
        best, easing = encoded, 0
        while (late := backlog(best.transmission.packets, job)) > 1 and easing < _MOST_EASING:
            easing = min(_MOST_EASING, easing + 1 + math.ceil(8 * math.log2(late)))
            eased = self._meet_rate(job, timing, best.risk, best.transmission.notes, easing)
            if backlog(eased.transmission.packets, job) >= late:
                break
            best = eased
        return best

    def _meet_rate(
        self, job: Job, timing: Timing, risk: float | None, notes: Sequence[str] = (), easing: int = 0
    ) -> Encoded:
        """The encode nearest to the budget.

        A step in the first picture's QP, or in the parity that pays, can jump over it. Then a further search
        holds the risks, and that QP too while the others stay near it.
        """
        structure = self.structure(job.clip, timing.gop, timing.period)
        header = pack_varint(timing.gop) + pack_varint(timing.period)
        protect = functools.partial(
            protect_video, block=timing.block, risk=risk, design_loss=self.design_loss, shorten=False
        )
        offsets = [step.qp_offset + max(0, easing - 2 * (step.frame % timing.gop)) for step in structure]
        best: Encoded | None = None

        def cost(qp: float, held: Encoded | None = None, apart: float = 0) -> float:
            nonlocal best
            first = min(max(held.qp, qp - apart), qp + apart) if held else qp
            qps = [picture_qp(qp if n else first, n, len(offsets), add) for n, add in enumerate(offsets)]
            video = encode_video(job.source, structure, qps, max_slice_bytes=self.slice_bytes)
            sent = protect(video, job, like=held.video if held else None)
            details = {"qp": qp, **timing._asdict(), **sent.details}
            sent = dataclasses.replace(sent, header=header, details=details, notes=notes)
            excess = math.log(job.cost(sent) / job.budget)
            if best is None or abs(excess) < abs(best.excess):
                best = Encoded(sent, video, qp, risk, excess)
            return job.cost(sent)

        job.search_qp(cost, guess=self._first_guess(job, structure))
        assert best is not None
        for miss, apart in _RETRIES:
            if abs(best.excess) > miss:
                job.search_qp(functools.partial(cost, held=best, apart=apart), guess=best.qp)
        return best

    def _first_guess(self, job: Job, structure: Sequence[Step]) -> float:
        """The QP of a flat structure beside the usual parity, less the mean offset of the views' pictures."""
        room = job.budget * max(0.5, 1 - 1.5 * job.channel.assuming(self.design_loss).loss_rate)
        flat = job.search_qp(lambda qp: room, room)  # the search stops at its own first guess
        return flat - int(fmean(step.qp_offset for step in structure if step.component != "depth"))


class Fec(FecScheme):
    """Hierarchical B stereo with a Reed-Solomon block for each GOP (the anchor)."""

    name = "fec"

    inter_view: bool = param(True, "predict the right view from the left")
    view_offset: int = param(4, "added to the right view's QP", at_least=-20, at_most=20)

    def second_component(self) -> tuple[bool, int]:
        return self.inter_view, self.view_offset


class FecDepth(FecScheme):
    """Hierarchical B colour and depth with a Reed-Solomon block for each GOP (the anchor)."""

    name = "fec-depth"
    track = "depth"

    depth_offset: int = param(7, "added to the QP of depth", at_least=-30, at_most=30)

    def second_component(self) -> tuple[bool, int]:
        return False, self.depth_offset


_decode = memoised(decode_video)  # a trial in which every block is repaired costs one look-up


@functools.lru_cache(maxsize=16)
def _structure(
    components: tuple[str, ...], frames: int, gop: int, period: int, inter_view: bool, offset: int
) -> tuple[Step, ...]:
    steps = prediction_structure(
        components,
        frames,
        gop=gop,
        period=period,
        closed=True,
        inter_view=inter_view,
        intra_offset=-4,
        view_offset=offset,
        b_offset=1,
    )
    return tuple(dataclasses.replace(step, qp_offset=step.qp_offset + (step.kind == "B")) for step in steps)
