"""Single description coding: the stereo pair as one stream, with no protection but its I pictures."""

from harness import (
    Clip,
    CodedVideo,
    Job,
    Received,
    Recovered,
    Scheme,
    Step,
    Transmission,
    decode_video,
    encode_video,
    hookimpl,
    param,
    prediction_structure,
)


class Sdc(Scheme):
    """One unprotected stereo stream with error concealment."""

    name = "sdc"

    gop: int = param(8, "frames from one I picture to the next", at_least=1)
    period: int = param(4, "frames from one I or P picture to the next; 1 is IPPP", at_least=1)
    slice_bytes: int = param(1400, "the longest slice", at_least=40, at_most=1450)
    inter_view: bool = param(True, "predict the right view from the left")
    view_offset: int = param(2, "added to the right view's QP", at_least=-20, at_most=20)

    def structure(self, clip: Clip) -> tuple[Step, ...]:
        return prediction_structure(
            clip.components,
            clip.frames,
            gop=self.gop,
            period=self.period,
            inter_view=self.inter_view,
            intra_offset=-2,
            view_offset=self.view_offset,
            b_offset=2,
        )

    @hookimpl
    def encode(self, job: Job, qp: float) -> CodedVideo:
        return encode_video(job.source, self.structure(job.clip), qp, max_slice_bytes=self.slice_bytes)

    @hookimpl
    def packetise(self, encoded: CodedVideo) -> Transmission:
        return Transmission(encoded.packets(), structure_delay=encoded.delay, fec_delay=0)

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        return decode_video(self.structure(received.clip), received.clip.size, received.packets)
