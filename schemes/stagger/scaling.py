"""SS-MDC, from Norkin et al., "Schemes for multiple description coding of stereoscopic video"."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable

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
        sizes = {False: clip.size, True: _reduced_size(clip.size)}
        receiver = Receiver(steps, received.packets, lambda step: sizes[_is_reduced(step)], _adapt)
        # Half-size pictures wait until one is needed for a repair. After a GOP's last loss, none is.
        waiting: defaultdict[str, list[Step]] = defaultdict(list)
        lost, intact = 0.0, True
        for step in steps:
            if _is_reduced(step):
                if len(step.past) == 1 and not intact:
                    waiting[step.component].clear()
                waiting[step.component].append(step)
                continue
            decoded = receiver.decode(step.id)
            if decoded.lost_share:
                twin, intact = twin_of(step), False
                _catch_up(receiver, waiting.pop(twin[0], []))
                decoded = decoded.filled_from(_enlarged(receiver, twin, clip.size))
                lost += decoded.lost_share
            receiver.final[step.id] = receiver.conceal(step.id, decoded)
        if intact:  # decoded once without loss, they are look-ups in the trials that follow
            _catch_up(receiver, itertools.chain(*waiting.values()))
        return Recovered(_full_size(receiver.final, clip.frames), lost / (2 * clip.frames))


def _catch_up(receiver: Receiver, reduced: Iterable[Step]) -> None:
    """Decode half-size pictures, and repair each from the full-size one of the other description."""
    for step in reduced:
        decoded = receiver.decode(step.id)
        whole = not decoded.lost_share
        receiver.final[step.id] = (
            decoded.picture if whole else decoded.patched(reduce(receiver.final[twin_of(step)]))
        )


@functools.lru_cache(maxsize=4)
def _reduced_size(size: tuple[int, int]) -> tuple[int, int]:
    return reduce(Picture.grey(*size)).size


@memoised
def reduce(picture: Picture) -> Picture:
    """Half the width and half the height, padded to whole macroblocks."""
    from schemes.stagger.halving import halve

    return Picture(*map(halve, picture.planes)).padded()


def _enlarged(receiver: Receiver, key: PictureId, size: tuple[int, int]) -> DecodedPicture:
    """A half-size picture at full size, where each of its missing macroblocks covers four."""
    from schemes.stagger.halving import double

    width, height = size
    missing = receiver.decode(key).missing.repeat(2, axis=0).repeat(2, axis=1)[: height // 16, : width // 16]
    pairs = zip(receiver.provisional(key).planes, (1, 2, 2), strict=True)
    return DecodedPicture(Picture(*(double(plane, width // n, height // n) for plane, n in pairs)), missing)


def _is_reduced(step: Step) -> bool:
    return view_of(step) != VIEWS[description_of(step)]


def _adapt(step: Step, key: PictureId, picture: Picture) -> Picture:
    """A reference from the other view is the full-size one."""
    return picture if key[0] == step.component else reduce(picture)


def _full_size(pictures: dict[PictureId, Picture], frames: int) -> dict[str, list[Picture]]:
    return {view: [pictures[picture_id(view, n, t)] for t in range(frames)] for n, view in enumerate(VIEWS)}
