"""Single description coding of colour plus depth, with no protection but its I pictures."""

from statistics import fmean

from harness import InputError, Job, Received, Recovered, decode_video, hookimpl, pack_varint, param
from schemes.roi import hevc
from schemes.roi.sender import DepthScheme, Encoded
from schemes.roi.streams import VIDEO, Layout, Pieces, unpack

_PERIOD = 4


class SdcDepth(DepthScheme):
    """Colour and depth in one unprotected stream with error concealment."""

    name = "sdc-depth"

    depth_offset: int = param(7, "added to the QP of depth", at_least=-30, at_most=30)
    gop: int = param(8, "frames from one I picture to the next", at_least=1)
    period: int | None = param(
        None,
        "frames from one I or P picture to the next: 4, or less to meet a deadline; 1 with HEVC",
        at_least=1,
    )

    def __post_init__(self) -> None:
        if self.codec == "hevc" and self.period not in (None, 1):
            raise InputError(
                "sdc-depth: HEVC is coded without B pictures. Leave period out, or use codec=h264."
            )

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        period = _PERIOD if self.codec == "h264" else 1
        if job.max_delay is not None:
            period = min(period, job.max_delay + 1)
        attempt = self.meet_rate(job, [job.source], Layout(self.gop, self.period or period))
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
        clip, (layout, header) = received.clip, Layout.split(received.header)
        if self.codec == "h264":
            payloads = [pack_varint(step) + data for step, slices in enumerate(pieces) for data in slices]
            return decode_video(layout.structure(clip.frames), clip.size, payloads)
        nals = list(map(hevc.reassembled, pieces))
        return Recovered({VIDEO: hevc.decode(header, clip.size, nals)}, nals.count(None) / len(nals))
