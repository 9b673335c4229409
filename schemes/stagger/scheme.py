"""Lin et al., "Multiple Description Coding for Stereoscopic Videos With Stagger Frame Order"."""

from statistics import fmean

import numpy as np

from harness import (
    Clip,
    Job,
    Picture,
    Probability,
    Received,
    Recovered,
    Step,
    Transmission,
    decode_picture,
    hookimpl,
    mean_picture,
    param,
    picture_qp,
)
from schemes.stagger import allocation
from schemes.stagger.descriptions import (
    LIN,
    VIEWS,
    Encoded,
    Sender,
    TwoDescriptions,
    description_of,
    paced_paths,
    picture_id,
    twin_of,
    view_of,
)
from schemes.stagger.recovery import StaggerReceiver
from schemes.stagger.structure import Stagger, stagger

_BARE = (
    "It plans for no loss, so its B pictures have QP 51 and one description alone looks poor. To study side "
    "quality, set design_loss or qp_gap."
)


class StaggerMdc(TwoDescriptions):
    """Two IBP descriptions a frame apart; coarse B pictures stand in for lost P slices."""

    name = "stagger-mdc"
    citation = LIN

    gop: int = param(45, "frames from one I picture to the next", at_least=3)
    alpha: float = param(0.1, "decay of a mismatch with each P picture", at_least=0, at_most=100)
    fusion: bool = param(True, "average the two versions of a picture (section II-B)")
    weighted_fusion: bool = param(False, "give the coarser version less than half of the weight")
    qp_gap: int | None = param(None, "a fixed QP_B - QP_P in place of eq. 22", at_least=0)
    design_loss: Probability | None = param(None, "the loss rate to plan for, in place of the channel's")

    def structure(self, clip: Clip) -> Stagger:
        return stagger(clip.frames, self.gop, self.view_offset, self.intra_offset)

    @hookimpl
    def encode(self, job: Job, qp: float) -> Encoded:
        structure = self.structure(job.clip)
        sender = Sender(structure.steps, self.slice_bytes)
        primary = list(filter(structure.is_primary, structure.in_frame_order))
        places = [2 * step.frame + VIEWS.index(view_of(step)) for step in primary]
        qps = [
            picture_qp(qp, n, 2 * job.clip.frames, step.qp_offset)
            for n, step in zip(places, primary, strict=True)
        ]
        sender.code_together(primary, job.source, qps)
        details = self._code_copies(job, structure, sender)
        # The second I picture of frame 0 is the dummy frame's.
        dummies = {picture_id(view, 1, 0) for view in VIEWS}
        packets = sender.packets(lambda step: step.id in dummies or not structure.is_primary(step))
        frames = range(job.clip.frames)
        central = {
            view: [self._central(structure, sender, view, frame) for frame in frames] for view in VIEWS
        }
        return Encoded(packets, central, details)

    def _code_copies(self, job: Job, structure: Stagger, sender: Sender) -> dict[str, float]:
        """Code each B picture at the QP of eq. 22, measuring β and ρ on the way (section II-C)."""
        p = job.channel.assuming(self.design_loss).loss_rate
        beta, rho = 0.0, dict.fromkeys(VIEWS, 0.0)
        betas, rhos, gaps = [], [], []
        for step in structure.in_frame_order:
            if structure.is_primary(step):
                continue
            view, twin = view_of(step), twin_of(step)
            right = structure.by_id[picture_id("right", 1 - description_of(step), step.frame)]
            if view == "left" and len(right.past) == 2:
                betas.append(beta := inter_view_share(right, sender))
            qp_p, later = sender.qps[twin], structure.later[twin]
            if self.qp_gap is None:
                qp_b = allocation.allocate(
                    qp_p, p, left=view == "left", rho=rho[view], beta=beta, later=later, alpha=self.alpha
                )
            else:
                qp_b = min(allocation.MAX_QP, qp_p + self.qp_gap)
            original = job.source[view][step.frame]
            sender.code(step, original, qp_b)
            rho[view] = allocation.error_correlation(
                original, sender.pictures[twin], sender.pictures[step.id]
            )
            rhos.append(rho[view])
            gaps.append(float(qp_b - qp_p))
        measured: dict[str, list[float]] = {"mean_qp_gap": gaps, "beta": betas, "rho": rhos}
        return {"design_loss": p} | {name: fmean(values) for name, values in measured.items() if values}

    def _central(self, structure: Stagger, sender: Sender, view: str, frame: int) -> Picture:
        main, twin = (step.id for step in structure.versions(view, frame))
        if self.fusion and sender.qps[main] == sender.qps[twin]:
            return mean_picture(sender.pictures[main], sender.pictures[twin])  # eq. 23
        return sender.pictures[main]

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        notes = [_BARE] if self.qp_gap is None and not encoded.details["design_loss"] else []
        return Transmission(paced_paths(encoded.packets, job), details=encoded.details, notes=notes)

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        clip = received.clip
        receiver = StaggerReceiver(self.structure(clip), clip.size, received.packets)
        return receiver.shown(clip.frames, fusion=self.fusion, weighted=self.weighted_fusion)


def inter_view_share(step: Step, sender: Sender) -> float:
    """β: the share of a right P picture that is predicted from the left view.

    The picture is decoded again with every luma sample of the left view moved by 128.
    """
    own, left = (sender.pictures[key] for key in step.past)
    probe = decode_picture(sender.slices[step.id], own.size, [own, Picture(left.y ^ 128, left.u, left.v)])
    return float(np.mean(np.abs(probe.picture.y.astype(np.int16) - sender.pictures[step.id].y) > 32))
