"""Single description coding: the stereo pair as one stream, with no protection but its I pictures."""

import dataclasses
from typing import Self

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
    pack_varint,
    param,
    prediction_structure,
    split_varint,
)
from harness.plugins.pacing import paced

_PERIOD = 4


class Sdc(Scheme):
    """One unprotected stereo stream with error concealment."""

    name = "sdc"

    gop: int = param(8, "frames from one I picture to the next", at_least=1)
    period: int | None = param(
        None,
        "frames from one I or P picture to the next: 4, or what fits the deadline; 1 is IPPP",
        at_least=1,
    )
    slice_bytes: int = param(1400, "the longest slice", at_least=40, at_most=1450)
    inter_view: bool = param(True, "predict the right view from the left")
    view_offset: int = param(2, "added to the right view's QP", at_least=-20, at_most=20)

    def structure(self, clip: Clip) -> tuple[Step, ...]:
        return prediction_structure(
            clip.components,
            clip.frames,
            gop=self.gop,
            period=self.period or _PERIOD,
            inter_view=self.inter_view,
            intra_offset=-2,
            view_offset=self.view_offset,
            b_offset=2,
        )

    @hookimpl
    def encode(self, job: Job, qp: float) -> CodedVideo:
        structure = self._with(self._shortened(job)).structure(job.clip)
        return encode_video(job.source, structure, qp, max_slice_bytes=self.slice_bytes)

    @hookimpl
    def packetise(self, encoded: CodedVideo, job: Job) -> Transmission:
        header = pack_varint(period) if (period := self._shortened(job)) else b""
        return Transmission(paced(encoded.packets(), job), header, structure_delay=encoded.delay)

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        period = split_varint(received.header)[0] if received.header and self._adapts else None
        return decode_video(self._with(period).structure(received.clip), received.clip.size, received.packets)

    @property
    def _adapts(self) -> bool:
        """A subclass with hooks of its own would not pass a shorter period from sender to receiver."""
        hooks = "encode", "packetise", "recover"
        return self.period is None and all(getattr(type(self), name) is getattr(Sdc, name) for name in hooks)

    def _shortened(self, job: Job) -> int | None:
        too_long = job.max_delay is not None and job.max_delay + 1 < min(_PERIOD, self.gop)
        return (job.max_delay or 0) + 1 if too_long and self._adapts else None

    def _with(self, period: int | None) -> Self:
        return dataclasses.replace(self, period=period or self.period or _PERIOD)
