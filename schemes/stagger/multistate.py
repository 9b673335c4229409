"""MS-MDC, from Norkin et al., "Schemes for multiple description coding of stereoscopic video"."""

from harness import (
    Clip,
    Job,
    Picture,
    Received,
    Recovered,
    Step,
    Transmission,
    hookimpl,
    mean_picture,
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
    paced_paths,
    picture_id,
    view_of,
)

_NO_WAIT = b"\0"


class MultistateMdc(TwoDescriptions):
    """Even and odd frames as two descriptions; a lost slice is interpolated from the other."""

    name = "ms-mdc"
    citation = NORKIN

    gop: int = param(45, "source frames from one I picture of a description to its next", at_least=1)
    interpolate: bool | None = param(
        None, "repair from the next frame as well as the last; by default, if the deadline allows"
    )

    def interpolates(self, job: Job) -> bool:
        return job.max_delay != 0 if self.interpolate is None else self.interpolate

    def structure(self, clip: Clip) -> list[Step]:
        steps = [
            step
            for n in (0, 1)
            for step in prediction_structure(
                components(n),
                range(n, clip.frames, 2),
                gop=(self.gop + 1) // 2,
                view_offset=self.view_offset,
                intra_offset=self.intra_offset,
            )
        ]
        return sorted(steps, key=lambda step: step.frame)

    @hookimpl
    def encode(self, job: Job, qp: float) -> Encoded:
        steps = self.structure(job.clip)
        sender = Sender(steps, self.slice_bytes)
        qps = [picture_qp(qp, index, len(steps), step.qp_offset) for index, step in enumerate(steps)]
        sender.code_together(steps, job.source, qps)
        packets = sender.packets(lambda step: False, ahead=self.interpolates(job))
        return Encoded(packets, _merged(sender.pictures, job.clip.frames))

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        return Transmission(paced_paths(encoded.packets, job), b"" if self.interpolates(job) else _NO_WAIT)

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        clip, steps = received.clip, self.structure(received.clip)
        receiver = Receiver(steps, received.packets, lambda step: clip.size)
        lost, waits = 0.0, received.header != _NO_WAIT
        for step in steps:
            decoded = receiver.decode(step.id)
            lost += decoded.lost_share
            picture = decoded.picture
            if decoded.lost_share:
                before, after = (_key(view_of(step), step.frame + side) for side in (-1, 1))
                ahead = waits and receiver.slices.get(after)
                if before not in receiver.final:  # the first frame
                    filled = decoded.filled_from(receiver.decode(after)) if ahead else decoded
                    picture = receiver.conceal(step.id, filled)
                elif ahead:
                    picture = decoded.patched(
                        mean_picture(receiver.final[before], receiver.provisional(after))
                    )
                else:
                    picture = decoded.patched(receiver.final[before])
            receiver.final[step.id] = picture
        return Recovered(_merged(receiver.final, clip.frames), lost / len(steps))


def _key(view: str, frame: int) -> PictureId:
    return picture_id(view, frame % 2, frame)


def _merged(pictures: dict[PictureId, Picture], frames: int) -> dict[str, list[Picture]]:
    return {view: [pictures[_key(view, frame)] for frame in range(frames)] for view in VIEWS}
