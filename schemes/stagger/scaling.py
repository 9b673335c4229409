"""SS-MDC, from Norkin et al., "Schemes for multiple description coding of stereoscopic video"."""

import numpy as np

from harness import (
    Clip,
    DecodedPicture,
    Job,
    Picture,
    Received,
    Recovered,
    Step,
    Transmission,
    hookimpl,
    memoised,
    param,
    picture_qp,
    prediction_structure,
)
from schemes.stagger.descriptions import (
    NORKIN,
    VIEWS,
    Encoded,
    PictureId,
    Receiver,
    Sender,
    TwoDescriptions,
    components,
    description_of,
    paced_paths,
    picture_id,
    twin_of,
    view_of,
)


class SpatialScalingMdc(TwoDescriptions):
    """Each description has one view at full size and the other at half, predicted from it."""

    name = "ss-mdc"
    citation = NORKIN

    gop: int = param(45, "frames from one I picture to the next", at_least=1)
    reduced_offset: int = param(0, "added to the QP of the half-size pictures", at_least=-20, at_most=51)

    def structure(self, clip: Clip) -> list[Step]:
        """By frame, the two full-size pictures first. The left view is the full one of description 0."""
        views = components(0), components(1, VIEWS[::-1])
        steps = [
            step
            for pair in views
            for step in prediction_structure(pair, clip.frames, gop=self.gop, intra_offset=self.intra_offset)
        ]
        return sorted(steps, key=lambda step: (step.frame, _is_reduced(step)))

    def _offset(self, step: Step) -> int:
        in_view = step.qp_offset + self.view_offset * (view_of(step) == "right")
        return in_view + self.reduced_offset * _is_reduced(step)

    @hookimpl
    def encode(self, job: Job, qp: float) -> Encoded:
        steps = self.structure(job.clip)
        sender = Sender(steps, self.slice_bytes, _adapt)
        qps = {
            step: picture_qp(qp, index, len(steps), self._offset(step)) for index, step in enumerate(steps)
        }
        full = [step for step in steps if not _is_reduced(step)]
        sender.code_together(full, job.source, [qps[step] for step in full])
        for step in filter(_is_reduced, steps):
            sender.code(step, reduce(job.source[view_of(step)][step.frame]), qps[step])
        return Encoded(sender.packets(_is_reduced), _full_size(sender.pictures, job.clip.frames))

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        return Transmission(paced_paths(encoded.packets, job))

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        clip, steps = received.clip, self.structure(received.clip)
        sizes = {False: clip.size, True: reduce(Picture.grey(*clip.size)).size}
        receiver = Receiver(steps, received.packets, lambda step: sizes[_is_reduced(step)], _adapt)
        lost = 0.0
        for step in steps:
            decoded = receiver.decode(step.id)
            if decoded.lost_share and _is_reduced(step):
                receiver.final[step.id] = decoded.patched(reduce(receiver.final[twin_of(step)]))
                continue
            if decoded.lost_share:
                decoded = decoded.filled_from(_enlarged(receiver, twin_of(step), clip.size))
                lost += decoded.lost_share
            receiver.final[step.id] = receiver.conceal(step.id, decoded)
        return Recovered(_full_size(receiver.final, clip.frames), lost / (2 * clip.frames))


@memoised
def reduce(picture: Picture) -> Picture:
    """Half the width and half the height, padded to whole macroblocks."""
    from schemes.stagger.halving import halve

    return Picture(*map(halve, picture.planes)).padded()


def _enlarged(receiver: Receiver, key: PictureId, size: tuple[int, int]) -> DecodedPicture:
    """A half-size picture at full size, where each of its missing macroblocks covers four."""
    width, height = size
    missing = receiver.decode(key).missing.repeat(2, axis=0).repeat(2, axis=1)[: height // 16, : width // 16]
    picture = _resized(receiver.provisional(key).cropped(width // 2, height // 2), width, height)
    return DecodedPicture(picture, missing)


def _resized(picture: Picture, width: int, height: int) -> Picture:
    from PIL import Image

    sizes = (width, height), (width // 2, height // 2), (width // 2, height // 2)
    pairs = zip(picture.planes, sizes, strict=True)
    return Picture(
        *(np.asarray(Image.fromarray(plane).resize(to, Image.Resampling.LANCZOS)) for plane, to in pairs)
    )


def _is_reduced(step: Step) -> bool:
    return view_of(step) != VIEWS[description_of(step)]


def _adapt(step: Step, key: PictureId, picture: Picture) -> Picture:
    """A reference from the other view is the full-size one."""
    return picture if key[0] == step.component else reduce(picture)


def _full_size(pictures: dict[PictureId, Picture], frames: int) -> dict[str, list[Picture]]:
    return {view: [pictures[picture_id(view, n, t)] for t in range(frames)] for n, view in enumerate(VIEWS)}
