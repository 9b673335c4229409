"""Single description coding of colour plus depth, with no protection but its I pictures."""

from statistics import fmean

from harness import (
    Clip,
    InputError,
    Job,
    Received,
    Recovered,
    Step,
    decode_video,
    hookimpl,
    pack_varint,
    param,
)
from schemes.roi import hevc
from schemes.roi.sender import DepthScheme, Encoded
from schemes.roi.streams import VIDEO, Pieces, stream_structure, unpack


class SdcDepth(DepthScheme):
    """Colour and depth in one unprotected stream with error concealment (the anchor)."""

    name = "sdc-depth"

    gop: int = param(8, "frames from one I picture to the next", at_least=1)
    period: int | None = param(
        None, "frames from one I or P picture to the next: 4 with H.264, 1 (IPPP) with HEVC", at_least=1
    )

    def __post_init__(self) -> None:
        if self.codec == "hevc" and self.period not in (None, 1):
            raise InputError(
                "sdc-depth: HEVC is coded without B pictures. Leave period out, or use codec=h264."
            )

    def structure(self, clip: Clip) -> tuple[Step, ...]:
        return stream_structure(clip.frames, self.gop, self.period or (4 if self.codec == "h264" else 1))

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        attempt = self.meet_rate(job, [job.source], self.structure(job.clip))
        (streams,) = attempt.descriptions
        return Encoded(attempt.transmission, {name: stream.pictures for name, stream in streams.items()})

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        arrived = unpack(received.packets, 1, received.clip.frames)
        decoded = {name: self._decode(received, pieces) for name, (pieces,) in arrived.items()}
        return Recovered(
            {name: video.pictures[VIDEO] for name, video in decoded.items()},
            fmean(video.residual_loss or 0 for video in decoded.values()),
        )

    def _decode(self, received: Received, pieces: Pieces) -> Recovered:
        if self.codec == "h264":
            payloads = [pack_varint(step) + data for step, slices in enumerate(pieces) for data in slices]
            return decode_video(self.structure(received.clip), received.clip.size, payloads)
        nals = list(map(hevc.reassembled, pieces))
        return Recovered(
            {VIDEO: hevc.decode(received.header, received.clip.size, nals)}, nals.count(None) / len(nals)
        )
