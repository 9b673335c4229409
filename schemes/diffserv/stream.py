"""The one stream that all four schemes send, and the scheme that sends all of it as best effort."""

import dataclasses
import itertools
from collections.abc import Container, Sequence
from dataclasses import dataclass
from statistics import fmean

from harness import (
    Citation,
    Clip,
    CodedVideo,
    GilbertElliott,
    Job,
    Packet,
    Picture,
    Received,
    Recovered,
    Scheme,
    Step,
    Transmission,
    cached,
    decode_video,
    encode_video,
    hookimpl,
    pack_varint,
    param,
    prediction_structure,
    split_varint,
    step_times,
)
from harness.plugins.pacing import paced
from schemes.diffserv.analysis import gops
from schemes.diffserv.fragments import fragment, reassemble

MVC_QOS = Citation("A paper on rate-distortion optimised H.264/MVC over QoS networks")
PERIOD = 16
_MOST_SHIFT = 6  # the search ends at 57, and the base QP must reach 51
_FALLS = (
    "One lost fragment loses its whole picture, and a higher rate makes more fragments, so quality can fall "
    "as the rate rises. With slice_bytes=1400 a loss costs only its own slice."
)


@dataclass(frozen=True)
class Encoded:
    """The video at its base QP, and the payloads of each step."""

    video: CodedVideo
    qp: float
    fragments: list[list[bytes]]

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        return self.video.reconstruction


class Stream(Scheme):
    """Hierarchical B stereo, by default with one slice a picture, cut into fragments."""

    citation = MVC_QOS

    gop: int = param(32, "frames from one I picture to the next", at_least=1)
    period: int | None = param(
        None, "frames from one I or P picture to the next: 16, or what the deadline allows", at_least=1
    )
    slice_bytes: int | None = param(
        None,
        "the longest slice, each in its own packet; by default a whole picture",
        at_least=40,
        at_most=1450,
    )
    fragment_bytes: int = param(1400, "the most of a whole picture in one packet", at_least=40, at_most=1450)
    b_offset: int = param(2, "added to the QP at each level of B pictures", at_least=0, at_most=20)
    view_offset: int = param(0, "added to the right view's QP", at_least=-20, at_most=20)

    def structure(self, clip: Clip, header: bytes = b"") -> tuple[Step, ...]:
        return prediction_structure(
            clip.components,
            clip.frames,
            gop=self.gop,
            period=split_varint(header)[0] if header else self.period or PERIOD,
            view_offset=self.view_offset,
            b_offset=self.b_offset,
        )

    def header(self, job: Job) -> bytes:
        """The period, if the deadline shortens it."""
        if self.period or job.max_delay is None or job.max_delay + 1 >= PERIOD:
            return b""
        return pack_varint(job.max_delay + 1)

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        # The search is cached for all channels, seeds and deadlines that share a structure.
        clean = GilbertElliott.independent(0)
        neutral = dataclasses.replace(job, channel=clean, burst=None, seed=0, deadline=None, max_delay=None)
        coding = self.structure(job.clip, self.header(job)), self.slice_bytes, self.fragment_bytes
        return _encode_at(_qp_for_rate(neutral, *coding), job, *coding)

    def order(self, encoded: Encoded) -> list[int]:
        """The steps as they are sent: GOP by GOP, each in decoding order."""
        return list(itertools.chain(*gops(encoded.video.structure, self.gop)))

    def transmit(
        self, encoded: Encoded, job: Job, premium: Container[int] = (), ready: Sequence[int] = ()
    ) -> Transmission:
        """The packets, given the premium steps and, if any is held back, the frame at which each leaves."""
        times = step_times(encoded.video.structure)
        packets = [
            Packet(
                payload, premium=n in premium, ready=ready[n] if ready else times[n][0], needed=times[n][1]
            )
            for n in self.order(encoded)
            for payload in encoded.fragments[n]
        ]
        falls = job.channel.loss_rate and not self.slice_bytes and len(packets) > len(times)
        return Transmission(
            paced(packets, job), self.header(job), details={"qp": encoded.qp}, notes=[_FALLS] * bool(falls)
        )

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        slices = received.packets if self.slice_bytes else reassemble(received.packets)
        return decode_video(self.structure(received.clip, received.header), received.clip.size, slices)


class NoDiffserv(Stream):
    """The stream of rdo-diffserv with no premium class, to show what the class buys."""

    name = "no-diffserv"

    @hookimpl
    def packetise(self, encoded: Encoded, job: Job) -> Transmission:
        return self.transmit(encoded, job)


def _encode_at(
    qp: float, job: Job, structure: tuple[Step, ...], slice_bytes: int | None, fragment_bytes: int
) -> Encoded:
    video = encode_video(job.source, structure, qp, max_slice_bytes=slice_bytes)
    if slice_bytes:
        return Encoded(video, qp, [video.payloads(n) for n in range(len(structure))])
    return Encoded(video, qp, [fragment(n, data, fragment_bytes) for n, (data,) in enumerate(video.slices)])


@cached
def _qp_for_rate(
    job: Job, structure: tuple[Step, ...], slice_bytes: int | None, fragment_bytes: int
) -> float:
    # The search starts from the QP that a flat structure would need, and the B pictures' offsets lower that.
    shift = min(_MOST_SHIFT, round(fmean(step.qp_offset for step in structure)))

    def cost(qp: float) -> int:
        fragments = _encode_at(qp - shift, job, structure, slice_bytes, fragment_bytes).fragments
        return job.cost(Transmission(list(map(Packet, itertools.chain(*fragments)))))

    return job.search_qp(cost) - shift
